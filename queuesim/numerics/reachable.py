"""Finds the states of a chain that can occur, and asks for the transitions of no others."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from queuesim.basics import checks, limits
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.basics.progress import Update

State = Any
Phase = tuple[Any, ...]  # a state without its level
Transitions = Callable[[State], Iterable[tuple[State, float]] | Mapping[State, float]]
MOST_TRANSITIONS = 4_000_000
#: The greatest number of states in each repeating level of an unlimited queue.
MOST_REPEATING_PHASES = 500


def check_states(count: float, most: int = limits.CHAIN_STATES) -> None:
    """Refuse a chain that is too large."""
    if count > most:
        raise NoExactSolution(f"the method of phases would need more than {most:,} states. Use simulate().")


class Reachable:
    """The part of a chain that can be reached from `start`. Above the level `top`, the levels repeat.

    `moves` has the rates out of each state up to the top. `steps` has those out of each phase above it, by the
    change of level and the next phase.
    """

    def __init__(self, start: State, transitions: Transitions, top: float, update: Update) -> None:
        self.moves: dict[State, dict[State, float]] = {}
        self.steps: dict[Phase, dict[tuple[int, Phase], float]] = {}
        self._transitions, self._top, self._update, self._count = transitions, top, update, 0
        # Bit i says that a phase occurs at the level top + 1 + i. Only the lowest `_height` levels are followed.
        self._levels: dict[Phase, int] = defaultdict(int)
        self._height, self._longest_step = 0, 0
        self._found, self._states = {start}, deque([start])
        self._changed: dict[Phase, None] = {}
        self._follow()
        while self._height < (needed := 2 * (self._longest_step + len(self.steps))):
            self._height = needed + 16
            self._changed = dict.fromkeys(self.steps)
            self._follow()
        for phase in self.steps:
            self._check_repeats(phase)

    def lowest(self, phase: Phase) -> State:
        """The lowest state above the top that has this phase."""
        levels = self._levels[phase]
        lowest_bit = levels & -levels
        return (self._top + lowest_bit.bit_length(), *phase)

    def highest_phase(self) -> Phase:
        """A phase that reaches as high as any."""
        return max(self.steps, key=self._levels.__getitem__)

    def _follow(self) -> None:
        while self._states or self._changed:
            if self._states:
                self._follow_state(self._states.popleft())
            else:
                phase = next(iter(self._changed))
                del self._changed[phase]
                self._follow_phase(phase)

    def _follow_state(self, state: State) -> None:
        self.moves[state] = self._rates(state)
        self._count_moves(len(self.moves[state]))
        for to in self.moves[state]:
            if self._top < math.inf and to[0] > self._top:
                rise = int(to[0] - self._top)
                self._longest_step = max(self._longest_step, rise)
                self._reach_phase(to[1:], 1 << (rise - 1))
            else:
                self._reach_state(to)

    def _follow_phase(self, phase: Phase) -> None:
        if phase not in self.steps:
            self.steps[phase] = self._steps_from(self.lowest(phase))
            self._count_moves(len(self.steps[phase]))
            self._longest_step = max([self._longest_step, *(change for change, _ in self.steps[phase])])
            check_states(len(self.steps), MOST_REPEATING_PHASES)
        levels, followed = self._levels[phase], (1 << self._height) - 1
        for change, to in self.steps[phase]:
            if change < 0 and levels & 1:
                self._reach_state((self._top, *to))
            self._reach_phase(to, levels >> 1 if change < 0 else (levels << change) & followed)

    def _reach_state(self, state: State) -> None:
        if state not in self._found:
            self._found.add(state)
            self._states.append(state)

    def _reach_phase(self, phase: Phase, levels: int) -> None:
        if levels & ~self._levels[phase]:
            self._levels[phase] |= levels
            self._changed[phase] = None

    def _count_moves(self, count: int) -> None:
        self._count += count
        check_states(len(self._found) + len(self.steps))
        if self._count > MOST_TRANSITIONS:
            raise NoExactSolution(f"the chain has more than {MOST_TRANSITIONS:,} transitions. Use simulate().")
        self._update(len(self.moves) / len(self._found), f"{len(self._found):,} states")

    def _rates(self, state: State) -> dict[State, float]:
        given = self._transitions(state)
        pairs = given.items() if isinstance(given, Mapping) else given
        rates: dict[State, float] = {}
        for to, rate in pairs:
            if not 0 <= rate < math.inf:
                checks.number(f"the rate from {state!r} to {to!r}", rate)
            if rate and to != state:
                rates[to] = rates.get(to, 0.0) + rate
        return rates

    def _steps_from(self, state: State) -> dict[tuple[int, Phase], float]:
        return {(int(to[0] - state[0]), to[1:]): rate for to, rate in self._rates(state).items()}

    def _check_repeats(self, phase: Phase) -> None:
        """Compare a phase's lowest level with its next, and if it has no highest, with one far above."""
        state, levels = self.lowest(phase), self._levels[phase]
        heights = [height for height, bit in enumerate(reversed(f"{levels:b}"), 1) if bit == "1"]
        probes = heights[1:2] + heights[2:][-1:]
        if len(heights) > 1 and heights[-1] + (period := heights[-1] - heights[-2]) > self._height:
            probes.append(heights[-1] + period * math.ceil(1000 / period))
        for height in probes:
            if self._steps_from((self._top + height, *phase)) != self.steps[phase]:
                raise InputError(f"repeats_above is too low: the transitions of {state!r} differ at higher levels")
        for change, to in self.steps[phase]:
            if change < -1:
                lower = (state[0] + change, *to)
                raise InputError(f"a repeating level may fall by 1 at most, but {state!r} leads to {lower!r}")
