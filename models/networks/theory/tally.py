"""The rates and mean numbers that a solver finds, and the measures that follow from them by Little's law."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from queuesim import Shifts
from queuesim.authoring import Array
from queuesim.numerics import numbered_measures, ratio
from queuesim_models.networks.layout import Layout


class Tally:
    """Arrays with an entry for each step, and tables by node. What a solver does not know is NaN, or left out.

    Attributes:
        served, abandoned: the rates of the visits that end so.
        refused, lost: the rates of those who are turned away, coming from outside and from another visit.
        in_queue, in_service, blocked: the mean numbers present. At a shared processor nobody is in a queue.
        busy: the mean number of a node's servers that are serving.
        waited: the rate of the visits to a node that have to wait.
        levels: the law of the number present at a node, and under the name "" in the whole network.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.served, self.abandoned, self.refused, self.lost = np.zeros((4, len(layout.steps)))
        self.in_queue, self.in_service, self.blocked = np.zeros((3, len(layout.steps)))
        self.busy: dict[str, float] = {}
        self.waited: dict[str, float] = {}
        self.levels: dict[str, Array] = {}
        self._impatient = any(map(layout.is_impatient, range(len(layout.steps))))

    def measures(self) -> dict[str, float]:
        """Those of the whole, of each class, of each node and of each class at a node."""
        layout = self._layout
        measures: dict[str, float] = {}
        kinds: dict[str, list[int]] = defaultdict(list)
        for number, step in enumerate(layout.steps):
            kinds[layout.kinds[step.kind].name].append(number)
        for name, steps in ({"": list(range(len(layout.steps)))} | kinds).items():
            measures |= _named(self._of_customers(steps), name, is_a_class=bool(name))
        for name in layout.nodes:
            measures |= self._of_node(name)
        for name, levels in self.levels.items():
            measures |= numbered_measures(f"prob_in_system[{name}]" if name else "prob_in_system", levels)
        return measures

    def _of_customers(self, steps: list[int]) -> dict[str, float]:
        """One who is lost after a first visit was admitted to the network. A cycle counts as a customer."""
        layout, finished = self._layout, 0.0
        for number in steps:
            if share := 1.0 if layout.ends_cycle(number) else layout.steps[number].then.leaving:
                finished += share * self.served[number]
        measures = self._of_stays(steps, finished, finished + (self.abandoned + self.lost)[steps].sum())
        populations = [layout.kinds[kind].population for kind in {layout.steps[number].kind for number in steps}]
        if all(populations):
            measures |= {"mean_in_system": float(sum(populations)), "loss_probability": 0.0}
        return measures

    def _of_node(self, name: str) -> dict[str, float]:
        layout, steps, servers = self._layout, self._layout.steps_at[name], self._layout.nodes[name].servers
        busy, own = self.busy.get(name, math.nan), self._of_visits(steps)
        own["wait_probability"] = ratio(self.waited.get(name, math.nan), self._admitted(steps))
        own["mean_busy_servers"] = busy
        if not isinstance(servers, Shifts) and math.isfinite(servers):
            own["utilization"] = busy / servers
        if layout.blocks:
            own["mean_blocked_servers"] = self.blocked[steps].sum()
        measures = _named(own, name)
        for kind in dict.fromkeys(layout.steps[number].kind for number in steps):
            if whose := layout.kinds[kind].name:
                own = self._of_visits([number for number in steps if layout.steps[number].kind == kind])
                measures |= _named(own, f"{name},{whose}", is_a_class=True)
        return measures

    def _admitted(self, steps: list[int]) -> float:
        return self.served[steps].sum() + self.abandoned[steps].sum()

    def _of_visits(self, steps: list[int]) -> dict[str, float]:
        return self._of_stays(steps, self.served[steps].sum(), self._admitted(steps), self.lost[steps].sum())

    def _of_stays(self, steps: list[int], throughput: float, admitted: float, lost: float = 0.0) -> dict[str, float]:
        """`lost` is the rate of those who came from a visit and do not count as admitted."""
        refused, in_queue, blocked = self.refused[steps].sum(), self.in_queue[steps].sum(), self.blocked[steps].sum()
        present, offered = in_queue + self.in_service[steps].sum() + blocked, admitted + refused + lost
        measures = {
            "loss_probability": ratio(refused + self.lost[steps].sum(), offered),
            "throughput": throughput,
            "mean_in_system": present,
            "mean_sojourn": ratio(present, admitted),
            "mean_in_queue": in_queue,
            "mean_wait": ratio(in_queue, admitted),
        }
        if self._impatient:
            measures["abandon_probability"] = ratio(self.abandoned[steps].sum(), offered)
        if self._layout.blocks:
            measures["mean_blocked"] = ratio(blocked, admitted)
        return measures


def _named(measures: dict[str, float], whose: str, *, is_a_class: bool = False) -> dict[str, float]:
    """The measures under the names that a simulation gives them. It has no `mean_in_queue` for a class."""
    names = [name for name in measures if not (is_a_class and name == "mean_in_queue")]
    return {f"{name}[{whose}]" if whose else name: measures[name] for name in names}
