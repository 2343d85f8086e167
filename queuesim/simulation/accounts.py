"""The measures of a SimPy run's resources, and of what its user records."""

from __future__ import annotations

import copy
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from queuesim.basics.names import at_place
from queuesim.engines.interpreted import ARRIVAL
from queuesim.engines.places import Place
from queuesim.engines.rows import Backlog, Classes, visit_columns
from queuesim.engines.system import System
from queuesim.inputs.trace import Trace
from queuesim.monitors.block import Block
from queuesim.monitors.levels import Level, take_before
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.sample import Sample
from queuesim.monitors.service_level import ServiceLevel
from queuesim.monitors.staffing import staff_measures
from queuesim.monitors.standard import Abandonment, ByClass, Flow, Interruptions, Occupancy, ServerUse, Waiting
from queuesim.resources.logs import VisitRecord
from queuesim.resources.station import Station
from queuesim.simulation.cells import POWERS
from queuesim.simulation.ledger import Credit, Ledger, Ratios
from queuesim.simulation.plan import Plan

FOLLOW_UP = 0.1  # the share of a run's time for which it goes on for the visits of no customer to end
FOLLOW_UP_OF_A_REPLAY = 10  # the same for the visits that a trace's customers leave behind


def server_use(station: Station, *, each: bool) -> ServerUse:
    """The monitor of a station's servers, as they really are."""
    from_count = station.shares_processor or station.interrupts_service
    if getattr(station, "_staff", None):
        return ServerUse(math.inf)  # Its utilization comes from the logs of its staff.
    return ServerUse(getattr(station, "servers", math.inf), each=each, from_count=from_count)


class _Renamed(Monitor):
    """Gives a monitor's measures the name of a place."""

    def __init__(self, monitor: Monitor, place: str) -> None:
        self._monitor, self._place = monitor, place
        self._counts_unended = monitor._counts_unended

    def observe(self, block: Block) -> dict[str, Any]:
        return {at_place(name, self._place): ratio for name, ratio in self._monitor.observe(block).items()}


class Account:
    """The measures of one place. `model_monitors` are shown its visits too, and keep their own names.

    In a run that keeps its records, `history` has the times and values of the changes of its level and its servers.
    """

    def __init__(
        self,
        place: Place,
        accounts: Accounts,
        model_monitors: Sequence[Monitor] = (),
        details: dict[str, Any] | None = None,
    ) -> None:
        self.place = place
        self._level = Level(place.level) if place.level else None
        self._capacity = Level(place.capacity) if place.capacity else None
        self._staff = [Level(log) for log in place.staff.values()]
        self.area = self.queue_area = 0.0  # of the level, and of the customers who waited, in the latest stretch
        self.used = not place.optional
        details = dict(details or {})
        if isinstance(place.resource, Station):
            details |= {"server": np.int64, "service": float}
            for monitor in place.monitors:
                details |= monitor._details
            if place.resource.lets_customers_stay and accounts.classes:
                details["finish"] = float
            if place.resource.interrupts_service:
                details["pauses"] = object
        self.backlog: Backlog[VisitRecord] = Backlog(partial(visit_columns, details=details, classes=accounts.classes))
        own = self._monitors(accounts) if place.shown and place.visits else []
        sample = accounts.new_sample() if own else None
        if sample and accounts.classes:
            sample.classes = accounts.classes.names
        keep = accounts.plan.records
        self.ledger = Ledger(
            [*own, *model_monitors], accounts.credit, sample, keep and bool(own or "pauses" in details)
        )
        logs = {"level": place.level, "on_duty": place.capacity, "down": place.staff.get("down")}
        self._kept_logs = {name: log for name, log in logs.items() if log and keep}
        self.history: dict[str, list[tuple[float, float]]] = {name: [] for name in self._kept_logs}

    def _monitors(self, accounts: Accounts) -> list[Monitor]:
        place, resource = self.place, self.place.resource
        monitors: list[Monitor] = [Flow(), Waiting(), Abandonment()]
        if isinstance(resource, Station):
            monitors += [server_use(resource, each=getattr(resource, "servers", 1) > 1), Interruptions()]
        elif place.serves:
            monitors += [ServerUse(math.inf), Interruptions()]
        monitors.append(Occupancy())
        if accounts.classes:
            monitors.append(ByClass(accounts.classes.names, abandonment=True))
        if times := accounts.plan.asked.times:
            monitors.append(ServiceLevel(times, accounts.classes.names if accounts.classes else ()))
        for monitor in copy.deepcopy(list(place.monitors)):
            monitor.start(accounts.model)
            monitors.append(monitor)
        return [_Renamed(monitor, place.name) for monitor in monitors]

    def measure(self, begin: float, end: float, last: bool, cell: int, now: float) -> Ratios:
        """The totals of the next stretch."""
        place, ratios = self.place, {}
        for name, log in self._kept_logs.items():
            count = len(log.times) if last else bisect_left(log.times, end)
            self.history[name] += zip(log.times[:count], log.values[:count])
        self.used = self.used or bool(place.visits and place.visits.rows)
        if place.visits and self.used:
            rows = place.visits.rows
            count = bisect_left(rows, math.nextafter(end, math.inf) if last else end, key=ARRIVAL)
            ratios = self.ledger.measure(self.backlog.extract(rows[:count], cell, now), begin, end, last, cell)
            del rows[:count]
            self.queue_area = _customers_waiting(self.ledger.block)
        capacity = self._capacity.area(begin, end) if self._capacity else math.inf
        if self._level:
            self.area = self._level.area(begin, end)
        if self._staff:
            ratios = self._of_staff(ratios, begin, end) | ratios
        if not place.shown:
            return ratios
        if self._level:
            ratios[at_place("mean_level", place.name)] = Ratio(self.area, end - begin, per_time=True)
        if math.isfinite(capacity) and (self._level or place.serves) and not isinstance(place.resource, Station):
            busy = self.area if self._level else ratios[at_place("mean_busy_servers", place.name)].total
            ratios = {at_place("utilization", place.name): Ratio(busy, capacity, True)} | ratios
        return ratios

    def _of_staff(self, ratios: Ratios, begin: float, end: float) -> Ratios:
        """The utilization, overtime and downtime, under the names that the busy servers have."""
        staff = self.place.resource._staff
        on_duty, overtime, down = (level.area(begin, end) for level in self._staff)
        parts = {"shifts": staff.roster is not None, "breakdowns": staff.failures is not None}
        found: Ratios = {}
        for suffix in ("", f"[{self.place.name}]"):
            if busy := ratios.get(f"mean_busy_servers{suffix}"):
                own = staff_measures(busy.total, on_duty, overtime, down, end - begin, **parts)
                found |= {name + suffix: ratio for name, ratio in own.items()}
        return found


