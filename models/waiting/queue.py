"""What the exact solvers need to know of a first-come-first-served queue."""

from __future__ import annotations

import math
from typing import NamedTuple

from queuesim import Distribution, Model, NoExactSolution
from queuesim.authoring import RenewalProcess


class Queue(NamedTuple):
    """`capacity` counts every place, in service or waiting. Without thresholds, `high` is infinite."""

    arrivals: RenewalProcess
    service: Distribution
    servers: float
    capacity: float
    overload_service: Distribution | None = None
    high: float = math.inf
    low: float = math.inf
    block_input: bool = False

    @classmethod
    def of(cls, model: Model, service: Distribution | None = None) -> Queue:
        """The plain queue with this model's arrivals, service, servers and room."""
        if not isinstance(model.arrivals, RenewalProcess):
            raise NoExactSolution("the solvers need Poisson, Renewal or Slotted arrivals. Use simulate().")
        return cls(model.arrivals, service or model.service, model.servers, model.servers + model.waiting_room)

    @property
    def switches(self) -> bool:
        """Whether overload can ever be reached."""
        return self.high < self.capacity

    def mode_after(self, present: int, overloaded: bool) -> bool:
        """The mode of a service that starts with this many present."""
        return present > self.high or (overloaded and present > self.low)
