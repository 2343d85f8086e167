"""Checks a plan that was tuned to some runs on fresh ones, since it has learnt the luck of the first."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from queuesim.experiments.sizing.targets import Target
from queuesim.experiments.staffing.day import Day, Staff
from queuesim.experiments.staffing.simulated import Runs, SimulationJudge
from queuesim.experiments.staffing.tuning import with_more
from queuesim.simulation.cautions import FEW_EVENTS

_MOST_CHECKS = 6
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
        bound = estimate.interval(2 * self._level - 1)[not target.at_least]
        if estimate.caution == FEW_EVENTS and (estimate.fraction or (estimate.non_negative and not target.at_least)):
            # The interval already leans to the bad side. Beyond that, there must be room for twice what was seen.
            bound = min(bound, 2 * estimate.mean - 1) if target.at_least else max(bound, 2 * estimate.mean)
        elif estimate.in_doubt:
            bound = estimate.mean + _WIDER_IN_DOUBT * (bound - estimate.mean)
        return min(max(bound, 0.0), 1.0) if estimate.fraction and not math.isnan(bound) else bound


class Confirmed(NamedTuple):
    """The plan after so many `checks`, the `judge` of the last, and the `doubts` that it leaves."""

    staff: Staff
    judge: SimulationJudge
    checks: int
    doubts: list[str]


def confirmed(day: Day, staff: Staff, most: int, runs: Runs, confidence: float) -> Confirmed:
    """Add servers where a check fails, and check again with new seeds.

    A plan that misses in some period passes only if that period's bound is wrong, however many periods there are.
    Check k allows that the chance (1 - confidence) / 2 ** k, so all checks together keep the confidence.
    """
    for check in range(1, _MOST_CHECKS + 1):
        judge = CheckingJudge(day, replace(runs, seed=runs.seed + check), 1 - (1 - confidence) / 2**check)
        missed = [period for period in range(len(day)) if not judge.meets(staff, period)]
        if not missed or check == _MOST_CHECKS or min(staff) >= most:
            break
        staff = with_more(judge, staff, most, {period: 1 + staff[period] // 50 for period in missed})
    return Confirmed(staff, judge, check, _doubts(judge, staff))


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
