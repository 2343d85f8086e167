"""The stationary law of a chain, as `solve_chain` returns it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.progress import progress
from queuesim.numerics.reachable import State
from queuesim.numerics.repeating import TAIL_ERROR, Tail

Weight = Callable[[State], float]


def _once(state: State) -> float:
    return 1.0


class Stationary(Mapping[State, float]):
    """What `solve_chain` returns. It maps each reachable state to its long-run probability, as in `chain[state]`.

    An unlimited queue is listed until little of it is left, but any higher state can be looked up.
    """

    def __init__(
        self, law: dict[State, float], first: int = 0, phases: Sequence[State] = (), tail: Tail | None = None
    ) -> None:
        """`tail` begins at the level `first`. Its leading columns are those of `phases`, and the rest are empty."""
        self._sum = 1.0 + (float(tail.totals.sum()) if tail else 0.0)
        self._law, self._tail = {state: chance / self._sum for state, chance in law.items()}, tail
        self._phases, self._columns = phases, {state[1:]: column for column, state in enumerate(phases)}
        self._first = first

    @cached_property
    def _listed(self) -> int:
        return self._tail.length() if self._tail else 0

    def __getitem__(self, state: State) -> float:
        if state in self._law or not self._tail or state[0] < self._first:
            return self._law[state]
        row, column = int(state[0] - self._first), self._columns[state[1:]]
        count = 16
        while count <= row and self._tail.rows(count)[count // 2 :].max() > 1e-310:
            count *= 2
        return float(self._tail.rows(row + 1)[row, column]) / self._sum if row < count else 0.0

    def __iter__(self) -> Iterator[State]:
        yield from self._law
        yield from ((self._first + row, *phase) for row in range(self._listed) for phase in self._columns)

    def __len__(self) -> int:
        return len(self._law) + self._listed * len(self._columns)

    def mean(self, value: Weight) -> float:
        """The long-run mean of `value(state)`. Levels are added for as long as they count."""
        total = self._boundary_sum(value)
        done, count, phases = 0, self._listed, list(self._columns)
        with progress("Adding up the levels") as update:
            while self._tail:
                rows, terms = self._tail.rows(count) / self._sum, np.zeros(count)
                for begin in range(done, count, 4096):
                    chances = rows[begin : begin + 4096, : len(phases)]
                    heights, columns = np.nonzero(chances > 1e-305)
                    states = zip((self._first + begin + heights).tolist(), columns.tolist())
                    values = np.array([value((level, *phases[column])) for level, column in states], float)
                    np.add.at(terms, begin + heights, chances[heights, columns] * values)
                    update(begin / count)
                total += math.fsum(terms)
                last = count - count // 8
                if not np.abs(terms[last:]).sum() >= 100 * TAIL_ERROR * abs(total) or rows[last:].max() < 1e-305:
                    break
                done, count = count, count + count // 4
        return total

    def total(self, weight: Weight) -> float:
        """The mean of a weight that is the same in all repeating levels. It needs no list of them."""
        tail = self._tail.totals @ self._weights(weight) / self._sum if self._tail else 0.0
        return self._boundary_sum(weight) + float(tail)

    def mean_level(self, weight: Weight = _once, *, above: int = 0) -> float:
        """The mean of max(level - above, 0), times a weight as in `total`."""
        low = self._boundary_sum(lambda state: max(state[0] - above, 0) * weight(state))
        if not self._tail:
            return low
        if above > self._first:
            return self.mean(lambda state: max(state[0] - above, 0) * weight(state))
        heights = self._tail.heights + (self._first - above) * self._tail.totals
        return low + float(heights @ self._weights(weight)) / self._sum

    def levels(self, weight: Weight = _once, *, most: float = math.inf) -> Array:
        """The probability of each level, `state[0]`, with each state counted `weight(state)` times.

        In the repeating levels the weight is taken from one of them, and no more than `most` of them are listed.
        """
        weighed = [chance * weight(state) if chance else 0.0 for state, chance in self._law.items()]
        boundary = np.bincount([state[0] for state in self._law], weighed, self._first)
        if not self._tail:
            return boundary
        return np.append(boundary, self._tail.rows(self._tail.length(most)) @ self._weights(weight) / self._sum)

    def _boundary_sum(self, value: Weight) -> float:
        return math.fsum(chance * value(state) for state, chance in self._law.items() if chance)

    def _weights(self, weight: Weight) -> Array:
        assert self._tail
        weights = np.zeros(len(self._tail.totals))
        weights[: len(self._phases)] = [weight(state) for state in self._phases]
        return weights
