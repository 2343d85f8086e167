"""The base class of the models that have one station."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from queuesim.basics import checks
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.basics.outcome import LOST
from queuesim.basics.records import Columns, length
from queuesim.engines.blueprint import Blueprint
from queuesim.engines.compiled import Kernel
from queuesim.engines.lives import Steps
from queuesim.engines.system import System
from queuesim.engines.wiring import Wiring, wire_station
from queuesim.inputs.arrivals import Arrivals
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.discrete import Empirical
from queuesim.inputs.distribution import Distribution, Law
from queuesim.inputs.service import as_service, draw_lengths
from queuesim.inputs.shifts import Shifts, as_servers, most_servers
from queuesim.inputs.streams import Streams
from queuesim.modelling.inheritance import GIVEN_TO_KERNELS
from queuesim.modelling.one_station import POOL_HOOKS, general_kernel
from queuesim.modelling.process_model import ProcessModel
from queuesim.modelling.reading import is_own_hook, ready_made
from queuesim.monitors.monitor import Monitor
from queuesim.monitors.standard import Flow, MemoryUse, Occupancy, ServerUse, Waiting
from queuesim.numerics.joint import joint_moment
from queuesim.resources.customer import Customer
from queuesim.resources.lines import Line
from queuesim.resources.pool import ServerPool
from queuesim.resources.station import Station

Method = TypeVar("Method", bound=Callable[..., Any])


def _default(hook: Method) -> Method:
    """Marks a hook that does only what a station does by itself, so that the engine can skip the call."""
    hook.is_default = True  # type: ignore[attr-defined]
    return hook


class _OneStation:
    """What every one-station model has. Each becomes a parameter in a subclass that annotates it."""

    if TYPE_CHECKING:
        service: Any  # a law, or a function of the sizes
        size: Law
        memory: float
        servers: Any  # a number, or Shifts
        waiting_room: float
    service = size = None
    memory = waiting_room = math.inf
    servers = 1


class Model(ProcessModel, _OneStation, kw_only=False):
    """A system with one station and a memory, and the base class of the papers' models.

    By itself it is a pool of servers that works first come, first served. A subclass turns any of `service`, `size`,
    `memory`, `servers` and `waiting_room` into a parameter by annotating it, and may add parameters of its own. It
    changes one decision by overriding a hook, such as `admit`, or the whole story by overriding `process`. A subclass
    that changes behaviour inherits neither its parent's kernel nor its exact solution.

    Args:
        arrivals: when customers come, such as `Poisson(rate=1)` or a `Trace`.
    """

    arrivals: Arrivals

    shares_processor: ClassVar[bool] = False
    _obeyed: ClassVar[tuple[str, ...]] = ("service", "size", "memory", "servers", "waiting_room", "initial")
    _kernel_hooks: ClassVar[tuple[str, ...]] = POOL_HOOKS
    _kernel_values: ClassVar[frozenset[str]] = GIVEN_TO_KERNELS
    _takes_shifts: ClassVar[bool] = True  # Each ready-made model that does says so itself.

    def check(self) -> None:
        """Check the parameters. A subclass that checks its own calls `super().check()` too."""
        if self.arrivals is None:
            raise InputError(f"{type(self).__name__} is missing its parameter 'arrivals'")
        self._check_arrivals()
        self.memory = checks.number("memory", self.memory, unlimited=True)
        self.servers = as_servers("servers", self.servers)
        parent = ready_made(type(self))
        if isinstance(self.servers, Shifts) and not vars(parent).get("_takes_shifts"):
            raise InputError(f"servers must be a number in {parent.__name__}. MultiServerQueue takes Shifts.")
        self.waiting_room = checks.whole_or_unlimited("waiting_room", self.waiting_room)
        if self._initial > (places := self._first_servers + self.waiting_room):
            raise InputError(f"initial is {self._initial}, but at time 0 there are only {places:g} places")
        if self.size is not None:
            self.size = as_distribution("size", self.size)
        if self.service is not None:
            self.service = as_service("service", self.service)
        elif None in self.service_laws and self._traced("service") is None:
            raise InputError(
                f"{type(self).__name__} is missing service: give one such as Exponential(mean=1), or a Trace with it"
            )
        if not self._has_sizes and (callable(self.service) or math.isfinite(self.memory)):
            reason = "the service depends on it" if callable(self.service) else "the memory is limited"
            raise InputError(f"{type(self).__name__} is missing size, which is needed because {reason}")

    def build(self, system: System) -> Station:
        """Make the station that admitted customers enter. It becomes `system.station`."""
        return ServerPool(system.env, self.servers, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """A customer who is admitted holds its size in the memory while it waits and is served, and then leaves.

        Unless a subclass overrides this, the engine does the same without a process, which is faster.
        """
        if not system.admits(customer):
            return LOST
        with system.station.visit(customer, holding=system.memory) as visit:
            return (yield visit)

    # Hooks

    @_default
    def admit(self, customer: Customer, system: System) -> bool:
        """Whether to let an arriving customer in. One that does not fit in the memory is lost in any case."""
        return system.in_system < self._servers_now(system) + self.waiting_room and (
            not customer.size or system.memory.fits(customer.size)
        )

    @_default
    def next_customer(self, queue: Line, system: System) -> Customer:
        """Which waiting customer is served next. Leave it in the queue."""
        return queue.peek()

    @_default
    def choose_server(self, customer: Customer, system: System) -> int | None:
        """The customer's server. With None it goes on waiting in a shared line, or else is lost."""
        return system.station.free[0]

    @_default
    def service_time(self, customer: Customer, server: int, system: System) -> float:
        """The length of the service that starts now, at the server with the number `server`."""
        return customer.service

    @_default
    def on_departure(self, customer: Customer, system: System) -> None:
        """Called once a customer has left and given back its memory, before the next service starts."""

    # Inputs and measures

    def customers(self, streams: Streams) -> Iterator[Columns]:
        for block in self._arrival_blocks(streams):
            for name, law in (("size", self.size), ("service", self.service)):
                if law is not None:
                    block[name] = draw_lengths(name, law, block.get("size", block["arrival"]), streams[name])
                elif name not in block:
                    block[name] = np.zeros(length(block))
            yield block

    def fresh_inputs(self, customer: Customer, system: System) -> dict[str, float]:
        """New draws for a customer who comes to the station again. It keeps its size and its class."""
        fresh = {"draw": system.streams["further passes"].random()} if hasattr(customer, "draw") else {}
        if isinstance(self.service, Distribution):
            fresh["service"] = system.draw(self.service, "further services")
        elif self.service is not None:
            rng = system.streams["further services"]
            fresh["service"] = draw_lengths("service", self.service, np.array([customer.size]), rng).item()
        return fresh

    def monitors(self) -> list[Monitor]:
        from_count = self.shares_processor or self.interrupts_service
        servers = most_servers(self.servers)
        use = ServerUse(servers, each=servers > 1 or self.waiting_room == 0, from_count=from_count)
        memory = [MemoryUse()] if self._has_sizes else []
        return [Flow(), *memory, Waiting(), use, Occupancy(), *self._by_class()]

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        return general_kernel(self, streams)

    # What solvers and diagnostics ask of a model

    @property
    def service_laws(self) -> list[Any]:
        """Every law that a service may follow."""
        return [self.service]

    @property
    def interrupts_service(self) -> bool:
        """Whether a service can be paused for another customer."""
        return False

    @property
    def offered_load(self) -> float:
        """The work that arrives in a unit of time, or NaN if it is not known."""
        if self.service is None and (lengths := self._traced("service")) is not None:
            return self.arrivals.customer_rate * float(lengths.mean())
        size = Empirical(sizes) if self.size is None and (sizes := self._traced("size")) is not None else self.size
        try:
            return self.arrivals.customer_rate * joint_moment(size, self.service, 0, 1)
        except NoExactSolution:
            return math.nan

    @property
    def is_clockwork(self) -> bool:
        """Whether gaps, batches and services are all constant, so that even a load of exactly 1 is stable."""
        laws = [getattr(self.arrivals, "gap", None), getattr(self.arrivals, "batch", None), *self.service_laws]
        return all(isinstance(law, Distribution) and law.support[0] == law.support[1] for law in laws)

    @property
    def _has_no_line(self) -> bool:
        """Whether its parameters let each admitted customer start at once."""
        return self.shares_processor or self.servers == math.inf or self.waiting_room == 0

    @property
    def _always_zero(self) -> tuple[str, ...]:
        if self.changes_since(ready_made(type(self))):
            return ()
        if isinstance(self.servers, Shifts):
            return () if self.servers.at_end == "finish" else ("overtime",)
        if self._has_no_line and not (self._needs_watching or self.interrupts_service):
            return ("mean_wait", "mean_in_queue", "wait_probability")
        return ()

    @property
    def _first_servers(self) -> float:
        return self.servers.at(0) if isinstance(self.servers, Shifts) else self.servers

    def _servers_now(self, system: System) -> float:
        return system.station.attending if isinstance(self.servers, Shifts) else self.servers

    @property
    def _needs_watching(self) -> bool:
        """Whether the customers' start and departure fail to tell all that happens at the station."""
        return isinstance(self.servers, Shifts)

    @property
    def _has_sizes(self) -> bool:
        return self.size is not None or self._traced("size") is not None

    def _wire(self, system: System) -> Wiring:
        own_setup, own_process = is_own_hook(self, "setup"), is_own_hook(self, "process")
        return wire_station(self, system, own_setup=own_setup, own_process=own_process)
