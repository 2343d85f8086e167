"""Owns the kernel's tables: feeds it, fills its stocks of draws, and makes room when it halts."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import Deadlock
from queuesim.basics.records import Columns, length
from queuesim.engines.blueprint import Blueprint
from queuesim.inputs.shifts import Shifts
from queuesim.kernels.network import agenda, loop, tables
from queuesim.kernels.network.cut import Cut
from queuesim.kernels.network.layout import Layout

_STOCKED = 2**17
_STEPS_AT_A_TIME = 2_000_000  # after which Python gets the chance to notice Ctrl-C


class Machine:
    """One run of a blueprint. `m` is the record of its counts and addresses, and `tables` are what those point to.

    Attributes:
        on_halt: called before each stint, to empty or lengthen any further tables.
    """

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, layout = blueprint, Layout(blueprint)
        self._machine = np.zeros(1, tables.MACHINE)
        self.m = self._machine[0]
        self.tables: dict[str, Array] = {}
        self.on_halt: Callable[[], object] = lambda: None
        self._sources, self._cut = layout.sources, Cut()
        self._restarting = {
            number: station.servers
            for number, station in enumerate(blueprint.stations)
            if isinstance(station.servers, Shifts) and station.servers.longest_service < math.inf
        }
        self._values = [np.zeros(0)] * len(layout.sources)
        for name, table in layout.tables.items():
            self.set(name, table)
        self.set("jobs", np.zeros(0, tables.JOB))
        self.set("entries", np.zeros(0, tables.ENTRY))
        self.set("events", np.zeros(0, tables.EVENT))
        self.update(node_count=len(blueprint.stations), step_count=len(blueprint.steps), before=math.inf)
        self.update(free_job=-1, first_pending=-1, wanted=-1, overslept=-1)
        self.update(address=self._machine.ctypes.data, routed=blueprint.routed)
        if blueprint.hooks:
            blueprint.hooks.install(self.m)
        self._next, self._low = self.tables["stocks"]["next"], self.tables["stocks"]["low"]
        self._make_room()
        loop.operate(self._machine, loop.STAFF_UP, 0)

    def set(self, name: str, table: Array | None) -> None:
        """Give the kernel a table, or with None take it away."""
        assert table is None or (table.flags.c_contiguous and table.itemsize % 8 == 0)
        self.tables[name] = np.zeros(0) if table is None else table
        self.m[name] = 0 if table is None else table.__array_interface__["data"][0]

    def update(self, **fields: Any) -> None:
        """Set fields of the machine."""
        for name, value in fields.items():
            self.m[name] = value

    def feed(self, block: Columns | None, first: int = 0) -> None:
        """The next arrivals are those of this block from `first` on. None says that no more will come."""
        prefix, given = self._blueprint.prefix, block or {}
        floats = {"arrival": "arrival", "draw": "draw"} | {n: prefix + n for n in ("service", "size", "patience")}
        for columns, dtype in ((floats, np.float64), ({"kind": "kind", "step": "first_step"}, np.int64)):
            for name, column in columns.items():
                self.set(f"in_{name}", np.ascontiguousarray(given[column], dtype) if column in given else None)
        self.update(next_input=first, input_count=length(given) if given else 0, inputs_ended=block is None)

    def run(self, steps: float = _STEPS_AT_A_TIME) -> int:
        """One stint of at most this many events and arrivals. Gives the reason for which it ended."""
        self._make_room()
        self.on_halt()
        reason = loop.operate(self._machine, loop.RUN, int(min(steps, _STEPS_AT_A_TIME)))
        if self._blueprint.hooks:
            self._blueprint.hooks.check(self.m)
        if self.m["deadlocked"]:
            raise self._deadlock()
        for number, shifts in self._restarting.items():
            jobs = self.tables["jobs"]
            for job in jobs[(jobs["node"] == number) & (jobs["service"] > shifts.longest_service)]:
                shifts.check_service(job["service"], self.m["clock"] - job["start"])
        return reason

    @property
    def overslept(self) -> float | None:
        """The first time at which a free server turned out to have been left asleep."""
        return float(self.m["overslept"]) if self.m["overslept"] >= 0 else None

    def end_stretch(self, end: float) -> None:
        """Bring the sums over time up to `end`."""
        self.m["before"] = end
        loop.operate(self._machine, loop.END_STRETCH, 0)
        self._cut.put_back()
        if self._blueprint.routed and self.m["born"] > self.m["wanted"]:
            self._cut.take(self.m, self.tables, end)

    def _make_room(self) -> None:
        """See to it that no one event can run out of anything."""
        for number in (self._next >= self._low).nonzero()[0].tolist():
            self._restock(number)
        m, own = self.m, self.tables
        if m["free_job"] < 0:
            self._add_jobs()
        if m["event_count"] >= m["event_room"]:
            self._tidy_events()
        needed = m["entries_used"] + 8 * (len(own["jobs"]) + len(own["lines"]))
        if len(own["entries"]) < needed:
            longer = np.empty(2 * needed, tables.ENTRY)  # Memory that is never touched costs nothing.
            longer[: m["entries_used"]] = own["entries"][: m["entries_used"]]
            self.set("entries", longer)

    def _restock(self, number: int) -> None:
        """A stock that is drawn on heavily gets more each time, up to its share of the processor's cache."""
        (blocks, most_at_once), old = self._sources[number], self._values[number]
        parts, wanted = [old[self._next[number] :]], min(len(old), _STOCKED // len(self._sources)) + most_at_once
        while sum(map(len, parts)) <= wanted:
            parts.append(next(blocks))
        values = self._values[number] = np.concatenate(parts)
        self.tables["stocks"][number] = values.__array_interface__["data"][0], 0, len(values) - most_at_once

    def _add_jobs(self) -> None:
        old = self.tables["jobs"]
        limits.check_held(len(old))
        jobs = np.zeros(min(2 * len(old) + 64, limits.CUSTOMERS_HELD + 1), tables.JOB)
        jobs[: len(old)] = old
        new = jobs[len(old) :]
        new["next"], new["node"], new["row"] = np.arange(len(old) + 1, len(jobs) + 1), -1, -1
        new["next"][-1] = -1
        self.set("jobs", jobs)
        self.update(free_job=len(old), event_room=0)

    def _tidy_events(self) -> None:
        """Drop the events that were cancelled, and leave room for as many again and for any one burst."""
        jobs, servers, nodes = (self.tables[name] for name in ("jobs", "servers", "nodes"))
        events = self.tables["events"][: self.m["event_count"]]
        key = events["key"]
        kind, subject = key >> agenda.SUBJECT_BITS & agenda.KIND_MASK, key & agenda.SUBJECT_MASK
        owners = {agenda.FINISH: jobs["event"], agenda.GIVE_UP: jobs["deadline"]}
        stale = np.zeros(len(events), bool)
        for own_kind, keys in (owners | {agenda.WEAR_OUT: servers["wear"], agenda.RING: nodes["alarm_key"]}).items():
            own = np.flatnonzero(kind == own_kind)
            stale[own] = keys[subject[own]] != key[own]
        events = events[~stale]
        room = 2 * len(events) + 4096
        heap = np.zeros(room + 2 * len(jobs) + 8 * len(servers) + 4 * len(nodes), tables.EVENT)
        heap["time"] = math.inf
        heap[: len(events)] = events[np.lexsort((events["key"], events["time"]))]
        self.set("events", heap)
        self.update(event_count=len(events), event_room=room)

    def _deadlock(self) -> Deadlock:
        names, own = [station.name for station in self._blueprint.stations], self.tables
        waits_for: dict[str, list[str]] = {}
        for node in own["searched"][: self.m["deadlocked"]]:
            job = own["nodes"]["first_sitting"][node]
            while job >= 0:
                waits_for.setdefault(names[node], []).append(names[own["steps"]["node"][own["jobs"]["onward"][job]]])
                job = own["jobs"]["next_sitting"][job]
        return Deadlock.among(waits_for, float(self.m["deadlock_time"]))
