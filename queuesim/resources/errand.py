"""A process that a customer starts. Its visits are the customer's once the customer waits for it."""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import simpy

from queuesim.resources.customer import Customer
from queuesim.resources.logs import VisitRecord

_MOST_UNCLAIMED = 10_000  # An errand that nobody waits for may go on for ever.
_TIDY_EVERY = 256


class Errand(simpy.Process):
    """Started by a customer's own process, or by another errand, which is its `parent`.

    The customer may come to wait for it only later, or when it is over. So the visits that it makes while nobody
    waits are kept, and are handed on when somebody does.
    """

    def __init__(self, parent: simpy.Process, generator: simpy.events.ProcessGenerator, customer: Customer) -> None:
        self._parent, self._customer = parent, customer
        self._unclaimed: deque[VisitRecord] = deque(maxlen=_MOST_UNCLAIMED)
        super().__init__(parent.env, generator)

    @property
    def callbacks(self) -> Any:
        """SimPy looks here whenever a process yields this one or makes a condition of it, even after its end."""
        waiter = self.env.active_process
        if waiter is not None and getattr(waiter, "_customer", None) is self._customer:
            if not self._parent.is_alive and self not in _line_above(waiter):
                self._parent = waiter  # It was handed on, by a process that is over.
            while self._unclaimed:
                self._hand_on(self._unclaimed.popleft(), self._parent)
        return self._waiting

    @callbacks.setter
    def callbacks(self, waiting: Any) -> None:
        self._waiting = waiting

    @property
    def is_awaited(self) -> bool:
        """Whether its customer waits for it now, perhaps through other errands."""
        return _first_unawaited(self) is None

    def offer(self, visit: VisitRecord) -> None:
        """Take note of a visit that this errand has asked for."""
        if visit.owner is None:
            self._hand_on(visit, self)
        else:
            _remember(visit, visit.owner)

    def _hand_on(self, visit: VisitRecord, process: simpy.Process) -> None:
        if not self._customer._inside:
            return
        if keeper := _first_unawaited(process):
            keeper._unclaimed.append(visit)
        else:
            visit.give_to(self._customer)
            _remember(visit, self._customer)


def _line_above(process: simpy.Process) -> Iterator[Errand]:
    """This errand and its parents, on the way up to the customer's own process."""
    while isinstance(process, Errand):
        yield process
        process = process._parent


def _first_unawaited(process: simpy.Process) -> Errand | None:
    return next((errand for errand in _line_above(process) if not errand._waiting), None)


def _remember(visit: VisitRecord, customer: Customer) -> None:
    visits = customer._errand_visits = customer._errand_visits or []
    visits.append(visit)
    if len(visits) % _TIDY_EVERY == 0:
        visits[:] = [own for own in visits if not own.gone]


def leave_behind(customer: Customer, now: float) -> list[VisitRecord]:
    """The customer leaves, and what its errands still wait is no longer its own wait. Gives those who still wait."""
    still_open = [visit for visit in customer._errand_visits or () if not visit.gone]
    waiting = [visit for visit in still_open if math.isnan(visit.start)]
    customer._waited += sum(now - visit.arrival for visit in waiting)
    customer._errand_visits = None
    if still_open:
        stand_in = copy.copy(customer)  # It keeps the customer's number and attributes, and takes the later waits.
        for visit in still_open:
            visit.owner = stand_in
    return waiting
