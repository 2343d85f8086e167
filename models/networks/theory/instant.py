"""What follows from one event of a Markovian network, within its instant. The rules are those of `Site`."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterator
from typing import Any

from queuesim_models.networks.theory.rules import Rules
from queuesim_models.networks.theory.states import OUTSIDE, Outcome, State, merged, without


class Instant:
    """A state while one event works through it. `newcomers` have a place, and have yet to join the line."""

    def __init__(self, rules: Rules, state: State) -> None:
        self._rules, self._nodes, self._turns = rules, list(state.nodes), state.turns
        self._changed: set[int] = set()
        self.newcomers: list[int] = []
        self.counted: list[tuple[str, int]] = []

    def change(self, number: int, **changes: Any) -> None:
        """Change some fields of the state of a node."""
        self._nodes[number] = self._nodes[number]._replace(**changes)
        self._changed.add(number)

    def take_place(self, step: int) -> bool:
        """Give a newcomer a place for this step, if its node has one."""
        number = self._rules.node_of[step]
        present = self._nodes[number].present
        if present >= self._rules.places[number]:
            return False
        self.change(number, present=present + 1)
        self.newcomers.append(step)
        return True

    def wait(self, step: int, onward: int) -> None:
        """Block one who has been served at `step` until there is a place for it at `onward`."""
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
                if step != OUTSIDE:
                    agenda += self._passed_on(self._rules.node_of[step])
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
