"""What stations share whose servers each work on one customer at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import simpy

from queuesim.basics import checks
from queuesim.basics.clock import EARLY
from queuesim.basics.errors import InputError
from queuesim.resources.customer import Customer
from queuesim.resources.fixed import Fixed
from queuesim.resources.lines import Line
from queuesim.resources.station import Departed, Duration, Station
from queuesim.resources.timer import Timer

Pick = Callable[[Line], Customer]
Choose = Callable[[Customer], int | None]


class Servers(Station):
    """`next_customer(line)` picks from a line, and `service_time(customer, server)` is asked as a service starts."""

    servers, capacity, impatient = Fixed(), Fixed(), Fixed()
    next_customer, choose_server, service_time = Fixed(), Fixed(), Fixed()

    def __init__(
        self,
        env: simpy.Environment,
        servers: float,
        on_departure: Departed | None,
        next_customer: Pick | None,
        service_time: Duration | None,
    ) -> None:
        super().__init__(env, on_departure)
        self._count = self._fixed_servers = checks.server_count("servers", servers)
        self._next_customer, self._service_time = next_customer, service_time
        self._timers: dict[int, Timer] = defaultdict(lambda: Timer(env))
        self._running: dict[int, Timer] = {}

    @property
    def busy(self) -> int:
        """The number of servers at work."""
        return len(self._running)

    def _start(self, line: Line, customer: Customer, server: int, now: float, error: float) -> None:
        """Move a customer from the line into service at `now`. `error` is what rounding took from `now`."""
        try:
            line.remove(customer)
        except (ValueError, AttributeError):
            raise InputError(
                f"next_customer must return a customer in the queue and leave it there, not {customer!r}"
            ) from None
        if customer.start != customer.start:
            length = self._begin(customer, server, now) + error
        else:
            customer.server = server
            left = customer.pauses[-1][1]  # It was interrupted, and resumes.
            customer.pauses += ((now, left),)
            length = left + error
        end = now + length
        timer = self._timers[server]
        self._running[server] = timer.set(end * EARLY, self._finish, (customer, end, length - (end - now)))

    def _in_service(self, customer: Customer) -> bool:
        timer = self._running.get(customer.server)
        return timer is not None and timer.subject[0] is customer

    def _stop(self, server: int) -> None:
        """Break off a server's service."""
        self._running.pop(server).cancel()
        del self._timers[server]

    def _finish(self, timer: Timer) -> None:
        raise NotImplementedError


def checked_server(server: object, count: float) -> int:
    """Insist that a hook or a router named a server that exists."""
    if type(server) is not int or not 0 <= server < count:
        server = checks.whole("the chosen server", server)
        if server >= count:
            raise InputError(f"the chosen server is {server}, but the servers are 0 to {count - 1}")
    return server
