"""Two classes of customers in slots, each class with a server of its own."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator

import numpy as np

from queuesim import (
    LOST,
    Customer,
    Deterministic,
    Distribution,
    Exact,
    InputError,
    Model,
    NoExactSolution,
    SeparateServers,
    ServerPool,
    Slotted,
    Stability,
    Station,
    Steps,
    Streams,
    System,
    Trace,
)
from queuesim.authoring import Columns, Kernel, Law, as_count, checks, length
from queuesim_models.dual_server import exact

_RATE = "the arrival rate"


class _DualServer(Model):
    share_a: float
    class_correlation: float = 0.0
    service: Law = Deterministic(1)
    servers = 2
    _class_names = ["A", "B"]
    _in_slots = True

    def check(self) -> None:
        on_marks = isinstance(self.arrivals, Trace) and not (self.arrivals.time % 1).any()
        if not (isinstance(self.arrivals, Slotted) or on_marks):
            raise InputError(f"arrivals must be Slotted(count=...) or a Trace of whole times, not {self.arrivals!r}")
        self.service = as_count("service", self.service)
        if self.service.support[0] < 1:
            raise InputError(f"service must take at least 1 slot, but {self.service!r} can be 0")
        super().check()
        share = self.share_a = checks.probability("share_a", self.share_a)
        least = -min(share, 1 - share) / max(share, 1 - share)
        if not (isinstance(self.class_correlation, numbers.Real) and least <= float(self.class_correlation) < 1):
            raise InputError(
                f"class_correlation must be from {least:g} to below 1 for share_a={share:g}, not "
                f"{self.class_correlation!r}"
            )

    @property
    def _a_after(self) -> tuple[float, float]:
        """The chance of class A after a customer of class A, and after one of class B."""
        share, correlation = self.share_a, self.class_correlation
        return share + correlation * (1 - share), share * (1 - correlation)

    def customers(self, streams: Streams) -> Iterator[Columns]:
        rng = streams["classes"]
        previous = int(rng.random() >= self.share_a)
        for block in super().customers(streams):
            draw = rng.random(length(block))
            kind = (draw >= self._a_after[0]).astype(np.int64)
            if self.class_correlation and len(kind):
                # Where the class before does not matter, a customer anchors the chain. Others copy it, or flip.
                places = np.arange(len(kind) + 1)
                anchor = np.maximum.accumulate(places * np.append(True, kind == (draw >= self._a_after[1])))
                flips = (places - anchor) * (self.class_correlation < 0)
                kind = (np.append(previous, kind)[anchor] + flips)[1:] % 2
                previous = kind[-1]
            yield {"kind": kind} | block  # A trace may have the classes.

    def choose_server(self, customer: Customer, system: System) -> int:
        return customer.kind

    def _dual_kernel(self, in_order: bool) -> Kernel | None:
        from queuesim_models.dual_server.kernel import DualKernel

        unlimited = math.isinf(self.waiting_room) and math.isinf(self.memory)
        return DualKernel(in_order) if self.servers == 2 and unlimited else None

    @property
    def _individual_limit(self) -> float:
        return 1 / (max(self.share_a, 1 - self.share_a) * self.service.mean)

    def _counts(self) -> Distribution:
        """The arrivals in a slot, provided that this is the paper's own system."""
        if self.class_correlation or self.service.support != (1, 1):
            raise NoExactSolution("only independent classes with one-slot services are solved. Use simulate().")
        assert isinstance(self.arrivals, Slotted)
        return self.arrivals.batch


class GlobalFCFSDualServer(_DualServer):
    """One queue for both servers. Services start in order of arrival, so a customer whose server is busy
    blocks everyone behind it.

    Args:
        arrivals: `Slotted(count=...)`, whose mean is the paper's λ.
        share_a: the share of class A (σ), which goes to server 0.
        class_correlation: the correlation between the classes of successive customers, which then form a
            Markov chain. Above 0 they come in runs.
        service: the law of the number of slots that a service takes.
    """

    def build(self, system: System) -> Station:
        return ServerPool(system.env, self.servers, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer joins the one line. At its head it waits for its own class's server, even if the other is free."""
        if not system.admits(customer):
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)

    def kernel(self, streams: Streams) -> Kernel | None:
        return self._dual_kernel(in_order=True)

    def stability(self) -> Stability | None:
        rate = self.arrivals.customer_rate
        if self.service.support == (1, 1):
            return Stability(rate, 1 + self.saturated_servers()["both"], _RATE)
        # With longer services only bounds are known: no worse than one server, no better than two queues.
        if rate * self.service.mean < 1:
            return Stability(rate, 1 / self.service.mean, _RATE)
        return Stability(rate, self._individual_limit, _RATE) if rate >= self._individual_limit else None

    def saturated_servers(self) -> dict[str, float]:
        """With a queue that never empties, the shares of slots in which "A" alone, "B" alone or "both" serve."""
        if self.service.support != (1, 1):
            raise NoExactSolution("the saturated chain is solved for one-slot services only")
        return exact.saturated_servers(*self._a_after)

    def exact(self) -> Exact:
        return Exact(exact.global_fcfs(self._counts(), self.share_a))

    def class_approximations(self) -> dict[str, float]:
        """The paper's approximation (13) to the mean content of each class, and the bounds around it."""
        return exact.class_approximations(self.exact(), self.share_a)


class IndividualQueuesDualServer(_DualServer):
    """A queue for each server, so that no class blocks the other. See `GlobalFCFSDualServer`."""

    def build(self, system: System) -> SeparateServers:
        return SeparateServers(system.env, 2, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer joins the line of its own class's server, and waits only for those of its class."""
        if not system.admits(customer):
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)

    def kernel(self, streams: Streams) -> Kernel | None:
        return self._dual_kernel(in_order=False)

    def stability(self) -> Stability:
        return Stability(self.arrivals.customer_rate, self._individual_limit, _RATE)

    def exact(self) -> Exact:
        return Exact(exact.individual_queues(self._counts(), self.share_a))
