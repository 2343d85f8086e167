"""A processor that is shared equally among all who are present."""

from __future__ import annotations

import itertools
import math
from heapq import heapify, heappop, heappush

import simpy

from queuesim.basics.clock import EARLY
from queuesim.resources.customer import Customer
from queuesim.resources.fixed import Fixed
from queuesim.resources.station import Departed, Duration, Station
from queuesim.resources.timer import Timer


class ProcessorSharing(Station):
    """One processor that all who are present share equally: with n customers, each is served at the rate 1/n.

    It keeps a virtual time, which is the service that a customer present all along would have received. A customer
    leaves when that has grown by the customer's own length, so an event costs O(log n).

    Args:
        env: the SimPy environment.
        on_departure: called with each customer who leaves.
        service_time: given a customer and the server 0, it says how much work the customer needs.
    """

    shares_processor = lets_customers_stay = True
    servers, capacity, waiting_room, service_time = Fixed(), Fixed(), Fixed(), Fixed()

    def __init__(
        self,
        env: simpy.Environment,
        *,
        on_departure: Departed | None = None,
        service_time: Duration | None = None,
    ) -> None:
        super().__init__(env, on_departure)
        self._fixed_servers = 1
        self._service_time = service_time
        self._arrived: list[Customer] = []
        self._finishes: list[tuple[float, int, Customer]] = []
        self._spare: list[Timer] = []
        self._order = itertools.count()
        self._virtual = self._updated = 0.0
        self._next_departure = self._alarm = math.inf

    def __len__(self) -> int:
        return len(self._finishes) + len(self._arrived)

    @property
    def busy(self) -> int:
        """1 while the processor is at work, and otherwise 0."""
        return min(len(self._finishes), 1)

    @property
    def on_duty(self) -> int:
        """The one processor is always there."""
        return 1

    def put(self, customer: Customer) -> bool:
        self._arrived.append(customer)
        return True

    def dispatch(self) -> None:
        if not self._arrived:
            return
        now, finishes = self._catch_up(), self._finishes
        for customer in self._arrived:
            if (
                self._visits
                or self._service_time
                or not (type(length := customer.service) is float and 0.0 <= length < math.inf)
            ):
                length = self._begin(customer, 0, now)
            else:  # All that `_begin` would do, without the cost of the call.
                customer.start, customer.server = now, 0
            heappush(finishes, (self._virtual + length, next(self._order), customer))
        self._arrived.clear()
        self._plan()

    def withdraw(self, customer: Customer) -> None:
        if customer in self._arrived:
            self._arrived.remove(customer)
        else:
            self._catch_up()
            self._finishes[:] = [entry for entry in self._finishes if entry[2] is not customer]
            heapify(self._finishes)
            if self._finishes:
                self._plan()
            else:
                self._alarm = math.inf
        self._leave_early(customer)

    def _catch_up(self) -> float:
        """Bring virtual time up to now, which is returned."""
        now = float(self.env._now)
        if not self._finishes:
            self._virtual, self._updated = 0.0, now
        elif now > self._updated:
            self._virtual += (now - self._updated) / len(self._finishes)
            self._updated = now
        return now

    def _plan(self) -> None:
        """Work out the next departure. An alarm that is already set for earlier is left to ring."""
        left = self._finishes[0][0] - self._virtual
        self._next_departure = self._updated + left * len(self._finishes) if left > 0 else self._updated
        due = self._next_departure * EARLY
        if due < self._alarm:
            self._alarm = due
            (self._spare.pop() if self._spare else Timer(self.env)).set(due, self._ring, due)

    def _ring(self, timer: Timer) -> None:
        self._spare.append(timer)
        if timer.subject != self._alarm:
            return
        self._alarm = math.inf
        if self._next_departure * EARLY > timer.subject:
            return self._plan()
        self._virtual, _, customer = heappop(self._finishes)
        time = self._updated = self._next_departure
        if self._finishes:
            self._plan()
        if self._visits:
            self._complete(customer, time)
        else:
            self._leave(customer, time)
