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
    service: Any = None
    size: Law = None
    memory: float = math.inf

    def _pool_kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        from queuesim.kernels import pool_kernel

        return (
            general_kernel(self, streams) if marked(self) else pool_kernel(self.servers, self.waiting_room, self.memory)
        )


class BufferLimitedServer(_MemoryLimited):
    """One first-in-first-out server with a limited memory: M/G/1/(∞, V).

    Args:
        arrivals: when customers come (the paper's a is the Poisson rate).
        service: the length (ξ), as a distribution, as `Linear`, or as a function `(sizes, rng) -> lengths`.
        size: the memory that a customer holds (ζ).
        memory: the total (V). A customer that does not fit is lost.
    """

    _kernel_hooks = POOL_HOOKS

    def build(self, system: System) -> Station:
        return ServerPool(system.env, self.servers, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer whose size does not fit is lost. Any other keeps that room while it queues and is served."""
        if not system.admits(customer):
            return LOST
        with system.station.visit(customer, holding=system.memory) as turn:
            return (yield turn)

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        return self._pool_kernel(streams)

    def stability(self) -> Stability:
        return exact.single_server_stability(self)

    def plain_discipline(self) -> str:
        return "fifo"

    def exact(self) -> Exact:
        return exact.solve_fifo(self)


class ProcessorSharingServer(_MemoryLimited):
    """One processor, shared equally, with a limited memory: M/G/1/(∞, V)-EPS.

    The arguments are those of `BufferLimitedServer`. Nobody waits, since service starts on arrival.
    """

    shares_processor: ClassVar[bool] = True
    _kernel_hooks = ("admit", "service_time")

    def build(self, system: System) -> ProcessorSharing:
        for hook in system.hooks.keys() & {"next_customer", "choose_server"}:
            raise InputError(f"{hook} has no meaning under processor sharing, where all are served at once")
        return ProcessorSharing(system.env, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer whose size fits starts at once on its share of the processor, and keeps its room to the end."""
        if not system.admits(customer):
            return LOST
        with system.station.visit(customer, holding=system.memory) as share:
            return (yield share)

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        from queuesim.kernels import SharingKernel

        if self.servers != 1:
            return None
        if marked(self) or math.isfinite(self.waiting_room):
            return general_kernel(self, streams, discipline="sharing")
        return SharingKernel(self.memory)

    def stability(self) -> Stability:
        return exact.single_server_stability(self)

    def plain_discipline(self) -> str:
        return "sharing"

    def exact(self) -> Exact:
        return exact.solve_sharing(self)


class BufferLimitedLossSystem(_MemoryLimited):
    """Several servers, a limited memory and no waiting: M/G/n/0(V), or M/G/∞(V) by default.

    The arguments are those of `BufferLimitedServer`, and `servers` (n).
    """

    servers: float = math.inf
    waiting_room = 0
    _kernel_hooks = POOL_HOOKS

    def build(self, system: System) -> Station:
        return ServerPool(system.env, self.servers, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer needs both a free server and room for its size, at once, or it is lost."""
        if not system.admits(customer):
            return LOST
        with system.station.visit(customer, holding=system.memory) as service:
            return (yield service)

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        return self._pool_kernel(streams)

    def stability(self) -> Stability:
        return ALWAYS_STABLE

    def plain_discipline(self) -> str:
        return "fifo"

    def exact(self) -> Exact:
        return exact.solve_loss_system(self)
