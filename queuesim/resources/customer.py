"""A customer on its way through a system."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import simpy

from queuesim.basics.outcome import SERVED, Outcome


class Customer:
    """One customer. Hooks and processes may read its attributes, and add their own.

    `arrival`, `size` and `service` (the work that it needs) are set when it arrives. `start`, `departure`
    and `server` are set as they happen. Each further input that the model draws is an attribute too, such as
    `kind` (the number of its class) or `draw` (a uniform number for routing). `pauses` has the time and the work
    left at each interruption of its service, and at each resumption.
    """

    start = departure = math.nan  # Busy code asks `start != start`, which is the quickest test for NaN.
    server = -1
    gone = False
    pauses: tuple[tuple[float, float], ...] = ()

    # The run's own notes, under names that leave every ordinary one to the user.
    _number = -1
    _turn = 0  # its place in the order of arrival at a pool
    _inside = False  # It is one of the run's arrivals, and has not left.
    _at_station = False
    _waited = 0.0
    _first_start = math.nan
    _turned_back = -1.0  # when its latest visit failed, if none has started since
    _outcome: Outcome = SERVED
    _process: simpy.Process | None = None
    _errand_visits: list[Any] | None = None  # the records of its visits that other processes made
    _last_pass: dict[str, Any] | None = None  # its attributes as it last left the model's station, or was refused

    def __init__(self, arrival: float, size: float = 0.0, service: float | None = None) -> None:
        self.arrival = arrival
        self.size = size
        if service is not None:
            self.service = service

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...

    def __repr__(self) -> str:
        shown = (f"{name}={getattr(self, name):g}" for name in ("arrival", "size", "service") if hasattr(self, name))
        return f"Customer({', '.join(shown)})"


class Job(Customer):
    """Work that a station is given apart from any customer, or on behalf of an `owner`, whose attributes it shares.

    Unless it is told otherwise, it has the priority 0 and never gives up.
    """

    _DEFAULTS = {"patience": math.inf, "priority": 0}

    def __init__(self, arrival: float, owner: Customer | None, rng: np.random.Generator | None) -> None:
        super().__init__(arrival, owner.size if owner else 0.0)
        self._owner, self._rng = owner, rng

    def __getattr__(self, name: str) -> Any:
        if name == "draw" and self._rng:
            self.draw = self._rng.random()
            return self.draw
        if not name.startswith("_"):
            if hasattr(self._owner, name):
                return getattr(self._owner, name)
            if name in self._DEFAULTS:
                return self._DEFAULTS[name]
        raise AttributeError(f"this job has no {name}: give it one, as in station.serve(work, {name}=...)")
