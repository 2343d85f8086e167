"""Waiting lines. Each holds the customers who wait, and its `peek` says who is next."""

from __future__ import annotations

import heapq
import itertools
import math
import numbers
from collections import OrderedDict, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Protocol

import numpy as np

from queuesim.basics.errors import InputError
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


class WithExits:
    """First in and first out, or with `last_first` the reverse, where anyone can leave in O(1)."""

    def __init__(self, *, last_first: bool = False) -> None:
        self._waiting: OrderedDict[Customer, None] = OrderedDict()
        self._last_first = last_first

    def append(self, customer: Customer, /) -> None:
        self._waiting[customer] = None
        if self._last_first:
            self._waiting.move_to_end(customer, last=False)

    def appendleft(self, customer: Customer, /) -> None:
        self._waiting[customer] = None
        self._waiting.move_to_end(customer, last=False)

    def remove(self, customer: Customer, /) -> None:
        if self._waiting.pop(customer, True):
            raise ValueError("the customer is not waiting")

    def peek(self) -> Customer:
        return next(iter(self._waiting))

    def __getitem__(self, place: int) -> Customer:
        customers = iter(self._waiting) if place >= 0 else reversed(self._waiting)
        for customer in itertools.islice(customers, place if place >= 0 else -1 - place, None):
            return customer
        raise IndexError("the line is not that long")

    def __len__(self) -> int:
        return len(self._waiting)

    def __iter__(self) -> Iterator[Customer]:
        return iter(self._waiting)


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
        self._add(customer, customer.service)

    appendleft = append

    def _add(self, customer: Customer, key: float) -> None:
        self._waiting[customer] = entry = (key, next(self._order), customer)
        heapq.heappush(self._heap, entry)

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


class LowestFirst(ShortestFirst):
    """The customer for whom `key` gave the lowest number, as it joined, is next."""

    def __init__(self, key: Callable[[Customer], float]) -> None:
        super().__init__()
        self._key = key

    def append(self, customer: Customer, /) -> None:
        key = self._key(customer)
        if not isinstance(key, numbers.Real) or not math.isfinite(key):
            raise InputError(f"priority_of must return a finite number, not {key!r}")
        customer._key = float(key)
        self.appendleft(customer)

    def appendleft(self, customer: Customer, /) -> None:
        self._add(customer, customer._key)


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


def line_for(
    order: str | Callable[[Customer], float],
    priorities: Collection[int],
    streams: Streams,
    purpose: str = "order",
    *,
    with_exits: bool = False,
) -> Line:
    """A line with this discipline, or this key, within each priority. A random one draws from the stream `purpose`."""

    def new_line() -> Line:
        if callable(order):
            return LowestFirst(order)
        if with_exits and order in ("fifo", "lifo"):
            return WithExits(last_first=order == "lifo")
        return RandomOrder(streams[purpose]) if order == "random" else DISCIPLINES[order]()

    return ByPriority(priorities, new_line) if len(priorities) > 1 else new_line()
