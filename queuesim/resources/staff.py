"""Which servers of a pool are there: the common ground of shifts and breakdowns."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from queuesim.basics.clock import CHANGE, HOLD
from queuesim.inputs.breakdowns import Breakdowns
from queuesim.inputs.shifts import Shifts
from queuesim.inputs.streams import Streams
from queuesim.resources.customer import Customer
from queuesim.resources.failures import Failures, make_failures
from queuesim.resources.logs import TimeLog
from queuesim.resources.roster import Roster
from queuesim.resources.timer import Timer

if TYPE_CHECKING:
    from queuesim.resources.pool import ServerPool

Change = Callable[[float], object]


class Staff:
    """Takes the servers of a pool away and puts them back, for its `roster` and its `failures`.

    Attributes:
        logs: the numbers on duty, on overtime and down over time, once a run watches the pool.
        on_change: called after each change.
    """

    def __init__(
        self, pool: ServerPool, servers: float | Shifts, breakdowns: Breakdowns | None, streams: Streams, station: int
    ) -> None:
        self.pool = pool
        self.logs: dict[str, TimeLog] = {}
        self.on_change: Callable[[], object] = lambda: None
        self.roster: Roster | None = None
        self.failures: Failures | None = None
        shifts = servers if isinstance(servers, Shifts) else None
        if shifts and shifts.at_end != "finish" and not pool.interrupts_service:
            pool._parts.append(pool._ranking)
        if breakdowns or (shifts and shifts.at_end != "finish"):
            vars(pool)["interrupts_service"] = True
        if shifts:
            self.roster = Roster(self, shifts)
            pool._parts.append(self.roster)
        if breakdowns:
            self.failures = make_failures(self, breakdowns, streams, station)
            pool._parts.append(self.failures)

    @property
    def on_duty(self) -> float:
        """The number on duty, including any that are down."""
        return self.roster.on_duty if self.roster else self.pool.servers

    @property
    def attending(self) -> float:
        """The number on duty or on overtime."""
        return self.roster.on_duty + self.roster.owed if self.roster else self.pool.servers

    @property
    def most_to_come(self) -> float:
        """The greatest number that will be on duty from now on."""
        return self.roster.most_to_come if self.roster else self.pool.servers

    def strands(self, customer: Customer) -> bool:
        """Whether this customer waits here for a server who will never come."""
        pool = self.pool
        if self.most_to_come or customer not in pool._visits or customer in pool._deadlines:
            return False
        return not pool._in_service(customer) and customer not in pool._staying

    def watch(self) -> dict[str, TimeLog]:
        """Start the logs."""
        self.logs = {"on_duty": TimeLog(), "overtime": TimeLog(), "down": TimeLog()}
        self.note(float(self.pool.env.now))
        return self.logs

    def note(self, now: float) -> None:
        """Write down the numbers as they are now."""
        if self.logs:
            down = self.failures.down if self.failures else set()
            self.logs["on_duty"].note(now, self.on_duty)
            self.logs["overtime"].note(now, max(self.pool.busy - self.on_duty, 0))
            self.logs["down"].note(now, len(down - self.roster.off_duty if self.roster else down))

    def has_customer(self, server: int) -> bool:
        """Whether a server is at work, or is kept by a customer whose service is over."""
        return server in self.pool._running or server in self.pool._kept

    def last_in_service(self) -> Customer | None:
        """The customer in service who gives way first."""
        return self.pool._ranking.last()

    def take_off(self, server: int) -> None:
        """There is one more reason for which a server cannot take a customer."""
        if not self.pool._is_taken(server):
            self.pool.free.remove(server)
        self.pool._absent[server] = self.pool._absent.get(server, 0) + 1

    def put_back(self, server: int) -> None:
        """There is one reason fewer."""
        if reasons := self.pool._absent.pop(server) - 1:
            self.pool._absent[server] = reasons
        self.pool._free(server)

    def interrupt(self, server: int, now: float, *, restart: bool = False) -> None:
        """If the server is at work, send its customer back to the front of the line."""
        if server in self.pool._running:
            self.pool._interrupt(server, now, restart=restart)
        if self.roster and not self.has_customer(server):
            self.roster.vacated(server, now)

    def change_at(self, time: float, change: Change) -> None:
        """Make a change at this time: after the services that end then, and before any that would start."""
        Timer(self.pool.env).set(time * HOLD, lambda _: self.hold())
        Timer(self.pool.env).set(time * CHANGE, lambda _: self.carry_out(change, time))

    def hold(self) -> None:
        """Let no service start until a change has been carried out."""
        self.pool._holds += 1

    def carry_out(self, change: Change, time: float) -> None:
        """Make the change for which the pool was held, with the clock at its own time."""
        env = self.pool.env
        early, env._now = env._now, max(time, env._now)
        change(env._now)
        self.pool._holds -= 1
        self.pool.dispatch()
        self.note(env._now)
        self.on_change()
        if self.pool._host and not self.most_to_come and self not in self.pool._host.closed:
            self.pool._host.closed.append(self)
        env._now = early
