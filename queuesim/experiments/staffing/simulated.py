"""Judges plans by simulating whole days. Every plan sees the same customers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from queuesim.experiments.sizing.targets import Target
from queuesim.experiments.staffing.day import Day, Staff
from queuesim.experiments.staffing.judge import Judge
from queuesim.inputs.trace import Trace
from queuesim.results.estimate import Estimate
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result
from queuesim.simulation.estimates import NO_ESTIMATE
from queuesim.simulation.plan import CUSTOMERS_A_SECOND, Plan, make_plan
from queuesim.simulation.simulate import simulate

_SECONDS_FOR_A_CHECK = 4
_FEWEST_RUNS, _MOST_RUNS = 64, 2_000
_PLANS_IN_A_SEARCH = 20


@dataclass(frozen=True)
class Runs:
    """How a plan is simulated. A repeating day is measured after `days_before` others."""

    replications: int
    seed: int
    engine: str
    jobs: int | None
    days_before: int

    def plan(self, day: Day, staff: Staff) -> Plan:
        """Each period is a window, on the days before too."""
        model, length = day.staffed(staff), float(day.edges[-1])
        mornings = length * np.arange(self.days_before + 1)
        until = length * (self.days_before + 1)
        edges = np.append(np.add.outer(mornings, day.edges[:-1]), until)
        names = [target.measure for target in day.targets]
        options = {"seed": self.seed, "engine": self.engine, "replications": self.replications, "measures": names}
        if not isinstance(model.arrivals, Trace):
            return make_plan(model, until=until, windows=edges, _runs=_PLANS_IN_A_SEARCH, **options)
        whole = make_plan(model, _runs=_PLANS_IN_A_SEARCH, **options)  # A trace refuses windows, so they are put in.
        return replace(whole, by_time=True, length=until, cap=until, windows=tuple(edges.tolist()))

    def affordable(self, day: Day, staff: Staff) -> int:
        """A number of runs that takes a few seconds, unless that would be too few."""
        customers = np.nansum(day.arrivals) / CUSTOMERS_A_SECOND[self.plan(day, staff).engine]
        seconds = (self.days_before + 1) * (customers + 0.003 * len(day)) + 0.003
        return int(np.clip(_SECONDS_FOR_A_CHECK / seconds, _FEWEST_RUNS, _MOST_RUNS))


class SimulationJudge(Judge):
    """A period meets a target if its mean does so with a `margin` of that many standard errors."""

    def __init__(self, day: Day, runs: Runs, margin: float = 0.0) -> None:
        super().__init__(day)
        self.runs, self.margin = runs, margin
        self.method = "replay" if runs.replications == 1 else "simulation"
        self._results: dict[Staff, Result] = {}

    def result(self, staff: Staff) -> Result:
        """The simulation of a plan. The latest few are kept."""
        if staff not in self._results:
            latest = dict(list(self._results.items())[-8:])
            self._results = latest | {staff: self._simulated(staff)}
        return self._results[staff]

    def _simulated(self, staff: Staff) -> Result:
        result = simulate(self.day.staffed(staff), self.runs.plan(self.day, staff), self.runs.jobs)
        for target in self.day.targets:
            if not any(target.measure in window for window in result._windows):
                raise unknown_measure(target.measure, result._windows[-1], "A target is a measure of each period.")
        return result

    def _estimates(self, staff: Staff, period: int) -> dict[str, Estimate]:
        return self.result(staff)._windows[period - len(self.day)]

    def faults(self, staff: Staff) -> list[str]:
        """The run's warnings about the model. Each period's estimates carry their own cautions."""
        return [warning for warning in self.result(staff).warnings if "cannot be trusted" not in warning]

    def estimate(self, staff: Staff, period: int, measure: str) -> Estimate:
        """One measure of one period, on the last day."""
        return self._estimates(staff, period).get(measure, NO_ESTIMATE)

    def values(self, staff: Staff, period: int) -> dict[str, float]:
        means = {name: estimate.mean for name, estimate in self._estimates(staff, period).items()}
        return {target.measure: math.nan for target in self.day.targets} | means

    def meets(self, staff: Staff, period: int) -> bool:
        """Where the runs saw no variation, more servers could not show any more, so the mean decides."""
        return super().meets(staff, period) and all(
            self.shows(staff, period, target) or not self.estimate(staff, period, target.measure).stderr > 0
            for target in self.day.helped
        )

    def shows(self, staff: Staff, period: int, target: Target) -> bool:
        """Whether the bound on the side that matters keeps the target."""
        return target.is_met_by(self.bound(staff, period, target))

    def bound(self, staff: Staff, period: int, target: Target) -> float:
        """The worst that a measure may plausibly be."""
        estimate = self.estimate(staff, period, target.measure)
        reach = self.margin * estimate.stderr if self.margin else 0.0
        return estimate.mean - reach if target.at_least else estimate.mean + reach


def search_margin(day: Day, confidence: float) -> float:
    """The margin for the search, with which a check on four times the runs will probably succeed.

    That check needs half as many of the search's standard errors. The rest is for the unluckiest period.
    """
    normal = NormalDist()
    return normal.inv_cdf((1 + confidence) / 2) / 2 + normal.inv_cdf(1 - 1 / (len(day) + 3))