def _customers_waiting(block: Block | None) -> float:
    if block is None:
        return 0.0
    return block.area("arrival", "dequeue", lambda group, spans: spans @ (group.customer >= 0)) + block.paused


class Accounts:
    """An `Account` for each place of a system, also for one that is added during the run."""

    def __init__(
        self,
        model: Any,
        system: System,
        classes: Classes | None,
        credit: Credit,
        new_sample: Callable[[], Sample],
        plan: Plan,
    ) -> None:
        self.model, self._system, self.classes = model, system, classes
        self.credit, self.new_sample, self.plan = credit, new_sample, plan
        self.of: dict[Place, Account] = {}

    def measure(self, begin: float, end: float, last: bool, cell: int) -> Ratios:
        """The totals of the next stretch, for every place and every recorded name."""
        system = self._system
        ratios: Ratios = {}
        for place in system.places:
            if place not in self.of:
                self.of[place] = Account(place, self)
            ratios |= self.of[place].measure(begin, end, last, cell, max(end, system.now))
        for name, log in system.recorded.items():
            _, values = take_before(log, math.nextafter(end, math.inf) if last else end)
            ratios[f"mean[{name}]"] = Ratio(values.sum(), len(values))
            ratios[f"rate[{name}]"] = Ratio(values.sum(), end - begin, per_time=True)
            with np.errstate(all="ignore"):
                ratios[f"{POWERS}[{name}]"] = Ratio(np.array([values @ values, values**2 @ values]), len(values))
        return ratios

    def waits_of_those_gone(self, begin: float, end: float) -> float:
        """The time in the next stretch for which visits went on waiting after their customers had left."""
        left_waiting = self._system.env.left_waiting
        ends = [float(np.fmin(visit.start, visit.departure)) for visit, _ in left_waiting]
        ends = [math.inf if math.isnan(time) else time for time in ends]
        total = sum(max(min(last, end) - max(first, begin), 0.0) for (_, first), last in zip(left_waiting, ends))
        left_waiting[:] = [entry for entry, last in zip(left_waiting, ends) if last > end]
        return total

    def forget(self) -> None:
        """Drop all that was logged since the end of the run."""
        self._system.env.left_waiting.clear()
        for place in self._system.places:
            if place.visits:
                place.visits.rows.clear()
            for log in filter(None, (place.level, place.capacity, *place.staff.values())):
                take_before(log, math.inf)
        for log in self._system.recorded.values():
            take_before(log, math.inf)

    def finish(self, end: float) -> None:
        """Go on a little for the visits that were open at the `end` of the run, and take in those that ended."""
        env, is_replay = self._system.env, isinstance(self.model.arrivals, Trace)
        for account in self.of.values():
            for visit, _ in account.backlog.overdue:
                until = end * (1 + (FOLLOW_UP_OF_A_REPLAY if is_replay and visit.owner else FOLLOW_UP))
                while not visit.gone and env.advance(until, 1) < until:
                    if not env.steps % 4096:
                        self.forget()
        for account in self.of.values():
            account.ledger.finish(account.backlog.extract([], -1, env.now), end)
