"""How the nodes of a Markovian network line their customers up, and start their services."""

from __future__ import annotations

import functools
import math

from queuesim import Distribution
from queuesim.numerics import Phases, phases_of
from queuesim_models.networks.layout import Layout, Step
from queuesim_models.networks.theory.states import Local, Runs, merged, put, without


def phases_at(step: Step) -> Phases:
    """The phases of the service at a step."""
    assert isinstance(step.need.service, Distribution)
    return phases_of("the service", step.need.service)


class Rules:
    """How each node, by its number, lines its customers up and starts their services."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.nodes = layout, list(layout.nodes.values())
        numbers = {name: number for number, name in enumerate(layout.nodes)}
        self.node_of = [numbers[step.node] for step in layout.steps]
        self.places = [node.servers + node.waiting_room for node in self.nodes]
        self.phases = [phases_at(step) for step in layout.steps]
        self.settled = functools.cache(self._settled)  # A node has far fewer states than the network.

    def _settled(self, number: int, local: Local, newcomers: tuple[int, ...]) -> list[tuple[Local, float, int]]:
        """Free servers take from the line, and then the newcomers come. Gives the chances, and how many must wait."""
        node = self.nodes[number]
        busy = local.blocked + sum(count for _, count in local.serving)
        free = math.inf if node.shares else node.servers - busy
        if free and local.waiting:
            endings = []
            for index, share in self._next_in_line(number, local.waiting):
                shorter = local._replace(waiting=without(local.waiting, index))
                for begun, chance in self._begun(shorter, local.waiting[index][0], share):
                    for after, further, waits in self.settled(number, begun, newcomers):
                        endings.append((after, chance * further, waits))
            return endings
        options, starting = [(local, 1.0)], int(min(free, len(newcomers)))
        for step in newcomers[:starting]:
            options = [option for before, chance in options for option in self._begun(before, step, chance)]
        waiting = local.waiting
        for step in newcomers[starting:]:
            waiting = self._joined(number, waiting, step)
        return [(after._replace(waiting=waiting), chance, len(newcomers) - starting) for after, chance in options]

    def overtakes(self, number: int, waiting: Runs, step: int) -> float:
        """The chance that one who comes straight back is served before all in the line."""
        if not waiting:
            return 0.0
        if self._priority(step) != self._priority(waiting[0][0]):
            return float(self._priority(step) < self._priority(waiting[0][0]))
        equals = sum(count for other, count in waiting if self._priority(other) == self._priority(step))
        return {"fifo": 0.0, "lifo": 1.0, "random": 1 / (equals + 1)}[self.nodes[number].discipline]

    def _begun(self, local: Local, step: int, share: float) -> list[tuple[Local, float]]:
        starts = self.phases[step].starts
        return [(local._replace(serving=put(local.serving, (step, phase))), share * own) for phase, own in starts]

    def _next_in_line(self, number: int, waiting: Runs) -> list[tuple[int, float]]:
        if self.nodes[number].discipline != "random":
            return [(0, 1.0)]
        counts = [count for step, count in waiting if self._priority(step) == self._priority(waiting[0][0])]
        return [(index, count / sum(counts)) for index, count in enumerate(counts)]

    def _joined(self, number: int, waiting: Runs, step: int) -> Runs:
        """A line that is served at random is kept sorted, so that its order makes no states."""
        discipline, priority = self.nodes[number].discipline, self._priority(step)
        if discipline == "random":
            index = sum((self._priority(other), other) < (priority, step) for other, _ in waiting)
        elif discipline == "fifo":
            index = sum(self._priority(other) <= priority for other, _ in waiting)
        else:
            index = sum(self._priority(other) < priority for other, _ in waiting)
        return merged(waiting[:index], merged(((step, 1),), waiting[index:]))

    def _priority(self, step: int) -> int:
        return self.layout.steps[step].need.priority
