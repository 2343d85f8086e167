"""Sends the servers of a pool on and off duty."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import islice, takewhile
from typing import TYPE_CHECKING

from queuesim.inputs.shifts import Shifts
from queuesim.resources.parts import Part

if TYPE_CHECKING:
    from queuesim.resources.staff import Staff


class Roster(Part):
    """Carries out `Shifts`. Of those who are equally free to go, the highest numbers go, and the lowest come first.

    Attributes:
        on_duty: the number that the shifts ask for now.
        owed: how many more are still there, because each has a customer.
        most_to_come: the greatest number that will be on duty from now on.
    """

    def __init__(self, staff: Staff, shifts: Shifts) -> None:
        self._staff = staff
        self._shifts = shifts
        self._gone: list[int] = []  # a heap
        self.off_duty: set[int] = set()
        self.on_duty, self.owed, self.most_to_come = shifts.most, 0, shifts.most
        now = float(staff.pool.env.now)
        self._done = sum(1 for _ in takewhile(lambda change: change[0] <= now, shifts.changes()))  # changes so far
        self._changes = islice(shifts.changes(), self._done, None)
        self._change(shifts.at(now), now)

    def vacated(self, server: int, now: float) -> None:
        if self.owed and server not in self.off_duty:
            self._send_home(server)
            self._staff.note(now)

    def stopped(self, server: int, now: float) -> None:
        if self.owed:
            self._staff.note(now)

    def started(self, customer: object, server: int, now: float) -> None:
        self.stopped(server, now)

    def _change(self, count: int, now: float) -> None:
        staff, shifts = self._staff, self._shifts
        self.owed += self.on_duty - count
        self.on_duty = count
        while self.owed < 0:
            server = heappop(self._gone)
            self.off_duty.remove(server)
            self.owed += 1
            staff.put_back(server)
        for server in reversed(range(shifts.most if self.owed else 0)):
            if self.owed and server not in self.off_duty and not staff.has_customer(server):
                self._send_home(server)
        while self.owed and shifts.at_end != "finish" and (customer := staff.last_in_service()):
            shifts.check_service(customer.service, now - customer.start)
            staff.interrupt(customer.server, now, restart=shifts.at_end == "restart")
        self.most_to_come = shifts.most_from(self._done)
        self._done += 1
        if following := next(self._changes, None):
            staff.change_at(following[0], lambda time: self._change(following[1], time))

    def _send_home(self, server: int) -> None:
        self.owed -= 1
        self.off_duty.add(server)
        heappush(self._gone, server)
        self._staff.take_off(server)
