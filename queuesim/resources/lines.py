"""Waiting lines. Each holds the customers who wait, and its `peek` says who is next."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Protocol

import numpy as np

from queuesim.inputs.streams import Streams
from queuesim.resources.customer import Customer


class Line(Protocol):
    """What a server pool needs of its waiting line."""

    def append(self, customer: Customer, /) -> None:
        """Add a customer who has just arrived."""

    def appendleft(self, customer: Customer, /) -> None:
        """Put back a customer whose service was interrupted."""

    def remove(self, customer: Customer, /) -> None:
        """Take a customer out."""

    def peek(self) -> Customer:
        """The customer to serve next, who stays in the line."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Customer]: ...


class FirstCome(deque[Customer]):
    """First in, first out."""

    def peek(self) -> Customer:
        return self[0]


class LastCome(FirstCome):
    """Last in, first out."""

    def append(self, customer: Customer, /) -> None:
        self.appendleft(customer)


class RandomOrder:
    """Every waiting customer is equally likely to be next."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._waiting: list[Customer] = []
        self._place: dict[Customer, int] = {}

    def append(self, customer: Customer, /) -> None:
        self._place[customer] = len(self._waiting)
        self._waiting.append(customer)

    appendleft = append

    def remove(self, customer: Customer, /) -> None:
        if customer not in self._place:
            raise ValueError("the customer is not waiting")
        place, last = self._place.pop(customer), self._waiting.pop()
        if last is not customer:
            self._waiting[place], self._place[last] = last, place

    def peek(self) -> Customer:
        return self._waiting[int(self._rng.random() * len(self._waiting))]

    def __len__(self) -> int:
        return len(self._waiting)

    def __iter__(self) -> Iterator[Customer]:
        return iter(self._place)


class ShortestFirst:
    """The customer with the shortest service is next, and the earlier of two equals."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Customer]] = []
        self._waiting: dict[Customer, tuple[float, int, Customer]] = {}  # The heap also holds entries that are over.
        self._order = itertools.count()

    def append(self, customer: Customer, /) -> None:
        self._waiting[customer] = entry = (customer.service, next(self._order), customer)
        heapq.heappush(self._heap, entry)

    appendleft = append

    def remove(self, customer: Customer, /) -> None:
        if self._waiting.pop(customer, None) is None:
            raise ValueError("the customer is not waiting")
        if len(self._heap) > 2 * len(self._waiting):
            self._heap = sorted(self._waiting.values())

    def peek(self) -> Customer:
        while self._waiting.get(self._heap[0][2]) is not self._heap[0]:
            heapq.heappop(self._heap)
        return self._heap[0][2]

    def __len__(self) -> int:
        return len(self._waiting)

    def __iter__(self) -> Iterator[Customer]:
        return iter(self._waiting)


class ByPriority:
    """A line for each value of `customer.priority`. The lowest value goes first."""

    def __init__(self, priorities: Iterable[int] = (), new_line: Callable[[], Line] = FirstCome) -> None:
        self._new_line = new_line
        self._lines = {priority: new_line() for priority in sorted(set(priorities))}

    def append(self, customer: Customer, /) -> None:
        if customer.priority not in self._lines:
            self._lines = dict(sorted((self._lines | {customer.priority: self._new_line()}).items()))
        self._lines[customer.priority].append(customer)

    def appendleft(self, customer: Customer, /) -> None:
        self._lines[customer.priority].appendleft(customer)

    def remove(self, customer: Customer, /) -> None:
        self._lines[customer.priority].remove(customer)

    def peek(self) -> Customer:
        return next(filter(None, self._lines.values())).peek()

    @property
    def urgency(self) -> int:
        """The priority of the customer who is next."""
        return next(priority for priority, line in self._lines.items() if line)

    def __len__(self) -> int:
        return sum(map(len, self._lines.values()))

    def __iter__(self) -> Iterator[Customer]:
        return itertools.chain(*self._lines.values())


DISCIPLINES: dict[str, Callable[..., Line]] = {
    "fifo": FirstCome,
    "lifo": LastCome,
    "random": RandomOrder,
    "shortest": ShortestFirst,
}


def line_for(discipline: str, priorities: Collection[int], streams: Streams, purpose: str = "order") -> Line:
    """A line with this order within each priority. A random order draws from the stream of this purpose."""

    def new_line() -> Line:
        return RandomOrder(streams[purpose]) if discipline == "random" else DISCIPLINES[discipline]()

    return ByPriority(priorities, new_line) if len(priorities) > 1 else new_line()
