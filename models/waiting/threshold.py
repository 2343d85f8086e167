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
    """G^X/G, G~/n/m with a normal mode and an overload mode.

    The mode is decided only as a service starts, from the number present with that customer. Above `high` it
    becomes overload, at or below `low` it becomes normal, and in between it stays. A service keeps the law
    with which it began.

    Args:
        arrivals, service, servers, waiting_room: as in `MultiServerQueue`.
        overload_service: the law of a service that starts in overload (G~).
        high, low: the thresholds (h2 and h1), with servers <= low <= high. `low` defaults to `high`.
        block_input: whether arrivals during overload are lost.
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
        return kept | {"low": None} if "low" in kept and self._arguments["low"] is None else kept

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
        system.state.overloaded = False
        return super().build(system)

    def admit(self, customer: Customer, system: System) -> bool:
        return not (self.block_input and system.state.overloaded) and super().admit(customer, system)

    def service_time(self, customer: Customer, server: int, system: System) -> float:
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
        """A long queue is served in overload, so only that pace matters. Blocking empties it at any pace."""
        if math.isfinite(self.waiting_room) or (self.block_input and math.isfinite(self.high)):
            return ALWAYS_STABLE
        law, mode = (self.overload_service, " in overload") if math.isfinite(self.high) else (self.service, "")
        return Stability(self.arrivals.customer_rate * law.mean / self.servers, 1.0, f"the load per server{mode}")

    def _slow_mode(self, measures: Mapping[str, Any]) -> str | None:
        """A slower overload matters if the run came near it, or if a queue in overload would not shrink."""
        if self.service is None or self.high >= self.servers + self.waiting_room or self.high == math.inf:
            return None
        normal, slow = (self.arrivals.customer_rate * law.mean / self.servers for law in self.service_laws)
        came_near = f"prob_in_system[{int(self.servers + self.high) // 2}]" in measures
        matters = normal < min(slow, 1) and (came_near or (slow >= 1 and not self.block_input))
        return "overload_fraction" if matters and "overload_fraction" in measures else None

    def exact(self) -> Exact:
        rule = {name: getattr(self, name) for name in ("overload_service", "high", "low", "block_input")}
        queue = Queue.of(self)._replace(**rule)
        return solve_queue(queue).adding({} if queue.switches else {"overload_fraction": 0.0})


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
