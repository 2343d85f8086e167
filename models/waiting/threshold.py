"""A queue whose servers change their pace when it grows long."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from queuesim import (
    Block,
    Customer,
    Exact,
    InputError,
    Model,
    Monitor,
    Ratio,
    Stability,
    Station,
    Streams,
    System,
)
from queuesim.authoring import ALWAYS_STABLE, Columns, Kernel, Law, as_distribution, checks, length
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.queue import Queue


class ThresholdQueue(Model):
    """A queue whose servers change their pace when it grows long: G^X/G, G~/n/m.

    It has a normal mode and an overload mode. The mode is decided only as a service starts, from the number present
    with that customer. Above `high` it becomes overload, at or below `low` it becomes normal, and in between it stays.
    A service keeps the law with which it began. The system is that of Zhernovyi's book, and this definition of it is
    ours.

    Args:
        arrivals: When customers come, singly or in batches.
        service: The law of a service that starts in the normal mode (G). The default, None, takes a `Trace`'s.
        overload_service: The law of a service that starts in overload (G~).
        high: The number present above which overload begins (h2).
        low: The number present at or below which it ends (h1), with servers <= low <= high. The default is `high`.
        block_input: Whether arrivals during overload are lost. By default they are admitted as at any other time.
        servers: The number of servers (n). The default is 1.
        waiting_room: The number of waiting places (m), not counting those in service. By default it is unlimited.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import ThresholdQueue
        >>> slow, fast = qs.Erlang(phases=2, mean=1.2), qs.Deterministic(0.5)
        >>> model = ThresholdQueue(qs.Poisson(rate=1), service=slow, overload_service=fast, low=2, high=5)
        >>> round(model.exact()["overload_fraction"], 4)
        0.1997
    """

    service: Law = None
    overload_service: Law
    high: float
    low: float = None  # type: ignore[assignment]
    block_input: bool = False
    servers: float = 1
    waiting_room: float = math.inf

    def check(self) -> None:
        super().check()
        self.overload_service = as_distribution("overload_service", self.overload_service)
        self.block_input = checks.flag("block_input", self.block_input)
        self.high = checks.whole_or_unlimited("high", self.high)
        self.low = self.high if self.low is None else checks.whole_or_unlimited("low", self.low)
        if not self.servers <= self.low <= self.high:
            raise InputError(f"servers <= low <= high must hold, but they are {self.servers}, {self.low}, {self.high}")

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        kept = super()._kept(changes)
        if "low" in kept and self._arguments["low"] is None:
            return kept | {"low": None}  # It goes on following `high`.
        return kept

    @property
    def service_laws(self) -> list[Any]:
        return [self.service, self.overload_service]

    def customers(self, streams: Streams) -> Iterator[Columns]:
        for block in super().customers(streams):
            lengths = streams.draw("overload_service", self.overload_service, length(block))
            yield block | {"overload_service": lengths, "overloaded": np.zeros(len(lengths), bool)}

    def fresh_inputs(self, customer: Customer, system: System) -> dict[str, float]:
        overload_service = system.draw(self.overload_service, "further overload services")
        return super().fresh_inputs(customer, system) | {"overload_service": overload_service}

    def build(self, system: System) -> Station:
        """Make the servers and their one line. They begin in the normal mode."""
        system.state.overloaded = False
        return super().build(system)

    def admit(self, customer: Customer, system: System) -> bool:
        """A customer needs a place. With `block_input`, it is also lost during overload."""
        if self.block_input and system.state.overloaded:
            return False
        return super().admit(customer, system)

    def service_time(self, customer: Customer, server: int, system: System) -> float:
        """As a service starts, the number present decides the mode. Between the thresholds it stays as it was."""
        present = system.in_system
        if present > self.high:
            system.state.overloaded = True
        elif present <= self.low:
            system.state.overloaded = False
        customer.overloaded = system.state.overloaded
        return customer.overload_service if customer.overloaded else customer.service

    def monitors(self) -> list[Monitor]:
        return [*super().monitors(), _Overload()]

    def kernel(self, streams: Streams) -> Kernel:
        from queuesim.kernels import PoolKernel, Thresholds

        thresholds = Thresholds(self.high, self.low, self.block_input)
        return PoolKernel(self.servers, self.servers + self.waiting_room, self.memory, thresholds)

    def stability(self) -> Stability:
        """Give the load per server in overload, the pace of a long queue. With blocking, any pace is stable."""
        if math.isfinite(self.waiting_room) or (self.block_input and math.isfinite(self.high)):
            return ALWAYS_STABLE
        if math.isinf(self.high):
            return Stability(self.offered_load / self.servers, 1.0, "the load per server")
        load = self.arrivals.customer_rate * self.overload_service.mean
        return Stability(load / self.servers, 1.0, "the load per server in overload")

    def _slow_mode(self, measures: Mapping[str, Any]) -> str | None:
        """A slower overload matters if the run came near it, or if a queue in overload would not shrink."""
        if self.service is None or self.high >= self.servers + self.waiting_room or self.high == math.inf:
            return None
        normal, slow = (self.arrivals.customer_rate * law.mean / self.servers for law in self.service_laws)
        came_near = f"prob_in_system[{int(self.servers + self.high) // 2}]" in measures
        matters = normal < min(slow, 1) and (came_near or (slow >= 1 and not self.block_input))
        return "overload_fraction" if matters and "overload_fraction" in measures else None

    def exact(self) -> Exact:
        """Give the long-run measures, and `overload_fraction`, which is the share of the time in overload.

        One server with Poisson batches and any two laws is solved by the chain embedded at the starts of service.
        Other cases are solved by the method of phases, which takes exponential, Erlang and hyperexponential laws.
        """
        queue = Queue.of(self)._replace(
            overload_service=self.overload_service, high=self.high, low=self.low, block_input=self.block_input
        )
        solved = solve_queue(queue)
        return solved if queue.switches else solved.adding({"overload_fraction": 0.0})


class _Overload(Monitor):
    """The share of time in overload. The mode holds from one start of service to the next."""

    of_station = True
    _mode = False

    def observe(self, block: Block) -> dict[str, Ratio]:
        served = block.involved.started
        starting = served.where((served.start >= block.begin) & (served.start < block.end))
        order = np.argsort(starting.start, kind="stable")
        modes = np.append(self._mode, starting.overloaded[order])
        self._mode = modes[-1]
        spans = np.diff(starting.start[order], prepend=block.begin, append=block.end)
        return {"overload_fraction": Ratio((spans * modes).sum(), block.duration, True)}
