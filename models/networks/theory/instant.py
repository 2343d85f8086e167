"""What follows from one event of a Markovian network, within its instant. The rules are those of `Site`."""

from __future__ import annotations

import functools
import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

from queuesim import Distribution
from queuesim.numerics import Phases, phases_of
from queuesim_models.networks.layout import Layout, Step
from queuesim_models.networks.theory.states import OUTSIDE, Local, Outcome, Runs, State, merged, put, without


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
            return [
                (after, chance * further, waits)
                for index, share in self._next_in_line(number, local.waiting)
                for begun, chance in self._begun(local, local.waiting[index][0], share)
                for after, further, waits in self.settled(
                    number, begun._replace(waiting=without(local.waiting, index)), newcomers
                )
            ]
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
        else:
            index = sum(self._priority(other) < priority + (discipline == "fifo") for other, _ in waiting)
        return merged(waiting[:index], merged(((step, 1),), waiting[index:]))

    def _priority(self, step: int) -> int:
        return self.layout.steps[step].need.priority


class Instant:
    """A state while one event works through it. `newcomers` have a place, and have yet to join the line."""

    def __init__(self, rules: Rules, state: State) -> None:
        self._rules, self._nodes, self._turns = rules, list(state.nodes), state.turns
        self._changed: set[int] = set()
        self.newcomers: list[int] = []
        self.counted: list[tuple[str, int]] = []

    def change(self, number: int, **changes: Any) -> None:
        self._nodes[number] = self._nodes[number]._replace(**changes)
        self._changed.add(number)

    def take_place(self, step: int) -> bool:
        number = self._rules.node_of[step]
        if has_room := (present := self._nodes[number].present) < self._rules.places[number]:
            self.change(number, present=present + 1)
            self.newcomers.append(step)
        return has_room

    def wait(self, step: int, onward: int) -> None:
        there = self._rules.node_of[onward]
        self.change(there, awaited=merged(self._nodes[there].awaited, (((step, onward), 1),)))
        self._count_blocked(step, 1)

    def leave(self, number: int, last_try: int | None = None) -> None:
        """Free a place, for the first who is blocked for it, whose own place is then free, and so on.

        One who found the next node full has its `last_try` there once the first of those has moved.
        """
        agenda: deque[tuple[int | None, int]] = deque(self._passed_on(number))
        if last_try is not None:
            agenda.append((None, last_try))
        while agenda:
            step, onward = agenda.popleft()
            if step is not None:
                self.newcomers.append(onward)
                self._count_blocked(step, -1)
                agenda += self._passed_on(self._rules.node_of[step]) if step != OUTSIDE else []
            elif not self.take_place(onward):
                self.counted.append(("lost", onward))

    def _passed_on(self, number: int) -> list[tuple[int, int]]:
        local = self._nodes[number]
        if not local.awaited:
            self.change(number, present=local.present - 1)
            return []
        self.change(number, awaited=without(local.awaited, 0))
        return [local.awaited[0][0]]

    def _count_blocked(self, step: int, change: int) -> None:
        if step != OUTSIDE:
            number = self._rules.node_of[step]
            self.change(number, blocked=self._nodes[number].blocked + change)

    def outcomes(self, rate: float) -> Iterator[Outcome]:
        """The states in which the instant may end."""
        rules, changed = self._rules, sorted(self._changed)
        coming = [tuple(step for step in self.newcomers if rules.node_of[step] == number) for number in changed]
        options = [rules.settled(number, self._nodes[number], steps) for number, steps in zip(changed, coming)]
        for choice in itertools.product(*options):
            nodes, share, counted = self._nodes.copy(), rate, self.counted.copy()
            for number, steps, (local, chance, waits) in zip(changed, coming, choice):
                nodes[number], share = local, share * chance
                counted += [("waited", step) for step in steps[len(steps) - waits :]]
            yield Outcome(State(tuple(nodes), self._turns), share, tuple(counted))
