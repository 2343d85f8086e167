"""The live state of one SimPy run, which processes and hooks receive as `system`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.basics.names import checked_label
from queuesim.engines.draws import Draws
from queuesim.engines.environment import FedEnvironment
from queuesim.engines.places import Place, Watchable, watch
from queuesim.inputs.distribution import Law
from queuesim.inputs.streams import Streams
from queuesim.resources.customer import Customer
from queuesim.resources.logs import TimeLog
from queuesim.resources.memory import Memory

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel
    from queuesim.monitors.monitor import Monitor

Resource = TypeVar("Resource", bound=Watchable)


class Headcount(Protocol):
    """Whatever knows how many customers are present."""

    present: int


class System:
    """One run of a model, which `setup`, `process` and every hook receive as `system`.

    `system[name]` is the resource that was added under that name.

    Attributes:
        env: the SimPy environment.
        state: an empty namespace for whatever has to be remembered during the run.
        rng: a seeded numpy generator for processes and hooks. Using it does not change the arrivals.
        streams: the run's random streams, by purpose.
        faults: signs of miswiring, which become the result's warnings.
        station: in a one-station `Model`, what its `build` returned. Only such a model has this and the next four.
        memory: the `Memory` that customers hold while present.
        hooks: keyword arguments that connect a station to this system and to the model's hooks.
        admits: says whether the model's `admit` lets a customer in. It draws fresh inputs for one who comes again.
        leave: tells the system that a customer has left the last station.
    """

    station: Any  # Its type is whatever `build` returns.
    memory: Memory
    hooks: dict[str, Any]
    admits: Callable[[Customer], bool]
    leave: Callable[[Customer], None]
    headcount: Headcount

    def __init__(self, model: ProcessModel, streams: Streams) -> None:
        self.env = FedEnvironment()
        self.env.routing, self.env.streams = streams["jobs"], streams
        self.streams, self.rng = streams, streams["hooks"]
        self.state = SimpleNamespace()
        self.faults: list[str] = []
        self.places: list[Place] = []
        self.recorded: dict[str, TimeLog] = {}
        self.last_departure = 0.0
        self._resources: dict[str, Watchable] = {}
        self._draws = Draws(model, streams)
        self._stocks = self._draws.stocks
        self.wiring = model._wire(self)
        self.env.driven = False

    def add(self, name: str, resource: Resource, *, monitors: Sequence[Monitor] = ()) -> Resource:
        """Have a resource measured, and return it.

        Args:
            name: the name in the brackets of its measures, as in `mean_wait[name]`.
            resource: SimPy's own `Resource`, `Container` or `Store` or a subclass of one, or one of queuesim's
                stations, a `Memory` or a `TimeAverage`.
            monitors: monitors of your own, which are shown its visits.
        """
        checked_label("the name of a resource", name)
        for place in self.places:
            if place.name == name:
                raise InputError(f"there is already a resource named {name!r}")
            if place.resource is resource:
                raise InputError(f"the resource {name!r} was already added as {place.name!r}")
        places = watch(name, resource, self.env)
        places[0].monitors = monitors
        self.places += places
        self._resources[name] = resource
        return resource

    def __getitem__(self, name: str) -> Any:
        try:
            return self._resources[name]
        except KeyError:
            hint = checks.suggest(name, self._resources) if self._resources else "Add it in setup, with system.add."
            raise InputError(f"there is no resource {name!r}. {hint}") from None

    def __contains__(self, name: str) -> bool:
        return name in self._resources

    def record(self, name: str, value: float = 1.0) -> None:
        """Note a value, such as a cost or a delay of your own.

        The result then has `mean[name]`, the mean of the values, and `rate[name]`, their sum in a unit of time. To
        count events, leave the value out.
        """
        if not (type(value) is float or isinstance(value, numbers.Real | np.bool_)) or not math.isfinite(value):
            raise InputError(f"the value recorded as {name} must be a finite number, not {value!r}")
        if name not in self.recorded:
            self.recorded[checked_label("the name of a record", name)] = TimeLog()
        self.recorded[name].note(self.env._now, value)

    def draw(self, distribution: Law, stream: str | None = None) -> float:
        """Draw one value of a distribution, from a random stream that draws of other laws do not disturb.

        Args:
            distribution: any law that a model takes, such as `Exponential(mean=2)`.
            stream: a name for the stream. Models that use the same name get the same random numbers there, whatever
                their laws' parameters.
        """
        stock = self._stocks.get(id(distribution))
        return next(stock) if stock and stream is None else self._draws.draw(distribution, stream)

    @property
    def now(self) -> float:
        """The current time."""
        return max(self.env.now, self.last_departure)

    @property
    def in_system(self) -> int:
        """The number of customers present, not counting one who has just arrived and has yet to be let in.

        In a one-station `Model` these are the ones at the station, and not those who will come back to it.
        """
        return self.headcount.present

    @property
    def in_queue(self) -> int:
        """The number who are waiting: at the station of a `Model`, and otherwise at all resources together."""
        if hasattr(self, "station"):
            return self.station.in_queue
        return sum(place.waiting() for place in self.places)

    def arrive(self, customer: Customer) -> None:
        """Bring in a customer from outside the model's arrivals. It takes up room, but is not measured."""
        if not any("system.arrive" in fault for fault in self.faults):
            self.faults.append(
                "customers were brought in with system.arrive, so the measures miss them or count them wrongly. "
                "For retrials and feedback, loop over super().process instead."
            )
        self.env.arrive(customer)
