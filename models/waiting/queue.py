"""What the exact solvers need to know of a queue with one class of customers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from queuesim import Breakdowns, Distribution, Model, NoExactSolution
from queuesim.authoring import RenewalProcess

Balking = Callable[[int], float]


class Queue(NamedTuple):
    """A queue with one class of customers. The fields that are not listed mean what they do in the models.

    Attributes:
        arrivals: With a limited `population`, their gaps are the idle times of one member.
        capacity: Every place, in service or waiting.
        high: The upper threshold, which is infinite in a queue that has none.
        order: The discipline.
    """

    arrivals: RenewalProcess
    service: Distribution
    servers: float
    capacity: float
    overload_service: Distribution | None = None
    high: float = math.inf
    low: float = math.inf
    block_input: bool = False
    population: float = math.inf
    patience: Distribution | None = None
    balking: Balking | Sequence[float] | None = None
    order: str = "fifo"
    breakdowns: Breakdowns | None = None
    initial: int = 0

    @classmethod
    def of(cls, model: Model, service: Distribution | None = None) -> Queue:
        """The plain queue with this model's arrivals, service, servers and room."""
        if not isinstance(model.arrivals, RenewalProcess):
            raise NoExactSolution("the solvers need Poisson, Renewal or Slotted arrivals. Use simulate().")
        return cls(model.arrivals, service or model.service, model.servers, model.servers + model.waiting_room)

    @property
    def load(self) -> float:
        """The work that is offered in a unit of time, by an unlimited population."""
        return self.arrivals.customer_rate * self.service.mean

    @property
    def most_present(self) -> float:
        """The greatest number that can be present."""
        return min(self.capacity, self.population)

    @property
    def never_waits(self) -> bool:
        """Whether everyone who is admitted is served at once."""
        return self.most_present <= self.servers and not self.breakdowns

    @property
    def has_source(self) -> bool:
        """Whether the population is limited."""
        return math.isfinite(self.population)

    @property
    def is_poisson(self) -> bool:
        """Whether the customers themselves form a Poisson process."""
        return self.arrivals.is_single_poisson and not self.has_source

    @property
    def serves_all(self) -> bool:
        """Whether the arrivals come whatever happens here, and all of them are served."""
        turns_away = self.patience or self.balking is not None or (self.switches and self.block_input)
        return math.isinf(self.most_present) and not turns_away

    @property
    def is_erlang_c(self) -> bool:
        """Whether this is M/M/n with no further feature."""
        plain = not (self.breakdowns or self.switches or self.never_waits)
        return plain and self.is_poisson and self.service.is_exponential and self.serves_all

    @property
    def switches(self) -> bool:
        """Whether overload can ever be reached."""
        return self.high < self.capacity

    def mode_after(self, present: int, overloaded: bool) -> bool:
        """The mode of a service that starts with this many present."""
        return present > self.high or (overloaded and present > self.low)


class Kind(NamedTuple):
    """A class of customers, with the laws that it really has."""

    name: str
    share: float
    priority: int
    service: Distribution
    patience: Distribution | None
