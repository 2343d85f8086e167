"""Servers that share one waiting line."""

from __future__ import annotations

import math
from bisect import bisect_left, insort

import simpy

from queuesim.basics import checks
from queuesim.resources.customer import Customer
from queuesim.resources.lines import FirstCome, Line
from queuesim.resources.station import Choose, Departed, Duration, Pick, Servers, checked_server
from queuesim.resources.timer import Timer


class ServerPool(Servers):
    """`servers` servers with one `line`, first come first served unless another line is given.

    The next customer takes the free server with the lowest number, or the one that `choose_server(customer)`
    names. If that is None or busy, the customer waits and blocks those behind it. With `impatient`, a
    customer who has not started within its `patience` leaves.

    `free` lists the free servers in order. With unlimited servers it ends at the first that was never used.
    """

    def __init__(
        self,
        env: simpy.Environment,
        servers: float = 1,
        *,
        line: Line | None = None,
        impatient: bool = False,
        on_departure: Departed | None = None,
        next_customer: Pick | None = None,
        choose_server: Choose | None = None,
        service_time: Duration | None = None,
    ) -> None:
        super().__init__(env, on_departure, next_customer, service_time)
        self.servers = checks.server_count("servers", servers)
        self.line: Line = FirstCome() if line is None else line
        self._unlimited = math.isinf(self.servers)
        self.free = [0] if self._unlimited else list(range(int(self.servers)))
        self._impatient, self._choose_server = impatient, choose_server
        self._running: dict[int, Timer] = {}

    @property
    def in_queue(self) -> int:
        return len(self.line)

    @property
    def busy(self) -> int:
        """The number of servers at work."""
        return len(self._running)

    def put(self, customer: Customer) -> bool:
        self.line.append(customer)
        if self._impatient and customer.patience < math.inf:
            Timer(self.env).set(self.env.now + customer.patience, self._give_up, customer)
        return True

    def dispatch(self) -> None:
        if self.free and self.line:
            self._fill(self.env.now, 0.0)

    def _fill(self, now: float, error: float) -> None:
        line, free = self.line, self.free
        while free and line:
            customer = self._next_customer(line) if self._next_customer else line.peek()
            place = 0
            if self._choose_server:
                server = self._choose_server(customer)
                if server is None or checked_server(server, self.servers) in self._running:
                    return
                place = bisect_left(free, server)
            server = free.pop(place)
            if self._unlimited and not free:
                free.append(len(self._running) + 1)
            self._running[server] = self._start(line, customer, server, now, error)

    def _finish(self, timer: Timer) -> None:
        customer, end, error = timer.subject
        del self._running[customer.server]
        insort(self.free, customer.server)
        self._leave(customer, end)
        if self.line:
            self._fill(end, error)

    def _give_up(self, timer: Timer) -> None:
        customer = timer.subject
        if not math.isnan(customer.start):
            return
        try:
            self.line.remove(customer)
        except ValueError:  # It has been served here, and now waits at a later station.
            return
        self._leave(customer, self.env.now)
        self.dispatch()


class PreemptivePool(ServerPool):
    """A pool in which a customer interrupts one with a higher `priority` number, who later resumes.

    Of the least urgent customers in service, the one who arrived last is interrupted.
    """

    def dispatch(self) -> None:
        super().dispatch()
        now = self.env.now
        while self.line and not self.free:
            timer = max(self._running.values(), key=lambda t: (t.subject[0].priority, t.subject[0].arrival))
            customer, end, _ = timer.subject
            if customer.priority <= self.line.peek().priority:
                return
            timer.callbacks.clear()
            customer.pauses += ((now, max(end - now, 0.0)),)
            del self._running[customer.server], self._timers[customer.server]
            self.free.append(customer.server)
            self.line.appendleft(customer)
            self._fill(now, 0.0)
            if self._running.get(customer.server, timer).subject[0] is customer:
                return  # a hook chose the same customer again
