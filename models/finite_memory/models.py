"""Servers whose customers each hold their size in a shared memory from arrival to departure."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from queuesim import (
    LOST,
    Customer,
    Exact,
    InputError,
    Model,
    ProcessorSharing,
    ServerPool,
    Stability,
    Station,
    Steps,
    Streams,
    System,
)
from queuesim.authoring import ALWAYS_STABLE, POOL_HOOKS, Blueprint, Kernel, Law, general_kernel, marked
from queuesim_models.finite_memory import exact


class _MemoryLimited(Model):
    """The parameters that the three systems have in common."""

    service: Any = None
    size: Law = None
    memory: float = math.inf

    def _pool_kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        from queuesim.kernels import pool_kernel

        if marked(self):  # Only the general kernel calls compiled hooks.
            return general_kernel(self, streams)
        return pool_kernel(self.servers, self.waiting_room, self.memory)


class BufferLimitedServer(_MemoryLimited):
    """One first-in-first-out server with a limited memory: M/G/1/(∞, V).

    Each customer has a size, which it holds in the memory from its arrival to its departure, and a length, which is the
    time that its service takes. A customer whose size does not fit is lost. This is the first of the two systems that
    Tikhonenko, Gola and Ziółkowski compare. Their P, Q and Eσ are `loss_probability`, `lost_size_fraction` and
    `mean_memory_used`.

    Args:
        arrivals: When customers come. The paper's a is the rate of a Poisson process.
        service: A customer's length (ξ), as a law, as `Linear`, or as a function `(sizes, rng) -> lengths`. The
            default, None, takes the lengths from a `Trace`.
        size: The law of the memory that a customer holds (ζ). The default, None, takes the sizes from a `Trace`, or
            gives the customers none.
        memory: The total memory (V), which by default is unlimited.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import BufferLimitedServer
        >>> size, length = qs.Exponential(mean=1), qs.Exponential(mean=1)
        >>> model = BufferLimitedServer(qs.Poisson(rate=0.8), size=size, service=length, memory=10)
        >>> round(model.exact()["loss_probability"], 4)
        0.0304
    """

    _kernel_hooks = POOL_HOOKS

    def build(self, system: System) -> Station:
        """Make one server, with a line in order of arrival."""
        return ServerPool(system.env, self.servers, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer whose size does not fit is lost. Any other keeps that room while it queues and is served."""
        if not system.admits(customer):  # Its size is more than the memory that is free.
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)  # It waits for those ahead, is served, and gives its memory back.

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        return self._pool_kernel(streams)

    def stability(self) -> Stability | None:
        """Give the load, which must be below 1. With a limited memory, only customers of size 0 count towards it."""
        return exact.single_server_stability(self)

    def plain_discipline(self) -> str:
        return "fifo"

    def exact(self) -> Exact:
        """Give the long-run measures, where theory has them.

        With an unlimited memory this is M/G/1, and the mean memory held is the paper's formula (1). With a limited one
        it takes Poisson arrivals and an exponential length that does not depend on the size. The answer is then the
        product form of `ProcessorSharingServer.exact`.
        """
        return exact.solve_fifo(self)


