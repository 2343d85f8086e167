"""The Markov chain of a queue with exponential times, while the number on duty stays the same.

A state has three numbers: the servers that are `down`, the customers whose service has `started`, and those who are
`waiting` for theirs to start. More may have started than there are servers at hand. The surplus is then served on
overtime, or else has been interrupted, and stands at the front of the line without abandoning.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import Array, limits


class Rules(NamedTuple):
    """All that the chain needs to know, but for the staff and the arrival rate. Each rate is that of one member.

    With a finite `population`, the arrival rate is that of each member who is away.
    """

    service_rate: float
    abandon_rate: float = 0.0
    waiting_room: float = math.inf
    population: float = math.inf
    balks: Callable[[int], float] | None = None
    works_overtime: bool = False
    failure_rate: float = 0.0
    repair_rate: float = 0.0
    fails_when_idle: bool = False


class Chain:
    """The states with at most `most_started` and `most_waiting`, and the transitions between them."""

    def __init__(self, rules: Rules, servers: float, most_started: int, most_waiting: int) -> None:
        self.rules, self.servers, self._most = rules, servers, (most_started, most_waiting)
        downs = int(servers) + 1 if rules.failure_rate else 1
        _check_size(downs * (most_started + 1))
        down, started = np.divmod(np.arange(downs * (most_started + 1)), most_started + 1)
        lengths = np.where(started >= servers - down, most_waiting + 1, 1)  # Nobody waits beside a free server.
        _check_size(int(lengths.sum()))
        self._first = np.cumsum(lengths) - lengths
        self.down, self.started = np.repeat(down, lengths), np.repeat(started, lengths)
        self.waiting = np.arange(len(self.down)) - np.repeat(self._first, lengths)
        self.present = self.started + self.waiting
        self.busy = self.started if rules.works_overtime else np.minimum(self.started, servers - self.down)
        self.is_full = self.started >= servers - self.down  # whether an arrival has to wait

    def __len__(self) -> int:
        return len(self.down)

    def index(self, down: Array, started: Array, waiting: Array) -> Array:
        """The number of each state once the free servers have taken customers, or -1 if it is out of bounds."""
        started, waiting = settled(self.servers - down, started, waiting)
        inside = (started <= self._most[0]) & (waiting <= self._most[1])
        return np.where(inside, self._first[(down * (self._most[0] + 1) + started) * inside] + waiting, -1)

    @cached_property
    def demand(self) -> Array:
        """The factor by which each state multiplies the arrival rate."""
        population = self.rules.population
        return np.ones(len(self)) if math.isinf(population) else np.maximum(population - self.present, 0.0)

    @cached_property
    def refused(self) -> Array:
        """The chance that an arrival is lost in each state."""
        rules = self.rules
        chances = np.zeros(self.present.max() + 1)
        if rules.balks:
            for level in range(int(min(len(chances), rules.population))):
                chances[level] = rules.balks(level)
        places = np.maximum(self.busy, self.servers) + rules.waiting_room
        return np.where(self.present < places, chances[self.present], 1.0)

    @cached_property
    def joined(self) -> Array:
        """The state to which an admitted arrival leads."""
        return self.index(self.down, self.started, self.waiting + 1)

    @cached_property
    def overflow(self) -> Array:
        """For an arrival rate of 1, the rate at which each state leaves the bounds."""
        return self.demand * (1 - self.refused) * (self.joined < 0)

    @cached_property
    def arrivals(self) -> Any:
        """The generator of the arrivals alone, at a rate of 1."""
        return self._generator([(self.joined, self.demand * (1 - self.refused))])

    @cached_property
    def others(self) -> Any:
        """The generator of all other events."""
        return self._generator(self._moves(self.waiting))

    @cached_property
    def line(self) -> Any:
        """The generator as the last one in line sees it, to whom later arrivals do not matter.

        Its wait is over in the states where nobody waits, which are never left. If it gives up, it leaves the chain.
        """
        moves = [*self._moves(self.waiting - 1), (np.full(len(self), -1), self.rules.abandon_rate)]
        return self._generator([(target, rate * (self.waiting > 0)) for target, rate in moves])

    def _moves(self, impatient: Array) -> list[tuple[Array, Any]]:
        rules, down, started, waiting = self.rules, self.down, self.started, self.waiting
        moves = [(self.index(down, np.maximum(started - 1, 0), waiting), self.busy * rules.service_rate)]
        if rules.abandon_rate:
            moves.append((self.index(down, started, np.maximum(waiting - 1, 0)), impatient * rules.abandon_rate))
        if rules.failure_rate:
            exposed = self.servers - down if rules.fails_when_idle else self.busy
            moves.append((self.index(down + (exposed > 0), started, waiting), exposed * rules.failure_rate))
            moves.append((self.index(np.maximum(down - 1, 0), started, waiting), down * rules.repair_rate))
        return moves

    def _generator(self, moves: list[tuple[Array, Any]]) -> Any:
        from scipy import sparse

        own = np.arange(len(self))
        moves = [*moves, (own, -sum(rate for _, rate in moves))]
        targets, rates = (np.concatenate(column) for column in zip(*moves))
        kept = (targets >= 0) & (rates != 0)
        entries = rates[kept].astype(float), (targets[kept], np.tile(own, len(moves))[kept])
        return sparse.csr_array(entries, shape=(len(self), len(self)))


def settled(at_hand: Any, started: Array, waiting: Array) -> tuple[Array, Array]:
    """The numbers started and waiting, once the free servers among those at hand have taken customers."""
    taken = np.clip(at_hand - started, 0, waiting).astype(int)
    return started + taken, waiting - taken


def _check_size(states: int) -> None:
    if states > limits.TRANSIENT_STATES:
        raise NoExactSolution(
            f"the Markov chain needs {states:,} states, and the limit is {limits.TRANSIENT_STATES:,}. Use simulate()."
        )
