"""Servers that each have a line of their own."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import deque

import numpy as np
import simpy

from queuesim.basics import checks
from queuesim.resources.customer import Customer
from queuesim.resources.lines import FirstCome
from queuesim.resources.servers import Choose, Pick, Servers, checked_server
from queuesim.resources.station import Departed, Duration
from queuesim.resources.timer import Timer


class SeparateServers(Servers):
    """Servers that each have a line of their own. An arrival is sent to one of them, and stays there.

    Args:
        env: the SimPy environment.
        servers: their number.
        choose_server: given an arriving customer, it names a server. With None, the customer is lost.
        waiting_room: the places in each line. A customer who is sent to a full one is lost.
        on_departure: called with each customer who leaves.
        next_customer: given a server's line, it says who is served next. By default that is the first.
        service_time: given a customer and a server, it says how long the service is that starts now.

    Attributes:
        present: the number of customers at each server.
        free: the servers that have none.
        routed: the number of customers who have been routed so far.
    """

    def __init__(
        self,
        env: simpy.Environment,
        servers: int,
        *,
        choose_server: Choose,
        waiting_room: float = math.inf,
        on_departure: Departed | None = None,
        next_customer: Pick | None = None,
        service_time: Duration | None = None,
    ) -> None:
        super().__init__(env, checks.whole("servers", servers), on_departure, next_customer, service_time)
        self.waiting_room = checks.whole_or_unlimited("waiting_room", waiting_room)
        self.lines = [FirstCome() for _ in range(self.servers)]
        self.present = np.zeros(self.servers, dtype=np.int64)
        self.free = list(range(self.servers))
        self.routed = 0
        self._choose_server = choose_server
        self._woken: deque[int] = deque()
        self._waiting = 0

    @property
    def in_queue(self) -> int:
        return self._waiting

    def put(self, customer: Customer) -> bool:
        server = self._choose_server(customer)
        self.routed += 1
        if server is None:
            return False
        server = checked_server(server, self._count)
        present = self.present.item(server)
        if present > self.waiting_room:
            return False
        if not present:
            del self.free[bisect_left(self.free, server)]
            self._woken.append(server)
        self.present[server] = present + 1
        self.lines[server].append(customer)
        self._waiting += 1
        return True

    def dispatch(self) -> None:
        while self._woken:
            self._serve_next(self._woken.popleft(), float(self.env._now), 0.0)

    def withdraw(self, customer: Customer) -> None:
        if self._in_service(customer):
            server = customer.server
            self._stop(server)
        else:
            server = next(number for number, line in enumerate(self.lines) if customer in line)
            self.lines[server].remove(customer)
            self._waiting -= 1
        self._count_out(server)
        self._leave_early(customer)
        self._serve_next(server, float(self.env.now), 0.0)

    def _serve_next(self, server: int, now: float, error: float) -> None:
        line = self.lines[server]
        if line and server not in self._running:
            customer = self._next_customer(line) if self._next_customer else line[0]
            self._waiting -= 1
            self._start(line, customer, server, now, error)

    def _count_out(self, server: int) -> int:
        remaining = self.present[server] = self.present.item(server) - 1
        if not remaining:
            insort(self.free, server)
        return remaining

    def _finish(self, timer: Timer) -> None:
        customer, end, error = timer.subject
        server = customer.server
        del self._running[server]
        remaining = self._count_out(server)
        self._leave(customer, end)
        if remaining:
            self._serve_next(server, end, error)
