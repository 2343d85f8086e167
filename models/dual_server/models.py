"""Two classes of customers in slots, each class with a server of its own."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator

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
from queuesim_models.dual_server.classes import ClassSequence, chances_of_a

_RATE = "the arrival rate"


class _DualServer(Model):
    """What the two systems have in common: time in slots, two classes, and a server for each."""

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

    def customers(self, streams: Streams) -> Iterator[Columns]:
        classes = ClassSequence(self.share_a, self.class_correlation, streams["classes"])
        for block in super().customers(streams):
            yield {"kind": classes.draw(length(block))} | block  # A trace may have the classes.

    def choose_server(self, customer: Customer, system: System) -> int:
        """Class A, which is kind 0, needs server 0, and class B needs server 1."""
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
    """Two classes of customers, each with a server of its own, and one queue for both.

    Time runs in slots, and services start in order of arrival. A customer whose server is busy therefore blocks
    everyone behind it, even those whose server is free. This is the system of Bruneel, Mélange, Steyaert, Claeys and
    Walraevens. Their E[u] and E[d] are `mean_in_system` and `mean_sojourn`.

    Args:
        arrivals: `Slotted(count=...)`, whose mean count is the paper's λ, or a `Trace` of whole times.
        share_a: The share of the customers who are of class A (σ). They need server 0, and class B needs server 1.
        class_correlation: The correlation between the classes of successive customers, which then form a Markov
            chain. Above 0 they come in runs. The default, 0, makes them independent, as in the paper.
        service: The law of the number of slots that a service takes. The default is the paper's one slot.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import GlobalFCFSDualServer
        >>> model = GlobalFCFSDualServer(qs.Slotted(count=qs.Geometric(mean=1.2)), share_a=0.3)
        >>> round(model.exact()["mean_in_system"], 3)
        9.517
    """

    def build(self, system: System) -> Station:
        """Make two servers behind one line."""
        return ServerPool(system.env, self.servers, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer joins the one line. At its head it waits for its own class's server, even if the other is free."""
        if not system.admits(customer):  # In the paper the room is unlimited, so nobody is lost.
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)  # It starts once all ahead of it have started and its own server is free.

    def kernel(self, streams: Streams) -> Kernel | None:
        return self._dual_kernel(in_order=True)

    def stability(self) -> Stability | None:
        """Give the arrival rate and its limit, which is 1 + σ(1 - σ) / (1 - 2σ(1 - σ)) by the paper's formula (1).

        Correlated classes have an exact limit too. With longer services only bounds are known, and for a rate
        between them the answer is None.
        """
        rate = self.arrivals.customer_rate
        if self.service.support == (1, 1):
            return Stability(rate, 1 + self.saturated_servers()["both"], _RATE)
        # With longer services only bounds are known: no worse than one server, no better than two queues.
        if rate * self.service.mean < 1:
            return Stability(rate, 1 / self.service.mean, _RATE)
        return Stability(rate, self._individual_limit, _RATE) if rate >= self._individual_limit else None

    def saturated_servers(self) -> dict[str, float]:
        """Give the shares of the slots in which "A" alone, "B" alone or "both" serve, if the queue never empties."""
        if self.service.support != (1, 1):
            raise NoExactSolution("the saturated chain is solved for one-slot services only")
        return exact.saturated_servers(*chances_of_a(self.share_a, self.class_correlation))

    def exact(self) -> Exact:
        """Give the long-run measures, for independent classes and services of one slot.

        The paper's Markov chain is solved by the matrix-analytic method, and the mean content agrees with its formula
        (12). The means of each class are ours, since the paper only approximates them.
        """
        return Exact(exact.global_fcfs(self._counts(), self.share_a))

    def class_approximations(self) -> dict[str, float]:
        """Give the paper's approximation (13) to the mean content of each class, and the bounds around it."""
        return exact.class_approximations(self.exact(), self.share_a)


class IndividualQueuesDualServer(_DualServer):
    """Two classes of customers, each with a server and a queue of its own.

    Time runs in slots, and no class blocks the other. The paper measures the cost of `GlobalFCFSDualServer` against
    this system.

    Args:
        arrivals: `Slotted(count=...)`, whose mean count is the paper's λ, or a `Trace` of whole times.
        share_a: The share of the customers who are of class A (σ). They need server 0, and class B needs server 1.
        class_correlation: The correlation between the classes of successive customers, which then form a Markov
            chain. Above 0 they come in runs. The default, 0, makes them independent, as in the paper.
        service: The law of the number of slots that a service takes. The default is the paper's one slot.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import IndividualQueuesDualServer
        >>> model = IndividualQueuesDualServer(qs.Slotted(count=qs.Geometric(mean=1.2)), share_a=0.3)
        >>> round(model.exact()["mean_in_system"], 4)
        5.8125
    """

    def build(self, system: System) -> SeparateServers:
        """Make two servers, each with a line of its own."""
        return SeparateServers(system.env, 2, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer joins the line of its own class's server, and waits only for those of its class."""
        if not system.admits(customer):  # In the paper the room is unlimited, so nobody is lost.
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)  # It starts once its own server is free.

    def kernel(self, streams: Streams) -> Kernel | None:
        return self._dual_kernel(in_order=False)

    def stability(self) -> Stability:
        """Give the arrival rate and its limit, which for services of one slot is 1 / max(σ, 1 - σ), by formula (16)."""
        return Stability(self.arrivals.customer_rate, self._individual_limit, _RATE)

    def exact(self) -> Exact:
        """Give the long-run means, for independent classes and services of one slot.

        With X arrivals in a slot, the mean number of class A who wait is σ² E[X(X - 1)] / (2(1 - σλ)). These are the
        paper's formulas (18) and (19).
        """
        return Exact(exact.individual_queues(self._counts(), self.share_a))
