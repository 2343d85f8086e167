"""A quicker judge for the search, where all targets are averages over the customers who arrive in a period.

Stopping a run at every window, for all its measures, takes much longer than a compiled run itself. So the day is run
in one piece, and its records are then cut into periods. The numbers are the same.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from queuesim.basics.records import part
from queuesim.experiments.staffing.day import Day, Staff
from queuesim.experiments.staffing.simulated import SimulationJudge
from queuesim.monitors.block import Block, LateBlock
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.service_level import ServiceLevel
from queuesim.monitors.standard import Abandonment, Flow, Waiting
from queuesim.results.estimate import Estimate
from queuesim.results.result import Result
from queuesim.simulation.estimates import NO_ESTIMATE
from queuesim.simulation.simulate import simulate

_MONITOR_OF: dict[str, type[Monitor]] = {
    "loss_probability": Flow,
    "mean_sojourn": Flow,
    "mean_wait": Waiting,
    "wait_probability": Waiting,
    "abandon_probability": Abandonment,
}


class _ByPeriod(Monitor):
    """The measures with these `names`, for those who arrive between each two `edges`."""

    def __init__(self, monitors: Sequence[Monitor], names: Sequence[str], edges: Sequence[float]) -> None:
        self._monitors, self._names, self._edges = monitors, names, edges

    def observe(self, block: Block) -> dict[str, Ratio]:
        ratios: dict[str, Ratio] = {}
        cuts = np.searchsorted(block.arrival, self._edges)
        for period in np.flatnonzero(np.diff(cuts)).tolist():
            own = LateBlock(part(block.columns, slice(cuts[period], cuts[period + 1])), block.end)
            for monitor in self._monitors:
                observed = monitor.observe(own).items()
                ratios |= {_in_period(name, period): Ratio(*ratio) for name, ratio in observed if name in self._names}
        return ratios


class QuickJudge(SimulationJudge):
    """It knows only the targets, and whether anybody came."""

    @staticmethod
    def suits(day: Day) -> bool:
        """Whether it can measure all the targets."""
        return all(
            target.measure in _MONITOR_OF or (target.family == "service_level" and target.measure.count("[") == 1)
            for target in day.targets
        )

    @property
    def _names(self) -> list[str]:
        return ["loss_probability", *(target.measure for target in self.day.targets)]

    def _simulated(self, staff: Staff) -> Result:
        plan = self.runs.plan(self.day, staff)
        monitors = [kind() for kind in {_MONITOR_OF[name] for name in self._names if name in _MONITOR_OF}]
        monitors += [ServiceLevel(plan.asked.times)] if plan.asked.times else []
        by_period = _ByPeriod(monitors, self._names, plan.windows[-1 - len(self.day) :])
        whole_day = replace(plan, windows=(0.0, plan.length), monitors=(by_period,))
        return simulate(self.day.staffed(staff), whole_day, self.runs.jobs)

    def _estimates(self, staff: Staff, period: int) -> dict[str, Estimate]:
        found = self.result(staff)._windows[0]
        return {name: found.get(_in_period(name, period), NO_ESTIMATE) for name in self._names}


def _in_period(name: str, period: int) -> str:
    return f"period {period} {name}"
