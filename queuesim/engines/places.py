"""Watches resources, without changing what they do."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import simpy

from queuesim.basics.errors import InputError
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST, SERVED
from queuesim.engines.environment import FedEnvironment
from queuesim.engines.gauges import Gauge
from queuesim.engines.quick import QuickResource, is_plain, released_as
from queuesim.engines.spies import spy_on
from queuesim.resources.logs import TimeLog, VisitLog, VisitRecord
from queuesim.resources.memory import Memory
from queuesim.resources.station import Station
from queuesim.resources.time_average import TimeAverage

if TYPE_CHECKING:
    from queuesim.monitors.monitor import Monitor

Watchable = simpy.Resource | simpy.Container | simpy.Store | Station | Memory | TimeAverage


@dataclass(eq=False)
class Place:
    """Something that is measured under a `name`, with the logs that it keeps.

    Attributes:
        visits: the requests, if customers can wait here.
        serves: whether a visit holds a server, where at a container it ends with the wait.
        level: the changes of its level, if it has one.
        capacity: the changes of its number of servers, or of its greatest level.
        waiting: gives the number who wait now.
        fault: says what is wrong with it, if anything is.
        optional: whether it has measures only once it has been used.
        shown: whether its own measures are reported. A model's only station is just "the model".
        monitors: the user's own, for its visits.
        staff: the numbers of servers on duty, on overtime and down, where those change.
    """

    name: str
    resource: Any
    visits: VisitLog | None = None
    serves: bool = False
    level: TimeLog | None = None
    capacity: TimeLog | None = None
    waiting: Callable[[], int] = lambda: 0
    fault: Callable[[], str | None] = lambda: None
    optional: bool = False
    shown: bool = True
    monitors: Sequence[Monitor] = ()
    staff: dict[str, TimeLog] = field(default_factory=dict)


def watch(name: str, resource: object, env: FedEnvironment) -> list[Place]:
    """Start to log what happens at a resource. A container or store is two places, for getting and for putting."""
    if not isinstance(resource, Watchable):
        raise InputError(
            f"{name} must be a SimPy Resource, Container or Store, or a queuesim station, Memory or TimeAverage, "
            f"not {resource!r}. For a list of resources, add each under a name of its own."
        )
    if isinstance(resource, Memory) and resource.env is None:
        resource.env = env
    if (resource.env if isinstance(resource, Station | Memory) else resource._env) is not env:
        raise InputError(f"{name} belongs to another environment: make it with system.env")
    if isinstance(resource, simpy.Resource | simpy.Container | simpy.Store):
        resource.__dict__ = dict(vars(resource))  # Once its dict has been asked for, Python reads a copy faster.
    if isinstance(resource, simpy.Resource):
        return [_ResourceWatch(name, resource, env).place]
    if isinstance(resource, simpy.Container | simpy.Store):
        return _watch_stock(name, resource, env)
    if isinstance(resource, Station):
        return [_watch_station(name, resource)]
    level = _steady(env.now, resource.used if isinstance(resource, Memory) else resource.level)
    if isinstance(resource, TimeAverage):
        resource._log = level
        return [Place(name, resource, level=level)]
    resource._levels, resource._log, capacity = level, VisitLog(), _steady(env.now, resource.capacity)
    resource._capacities = capacity
    return [Place(name, resource, resource._log, False, level, capacity, lambda: len(resource.queue), optional=True)]


def _steady(now: float, value: float) -> TimeLog:
    log = TimeLog()
    log.note(now, value)
    return log


def _watch_station(name: str, station: Station) -> Place:
    log = station._log = VisitLog()
    for visit in station._visits.values():  # those that began before it was watched
        visit.record = VisitRecord(visit.customer.arrival, None)
        visit.record.start, visit.record.details = visit.customer.start, vars(visit.customer)
        log.rows.append(visit.record)
    servers = _steady(0.0, getattr(station, "servers", math.inf))
    place = Place(name, station, log, True, capacity=servers, waiting=lambda: station.in_queue)
    place.staff = station._staff.watch() if station._staff else {}
    return place


class _ResourceWatch:
    """A request begins a visit as it joins the queue, starts as it moves to the users, and ends as it leaves them."""

    def __init__(self, name: str, resource: simpy.Resource, env: FedEnvironment) -> None:
        if resource.capacity % 1 > 0:
            raise InputError(f"the capacity of {name} must be a whole number, but is {resource.capacity}")
        self._resource, self._env, self._idle_since = resource, env, math.nan
        log, capacity = VisitLog(), TimeLog()
        self._rows = log.rows
        self._gauge = Gauge(env, lambda: resource.capacity, capacity)
        self._gauge.on_caught = self._resized
        env.polled.append(self._gauge)
        if is_plain(resource):
            QuickResource(resource, env, self._asked)
        self._queue = spy_on(resource, "put_queue", self._asked, self._left_queue)
        self._users = spy_on(resource, "users", None, self._left_service)
        for request in self._users:
            self._asked(request)
            request._visit.begin(env.now)
        for request in self._queue:
            self._asked(request)
        self.place = Place(name, resource, log, True, None, capacity, self._queue.__len__, self._fault)

    def _asked(self, request: Any) -> None:
        env = self._env
        request._visit = record = env.open_visit(env.acting_customer())
        self._rows.append(record)
        if self._resource._capacity != self._gauge.value and self._gauge not in env.polled:
            env.polled.append(self._gauge)

    def _left_queue(self, request: Any) -> None:
        users = self._users
        if users and (users[-1] is request or request in users):
            request._visit.begin(self._env._now)
        else:
            request._visit.end(self._env._now, LOST if request.triggered or not request.proc else ABANDONED)

    def _left_service(self, request: Any) -> None:
        record = getattr(request, "_visit", None)
        if record is not None and not record.gone:
            # A release is in the get queue while it is carried out. Without one, the user was pushed out.
            record.end(self._env._now, released_as(request) if self._resource.get_queue else INTERRUPTED)

    def _resized(self) -> None:
        plain = type(self._resource)._do_put.__module__.startswith("simpy.")
        if plain and self._queue and len(self._users) < self._resource.capacity and math.isnan(self._idle_since):
            self._idle_since = self._env.now

    def _fault(self) -> str | None:
        name, resource = self.place.name, self._resource
        if resource.users is not self._users or resource.put_queue is not self._queue:
            return f"a list inside {name} was replaced, so its visits were missed. Change users and queue in place."
        if not all(hasattr(user, "_visit") and user._visit.start == user._visit.start for user in self._users):
            return f"{name} has users that never passed through its queue, so its measures leave them out."
        if not math.isnan(self._idle_since):
            return (
                f"at time {self._idle_since:.6g} the capacity of {name} rose, but nobody woke those who were waiting. "
                "SimPy needs one call of _trigger_put(None) for each new server."
            )
        return None


def _watch_stock(name: str, stock: simpy.Container | simpy.Store, env: FedEnvironment) -> list[Place]:
    level, capacity = TimeLog(), TimeLog()
    gauge = Gauge(env, (lambda: stock.level) if isinstance(stock, simpy.Container) else lambda: len(stock.items), level)
    env.polled += [gauge, Gauge(env, lambda: stock.capacity, capacity)]

    stale: list[float] = []  # the first time at which a request was met after its customer had left

    def watch_queue(which: str) -> tuple[VisitLog, Callable[[], int]]:
        log = VisitLog()

        def asked(request: Any) -> None:
            request._visit = env.open_visit(env.acting_customer())
            log.rows.append(request._visit)
            if gauge.look() and gauge not in env.polled:
                gauge.needs_polling = True
                env.polled.append(gauge)

        def left(request: Any) -> None:
            if request.triggered:
                request._visit.begin(env._now)
                gauge.look()
                if not stale and request._visit.owner is not None and request._visit.owner.gone:
                    stale.append(env._now)
            request._visit.end(env._now, SERVED if request.triggered else ABANDONED)

        queue = spy_on(stock, which, asked, left)
        for request in queue:
            asked(request)
        return log, queue.__len__

    def fault() -> str | None:
        if not stale:
            return None
        return (
            f"at time {stale[0]:.6g} a request at {name} was met after its customer had left without cancelling it, "
            f"so levels and waits are wrong. Ask in a with block, as in: with system[{name!r}].get(...) as turn:"
        )

    (gets, getting), (puts, putting) = watch_queue("get_queue"), watch_queue("put_queue")
    return [
        Place(name, stock, gets, False, level, capacity, getting, fault),
        Place(f"{name}.put", stock, puts, waiting=putting, optional=True),
    ]
