"""Connects a model to a fresh `System`: as a process, or as one station that is driven directly."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import simpy

from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError
from queuesim.engines.admission import ADMIT_GAVE_NONE, Admission
from queuesim.engines.lives import Lives
from queuesim.engines.places import Place, Watchable
from queuesim.engines.system import System
from queuesim.resources.customer import Customer, Job
from queuesim.resources.memory import Memory
from queuesim.resources.servers import Servers
from queuesim.resources.sharing import ProcessorSharing
from queuesim.resources.station import Station

if TYPE_CHECKING:
    from queuesim.modelling.model import Model
    from queuesim.modelling.process_model import ProcessModel


class Wiring(NamedTuple):
    """How a run is driven and measured.

    Attributes:
        admission: the direct path, or None where each customer has a process.
        station, memory: a `Model`'s own, where they are watched. In a run that only the papers' code wires, the
            customers' records tell all about them.
    """

    admission: Admission | None = None
    station: Place | None = None
    memory: Place | None = None

    @property
    def by_visits(self) -> bool:
        """Whether a stay is made up of visits that are logged one by one."""
        return self.admission is None or self.station is not None


def wire_process(model: ProcessModel, system: System) -> Wiring:
    """The run of a model whose `process` says everything."""
    system.headcount = _feed_lives(model, system)
    run_setup(model.setup, system)
    _watch_the_rest(system, shown=False)
    return Wiring()


def run_setup(setup: Callable[[System], object], system: System) -> None:
    """Call `setup`, which does nothing at all if it is a generator."""
    if hasattr(setup(system), "throw"):
        raise InputError("setup must not yield: put that code in a function of its own, for system.env.process(...)")


def wire_station(model: Model, system: System, *, own_setup: bool, own_process: bool) -> Wiring:
    """The run of a one-station model. Unless the user has a process of their own, the station is driven directly."""
    system.memory = Memory(system.env, model.memory)
    on_departure = _bind(model.on_departure, system)
    admission = system.headcount = Admission(system, model.admit, on_departure)
    system.admits = partial(_admits, model, system)
    system.leave = partial(_left_station, system, on_departure) if own_process else admission.leave
    system.hooks = {"on_departure": system.leave}
    for name in ("next_customer", "choose_server", "service_time"):
        if hook := _bind(getattr(model, name), system):
            system.hooks[name] = hook
    station = system.station = model.build(system)
    if not hasattr(station, "dispatch"):
        raise InputError(f"build must return the station that customers enter, not {station!r}")
    system.faults += _servers_differ(model, station)
    if own_setup:
        run_setup(model.setup, system)

    if own_process:
        if not isinstance(station, Station) or len(system.env.stations) > 1 and _is_chained(station, system):
            raise InputError("with a process of your own, build must return one Station, and process visit the others")
        lives = system.headcount = _feed_lives(model, system)
        lives.station = station
        own_station, own_memory = _watch_all(system, shown=True)
        system.headcount = own_station.visits or system.headcount
        return Wiring(None, own_station, own_memory)
    if _is_default(model.admit) and isinstance(model.servers, int | float):
        admission.places = model.servers + model.waiting_room
    system.env.arrive, system.env.dispatch, admission.put = admission.arrive, station.dispatch, station.put
    if (is_built_in(model.build) and not own_setup and not model._needs_watching) or not isinstance(
        station, Servers | ProcessorSharing
    ):
        return Wiring(admission)
    admission.put = station._put_watched
    return Wiring(admission, *_watch_all(system, shown=len(system.env.stations) > 1))


def _servers_differ(model: Model, station: object) -> list[str]:
    """A station of queuesim's that has other servers than the model says, where the model's number is put to use."""
    if not isinstance(station, Servers | ProcessorSharing) or not is_built_in(type(station)):
        return []
    if station._staff or not isinstance(model.servers, int | float) or station.servers == model.servers:
        return []
    if model.servers == 1 and math.isinf(model.waiting_room) and not is_built_in(model.build):
        return []  # The user's own station takes no notice of the default.
    return [
        f"the model has servers={model.servers:g}, but its {type(station).__name__} has {station.servers:g}, and those "
        "do the work. The model's number only counts toward the places that admit allows."
    ]


def _feed_lives(model: ProcessModel, system: System) -> Lives:
    if model.arrivals is not None:
        _check_arguments(model.process)
    lives = Lives(model.process, system)
    system.env.arrive, system.env.dispatch = lives.arrive, lives.dispatch
    return lives


def _check_arguments(process: Callable[..., object]) -> None:
    signature = inspect.signature(process)
    try:
        first = next(iter(signature.bind("customer", "system").arguments))
    except TypeError:
        first = "system"
    if first == "system":
        raise InputError(
            f"process must take (self, customer, system), but takes (self, {', '.join(signature.parameters)})"
        )


def _is_chained(station: Station, system: System) -> bool:
    return station.on_departure is not None and station.on_departure is not system.leave


def _watch_all(system: System, *, shown: bool) -> tuple[Place, Place]:
    """Watch all that the user did not add, and give the places of the model's own station and memory."""
    own = _place_of(system, system.station, "station", shown), _place_of(system, system.memory, "memory", False)
    _watch_the_rest(system, shown=shown)
    return own


