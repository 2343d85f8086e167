"""The base class of every model: parameters, resources, and the process that each customer follows."""

from __future__ import annotations

import math
import numbers
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.checks import Array
from queuesim.basics.description import annotations_of
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.basics.records import Columns, length
from queuesim.engines.lives import Steps
from queuesim.engines.system import System
from queuesim.engines.wiring import Wiring, wire_process
from queuesim.inputs.arrivals import Arrivals, as_arrivals
from queuesim.inputs.classes import CustomerClass, as_classes, draw_classes
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.finite_source import FiniteSource
from queuesim.inputs.resampled import arrival_blocks, rows_of
from queuesim.inputs.shifts import Shifts
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace
from queuesim.modelling.companions import ALWAYS_STABLE, Stability
from queuesim.modelling.fitted import suited
from queuesim.modelling.generators import Generator, lasting_generators
from queuesim.modelling.proofreading import slips
from queuesim.modelling.reading import option
from queuesim.modelling.running import Runnable
from queuesim.monitors.monitor import Monitor
from queuesim.monitors.standard import ByClass, Flow, Occupancy, Waiting
from queuesim.resources.customer import Customer

_A_LAW = re.compile(r"([\w.]+\.)?(Distribution|Law)( \| None)?")


class ProcessModel(Runnable, kw_only=False):
    """A system that is written as ordinary SimPy, and that gets all of queuesim's statistics.

    A subclass makes its resources in `setup`, and tells what happens to each arrival in `process`. Its annotated class
    attributes are its parameters, so `doctors: int = 3` becomes a keyword of the constructor. A model never changes
    once it is made: `replace` gives a changed copy.

    Two parameters have a meaning of their own if you declare them. `classes`, a dict of `CustomerClass`es, is drawn
    for each customer and measured class by class. `initial` is a number of customers who are there at time 0.

    Args:
        arrivals: when customers come, such as `Poisson(rate=1)`. With None, `setup` starts all the processes itself,
            and a run needs `until=`.
    """

    arrivals: Arrivals | None = None

    _in_slots: ClassVar[bool] = False  # whether its random arrivals must be Slotted
    _obeyed: ClassVar[tuple[str, ...]] = ("classes", "initial")  # the parameters that a subclass need not read itself

    def setup(self, system: System) -> None:
        """Make the resources of one run, add them to `system`, and start any background processes.

        It is called once for each run, before time starts, and must not yield.
        """

    def process(self, customer: Customer, system: System) -> Steps:
        """Tell what happens to one customer, as a SimPy process that starts when the customer arrives.

        It returns nothing if the customer was served, `LOST` if it was turned away, and `ABANDONED` if it gave up.
        """
        raise InputError(f"{type(self).__name__} has arrivals, so it must define process(self, customer, system)")

    def check(self) -> None:
        """Check the parameters. A subclass that checks its own calls `super().check()` too."""
        if self.arrivals is not None:
            self._check_arrivals()
        elif self._initial:
            raise InputError("initial customers need arrivals. With none, start their processes in setup.")
        for name, annotation in annotations_of(type(self)).items():
            value = getattr(self, name)
            if value is not None and _A_LAW.fullmatch(annotation):
                setattr(self, name, as_distribution(name, value))
            elif value is not None and annotation == "int":
                setattr(self, name, _as_int(name, value))
        if classes := self._drawn_classes:
            vars(self)["classes"] = as_classes(classes)

    def customers(self, streams: Streams) -> Iterator[Columns]:
        """Blocks of arriving customers. Each further column becomes an attribute and is kept in the records."""
        groups = list(self._drawn_classes.values())
        for block in self._arrival_blocks(streams):
            if groups:
                for name in ("service", "patience"):
                    if any(getattr(group, name) for group in groups) and name not in block:
                        block[name] = self._for_other_classes(name, length(block), streams)
                draw_classes(block, groups, streams)
            yield block

    def monitors(self) -> list[Monitor]:
        """What every run measures of the customers' whole stays."""
        return [Flow(), Waiting(), Occupancy(), *self._by_class()]

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some parameters changed.

        Two underscores reach inside a parameter, as in `model.replace(arrivals__rate=2)`. To model a log, pass
        `**trace.fit()`: each fitted input then goes to the parameter that this model has for it.
        """
        return super().replace(**suited(self, changes))

    def _by_class(self) -> list[Monitor]:
        return [ByClass(self._class_names)] if self._class_names else []

    @property
    def _class_names(self) -> list[str]:
        """The model's own classes, or else those of its trace. A customer's `kind` is a position among them."""
        rows = rows_of(self.arrivals)
        return list(self._drawn_classes) or (rows.class_names if rows is not None else [])

    def known_stability(self) -> Stability | None:
        return ALWAYS_STABLE if isinstance(self.arrivals, FiniteSource) else super().known_stability()

    @property
    def _stationary(self) -> bool:
        staffing = [part for part in self._parts if isinstance(part, Shifts)]
        return (self.arrivals is None or self.arrivals.stationary) and all(shifts.stationary for shifts in staffing)

    @property
    def _parts(self) -> Iterable[object]:
        """The parameters that may be `Shifts`."""
        return (getattr(self, name) for name in annotations_of(type(self)))

    @property
    def _kernel_can_wait(self) -> bool:
        """Whether it needs the general kernel, though SimPy is fairly quick at it and gives the very same result."""
        return False

    @property
    def _always_zero(self) -> tuple[str, ...]:
        """The measures that the model's rules keep at 0, so that their intervals need not allow for a rare event."""
        return ()

    @property
    def _visits_each(self) -> float:
        """About how many stations a customer visits, to judge how long a run will take."""
        return 1.0

    @property
    def _initial(self) -> int:
        """The number of customers who are there at time 0."""
        return checks.whole("initial", option(self, "initial", 0))

    @property
    def _drawn_classes(self) -> Mapping[str, CustomerClass]:
        classes = getattr(self, "classes", None)
        drawn = isinstance(classes, Mapping) and any(isinstance(group, CustomerClass) for group in classes.values())
        return classes if drawn and isinstance(classes, Mapping) else {}

    def _slow_mode(self, measures: Mapping[str, Any]) -> str | None:
        """The measure of the time in a mode that would outweigh these estimates if it were entered, or None."""
        return None

    def _for_other_classes(self, name: str, count: int, streams: Streams) -> Array:
        """The service or patience of the classes that have none of their own."""
        if isinstance(law := getattr(self, name, None), Distribution):
            return streams.draw(name, law, count)
        if name == "service" and not all(group.service for group in self._drawn_classes.values()):
            raise InputError("some classes have a service and some do not: give each one, or the model a service")
        return np.full(count, math.inf)

    def _check_arrivals(self) -> None:
        as_arrivals(self.arrivals)
        if (rows := rows_of(self.arrivals)) is not None:
            rows.check_classes(self._class_names)
        if self._initial > (most := getattr(self.arrivals, "population", limits.POPULATION)):
            raise InputError(f"initial is {self._initial:,}, but there can be at most {most:,}")
        if self._initial and isinstance(self.arrivals, Trace):
            raise InputError("initial cannot go with a Trace: add rows for those customers, at its first time")

    def _arrival_blocks(self, streams: Streams) -> Iterator[Columns]:
        if self.arrivals is None:
            return iter(())
        return arrival_blocks(self.arrivals, self._class_names, streams, self._initial)

    def _traced(self, column: str) -> Array | None:
        return getattr(rows_of(self.arrivals), column, None)

    def _made(self) -> None:
        for slip in self._slips():
            warnings.warn(slip, SimulationWarning, stacklevel=3)

    def _slips(self) -> list[str]:
        """Probable mistakes in the user's classes. They are said when the model is made, and in each result."""
        return slips(self)

    def _own_generators(self) -> list[Generator]:
        """The user's random generators that a run might draw from."""
        return lasting_generators(self)

    def _wire(self, system: System) -> Wiring:
        own = {name for name in ("setup", "process") if getattr(type(self), name) is not getattr(ProcessModel, name)}
        if self.arrivals is None and "setup" not in own:
            needs = "arrivals, such as Poisson(rate=1), for its process" if own else "a setup that starts processes"
            raise InputError(f"{type(self).__name__} needs {needs}")
        return wire_process(self, system)


def _as_int(name: str, value: object) -> object:
    """A whole number as an `int`, so that `range` takes it. `math.inf` stays as it is."""
    if not isinstance(value, numbers.Real) or (math.isfinite(value) and value % 1 != 0):
        raise InputError(f"{name} is declared as an int, but is {value!r}. For fractions, declare it as a float.")
    return int(float(value)) if isinstance(value, float) and math.isfinite(value) else value