class ProcessorSharingServer(_MemoryLimited):
    """One processor that all customers share equally, with a limited memory: M/G/1/(∞, V)-EPS.

    Nobody waits, but with k customers present each is served at 1/k of the full speed. Each holds its size in the
    memory until it leaves, and one whose size does not fit is lost. This is the second of the two systems that
    Tikhonenko, Gola and Ziółkowski compare, and `BufferLimitedServer` is the first.

    Args:
        arrivals: When customers come. The paper's a is the rate of a Poisson process.
        service: A customer's length (ξ), as a law, as `Linear`, or as a function `(sizes, rng) -> lengths`. The
            default, None, takes the lengths from a `Trace`.
        size: The law of the memory that a customer holds (ζ). The default, None, takes the sizes from a `Trace`, or
            gives the customers none.
        memory: The total memory (V), which by default is unlimited.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import ProcessorSharingServer
        >>> size, length = qs.Exponential(mean=1), qs.Linear(per_size=1)
        >>> model = ProcessorSharingServer(qs.Poisson(rate=0.8), size=size, service=length, memory=10)
        >>> round(model.exact()["loss_probability"], 4)
        0.0493
    """

    shares_processor: ClassVar[bool] = True
    _kernel_hooks = ("admit", "service_time")

    def build(self, system: System) -> ProcessorSharing:
        """Make the processor. It has no line, since everyone who is present is being served."""
        for hook in ("next_customer", "choose_server"):
            if hook in system.hooks:
                raise InputError(f"{hook} has no meaning under processor sharing, where all are served at once")
        return ProcessorSharing(system.env, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer whose size fits starts at once on its share of the processor, and keeps its room to the end."""
        if not system.admits(customer):  # Its size is more than the memory that is free.
            return LOST
        with system.station.visit(customer, holding=system.memory) as share:
            return (yield share)  # With k present, its length is worked off at the speed 1/k.

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        from queuesim.kernels import SharingKernel

        if self.servers != 1:
            return None
        if marked(self) or math.isfinite(self.waiting_room):
            return general_kernel(self, streams, discipline="sharing")
        return SharingKernel(self.memory)

    def stability(self) -> Stability | None:
        """Give the load, which must be below 1. With a limited memory, only customers of size 0 count towards it."""
        return exact.single_server_stability(self)

    def plain_discipline(self) -> str:
        return "sharing"

    def exact(self) -> Exact:
        """Give the long-run measures, for Poisson arrivals and any sizes and lengths.

        Let R(x) = E[ξ; ζ ≤ x]. The chance of k customers is in proportion to a^k times the k-fold convolution of R at
        V, and an arrival is lost if its size exceeds what is free. With an unlimited memory the number present is
        geometric, and the mean memory held is the paper's formula (2), a E[ζξ] / (1 - ρ).
        """
        return exact.solve_sharing(self)


class BufferLimitedLossSystem(_MemoryLimited):
    """Several servers with a limited memory and no waiting: M/G/n/0(V), or M/G/∞(V) by default.

    A customer is served only if it finds both a free server and room in the memory for its size. This is the system of
    Tikhonenko and Klimovich. With an unlimited memory it is Erlang's loss system.

    Args:
        arrivals: When customers come. The paper's a is the rate of a Poisson process.
        service: A customer's length (ξ), as a law, as `Linear`, or as a function `(sizes, rng) -> lengths`. The
            default, None, takes the lengths from a `Trace`.
        size: The law of the memory that a customer holds (ζ). The default, None, takes the sizes from a `Trace`, or
            gives the customers none.
        memory: The total memory (V), which by default is unlimited.
        servers: The number of servers (n). By default there is one for everybody.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import BufferLimitedLossSystem
        >>> size, length = qs.Exponential(mean=1), qs.Linear(per_size=1)
        >>> model = BufferLimitedLossSystem(qs.Poisson(rate=2), size=size, service=length, memory=4, servers=3)
        >>> round(model.exact()["loss_probability"], 4)
        0.2334
    """

    servers: float = math.inf
    waiting_room = 0
    _kernel_hooks = POOL_HOOKS

    def build(self, system: System) -> Station:
        """Make the servers. No line forms at them, since there is no waiting room."""
        return ServerPool(system.env, self.servers, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer needs both a free server and room for its size, at once, or it is lost."""
        if not system.admits(customer):  # Every server is busy, or its size does not fit.
            return LOST
        with system.station.visit(customer, holding=system.memory) as service:
            return (yield service)  # It is served at once, and frees the server and the memory together.

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        return self._pool_kernel(streams)

    def stability(self) -> Stability:
        """Say that the system is always stable, since nobody waits."""
        return ALWAYS_STABLE

    def plain_discipline(self) -> str:
        return "fifo"

    def exact(self) -> Exact:
        """Give the long-run measures, for Poisson arrivals and any sizes and lengths.

        Let R(x) = E[ξ; ζ ≤ x]. The chance of k customers is in proportion to a^k / k! times the k-fold convolution of R
        at V. These are the paper's formulas (17) and (18), and the loss is its (19), corrected. With an unlimited
        memory they are Erlang's.
        """
        return exact.solve_loss_system(self)
