"""Arrivals from a limited population."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.inputs.arrivals import Arrivals
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.distribution import Law
from queuesim.inputs.streams import Streams, draw_sizes


class FiniteSource(Arrivals):
    """Arrivals from a limited population, such as the machines of a repair shop or Engset's callers.

    Each member is away for a while, comes as a customer, and is away again once it has left. So is one who is lost or
    gives up. The more members are in the system, the fewer are left to arrive.

    Args:
        population: The number of members.
        idle: The distribution of the time for which a member is away.
    """

    population: int
    idle: Law

    stationary = returning = True

    def check(self) -> None:
        self.population = checks.whole("population", self.population, least=1)
        if self.population > limits.POPULATION:
            raise InputError(f"population is {self.population:,}, and the limit is {limits.POPULATION:,}")
        self.idle = as_distribution("idle", self.idle)
        checks.number("the mean idle time", self.idle.mean, positive=True)

    @property
    def customer_rate(self) -> float:
        """The rate while everyone is away. The true one is lower, and depends on the system."""
        return self.population / self.idle.mean

    def times(self, streams: Streams) -> Iterator[Array]:
        """Only placeholders, since the run itself decides when each customer comes."""
        return (np.zeros(count) for count in draw_sizes(1024))
