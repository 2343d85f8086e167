"""The method of phases: describe the states and their transitions, and get the stationary law."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError, NoExactSolution

State = Any
Transitions = Callable[[State], Iterable[tuple[State, float]] | Mapping[State, float]]
MOST_TRANSITIONS = 4_000_000
MOST_REPEATING_PHASES = 500


class Stationary(Mapping[State, float]):
    """Maps each reachable state to its long-run probability."""

    def __init__(self, law: dict[State, float], phases: list[State], tail: Array) -> None:
        self._law, self._tail = law, tail
        self._phases = {state[1:]: column for column, state in enumerate(phases)}
        self._first = phases[0][0] if phases else 0

    def __getitem__(self, state: State) -> float:
        if state in self._law or not self._phases or state[0] < self._first:
            return self._law[state]
        row, column = state[0] - self._first, self._phases[state[1:]]
        return float(self._tail[row, column]) if row < len(self._tail) else 0.0

    def __iter__(self) -> Iterator[State]:
        yield from self._law
        yield from ((self._first + row, *phase) for row in range(len(self._tail)) for phase in self._phases)

    def __len__(self) -> int:
        return len(self._law) + self._tail.size

    def mean(self, value: Callable[[State], float]) -> float:
        """The long-run mean of a function of the state."""
        return math.fsum(probability * value(state) for state, probability in self.items())

    def levels(self, weight: Callable[[State], float] = lambda state: 1.0) -> Array:
        """The probability of each level, `state[0]`, with each state counted `weight(state)` times.

        In the repeating levels the weight is taken from the lowest one.
        """
        weighed = [probability * weight(state) for state, probability in self._law.items()]
        boundary = np.bincount([state[0] for state in self._law], weighed, self._first)
        return np.append(boundary, self._tail @ [weight((self._first, *phase)) for phase in self._phases])


def check_states(count: float, most: int = limits.CHAIN_STATES) -> None:
    """Refuse a chain that is too large."""
    if count > most:
        raise NoExactSolution(f"the method of phases would need more than {most:,} states. Use simulate().")


def solve_chain(start: State, transitions: Transitions, *, repeats_above: int | None = None) -> Stationary:
    """The stationary law of the Markov chain that can be reached from `start`.

    A state is anything hashable. `transitions(state)` gives `(next_state, rate)` pairs, or a dict of them.

    For an unlimited queue, states are tuples that begin with the level. Above the level `repeats_above`, the
    transitions must not depend on the level, and must lower it by no more than 1.
    """
    from scipy import sparse

    from queuesim.numerics.elimination import stationary

    top = math.inf if repeats_above is None else checks.whole("repeats_above", repeats_above)
    if repeats_above is not None and not (isinstance(start, tuple) and start and start[0] <= top):
        raise InputError("with repeats_above, start must be a tuple whose first item is a level up to it")
    moves = _explore(start, transitions, top)
    phases = [state for state in moves if _is_above(state, top)]
    number = {state: index for index, state in enumerate(s for s in moves if not _is_above(s, top))}
    entries = [(i, number[to], rate) for s, i in number.items() for to, rate in moves[s].items() if to in number]
    if phases:
        column = {state[1:]: index for index, state in enumerate(phases)}
        repeating = _repeating(phases, column, moves, transitions)
        rising = [
            (index, int(to[0] - top - 1), column[to[1:]], rate)
            for state, index in number.items()
            for to, rate in moves[state].items()
            if to not in number
        ]
        # Watched only up to the top level, a move above it is a move to where the chain comes back.
        returns = [repeating.descent]
        while len(returns) <= max(height for _, height, _, _ in rising):
            returns.append(returns[-1] @ repeating.descent)
        back: dict[int, Array] = defaultdict(lambda: np.zeros(len(phases)))
        for index, height, phase, rate in rising:
            back[index] += rate * returns[height][phase]
        landing = [(j, number[(top, *phase)]) for phase, j in column.items() if (top, *phase) in number]
        entries += [(index, to, rates[j]) for index, rates in back.items() for j, to in landing]
    rows, columns, rates = zip(*entries) if entries else ((), (), ())
    law = stationary(sparse.coo_array((rates, (rows, columns)), shape=(len(number),) * 2, dtype=float))
    tail = np.zeros((0, 0))
    if phases:
        inflow = np.zeros((len(returns), len(phases)))
        for index, height, phase, rate in rising:
            inflow[height, phase] += law[index] * rate
        tail = repeating.tail(inflow)
    total = 1 + tail.sum()
    return Stationary(dict(zip(number, (law / total).tolist())), phases, tail / total)


def _is_above(state: State, top: float) -> bool:
    return top < math.inf and state[0] > top


def _rates(transitions: Transitions, state: State) -> dict[State, float]:
    given = transitions(state)
    rates: dict[State, float] = {}
    for to, rate in given.items() if isinstance(given, Mapping) else given:
        if not 0 <= rate < math.inf:
            checks.number(f"the rate from {state!r} to {to!r}", rate)
        if rate and to != state:
            rates[to] = rates.get(to, 0.0) + rate
    return rates


def _explore(start: State, transitions: Transitions, top: float) -> dict[State, dict[State, float]]:
    """The moves out of every reachable state. The lowest repeating level stands for all of them."""
    moves: dict[State, dict[State, float]] = {}
    found, seen, count = [start], {start}, 0
    for state in found:
        moves[state] = _rates(transitions, state)
        count += len(moves[state])
        for to in moves[state]:
            reached = [to]
            if _is_above(to, top) or _is_above(state, top):
                reached = [(top + 1, *to[1:])] + [to] * (to[0] <= top)
            for new in reached:
                if new not in seen:
                    seen.add(new)
                    found.append(new)
        check_states(len(found))
        if count > MOST_TRANSITIONS:
            raise NoExactSolution(f"the chain has more than {MOST_TRANSITIONS:,} transitions. Use simulate().")
    return moves


def _repeating(phases: list[State], column: dict[State, int], moves: dict[State, Any], transitions: Any) -> Any:
    from queuesim.numerics.levels import RepeatingLevels

    check_states(len(phases), MOST_REPEATING_PHASES)
    level = phases[0][0]
    reach = max((to[0] - level for state in phases for to in moves[state]), default=0)
    check_states(reach * len(phases) ** 2, 20_000_000)
    blocks = np.zeros((max(reach, 0) + 2, len(phases), len(phases)))
    for row, state in enumerate(phases):
        for lift in (1, 1000):
            higher = _rates(transitions, (level + lift, *state[1:]))
            if {(to[0] - lift, *to[1:]): rate for to, rate in higher.items()} != moves[state]:
                raise InputError(f"repeats_above is too low: the transitions of {state!r} differ at higher levels")
        for to, rate in moves[state].items():
            if to[0] < level - 1:
                raise InputError(f"a repeating level may fall by 1 at most, but {state!r} leads to {to!r}")
            blocks[to[0] - level + 1, row, column[to[1:]]] += rate
    return RepeatingLevels(blocks)
