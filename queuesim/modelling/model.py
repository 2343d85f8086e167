"""The base class of every queueing model."""

from __future__ import annotations

import functools
import inspect
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from queuesim.basics import checks
from queuesim.basics.description import Description, declared, is_built_in, parts
from queuesim.basics.errors import InputError, NoExactSolution, SimulationWarning, UnstableSystem
from queuesim.basics.records import Columns
from queuesim.engines.compiled import Kernel
from queuesim.engines.system import System
from queuesim.inputs.arrivals import Arrivals
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import as_service, draw_lengths
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace
from queuesim.monitors.monitor import Monitor
from queuesim.monitors.standard import Flow, MemoryUse, Occupancy, ServerUse, Waiting
from queuesim.numerics.joint import joint_moment
from queuesim.resources.customer import Customer
from queuesim.resources.lines import Line
from queuesim.resources.pool import ServerPool
from queuesim.resources.station import Station
from queuesim.results.describe import describe
from queuesim.results.exact import Exact
from queuesim.results.report import numbered
from queuesim.results.result import Result
from queuesim.results.validation import Validation
from queuesim.simulation.plan import make_plan
from queuesim.simulation.simulate import simulate

Method = TypeVar("Method", bound=Callable[..., Any])

# Overriding these cannot change what happens to a customer.
_HARMLESS = {"check", "exact", "kernel", "monitors", "replace", "simulate", "stability", "validate"}


class Stability(NamedTuple):
    """A system is stable while `load` is below `limit`. `name` says what the load is."""

    load: float
    limit: float
    name: str = "the load"


ALWAYS_STABLE = Stability(0.0, math.inf)


def _default(hook: Method) -> Method:
    """Marks a hook that does only what a station does by itself, so that the engine can skip the call."""
    hook.is_default = True  # type: ignore[attr-defined]
    return hook


