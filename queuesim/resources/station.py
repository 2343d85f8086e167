"""What all service stations share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import simpy

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST, SERVED, Outcome
from queuesim.resources.customer import Customer, Job
from queuesim.resources.host import Host
from queuesim.resources.logs import VisitLog, VisitRecord
from queuesim.resources.memory import Memory
from queuesim.resources.visit import Service, Stay, Visit

if TYPE_CHECKING:
    from queuesim.resources.staff import Staff

Departed = Callable[[Customer], object]
Duration = Callable[[Customer, int], float]
AnyVisit = TypeVar("AnyVisit", bound=Visit)


class Station:
    """A place where customers are served. Each one who leaves is passed to `on_departure`.

    In a process, `yield station.serve(work)` or `yield station.visit(customer)`. To chain stations without a
    process, pass the next one's `enter` as `on_departure`. A batch is `put` one by one, and then `dispatch`
    starts whoever can start.

    A subclass defines `put`, `dispatch` and `withdraw`, and calls `_begin` and `_leave` as those things happen.
    """

    shares_processor: ClassVar[bool] = False
    interrupts_service: ClassVar[bool] = False
    lets_customers_stay: ClassVar[bool] = False

    def __init__(self, env: simpy.Environment, on_departure: Departed | None = None) -> None:
        if not isinstance(env, simpy.Environment):
            raise InputError(f"{type(self).__name__} takes a SimPy environment first, not {env!r}")
        self.env = env
        self.on_departure = on_departure
        self._service_time: Duration | None = None
        self._visits: dict[Customer, Visit] = {}
        self._staying: set[Customer] = set()  # those whose service is over, and who have not left
        self._completing: Customer | None = None
        self._staff: Staff | None = None  # None if all servers are always there
        self._log: VisitLog | None = None  # set once a run watches the station
        self._host = env if isinstance(env, Host) else None
        if self._host:
            self._host.stations.append(self)

    @property
    def in_queue(self) -> int:
        """The number of customers who are not in service."""
        return 0

    @property
    def in_system(self) -> int:
        """The number of visits that are going on, waiting or not."""
        return len(self._visits)

    def put(self, customer: Customer) -> bool:
        """Take a customer in without starting its service, and say whether there was a place for it."""
        raise NotImplementedError

    def dispatch(self) -> None:
        """Start every service that can start now."""
        raise NotImplementedError

    def withdraw(self, customer: Customer) -> None:
        """Make a customer leave now, from the line or from service."""
        raise NotImplementedError(f"a visit to {type(self).__name__} cannot be cancelled: it defines no withdraw")

    def serve(self, work: float, **attributes: Any) -> Visit:
        """Submit `work`. The event fires when the job leaves, and its value is the `Customer` that stood for it.

        `attributes`, such as `priority` or `patience`, are for the station's options and hooks to read.
        """
        owner = self._host.acting_customer() if self._host else None
        job = self._job(owner)
        vars(job).update(attributes, service=checks.number("work", work))
        return self._start_visit(Service(self, job), owner)

    def visit(
        self, customer: Customer, work: float | None = None, *, holding: Memory | None = None, stay: bool = False
    ) -> Visit:
        """Send a customer through the station. The event that is returned fires when the customer leaves.

        Args:
            customer: who is to be served.
            work: the length of the service. By default it is the customer's own `service`.
            holding: a memory in which the customer keeps its `size` until it leaves. It is lost if that does not fit.
            stay: if true, the event fires when the service is over, but the customer keeps its server to the end of
                the `with` block.
        """
        if not isinstance(customer, Customer):
            raise InputError(f"visit takes a customer, not {customer!r}. For bare work, use serve(work).")
        if stay and not self.lets_customers_stay:
            raise InputError(f"stay=True needs a ServerPool or ProcessorSharing, not a {type(self).__name__}")
        job = customer
        if customer._at_station or (self._host and customer._process is not self.env.active_process):
            job = self._job(customer)  # It may be in two places at once.
        if work is not None:
            job.service = checks.number("work", work)
        elif not hasattr(job, "service"):
            if self._service_time is None:
                raise InputError("the customer has no service of its own: give the work, as in visit(customer, 2.0)")
            job.service = math.nan
        return self._start_visit((Stay if stay else Visit)(self, job, holding), customer if customer._inside else None)

    def refuse(self, customer: Customer) -> None:
        """Count a visit that was turned away before it began."""
        if self._log is not None:
            record = VisitRecord(float(self.env.now), customer)
            record.details = vars(customer) | {"server": -1, "pauses": (), "service": math.nan}
            record.end(record.arrival, LOST)
            self._log.rows.append(record)

    def enter(self, customer: Customer) -> bool:
        """Take in a customer who comes alone, perhaps from another station."""
        customer.start, customer._outcome = math.nan, SERVED
        taken = self.put(customer) if self._log is None else self._put_watched(customer)
        self.dispatch()
        return taken

    def _job(self, owner: Customer | None) -> Job:
        return Job(float(self.env.now), owner, self._host.routing if self._host else None)

    def _start_visit(self, visit: AnyVisit, owner: Customer | None) -> AnyVisit:
        if not self._open(visit, owner):
            visit.announce(float(self.env.now))
        elif self._host and self._host.waking is not None:
            self._host.waking.append(self)
        else:
            self.dispatch()
        return visit

    def _put_watched(self, customer: Customer) -> bool:
        """`put`, with a record of the visit."""
        return self._open(Visit(self, customer), customer if customer._inside else None)

    def _open(self, visit: Visit, owner: Customer | None) -> bool:
        now, log = float(self.env.now), self._log
        if log is not None:
            visit.record = self._host.open_visit(owner) if self._host else VisitRecord(now, owner)
            visit.record.details = vars(visit.customer)
            log.rows.append(visit.record)
        if not visit.open():
            visit.close(now, LOST)
            return False
        self._visits[visit.customer] = visit
        if log is not None and owner is not None:
            log.present += 1
            visit._is_counted = True
        return True

    def _begin(self, customer: Customer, server: int, now: float) -> float:
        """Note that a service starts, and give its length."""
        customer.start, customer.server = now, server
        if self._visits and (visit := self._visits.get(customer)):
            visit.begin(now)
        length = self._service_time(customer, server) if self._service_time else customer.service
        if type(length) is not float or not 0.0 <= length < math.inf:
            source = "the value that service_time returns" if self._service_time else "the customer's service"
            length = checks.number(source, length)
        customer.service = length
        return length

    def _complete(self, customer: Customer, time: float) -> None:
        """A service is over. The customer leaves, unless its visit is one that stays."""
        visit = self._visits.get(customer)
        if isinstance(visit, Stay):
            self._staying.add(customer)
            self._completing = customer
            visit.finish(time)
            self._completing = None
        else:
            self._vacate(customer, time)
            self._leave(customer, time)

    def _release(self, customer: Customer) -> None:
        """One who stayed after its service leaves now."""
        now = float(self.env.now)
        self._staying.remove(customer)
        self._vacate(customer, now)
        self._leave(customer, now)
        if customer is not self._completing:  # The end of its service is still being handled, and starts the next.
            self.dispatch()

    def _vacate(self, customer: Customer, now: float) -> None:
        """Free whatever a customer held for its service."""

    def _leave_early(self, customer: Customer) -> None:
        self._leave(customer, float(self.env.now), ABANDONED if math.isnan(customer.start) else INTERRUPTED)

    def _leave(self, customer: Customer, time: float, outcome: Outcome = SERVED) -> None:
        customer.departure = time
        visit = self._visits.pop(customer, None) if self._visits else None
        if visit is not None:
            visit.close(time, outcome)
            if self._log is not None and visit._is_counted:
                self._log.present -= 1
        if self.on_departure:
            if outcome is not SERVED:
                _drop_out(self.on_departure, customer, outcome)
            elif self.on_departure(customer) is False and _next_station(self.on_departure) is not None:
                customer.departure = time
                _drop_out(self.on_departure, customer, LOST)
        if visit is not None:
            visit.announce(time)


def _next_station(on_departure: Departed | None) -> Station | None:
    """The station whose `enter` this is, if it is one."""
    station = getattr(on_departure, "__self__", None)
    return station if isinstance(station, Station) and on_departure == station.enter else None


def _drop_out(on_departure: Departed | None, customer: Customer, outcome: Outcome) -> None:
    """One who gives up or is turned away skips the rest of a chain of stations, and leaves at its end."""
    skipped: list[Station] = []
    while (station := _next_station(on_departure)) is not None:
        if station in skipped:
            return  # The chain is a ring.
        skipped.append(station)
        on_departure = station.on_departure
    customer._outcome = LOST if outcome is LOST else ABANDONED
    if on_departure:
        on_departure(customer)
