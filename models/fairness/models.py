"""A combined queue and separate queues, each with the discrimination frequency switched on."""

from __future__ import annotations

import math

from queuesim import (
    LOST,
    Customer,
    DiscriminationFrequency,
    Exact,
    Model,
    Monitor,
    RandomAny,
    RoundRobin,
    Router,
    ShortestQueue,
    Stability,
    Steps,
    Streams,
    System,
)
from queuesim.authoring import Kernel, Law, RoutedModel, checks
from queuesim_models.fairness import exact
from queuesim_models.waiting.multi_server import MultiServerQueue

_ROUTINGS = {"random": RandomAny(), "shortest": ShortestQueue(), "round_robin": RoundRobin()}


class CombinedQueue(MultiServerQueue):
    """Equal servers, two by default, with one queue, whose fairness is measured.

    This is `MultiServerQueue` with the measures of Neumann and Baumann. A customer is treated unfairly each time that
    one who came later leaves first (`overtakes`, OV), and each time that one with more service left does (`large_jobs`,
    LJ). The mean of their sum is the `discrimination_frequency` (DF).

    Args:
        arrivals: When customers come, singly or in batches.
        service: The law of a service. The default, None, takes the services from the classes or from a `Trace`.
        servers: The number of servers (n), or `Shifts` for a number that changes. The default is 2.
        waiting_room: The number of waiting places (m), not counting those in service. By default it is unlimited.
        patience: The law of the time for which a customer will wait before it abandons. By default nobody does, unless
            a class or a `Trace` gives a patience.
        balking: The chance that an arrival who finds k present leaves at once, and counts as lost. It is a function of
            k, or a list for k = 0, 1, ... whose last entry holds from there on. By default nobody balks.
        discipline: The order of service within each priority: "fifo" (the default), "lifo", "random" or "shortest".
        classes: `{name: CustomerClass(...)}`, for shares of the arrivals that have their own laws, priority and
            measures. By default all customers are alike.
        preemptive: Whether a more urgent class interrupts a service, which later resumes. By default it waits.
        push_out: Whether, with `preemptive`, an arrival who finds no room takes the place of a less urgent customer.
            By default the arrival is lost.
        breakdowns: How the servers fail and are repaired, as `Breakdowns`. By default they never fail.
        initial: The number of customers who are there at time 0. By default the system starts empty.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import CombinedQueue
        >>> model = CombinedQueue(qs.Poisson(rate=1), service=qs.Exponential(mean=1))
        >>> round(model.exact()["discrimination_frequency"], 4)
        0.6667
    """

    servers: float = 2

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer joins the one line, and at its head takes whichever server is free first."""
        if not system.admits(customer):  # In the paper the room is unlimited, so nobody is lost.
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)  # One who starts later at another server may still leave first.

    def monitors(self) -> list[Monitor]:
        return [*super().monitors(), DiscriminationFrequency()]

    def exact(self) -> Exact:
        """Give the measures of `MultiServerQueue.exact`, and for M/M/c the discrimination frequency.

        Let N be the number that an arrival finds, ρ the load per server, and C Erlang's chance of waiting. Then
        E[OV] = E[min(N, c - 1)] / 2 and E[LJ] = C / (2(1 - ρ)). For two servers that is the paper's Theorem 3.1, and
        their sum is ρ / (1 - ρ²). The form for any c is ours.
        """
        solved = super().exact()
        has_features = self.classes or self.patience or self.balking or self.breakdowns or self.discipline != "fifo"
        all_may_queue = math.isinf(self.waiting_room) and math.isfinite(self.servers)
        if has_features or not (all_may_queue and exact.is_markovian(self)):
            return solved.adding({}, [exact.ONLY_MARKOVIAN])
        discrimination = exact.combined(self, solved["wait_probability"])
        return Exact(discrimination | solved.measures).with_delays(solved.delays())


class SeparateQueues(RoutedModel):
    """Equal servers, two by default, each with a queue of its own, whose fairness is measured.

    Each queue is served in order of arrival, and nobody leaves one for another. Neumann and Baumann compare this system
    with `CombinedQueue`, whose measures it has.

    Args:
        arrivals: When customers come, singly or in batches.
        service: The law of a service. The default, None, takes the services from a `Trace`.
        servers: The number of servers, and so of queues (c). The default is 2.
        routing: How a customer chooses its queue: "random" (the default), "shortest" (the lowest number among
            equals), "round_robin", or a `Router`.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import SeparateQueues
        >>> model = SeparateQueues(qs.Poisson(rate=1), service=qs.Exponential(mean=1))
        >>> round(model.exact()["discrimination_frequency"], 4)
        1.25
    """

    service: Law = None
    servers: float = 2
    routing: str | Router = "random"
    _obeyed = Model._obeyed
    _kernel_hooks = ("choose_server",)

    def check(self) -> None:
        super().check()
        checks.whole("servers", self.servers)
        if isinstance(self.routing, Router):
            self.router = self.routing
        else:
            self.router = _ROUTINGS[checks.choice("routing", self.routing, _ROUTINGS)]

    def process(self, customer: Customer, system: System) -> Steps:
        """The router sends a customer to one server's line, where it stays even if another server falls idle."""
        if not system.admits(customer):  # In the paper the room is unlimited, so nobody is lost.
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)  # It waits only for those ahead in its own line, and is served.

    def monitors(self) -> list[Monitor]:
        return [*super().monitors(), DiscriminationFrequency()]

    def kernel(self, streams: Streams) -> Kernel | None:
        return self.routing_kernel(streams=streams)

    def stability(self) -> Stability | None:
        """Give the load per server, which must be below 1. For a router of your own the answer is None."""
        known = self.router in _ROUTINGS.values()
        return Stability(self.offered_load / self.servers, 1.0, "the load per server") if known else None

    def exact(self) -> Exact:
        """Give the long-run means, and for M/M/1 queues that are chosen at random the discrimination frequency.

        With a load ρ at each of c servers, E[OV] = (c - 1)ρ / (2(1 - ρ)) and E[LJ] = (ρ + (c - 1)ρ²) / (2(1 - ρ)).
        These forms are ours. Each queue alone is M/G/1 under random routing, and E_c/G/1 under round robin, which gives
        the means. Of the shortest queue only the flows are known.
        """
        return exact.separate(self, self.router)
