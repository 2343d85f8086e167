"""One customer's visit to a station, as a SimPy event."""

from __future__ import annotations

import math
from types import TracebackType
from typing import TYPE_CHECKING, Self

import simpy

from queuesim.basics.outcome import SERVED, UNFINISHED, Outcome
from queuesim.resources.customer import Customer
from queuesim.resources.host import Host
from queuesim.resources.logs import VisitRecord
from queuesim.resources.memory import Memory
from queuesim.resources.timer import schedule_at

if TYPE_CHECKING:
    from queuesim.resources.station import Station


class Visit(simpy.Event):
    """Fires when the customer leaves the station. Its value is None if it was served, and otherwise the outcome.

    Like a SimPy request, it is best used in a `with` block. A visit that is still going on at the end of the
    block, after a timeout or an interrupt, is cancelled and frees its place.

    Attributes:
        customer: who is at the station, with its `start`, `departure` and `server`.
        outcome: `UNFINISHED` until the visit ends.
    """

    _is_counted = False  # among the customers present at its station

    def __init__(self, station: Station, customer: Customer, memory: Memory | None = None) -> None:
        super().__init__(station.env)
        self.station, self.customer, self.outcome = station, customer, UNFINISHED
        self.record: VisitRecord | None = None
        self._memory, self._size = memory, customer.size
        self._started: simpy.Event | None = None
        self._opened = self._began = False

    @property
    def started(self) -> simpy.Event:
        """An event that fires when the service starts, to race the wait alone. It never fires for one who is lost."""
        if self._started is None:
            self._started = self.env.event()
            if self._began:
                self._started.succeed()
        return self._started

    def cancel(self) -> None:
        """Leave now, from the line or from service. After the visit has ended this does nothing."""
        if self.outcome is UNFINISHED:
            self.station.withdraw(self.customer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if kind is not GeneratorExit:  # which only says that the run is over
            self.cancel()

    def open(self) -> bool:
        """Claim the memory and a place, and say whether there were both.

        :meta private:
        """
        customer, memory = self.customer, self._memory
        customer.start, customer.departure, customer.server, customer.pauses = math.nan, math.nan, -1, ()
        if memory is None or memory.claim(self._size):
            if self.station.put(customer):
                customer._at_station = self._opened = True
                return True
            if memory is not None:
                memory.release(self._size)
        return False

    def begin(self, now: float) -> None:
        """The station says that the service starts.

        :meta private:
        """
        self._began = True
        if self.record:
            self.record.begin(now)
        if self._started is not None:
            self._started._ok, self._started._value = True, None
            schedule_at(self._started, now)

    def close(self, now: float, outcome: Outcome) -> None:
        """The station says that the visit is over, or that it was never let in.

        :meta private:
        """
        self.outcome, self.customer._at_station = outcome, False
        if self.record:
            self.record.end(now, outcome)
            self.record.details = self.record.details.copy()
        if self._memory is not None and self._opened:
            self._memory.release(self._size)

    def announce(self, now: float) -> None:
        """Resume whoever waits. In a model's run they act at once, before the next service starts.

        :meta private:
        """
        self._ok, self._value = True, None if self.outcome is SERVED else self.outcome
        if not self._opened:
            self.callbacks = None  # type: ignore[assignment]
        else:
            self._fire(now)

    def _fire(self, now: float) -> None:
        if isinstance(self.env, Host) and self.env.active_process is None:
            self.env.fire(self, now)
        else:
            schedule_at(self, now)


class Service(Visit):
    """The visit that `Station.serve` makes. Its value is the `Customer`, whatever became of it."""

    def announce(self, now: float) -> None:
        self._ok, self._value = True, self.customer
        if not self._opened:
            schedule_at(self, now)
        else:
            self._fire(now)


class Stay(Visit):
    """A visit that fires when the service is over, and ends when it is cancelled or its `with` block does."""

    def finish(self, now: float) -> None:
        """The station says that the service is over."""
        if self.record:
            self.record.finish = now
        self._ok, self._value = True, None
        self._fire(now)

    def cancel(self) -> None:
        if self.outcome is UNFINISHED and self.triggered:
            self.station._release(self.customer)
        else:
            super().cancel()

    def announce(self, now: float) -> None:
        if not self.triggered:
            super().announce(now)
