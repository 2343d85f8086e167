"""Probabilities over the states of a queue, and the smallest chain that holds them."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import Array, limits
from queuesim.numerics import Course
from queuesim_models.waiting.transient.chain import Chain, Rules, settled

NEGLIGIBLE = 1e-20
_ROUNDED = 16  # Bounds are multiples of this, so that a chain can often be used again.


class Spread(NamedTuple):
    """The states that matter, and the `mass` of each. Several laws at once have a column of `mass` each."""

    down: Array
    started: Array
    waiting: Array
    mass: Array

    @classmethod
    def of(cls, chain: Chain, mass: Array) -> Spread:
        """The masses on a chain's states, without the negligible ones."""
        matters = mass.reshape(len(mass), -1).max(axis=1) > NEGLIGIBLE
        return cls(chain.down, chain.started, chain.waiting, mass).where(matters)

    def where(self, keep: Array) -> Spread:
        """Only some of the states."""
        return Spread(*(column[keep] for column in self))

    def on(self, chain: Chain) -> Array:
        """The masses on the states of a chain that holds them all."""
        mass = np.zeros((len(chain), *self.mass.shape[1:]))
        np.add.at(mass, chain.index(self.down, self.started, self.waiting), self.mass)
        return mass


class Chains:
    """Makes the chains for one set of rules, and keeps the latest."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._chain = functools.lru_cache(maxsize=12)(functools.partial(Chain, rules))

    def holding(self, spread: Spread, servers: float, more: int = 0) -> Chain:
        """A chain with these servers on duty that has room for the spread, and for `more` arrivals."""
        rules = self.rules
        started, waiting = settled(servers - spread.down, spread.started, spread.waiting)
        longest, present = int(waiting.max(initial=0)), int((started + waiting).max(initial=0))
        fewest_at_hand = 0 if rules.failure_rate else servers
        reach = _rounded_up(present + more)
        most_started = int(max(started.max(initial=0), min(servers, reach)))
        if reach <= fewest_at_hand and not longest:
            return self._chain(servers, most_started, 0)
        can_wait = min(rules.waiting_room + servers, rules.population) - fewest_at_hand
        return self._chain(servers, most_started, int(max(longest, min(_rounded_up(longest + more), can_wait))))


class Effort:
    """Counts the work of one walk through time, and stops a walk that would take minutes."""

    def __init__(self) -> None:
        self._work = 0.0

    def add(self, course: Course, states: int) -> None:
        """Count one more stretch. Each jump costs as much as some 1,000 states, however few there are."""
        self._work += course.size * (1 + 1000 / states)
        if self._work > limits.TRANSIENT_WORK:
            raise NoExactSolution(
                "following the Markov chain that far would take minutes: too many events come before that time, "
                "or before the queue clears. Ask for earlier times, or use simulate()."
            )


def stride(pace: float, states: int) -> float:
    """How long a stretch may be at this rate of events. A large chain takes short ones, and so shrinks soon."""
    return min(max(400_000 / states, 48), 1500) / pace if pace else math.inf


def _rounded_up(count: int) -> int:
    return math.ceil(count / _ROUNDED) * _ROUNDED
