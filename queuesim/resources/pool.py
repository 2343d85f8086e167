"""Servers that share one waiting line."""

from __future__ import annotations

import math
from bisect import bisect_left, insort

import simpy

from queuesim.basics import checks
from queuesim.resources.customer import Customer
from queuesim.resources.fixed import Fixed
from queuesim.resources.lines import FirstCome, Line
from queuesim.resources.servers import Choose, Pick, Servers, checked_server
from queuesim.resources.station import Departed, Duration
from queuesim.resources.timer import Timer


class ServerPool(Servers):
    """`servers` servers with one `line`, first come first served unless another line is given.

    The next customer takes the free server with the lowest number, or the one that `choose_server(customer)`
    names. If that is None or busy, the customer waits and blocks those behind it. With `impatient`, a
    customer who has not started within its `patience` leaves.

    `free` lists the free servers in order. With unlimited servers it ends at the first that was never used.
    """

    waiting_room = Fixed()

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
        super().__init__(env, servers, on_departure, next_customer, service_time)
        self.line: Line = FirstCome() if line is None else line
        self._unlimited = math.isinf(self._count)
        self.free = [0] if self._unlimited else list(range(int(self._count)))
        self._impatient, self._choose_server = impatient, choose_server
        self._deadlines: dict[Customer, Timer] = {}
        self._just_asked = self._declined = False
        if self._host and choose_server and not hasattr(choose_server, "is_built_in"):
            self._host.choosy.append(self)

    @property
    def in_queue(self) -> int:
        return len(self.line)

    def put(self, customer: Customer) -> bool:
        if self._impatient and customer.patience != math.inf:
            patience = customer.patience
            if type(patience) is not float or not patience >= 0.0:
                patience = checks.number("the customer's patience", patience)
            self._deadlines[customer] = Timer(self.env).set(float(self.env.now) + patience, self._give_up, customer)
        self.line.append(customer)
        return True

    def dispatch(self) -> None:
        if self.free and self.line:
            self._fill(float(self.env.now), 0.0)

    def withdraw(self, customer: Customer) -> None:
        if self._in_service(customer):
            self._stop(customer.server)
            insort(self.free, customer.server)
        else:
            self.line.remove(customer)
            if deadline := self._deadlines.pop(customer, None):
                deadline.cancel()
        self._leave_early(customer)
        self.dispatch()

    def ask_again(self) -> None:
        """Something has happened, so `choose_server` may have changed its mind, unless it was just asked."""
        if not self._just_asked:
            self.dispatch()
        self._just_asked = False

    def overslept(self) -> bool:
        """Whether `choose_server`, which last answered None, would name a free server by now."""
        if not (self._declined and self._choose_server and self.free and self.line) or self._next_customer:
            return False
        return self._choose_server(self.line.peek()) in self.free

    def _fill(self, now: float, error: float) -> None:
        line, free = self.line, self.free
        while free and line:
            customer = self._next_customer(line) if self._next_customer else line.peek()
            place = 0
            if self._choose_server:
                server = self._choose_server(customer)
                if server is None or checked_server(server, self._count) in self._running:
                    self._just_asked, self._declined = True, server is None
                    return
                place = bisect_left(free, server)
            server = free.pop(place)
            if self._unlimited and not free:
                free.append(len(self._running) + 1)
            self._start(line, customer, server, now, error)
            if self._deadlines and (deadline := self._deadlines.pop(customer, None)):
                deadline.cancel()

    def _finish(self, timer: Timer) -> None:
        customer, end, error = timer.subject
        del self._running[customer.server]
        insort(self.free, customer.server)
        self._leave(customer, end)
        if self.line:
            self._fill(end, error)

    def _give_up(self, timer: Timer) -> None:
        self.withdraw(timer.subject)


class PreemptivePool(ServerPool):
    """A pool in which a customer interrupts one with a higher `priority` number, who later resumes.

    Of the least urgent customers in service, the one who arrived last is interrupted.
    """

    interrupts_service = True

    def dispatch(self) -> None:
        super().dispatch()
        now = float(self.env.now)
        while self.line and not self.free:
            timer = max(self._running.values(), key=lambda t: (t.subject[0].priority, t.subject[0].arrival))
            customer, end, _ = timer.subject
            if customer.priority <= self.line.peek().priority:
                return
            self._stop(customer.server)
            customer.pauses += ((now, max(end - now, 0.0)),)
            self.free.append(customer.server)
            self.line.appendleft(customer)
            self._fill(now, 0.0)
            if self._in_service(customer):
                return  # a hook chose the same customer again
