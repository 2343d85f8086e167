"""Checks a plan that was tuned to some runs on fresh ones, since it has learnt the luck of the first."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

from queuesim.experiments.sizing.targets import Target
from queuesim.experiments.staffing.day import Day, Staff
from queuesim.experiments.staffing.quick import QuickJudge
from queuesim.experiments.staffing.simulated import Runs, SimulationJudge
from queuesim.experiments.staffing.tuning import with_more
from queuesim.simulation.cautions import FEW_EVENTS

_MOST_CHECKS = 6
_MOST_GROWTH = 4
_WIDER_IN_DOUBT = 2  # An interval that carries a caution must clear the target by this many of its reaches.


class CheckingJudge(SimulationJudge):
    """A period meets a target if its one-sided bound at the confidence `level` does."""

    def __init__(self, day: Day, runs: Runs, level: float) -> None:
        super().__init__(day, runs)
        self._level = level

    def bound(self, staff: Staff, period: int, target: Target) -> float:
        estimate = self.estimate(staff, period, target.measure)
        if estimate.never_seen and not estimate.fraction:
            return 0.0  # It was 0 in every run, and nothing more can be said of a mean.
        low, high = estimate.interval(2 * self._level - 1)
        bound = low if target.at_least else high
        if estimate.caution == FEW_EVENTS and (estimate.fraction or (estimate.non_negative and not target.at_least)):
            # The interval already leans to the bad side. Beyond that, there must be room for twice what was seen.
            bound = min(bound, 2 * estimate.mean - 1) if target.at_least else max(bound, 2 * estimate.mean)
        elif estimate.in_doubt:
            bound = estimate.mean + _WIDER_IN_DOUBT * (bound - estimate.mean)
        return min(max(bound, 0.0), 1.0) if estimate.fraction and not math.isnan(bound) else bound

    def narrow_passes(self, staff: Staff) -> list[int]:
        """The periods that might well fail the next check. Of many such, one nearly always would."""
        normal = NormalDist()
        wary = copy.copy(self)  # It shares the simulation.
        reach = normal.inv_cdf(self._level) + normal.inv_cdf(1 - 1 / (len(staff) + 2))
        wary._level = min(normal.cdf(reach), 1 - 1e-12)
        return _missed(wary, staff)


class _QuickCheckingJudge(CheckingJudge, QuickJudge):
    """It may fail a plan, which saves a full check. It lacks some cautions, so it cannot pass one."""


class Confirmed(NamedTuple):
    """The plan after so many `checks`, the `judge` of the last, and the `doubts` that it leaves."""

    staff: Staff
    judge: SimulationJudge
    checks: int
    doubts: list[str]


def confirmed(day: Day, staff: Staff, most: int, runs: Runs, confidence: float, *, may_grow: bool) -> Confirmed:
    """Add servers where a check fails, and check again with new seeds.

    A plan that misses in some period passes only if that period's bound is wrong, however many periods there are.
    Check k allows that the chance (1 - confidence) / 2 ** k, so all checks together keep the confidence.
    If they `may_grow`, later compiled checks have more runs: servers do not cure an interval that is in doubt.
    """
    compiled = runs.plan(day, staff).engine == "compiled"
    for check in range(1, _MOST_CHECKS + 1):
        growth = min(2 ** (check // 2), _MOST_GROWTH) if may_grow and compiled else 1
        fresh = replace(runs, seed=runs.seed + check, replications=growth * runs.replications)
        level = 1 - (1 - confidence) / 2**check
        judge = CheckingJudge(day, fresh, level)
        first = _QuickCheckingJudge(day, fresh, level) if compiled and QuickJudge.suits(day) else judge
        missed = _missed(first, staff) or _missed(judge, staff)
        if not missed or check == _MOST_CHECKS or min(staff) >= most:
            break
        wanted = {period: 1 + staff[period] // 100 for period in first.narrow_passes(staff)}
        staff = with_more(judge, staff, most, wanted | {period: 1 + staff[period] // 50 for period in missed})
    return Confirmed(staff, judge, check, _doubts(judge, staff))


def _missed(judge: SimulationJudge, staff: Staff) -> list[int]:
    return [period for period in range(len(staff)) if not judge.meets(staff, period)]


def _doubts(judge: SimulationJudge, staff: Staff) -> list[str]:
    day, doubts = judge.day, []
    for target in day.targets:
        unclear = [
            period
            for period in range(len(day))
            if not day.is_idle(judge.values(staff, period), target, staff[period])
            and not judge.shows(staff, period, target)
        ]
        if unclear:
            doubts.append(
                f"the runs do not show that {target} in {len(unclear)} of the periods, first {day.span(unclear[0])}. "
                "More replications= may."
            )
    windows = judge.result(staff)._windows
    if day.repeats and "mean_in_system" in windows[-1]:
        before, last = (windows[place]["mean_in_system"] for place in (-1 - len(day), -1))
        if last.low > before.high:
            doubts.append("the last day ends with more present than the one before, so days_before= may be too few.")
    return doubts
