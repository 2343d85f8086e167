"""Breaks and repairs the servers of a pool."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from queuesim.basics.clock import CHANGE, TIE
from queuesim.inputs.breakdowns import Breakdowns, failure_draws
from queuesim.inputs.streams import Streams, one_by_one
from queuesim.resources.customer import Customer
from queuesim.resources.parts import Part
from queuesim.resources.timer import Timer

if TYPE_CHECKING:
    from queuesim.resources.staff import Staff


class Failures(Part):
    """Carries out `Breakdowns` whose uptime always passes. `down` are the servers under repair."""

    def __init__(self, staff: Staff, uptimes: Iterator[float], repairs: Iterator[float]) -> None:
        self._staff = staff
        self._uptimes, self._repairs = uptimes, repairs
        self.down: set[int] = set()

    def renew(self, server: int, now: float) -> None:
        """A server begins an uptime."""
        self._staff.change_at(now + next(self._uptimes), partial(self._fail, server))

    def _fail(self, server: int, now: float) -> None:
        self.down.add(server)
        self._staff.take_off(server)
        self._staff.interrupt(server, now)
        self._staff.change_at(now + next(self._repairs), partial(self._mend, server))

    def _mend(self, server: int, now: float) -> None:
        self.down.remove(server)
        self._staff.put_back(server)
        self.renew(server, now)


class Wear(Failures):
    """The same, where the uptime passes only while a server is at work."""

    def __init__(self, staff: Staff, uptimes: Iterator[float], repairs: Iterator[float]) -> None:
        super().__init__(staff, uptimes, repairs)
        self._life: dict[int, float] = {}  # what was left of each uptime when the server last stopped
        self._due: dict[int, tuple[float, Timer]] = {}
        self._spent: set[int] = set()  # those whose uptime ran out just as their service did

    def renew(self, server: int, now: float) -> None:
        self._life[server] = next(self._uptimes)

    def started(self, customer: Customer, server: int, now: float) -> None:
        due = now + self._life[server]
        self._due[server] = due, Timer(self._staff.pool.env).set(due * CHANGE, self._wear_out, server)

    def stopped(self, server: int, now: float) -> None:
        if server in self._due:
            due, timer = self._due[server]
            if due - now > TIE * now:
                self._life[server] = due - now
                timer.cancel()
                del self._due[server]
            else:
                self._spent.add(server)
                self._staff.hold()

    def _wear_out(self, timer: Timer) -> None:
        server = timer.subject
        due, _ = self._due.pop(server)
        if server in self._spent:
            self._spent.remove(server)
        else:
            self._staff.hold()
        self._staff.carry_out(partial(self._fail, server), due)


def make_failures(staff: Staff, breakdowns: Breakdowns, streams: Streams, station: int) -> Failures:
    """The part for these breakdowns, with every server new. `station` numbers its random streams."""
    draws = map(one_by_one, failure_draws(breakdowns, streams, station))
    failures = (Failures if breakdowns.when == "always" else Wear)(staff, *draws)
    for server in range(int(staff.pool.servers)):
        failures.renew(server, float(staff.pool.env.now))
    return failures