def _watch_the_rest(system: System, *, shown: bool) -> None:
    """A wait counts for the customer even at a resource that was not added, if that resource can be found."""
    others = [station for station in system.env.stations if station is not getattr(system, "station", None)]
    for number, station in enumerate(others, 2):
        _place_of(system, station, f"station {number}", shown)
    if isinstance(system.headcount, Lives):
        for resource in _resources_in(system.state, depth=4):
            _place_of(system, resource, "a resource in system.state", False)


def _resources_in(holder: object, depth: int) -> Iterator[Watchable]:
    if isinstance(holder, simpy.Resource | simpy.Container | simpy.Store | Memory):
        yield holder
    elif depth and not isinstance(holder, System | simpy.Environment | simpy.Event | ModuleType | type):
        inside = holder if isinstance(holder, dict | list | tuple) else getattr(holder, "__dict__", ())
        for item in inside.values() if isinstance(inside, dict) else inside:
            yield from _resources_in(item, depth - 1)


def _place_of(system: System, resource: Watchable, name: str, shown: bool) -> Place:
    for place in system.places:
        if place.resource is resource:
            return place
    added = len(system.places)
    system.add(name if name not in system else f"{name} ({added})", resource)
    for place in system.places[added:]:
        place.shown = shown
    return system.places[added]


def _is_default(hook: Callable[..., Any]) -> bool:
    return hasattr(hook, "is_default") and not hasattr(hook, "__wrapped__")  # functools.wraps copies the mark.


def _bind(hook: Callable[..., Any], system: System) -> Callable[..., Any] | None:
    """The hook with `system` filled in, or None where the station's own rule does the same for free."""
    if _is_default(hook):
        return None

    def bound(*args: object) -> Any:
        return hook(*args, system)

    if is_built_in(hook):
        bound.is_built_in = True  # type: ignore[attr-defined]
    return bound


def _admits(model: Model, system: System, customer: Customer) -> bool:
    """Ask `admit`. One who comes again first gets fresh draws, except for those that its process has set."""
    if (last := customer._last_pass) is not None:
        for name, value in model.fresh_inputs(customer, system).items():
            was_used = name not in ("service", "overload_service") or "served" in last
            if was_used and getattr(customer, name) == last.get(name):
                setattr(customer, name, value)
    customer._last_pass = None
    customer._last_pass = vars(customer).copy()
    admitted = model.admit(customer, system)
    if admitted is None:
        raise InputError(ADMIT_GAVE_NONE)
    if not admitted and isinstance(system.station, Station):
        system.station.refuse(customer)
    return admitted


def _left_station(system: System, on_departure: Callable[[Customer], object] | None, job: Customer) -> None:
    system.last_departure = job.departure
    customer = job._owner if isinstance(job, Job) else job
    if customer is None or not customer._inside:
        return
    if customer._last_pass is not None and job.start == job.start:
        customer._last_pass |= {"served": True, "service": customer.service}
    if on_departure:
        on_departure(job)
