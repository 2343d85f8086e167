"""A combined queue and separate queues, each with the discrimination frequency switched on."""

from __future__ import annotations

import math

from queuesim import (
    DiscriminationFrequency,
    Exact,
    Model,
    Monitor,
    RandomAny,
    RoundRobin,
    Router,
    ShortestQueue,
    Stability,
    Streams,
)
from queuesim.authoring import Kernel, Law, RoutedModel, checks
from queuesim_models.fairness import exact
from queuesim_models.waiting.multi_server import MultiServerQueue

_ROUTINGS = {"random": RandomAny(), "shortest": ShortestQueue(), "round_robin": RoundRobin()}


class CombinedQueue(MultiServerQueue):
    """Servers, two by default, with one queue. The arguments are those of `MultiServerQueue`."""

    servers: float = 2

    def monitors(self) -> list[Monitor]:
        return [*super().monitors(), DiscriminationFrequency()]

    def exact(self) -> Exact:
        solved = super().exact()
        plain = self.discipline == "fifo" and math.isinf(self.waiting_room) and math.isfinite(self.servers)
        if (
            plain
            and not (self.classes or self.patience or self.balking or self.breakdowns)
            and exact.is_markovian(self)
        ):
            return Exact(exact.combined(self, solved["wait_probability"]) | solved.measures).with_delays(
                solved.delays()
            )
        return solved.adding({}, [exact.ONLY_MARKOVIAN])


class SeparateQueues(RoutedModel):
    """Equal servers, each with its own first-come-first-served queue, which nobody leaves for another.

    Args:
        arrivals, service, servers: as in `MultiServerQueue`.
        routing: "random", "shortest" (the lowest number among equals), "round_robin", or a `Router`.
    """

    service: Law = None
    servers: float = 2
    routing: str | Router = "random"
    _obeyed = Model._obeyed
    _kernel_hooks = ("choose_server",)

    def check(self) -> None:
        super().check()
        checks.whole("servers", self.servers)
        given = self.routing
        self.router = given if isinstance(given, Router) else _ROUTINGS[checks.choice("routing", given, _ROUTINGS)]

    def monitors(self) -> list[Monitor]:
        return [*super().monitors(), DiscriminationFrequency()]

    def kernel(self, streams: Streams) -> Kernel | None:
        return self.routing_kernel(streams=streams)

    def stability(self) -> Stability | None:
        known = self.router in _ROUTINGS.values()
        return Stability(self.offered_load / self.servers, 1.0, "the load per server") if known else None

    def exact(self) -> Exact:
        return exact.separate(self, self.router)
