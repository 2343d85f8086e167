"""The small parts that a pool of servers can be given."""

from __future__ import annotations

import itertools
from heapq import heapify, heappop, heappush

from queuesim.resources.customer import Customer


class Part:
    """Is told what happens at a pool."""

    def joined(self, customer: Customer) -> None:
        """A customer has come."""

    def started(self, customer: Customer, server: int, now: float) -> None:
        """A server starts or resumes a service."""

    def stopped(self, server: int, now: float) -> None:
        """A service has ended, or was broken off."""

    def vacated(self, server: int, now: float) -> None:
        """A server no longer has a customer, and has not been given the next."""


class Ranking(Part):
    """Knows who in service gives way first: the least urgent, and among those the one who came last."""

    def __init__(self) -> None:
        self._turns = itertools.count()
        self._heap: list[tuple[float, int, int]] = []  # It also holds services that are over.
        self._serving: dict[int, Customer] = {}

    def joined(self, customer: Customer) -> None:
        customer._turn = next(self._turns)

    def started(self, customer: Customer, server: int, now: float) -> None:
        self._serving[server] = customer
        heappush(self._heap, self._entry(server))
        if len(self._heap) > 2 * len(self._serving) + 8:
            self._heap = list(map(self._entry, self._serving))
            heapify(self._heap)

    def stopped(self, server: int, now: float) -> None:
        del self._serving[server]

    def last(self) -> Customer | None:
        """The customer in service who gives way first, or None if nobody is in service."""
        while self._heap:
            server = self._heap[0][2]
            if server in self._serving and self._heap[0][1] == -self._serving[server]._turn:
                return self._serving[server]
            heappop(self._heap)
        return None

    def _entry(self, server: int) -> tuple[float, int, int]:
        priority, turn = rank(self._serving[server])
        return -priority, -turn, server


def rank(customer: Customer) -> tuple[float, int]:
    """Of two customers, the one with the greater rank gives way."""
    return getattr(customer, "priority", 0), customer._turn