class Model(Description):
    """An immutable description of a queueing system. Annotated class attributes are its parameters.

    By itself it is a first-come-first-served pool. A subclass turns any of `service`, `size`, `memory`,
    `servers` and `waiting_room` into a parameter by annotating it, adds parameters of its own, and overrides
    hooks. One that changes behaviour inherits neither its parent's kernel nor its exact solution.
    """

    _positional = 1
    arrivals: Arrivals

    shares_processor: ClassVar[bool] = False
    if TYPE_CHECKING:
        service: Any
        size: Any
        memory: float
        servers: float
        waiting_room: float
    service = size = None
    memory = waiting_room = math.inf
    servers = 1

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "exact" in vars(cls):
            cls.exact = _guarded(vars(cls)["exact"], cls)  # type: ignore[method-assign, assignment]

    def check(self) -> None:
        """Check the parameters. A subclass that checks its own calls `super().check()` too."""
        if not isinstance(self.arrivals, Arrivals):
            hint = ": wrap it as Renewal(gap=...)" if isinstance(self.arrivals, Distribution) else ""
            raise InputError(f"arrivals must be like Poisson(rate=1) or a Trace, not {self.arrivals!r}{hint}")
        self.memory = checks.number("memory", self.memory, unlimited=True)
        self.servers = checks.server_count("servers", self.servers)
        self.waiting_room = checks.whole_or_unlimited("waiting_room", self.waiting_room)
        if self.size is not None:
            self.size = as_distribution("size", self.size)
        if self.service is not None:
            self.service = as_service("service", self.service)
        elif None in self.service_laws and self._traced("service") is None:
            raise InputError(f"{type(self).__name__} is missing service: give it, or a Trace that has it")
        if not self._has_sizes and (callable(self.service) or math.isfinite(self.memory)):
            reason = "the service depends on it" if callable(self.service) else "the memory is limited"
            raise InputError(f"{type(self).__name__} is missing size, which is needed because {reason}")

    # Hooks

    def admit(self, customer: Customer, system: System) -> bool:
        """Whether to let an arriving customer in. One that does not fit in the memory is lost in any case."""
        return system.in_system < self.servers + self.waiting_room and (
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
        """The length of the service that starts now."""
        return customer.service

    @_default
    def on_departure(self, customer: Customer, system: System) -> None:
        """Called once a customer has left and given back its memory, before the next service starts."""

    def build(self, system: System) -> Station:
        """Wire up one run, and return the station that admitted customers enter."""
        return ServerPool(system.env, self.servers, **system.hooks)

    def customers(self, streams: Streams) -> Iterator[Columns]:
        """Blocks of arriving customers. Each further column becomes an attribute and is kept in the records."""
        first = 0
        for arrival in self.arrivals.times(streams):
            count, block = len(arrival), {"arrival": np.require(arrival, float, ["C", "W"])}
            for name, law in (("size", self.size), ("service", self.service)):
                if law is not None:
                    block[name] = draw_lengths(name, law, block.get("size", arrival), streams[name])
                elif (column := self._traced(name)) is not None:
                    block[name] = column[first : first + count].copy()
                else:
                    block[name] = np.zeros(count)
            first += count
            yield block

    def monitors(self) -> list[Monitor]:
        """What every run measures."""
        from_count = self.shares_processor or self.interrupts_service
        use = ServerUse(self.servers, each=self.servers > 1 or self.waiting_room == 0, from_count=from_count)
        return [Flow(), *[MemoryUse()] * self._has_sizes, Waiting(), use, Occupancy()]

    def kernel(self, streams: Streams) -> Kernel | None:
        """A compiled kernel that gives every customer the same fate as `build`, or None."""
        return None

    def stability(self) -> Stability | None:
        """The load and the limit that it must stay below, or None if that is not known."""
        return None

    def exact(self) -> Exact:
        """The steady-state measures that are known exactly. An override may return a plain dict."""
        raise NoExactSolution(f"{type(self).__name__} has no exact companion. Use simulate().")

    # Using a model

    def simulate(
        self,
        *,
        customers: int | None = None,
        until: float | None = None,
        seed: int | None = None,
        engine: str = "auto",
        warmup: float | None = None,
        records: bool = False,
        precision: Mapping[str, float] | None = None,
        replications: int = 1,
        windows: int | Sequence[float] | None = None,
        monitors: Sequence[Monitor] = (),
        jobs: int | None = None,
    ) -> Result:
        """Run the model from empty, and estimate each measure with a 95% interval.

        Args:
            customers: the number of arrivals, warm-up included (200,000 by default). With `precision`, the cap.
            until: the time at which to stop, instead.
            seed: fixes the customers. Without it a fresh one is drawn, and kept in the result.
            engine: "simpy", "compiled", or "auto" for compiled where that is possible and pays.
            warmup: how much to drop, in customers or with `until` in time. By default it is automatic.
            records: keep every customer in `result.records`.
            precision: run until these measures have these relative half-widths.
            replications: the number of independent runs. With `warmup=0` they measure a finite horizon.
            windows: also measure this many equal windows of time, or the windows between these times.
            monitors: further monitors, such as `DiscriminationFrequency()`.
            jobs: the number of workers for replications. By default, all cores once the work is long.
        """
        plan = make_plan(
            self,
            customers=customers,
            until=until,
            seed=seed,
            engine=engine,
            warmup=warmup,
            records=records,
            precision=precision,
            replications=replications,
            windows=windows,
            monitors=monitors,
        )
        result = simulate(self, plan, jobs)
        for message in result.warnings:
            warnings.warn(message, SimulationWarning, stacklevel=2)
        return result

    def validate(self, **options: Any) -> Validation:
        """Simulate with these options, and set the outcome beside the exact values."""
        exact = self.exact()
        return Validation(self.simulate(**options), exact)

    # What the toolkit asks of a model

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
        try:
            return self.arrivals.customer_rate * joint_moment(self.size, self.service, 0, 1)
        except NoExactSolution:
            return math.nan

    @property
    def is_clockwork(self) -> bool:
        """Whether gaps, batches and services are all constant, so that even a load of exactly 1 is stable."""
        laws = [getattr(self.arrivals, "gap", None), getattr(self.arrivals, "batch", None), *self.service_laws]
        return all(isinstance(law, Distribution) and law.support[0] == law.support[1] for law in laws)

    def known_stability(self) -> Stability | None:
        """`stability()`, unless it was written for a parent that behaves differently."""
        known = (
            self.stability()
            if self.arrivals.stationary and not (self.changes_since("stability") or self._altered_input)
            else None
        )
        return None if known is None or math.isnan(known.load) else known

    def instability(self) -> str | None:
        """Why there is no steady state, if that is known to be so."""
        known = self.known_stability()
        if known is None or known.load < known.limit * (1 - 1e-12):
            return None
        return f"the system is unstable: {known.name} is {known.load:.6g}, and must be below {known.limit:.6g}."

    def changes_since(self, method: str | type) -> list[str]:
        """What has been overridden since the class that defined `method`, and may change behaviour."""
        lineage = type(self).__mro__
        owner = method if isinstance(method, type) else next(c for c in lineage if method in vars(c))
        if owner is Model:
            return []
        later = [cls for cls in lineage if cls not in owner.__mro__]
        names = {name for cls in later for name in (*vars(cls), *inspect.get_annotations(cls))}
        names |= {name for name in vars(self) if inspect.isfunction(getattr(owner, name, None))}
        inherited = {name for name in names - _HARMLESS if hasattr(owner, name) and not name.startswith("__")}
        return sorted(inherited - set(declared(owner)))

    @functools.cached_property
    def _altered_input(self) -> str | None:
        """An input whose subclass draws its own values, while still describing itself by its parent's law."""
        for kind in {type(part) for part in parts(self).values()}:
            for base, draws, describes in ((Distribution, "sample", "moment"), (Arrivals, "times", "customer_rate")):
                if issubclass(kind, base) and not is_built_in(getattr(kind, draws)):
                    source = next(cls for cls in kind.__mro__ if describes in vars(cls))
                    if is_built_in(source) and source is not base:
                        return f"{kind.__name__} overrides {draws}"
        return None

    def _traced(self, column: str) -> Any:
        return getattr(self.arrivals, column) if isinstance(self.arrivals, Trace) else None

    @property
    def _has_sizes(self) -> bool:
        return self.size is not None or self._traced("size") is not None


def _guarded(solve: Callable[[Any], Any], owner: type) -> Callable[[Any], Exact]:
    """Makes `exact` refuse a model that it was not written for, or one that has no steady state."""

    @functools.wraps(solve)
    def exact(self: Model) -> Exact:
        if changed := self.changes_since(owner):
            raise NoExactSolution(
                f"{type(self).__name__} overrides {', '.join(changed)}, so the exact solution of "
                f"{owner.__name__} does not apply. Define its own exact(), or use simulate()."
            )
        if self._altered_input and is_built_in(owner):
            raise NoExactSolution(f"{self._altered_input}, so its parent's law may not describe it. Use simulate().")
        if not self.arrivals.stationary:
            kind = type(self.arrivals).__name__
            raise NoExactSolution(f"with {kind} arrivals there is no steady state to solve. Use simulate().")
        if reason := self.instability():
            raise UnstableSystem(reason)
        solved = solve(self)
        if not isinstance(solved, Mapping):
            raise InputError(f"exact must return a dict of measures, not {solved!r}")
        known = {name: float(value) for name, value in solved.items() if not math.isnan(value)}
        known = dict(sorted(known.items(), key=lambda item: numbered(item[0]) is not None))
        return Exact(known, list(getattr(solved, "notes", ())), describe(self), repr(self))

    return exact
