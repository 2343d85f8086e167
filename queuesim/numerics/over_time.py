"""What a solver offers that follows a model through time. `transient`, `validate` and `plan_shifts` all use it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.inputs.shifts import Shifts


class Window(NamedTuple):
    """What a solver finds for one window of time.

    Attributes:
        averages: The exact measures over the window.
        state: The solver's state at the end of the window.
        horizon: The time up to which the averages depend on the staff, since the window's customers may wait that
            long. By default there is no such time.
    """

    averages: dict[str, float]
    state: Any
    horizon: float = math.inf


class OverTime(ABC):
    """Follows one model from time 0. A state is whatever the solver needs to know of the past.

    Attributes:
        start: The state at time 0.
        measures: The names that it always gives for a window.
        notes: What is missing, and why.
    """

    start: Any = None
    measures: Sequence[str] = ()
    notes: Sequence[str] = ()

    @abstractmethod
    def advanced(self, state: Any, begin: float, end: float) -> Any:
        """The state at `end`, from that at `begin`."""

    @abstractmethod
    def values(self, state: Any, time: float) -> dict[str, float]:
        """The measures at an instant. Those of customers are for one who arrives just then."""

    @abstractmethod
    def levels(self, state: Any, time: float) -> Array:
        """The chances of 0, 1, 2, ... present."""

    @abstractmethod
    def service_level(self, state: Any, time: float, within: float) -> float:
        """The chance that one who arrives at `time` starts its service after at most this wait."""

    @abstractmethod
    def window(self, state: Any, begin: float, end: float, names: Collection[str]) -> Window:
        """At least the averages with these `names`, as a simulation measures them, from the state at `begin`."""

    def knows(self, name: str) -> bool:
        """Whether `window` can give the measure with this standard name."""
        return name in self.measures or (name.startswith("service_level[") and name.count("[") == 1)

    def staffed(self, servers: Shifts) -> OverTime:
        """The solver for the same model with other shifts. Each understands the other's states."""
        raise NoExactSolution("this model is not solved with shifts")

    def distance(self, state: Any, other: Any) -> float:
        """The total of the differences between the probabilities of two states."""
        return 0.0 if state is other else math.inf

    def states(self, times: Sequence[float]) -> Iterator[Any]:
        """The state at each of these times, which must not decrease."""
        state, now = self.start, 0.0
        for time in times:
            state, now = self.advanced(state, now, time), time
            yield state
