"""Servers that share one waiting line."""

from __future__ import annotations

import math
from bisect import bisect_left, insort

import simpy

from queuesim.basics import checks
from queuesim.basics.outcome import LOST
from queuesim.inputs.breakdowns import Breakdowns, check_breakdowns
from queuesim.inputs.shifts import Shifts, most_servers
from queuesim.inputs.streams import Streams, choose_seed
from queuesim.resources.customer import Customer
from queuesim.resources.fixed import Fixed
from queuesim.resources.lines import ByPriority, FirstCome, Line
from queuesim.resources.parts import Part, Ranking, rank
from queuesim.resources.servers import Choose, Pick, Servers, checked_server
from queuesim.resources.staff import Staff
from queuesim.resources.station import Departed, Duration
from queuesim.resources.timer import Timer


class ServerPool(Servers):
    """Servers that share one waiting line.

    Args:
        env: the SimPy environment.
        servers: a number, `math.inf`, or `Shifts`.
        line: the order of service. By default it is first come, first served.
        impatient: whether a customer leaves if its service has not started within its `patience`.
        breakdowns: how the servers fail and are repaired.
        seed: for the breakdowns, in an environment of your own. In a model's run they follow the run's seed.
        on_departure: called with each customer who leaves.
        next_customer: given the line, it says who is served next.
        choose_server: given that customer, it names a server. With None or a busy one, the customer waits and blocks
            those behind it. By default it is the free server with the lowest number.
        service_time: given a customer and a server, it says how long the service is that starts now.

    Attributes:
        free: the free servers, in order. With unlimited servers the list ends at the first that was never used.
    """

    waiting_room, breakdowns = Fixed(), Fixed()
    lets_customers_stay = True

    def __init__(
        self,
        env: simpy.Environment,
        servers: float | Shifts = 1,
        *,
        line: Line | None = None,
        impatient: bool = False,
        breakdowns: Breakdowns | None = None,
        seed: int | None = None,
        on_departure: Departed | None = None,
        next_customer: Pick | None = None,
        choose_server: Choose | None = None,
        service_time: Duration | None = None,
    ) -> None:
        super().__init__(env, most_servers(servers), on_departure, next_customer, service_time)
        self.line: Line = FirstCome() if line is None else line
        self._unlimited = math.isinf(self._count)
        self.free = [0] if self._unlimited else list(range(int(self._count)))
        self._impatient, self._choose_server = impatient, choose_server
        self._deadlines: dict[Customer, Timer] = {}
        self._just_asked = self._declined = False
        if self._host and choose_server and not hasattr(choose_server, "is_built_in"):
            self._host.choosy.append(self)

        self._parts: list[Part] = []
        self._ranking = Ranking()  # It is among the parts wherever someone in service may have to give way.
        self._kept: set[int] = set()  # the servers of those who stay after their service
        self._absent: dict[int, int] = {}  # the number of reasons for which each server is away
        self._holds = 0
        if self.interrupts_service:
            self._parts.append(self._ranking)
        check_breakdowns(breakdowns, servers)
        if breakdowns is not None or isinstance(servers, Shifts):
            streams = self._host.streams if self._host else Streams(choose_seed(seed))
            self._staff = Staff(self, servers, breakdowns, streams, len(self._host.stations) if self._host else 1)

    @property
    def in_queue(self) -> int:
        return len(self.line)

    @property
    def on_duty(self) -> float:
        """The number of servers on duty now, including any that are down."""
        return self._staff.on_duty if self._staff else self._count

    @property
    def attending(self) -> float:
        """The number of servers on duty or on overtime."""
        return self._staff.attending if self._staff else self._count

    def put(self, customer: Customer) -> bool:
        if self._impatient and customer.patience != math.inf:
            patience = customer.patience
            if type(patience) is not float or not patience >= 0.0:
                patience = checks.number("the customer's patience", patience)
            self._deadlines[customer] = Timer(self.env).set(float(self.env.now) + patience, self._give_up, customer)
        self.line.append(customer)
        if self._parts:
            for part in self._parts:
                part.joined(customer)
        return True

    def dispatch(self) -> None:
        if self.free and self.line:
            self._fill(float(self.env._now), 0.0)

    def withdraw(self, customer: Customer) -> None:
        self._remove(customer)
        self._leave_early(customer)
        self.dispatch()

    def ask_again(self) -> None:
        """Something has happened, so `choose_server` may have changed its mind, unless it was just asked.

        :meta private:
        """
        if not self._just_asked:
            self.dispatch()
        self._just_asked = False

    def overslept(self) -> bool:
        """Whether `choose_server`, which last answered None, would name a free server by now.

        :meta private:
        """
        if not (self._declined and self._choose_server and self.free and self.line) or self._next_customer:
            return False
        return not self._holds and self._choose_server(self.line.peek()) in self.free

    def _fill(self, now: float, error: float) -> None:
        line, free = self.line, self.free
        while free and line and not self._holds:
            customer = self._next_customer(line) if self._next_customer else line.peek()
            place = 0
            if self._choose_server:
                server = self._choose_server(customer)
                if server is None or self._is_taken(checked_server(server, self._count)):
                    self._just_asked, self._declined = True, server is None
                    return
                if self._unlimited:
                    free += range(free[-1] + 1, server + 2)  # The list must reach past it.
                place = bisect_left(free, server)
            server = free.pop(place)
            if self._unlimited and not free:
                free.append(len(self._running) + len(self._kept) + 1)
            self._start(line, customer, server, now, error)
            if self._deadlines and (deadline := self._deadlines.pop(customer, None)):
                deadline.cancel()
            if self._parts:
                for part in self._parts:
                    part.started(customer, server, now)

    def _is_taken(self, server: int) -> bool:
        return server in self._running or server in self._kept or server in self._absent

    def _finish(self, timer: Timer) -> None:
        customer, end, error = timer.subject
        del self._running[customer.server]
        if self._parts or self._visits:
            self._kept.add(customer.server)
            for part in self._parts:
                part.stopped(customer.server, end)
            self._complete(customer, end)
        else:
            insort(self.free, customer.server)
            self._leave(customer, end)
        if self.line:
            self._fill(end, error)

    def _vacate(self, customer: Customer, now: float) -> None:
        self._kept.discard(customer.server)
        self._free(customer.server)
        for part in self._parts:
            part.vacated(customer.server, now)

    def _free(self, server: int) -> None:
        if not self._is_taken(server):
            insort(self.free, server)

    def _break_off(self, server: int, now: float) -> None:
        self._stop(server)
        for part in self._parts:
            part.stopped(server, now)

    def _interrupt(self, server: int, now: float, *, restart: bool = False) -> None:
        """Send a server's customer back to the front of the line."""
        customer, end, _ = self._running[server].subject
        self._break_off(server, now)
        customer.pauses += ((now, customer.service if restart else max(end - now, 0.0)),)
        self.line.appendleft(customer)
        self._free(server)

    def _remove(self, customer: Customer) -> None:
        if self._in_service(customer):
            self._break_off(customer.server, float(self.env.now))
            self._vacate(customer, float(self.env.now))
        else:
            self.line.remove(customer)
            if deadline := self._deadlines.pop(customer, None):
                deadline.cancel()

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
        while self.line and not self.free and self.on_duty and not self._holds:
            customer = self._ranking.last()
            urgency = self.line.urgency if isinstance(self.line, ByPriority) else self.line.peek().priority
            if customer is None or customer.priority <= urgency:
                return
            self._interrupt(customer.server, now)
            self._fill(now, 0.0)
            if self._in_service(customer):
                return  # a hook chose the same customer again

    def push_out(self, priority: float) -> Customer | None:
        """Make room for someone of this priority: the least urgent and latest is lost, if it is less urgent."""
        customer = max(self.line, key=rank) if self.line else self._ranking.last()
        if customer is None or customer.priority <= priority:
            return None
        self._remove(customer)
        self._leave(customer, float(self.env.now), LOST)
        return customer
