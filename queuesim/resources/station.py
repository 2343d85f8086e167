"""What all service stations share."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import simpy
from simpy.events import URGENT

from queuesim.basics import checks
from queuesim.basics.clock import EARLY
from queuesim.basics.errors import InputError
from queuesim.resources.customer import Customer
from queuesim.resources.lines import Line
from queuesim.resources.timer import Timer

Departed = Callable[[Customer], object]
Pick = Callable[[Line], Customer]
Choose = Callable[[Customer], int | None]
Duration = Callable[[Customer, int], float]


class Station:
    """A place where customers are served. Each one who leaves is passed to `on_departure`.

    In a plain SimPy script, `yield station.serve(work)`. To chain stations, pass the next one's `enter` as
    `on_departure`. A batch is `put` one by one, and then `dispatch` starts whoever can start.
    """

    def __init__(self, env: simpy.Environment, on_departure: Departed | None = None) -> None:
        self.env = env
        self.on_departure = on_departure
        self._finished: dict[Customer, simpy.Event] = {}

    @property
    def in_queue(self) -> int:
        """The number of customers who are not in service."""
        return 0

    def put(self, customer: Customer) -> bool:
        """Take a customer in without starting its service, and say whether there was a place for it."""
        raise NotImplementedError

    def dispatch(self) -> None:
        """Start every service that can start now."""
        raise NotImplementedError

    def enter(self, customer: Customer) -> bool:
        """Take in a customer who comes alone, perhaps from another station."""
        customer.start = math.nan
        taken = self.put(customer)
        self.dispatch()
        return taken

    def serve(self, work: float) -> simpy.Event:
        """Submit `work`. The event fires when the customer leaves, and its value is the `Customer`."""
        customer = Customer(self.env.now, 0.0, checks.number("work", work))
        finished = self._finished[customer] = self.env.event()
        if not self.enter(customer):
            self._finished.pop(customer).succeed(customer)
        return finished

    def _leave(self, customer: Customer, time: float) -> None:
        customer.departure = time
        if self._finished and (finished := self._finished.pop(customer, None)):
            Timer(self.env, URGENT).set(time, lambda _: finished.succeed(customer))
        if self.on_departure:
            self.on_departure(customer)


class Servers(Station):
    """A station whose servers each work on one customer at a time.

    `next_customer(line)` picks from a line, and `service_time(customer, server)` is asked as a service starts.
    """

    def __init__(
        self,
        env: simpy.Environment,
        on_departure: Departed | None,
        next_customer: Pick | None,
        service_time: Duration | None,
    ) -> None:
        super().__init__(env, on_departure)
        self._next_customer, self._service_time = next_customer, service_time
        self._timers: dict[int, Timer] = defaultdict(lambda: Timer(env))

    def _start(self, line: Line, customer: Customer, server: int, now: float, error: float) -> Timer:
        """Move a customer from the line into service at `now`. `error` is what rounding took from `now`."""
        try:
            line.remove(customer)
        except (ValueError, AttributeError):
            raise InputError(
                f"next_customer must return a customer in the queue and leave it there, not {customer!r}"
            ) from None
        customer.server = server
        if customer.start != customer.start:
            customer.start = now
            if self._service_time:
                customer.service = checked_length(self._service_time(customer, server))
            length = customer.service + error
        else:
            left = customer.pauses[-1][1]  # It was interrupted, and resumes.
            customer.pauses += ((now, left),)
            length = left + error
        end = now + length
        return self._timers[server].set(end * EARLY, self._finish, (customer, end, length - (end - now)))

    def _finish(self, timer: Timer) -> None:
        raise NotImplementedError


def checked_length(length: object) -> float:
    """Insist that the service_time hook gave a usable length."""
    if type(length) is float and 0 <= length < math.inf:
        return length
    return checks.number("the value that service_time returns", length)


def checked_server(server: object, count: float) -> int:
    """Insist that a hook or a router named a server that exists."""
    if type(server) is not int or not 0 <= server < count:
        server = checks.whole("the chosen server", server)
        if server >= count:
            raise InputError(f"the chosen server is {server}, but the servers are 0 to {count - 1}")
    return server
