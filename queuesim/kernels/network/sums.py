"""Collects what the kernel has added up about its stations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.basics.errors import LimitExceeded
from queuesim.basics.records import Columns
from queuesim.kernels.network import tables
from queuesim.kernels.network.machine import Machine
from queuesim.monitors.sample import Sample

_AREAS = ["area", "queue_area", "busy_area", "staying_area", "memory_area", "duty_area", "overtime_area", "down_area"]


class OverTime(NamedTuple):
    """The sums of one stretch: by node, by step, by server, and by level and node."""

    nodes: Columns
    steps: Columns
    servers: Array
    levels: Array


class Sums:
    """A visit counts in the stretch in which it began, so each stretch has a slot of tallies until its visits end.

    Attributes:
        late: the tallies of the visits that ended after their stretch, by its cell. Each is an array with a row for
            each step: the fields of `TALLY`, and then the visits in time for each service level.
    """

    def __init__(self, machine: Machine, times: Sequence[float], samples: Sequence[Sample], keep: bool) -> None:
        self._machine, self._samples = machine, samples
        self._cells: list[int] = []  # of each stretch
        self._cell_of_slot: dict[int, int] = {}
        self.late: dict[int, Array] = {}
        self._visits: list[Array] = []
        self._kept = self._jobs = self._slot = 0
        m = machine.m
        machine.set("times", np.array(times, float))
        machine.set("tallies", np.zeros((2, m["step_count"]), tables.TALLY))
        machine.set("in_time", np.zeros((2, m["step_count"], len(times))))
        machine.set("levels", np.zeros((0, m["node_count"])))
        machine.update(tallied=True, time_count=len(times), keeps_visits=keep, next_slot=0, stretch=-1)
        machine.update(salt=samples[0].salt if samples else 0)
        machine.tables["nodes"]["ceiling"] = [sample.ceiling for sample in samples] or -1
        machine.update(sample_room=2**15 + 2**9 * m["node_count"], visit_room=2**16)
        machine.set("samples", np.empty(m["sample_room"] + 8, tables.SAMPLE))  # No event ends more than a few visits.
        machine.set("visits", np.empty(m["visit_room"] + 8, tables.VISIT))
        machine.on_halt = self._make_room

    def begin_stretch(self, cell: int) -> None:
        """Visits count in this cell from now on. The kernel may already have moved on to its slot."""
        m = self._machine.m
        slot = int(m["next_slot"])
        self._cell_of_slot[slot] = cell
        self._cells.append(cell)
        spare = min(set(range(len(self._cell_of_slot) + 1)) - self._cell_of_slot.keys())
        for name in ("tallies", "in_time"):
            if spare >= len(table := self._machine.tables[name]):
                self._machine.set(name, np.concatenate([table, np.zeros_like(table)]))
        self._slot = slot
        self._machine.update(slot=slot, next_slot=spare, stretch=len(self._cells) - 1)

    def take_tallies(self) -> Array:
        """Those of the latest stretch. Those of earlier ones go to `late`, and slots with no open visit are freed."""
        jobs, own = self._machine.tables["jobs"], self._take(self._slot)
        in_use = set(np.unique(jobs["slot"][jobs["node"] >= 0]).tolist())
        for slot, cell in list(self._cell_of_slot.items()):
            if slot != self._slot and (tallies := self._take(slot)).any():
                self.late[cell] = self.late.get(cell, 0) + tallies
            if slot not in in_use:
                del self._cell_of_slot[slot]
        return own

    def take_over_time(self, end: float) -> OverTime:
        """The sums over the time from the last call to `end`."""
        self._make_room()
        self._machine.end_stretch(end)
        own = self._machine.tables
        levels = own["levels"][: np.flatnonzero(own["levels"].any(axis=1)).max(initial=0) + 1]
        nodes = {name: _emptied(own["nodes"][name]) for name in [*_AREAS, "periods", "opening"]}
        steps = {name: _emptied(own["steps"][name][: self._machine.m["step_count"]]) for name in ("served", "area")}
        return OverTime(nodes, steps, _emptied(own["servers"]["busy_time"]), _emptied(levels))

    def unended(self) -> dict[int, Array]:
        """The open visits, by cell. Each step has their number, and those in time for each service level."""
        own, found = self._machine.tables, {}
        jobs = own["jobs"][own["jobs"]["node"] >= 0]
        cells, waits = self._cells_of(jobs["stretch"]), jobs["start"] - jobs["arrival"]
        counts = np.column_stack([np.ones(len(jobs)), *(waits <= t + 2 * TIE * jobs["start"] for t in own["times"])])
        for cell in np.unique(cells[cells >= 0]).tolist():
            found[cell] = np.zeros((self._machine.m["step_count"], counts.shape[1]))
            np.add.at(found[cell], jobs["step"][cells == cell], counts[cells == cell])
        return found

    def pass_on_samples(self) -> None:
        """Give each station's sample the visits that were drawn for it."""
        machine = self._machine
        drawn = machine.tables["samples"][: machine.m["sample_count"]]
        order = np.argsort(drawn["node"].astype(np.int16), kind="stable")
        cells = self._cells_of(drawn["stretch"])
        order = order[cells[order] >= 0]
        edges = np.searchsorted(drawn["node"][order], np.arange(len(self._samples) + 1)).tolist()
        types = {"ticket": np.uint32, "kind": np.int16, "wait": float, "sojourn": float}
        columns = {"cell": cells[order]} | {name: drawn[name][order].astype(dtype) for name, dtype in types.items()}
        for sample, first, last in zip(self._samples, edges, edges[1:]):
            if first < last:
                sample.keep({name: column[first:last].copy() for name, column in columns.items()})
        machine.tables["nodes"]["ceiling"] = [sample.ceiling for sample in self._samples] or -1
        machine.m["sample_count"] = 0

    def visits(self) -> Array:
        """The records of all visits that began in a counted stretch, and have ended."""
        self._keep_visits()
        records = np.concatenate(self._visits)
        return records[self._cells_of(records["stretch"]) >= 0]

    def _cells_of(self, stretches: Array) -> Array:
        """A visit that began at the very end of the latest stretch counts, for its sample, in that one."""
        return np.array(self._cells, np.int32).take(stretches, mode="clip")

    def _take(self, slot: int) -> Array:
        tallies, in_time = (_emptied(self._machine.tables[name][slot]) for name in ("tallies", "in_time"))
        return np.hstack([tallies.view(float).reshape(len(tallies), -1), in_time])

    def _make_room(self) -> None:
        machine, m = self._machine, self._machine.m
        if m["sample_count"] >= m["sample_room"]:
            self.pass_on_samples()
        if m["visit_count"] >= m["visit_room"]:
            self._keep_visits()
        if len(machine.tables["jobs"]) != self._jobs:
            self._jobs = len(machine.tables["jobs"])
            self._resize()

    def _resize(self) -> None:
        """No node holds more than all the jobs."""
        machine, m = self._machine, self._machine.m
        top, old = min(self._jobs, limits.REPORTED_LEVELS), machine.tables["levels"]
        if top >= len(old):
            levels = np.zeros((top + 1, m["node_count"]))
            levels[: len(old)] = old
            machine.set("levels", levels)
            m["top_level"] = top

    def _keep_visits(self) -> None:
        count = self._machine.m["visit_count"]
        self._visits.append(self._machine.tables["visits"][:count].copy())
        self._machine.m["visit_count"] = 0
        self._kept += count
        if self._kept > limits.RECORDS:
            raise LimitExceeded(f"records=True would keep over {limits.RECORDS:,} visits, which is the limit")


def _emptied(table: Array) -> Array:
    """A copy of a table, which is set to 0."""
    copy = table.copy()
    table[...] = 0
    return copy
