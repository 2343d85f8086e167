"""A process that a customer starts. Its visits are the customer's once the customer waits for it."""

from __future__ import annotations

from collections import deque
from typing import Any

import simpy

from queuesim.resources.customer import Customer
from queuesim.resources.logs import VisitRecord

_MOST_UNCLAIMED = 10_000  # An errand that nobody waits for may go on for ever.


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
        if self._unclaimed and self.env.active_process is not None:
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
        """Take a visit that has no owner so far."""
        self._hand_on(visit, self)

    def _hand_on(self, visit: VisitRecord, process: simpy.Process) -> None:
        if not self._customer._inside:
            return
        if keeper := _first_unawaited(process):
            keeper._unclaimed.append(visit)
        else:
            visit.give_to(self._customer)


def _first_unawaited(process: simpy.Process) -> Errand | None:
    """The first errand that nobody waits for, on the way up to the customer's own process."""
    while isinstance(process, Errand):
        if not process._waiting:
            return process
        process = process._parent
    return None
