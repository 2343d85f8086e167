"""What the environment of a model's run offers to the resources in it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import simpy

from queuesim.inputs.streams import Streams
from queuesim.resources.customer import Customer
from queuesim.resources.errand import Errand
from queuesim.resources.logs import VisitRecord

if TYPE_CHECKING:
    from queuesim.resources.pool import ServerPool
    from queuesim.resources.staff import Staff
    from queuesim.resources.station import Station


class Host(simpy.Environment):
    """An environment that knows its stations, and which customer is acting.

    Attributes:
        stations: every station that was made in it.
        choosy: the pools whose `choose_server` is the user's, and may decline for reasons that they cannot see.
        closed: the staff of each pool whose last shift is over.
        waking: while a batch comes in, the stations to dispatch once it is whole. Otherwise None.
        left_waiting: the visits that were still waiting when their customer left, each with that time.
        routing: uniform numbers for routers come from here.
        streams: the run's random streams.
    """

    routing: np.random.Generator
    streams: Streams

    def __init__(self) -> None:
        super().__init__()
        self.stations: list[Station] = []
        self.choosy: list[ServerPool] = []
        self.closed: list[Staff] = []
        self.waking: list[Station] | None = None
        self.left_waiting: list[tuple[VisitRecord, float]] = []

    def process(self, generator: simpy.events.ProcessGenerator) -> simpy.Process:
        """Start a process, which remembers the customer who started it."""
        parent = self._active_proc
        customer = getattr(parent, "_customer", None)
        if parent is not None and customer is not None and customer._inside:
            return Errand(parent, generator, customer)
        return simpy.Process(self, generator)

    def acting_customer(self) -> Customer | None:
        """The customer whose own process is running, or who started the running one and waits for it."""
        process: Any = self._active_proc
        customer = getattr(process, "_customer", None)
        if customer is not None and customer._inside and (process is customer._process or process.is_awaited):
            return customer
        return None

    def open_visit(self, owner: Customer | None) -> VisitRecord:
        """The record of a visit that is asked for now. One that has no owner may get one later, through an errand."""
        visit = VisitRecord(self._now, owner)
        if type(process := self._active_proc) is Errand:
            process.offer(visit)
        return visit

    def fire(self, event: simpy.Event, time: float) -> None:
        """Process an event at once, with the clock at the `time` of a departure that is handled a hair early."""
        callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
        early, self._now = self._now, max(time, self._now)
        for callback in callbacks:
            callback(event)
        self._now = early
