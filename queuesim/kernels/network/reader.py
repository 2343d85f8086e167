"""Runs the general kernel a stretch at a time, and hands over the records of the whole stays."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.outcome import UNFINISHED
from queuesim.basics.records import Columns, join, length, part
from queuesim.engines.blueprint import Blueprint
from queuesim.engines.follow_up import GRACE
from queuesim.engines.stretch import Extract, Stretch
from queuesim.kernels.network import loop
from queuesim.kernels.network.machine import Machine
from queuesim.kernels.network.sums import Sums

_FIRST_STINT = 1024  # the events after which it is first seen whether the wait is in vain
_WRITTEN: dict[str, type] = {
    "arrival": float,
    "start": float,
    "departure": float,
    "wait": float,
    "blocked": float,
    "service": float,
}
_WRITTEN |= dict.fromkeys(("kind", "outcome", "source", "server"), np.int64)


class StretchReader:
    """The kernel stops at the very end of each stretch. Stays that have not ended are handed over as `late` ones.

    The kernel's output columns begin with the stays that are left from earlier stretches.

    Attributes:
        stopped_arrivals: whether it took that to see the counted customers out.
    """

    def __init__(self, blueprint: Blueprint, machine: Machine, sums: Sums, blocks: Iterator[Columns]) -> None:
        self._machine, self._sums, self._blocks = machine, sums, blocks
        self._hidden = ["source", "cell", *(["server", "service"] if blueprint.routed else [])]
        self._hidden += [] if any(station.blocks for station in blueprint.stations) else ["blocked"]
        self._of_a_cycle = blueprint.of_a_cycle
        self._block: Columns = {}
        self._copied: dict[str, np.dtype] = {}  # the inputs that the kernel does not write out itself
        self._columns: Columns = {}
        self._handed = self._overdue = self._completed = 0
        self.stopped_arrivals = False
        self._feed()
        self._copied = {name: column.dtype for name, column in self._block.items() if name not in (*_WRITTEN, "pauses")}
        self._hidden += [] if "kind" in self._block else ["kind"]
        self._new_columns(np.zeros(0, np.int64), 0)

    def read(self, most: int, before: float, cell: int) -> Stretch:
        """The next stretch: up to `most` customers, who arrive `before` a time."""
        machine, m = self._machine, self._machine.m
        self._new_columns(self._left_over(), most + 1)
        self._sums.begin_stretch(cell)
        machine.update(before=before, wanted=self._handed + most)
        reason, latest_step = loop.HALTED, int(m["handled"])  # at about which someone came
        while m["born"] <= m["wanted"] and reason not in (loop.REACHED, loop.RAN_DRY):
            if m["inputs_ended"] and math.isinf(before) and not self._is_closed():
                self._wait_for(int(m["born"]), int(m["present"]))
                break
            born = int(m["born"])
            reason = self._run()
            if m["born"] > born:
                latest_step = int(m["handled"])
            elif math.isinf(before) and self._is_closed():
                limits.check_cycling(int(m["handled"]) - latest_step, int(m["present"]), float(m["clock"]))
        self._copy_inputs()
        count = min(most, int(m["born"]) - self._handed)
        is_cut = m["born"] > m["wanted"]
        end = float(self._columns["arrival"][self._overdue + count]) if is_cut else before
        last = math.isinf(end)
        end = self._last_moment() if last else end
        return Stretch(self._extract(count, cell, end), count, end, last)

    def follow_up(self) -> Extract:
        """The run is over, but go on until its customers have left."""
        self._new_columns(self._left_over()[: self.staying], 0)
        self._sums.begin_stretch(-1)
        self._machine.update(before=math.inf, wanted=-1)
        self._wait_for(self._handed, self._overdue)
        extract = self._extract(0, -1, float(self._machine.m["clock"]))
        if extract.unfinished is not None and not self._machine.m["routed"]:
            self._note_starts(extract.unfinished)
        return extract

    @property
    def staying(self) -> int:
        """The number who were handed over, and have not left."""
        return int(np.count_nonzero(self._columns["outcome"][: self._overdue] == UNFINISHED))

    def _note_starts(self, unfinished: Columns) -> None:
        """At a single station, one whose service was interrupted for good has still had its start."""
        jobs = self._machine.tables["jobs"]
        jobs = jobs[(jobs["row"] >= 0) & (jobs["row"] < self._overdue)]
        unfinished["start"] = jobs["start"][np.argsort(jobs["row"])]
        unfinished["wait"] = np.fmin(unfinished["start"], unfinished["departure"]) - unfinished["arrival"]

    def _is_closed(self) -> bool:
        return bool(self._machine.tables["steps"]["is_closed"].any())

    def _run(self, steps: float = math.inf) -> int:
        reason = self._machine.run(steps)
        if reason == loop.NEEDS_INPUT:
            self._feed()
        return reason

    def _wait_for(self, counted: int, awaited: int) -> None:
        """Run until the `awaited` among the first `counted` have left. The limits are `FollowUp`'s."""
        machine, m = self._machine, self._machine.m
        machine.update(counted=counted, awaited=awaited)
        grace = GRACE["process"] + 3 * int(m["handled"])
        deadline = m["handled"] + grace
        stint = _FIRST_STINT
        while m["awaited"] and self._run(min(stint, deadline - m["handled"])) != loop.RAN_DRY:
            stint = min(2 * stint, grace)
            if self._is_shut() and self._are_stranded(counted):
                break
            if m["awaited"] < awaited:
                awaited, deadline = m["awaited"], m["handled"] + grace
            elif m["handled"] >= deadline:
                if m["inputs_ended"] or self._is_shut():
                    break
                self.stopped_arrivals, deadline = True, m["handled"] + grace
                machine.feed(None)
                m["in_batch"] = False
        m["counted"] = 0

    def _is_shut(self) -> bool:
        return not self._machine.tables["nodes"]["most_to_come"].all()

    def _are_stranded(self, counted: int) -> bool:
        """Whether all who are left of the first `counted` wait, with no deadline, where the last shift is over."""
        own = self._machine.tables
        jobs = own["jobs"][(own["jobs"]["row"] >= 0) & (own["jobs"]["number"] < counted)]
        waiting = (jobs["node"] >= 0) & (jobs["event"] == 0) & (jobs["deadline"] == 0) & np.isnan(jobs["finish"])
        return bool(waiting.all() and not own["nodes"]["most_to_come"][jobs["node"]].any())

    def _last_moment(self) -> float:
        """The end of a run in which everybody has come and gone, or never will."""
        m, rows = self._machine.m, self._machine.m["rows"]
        departures = self._columns["departure"][:rows]
        return float(np.max(departures[np.isfinite(departures)], initial=max(m["clock"], m["begin"])))

    def _feed(self) -> None:
        self._copy_inputs()
        block = next((block for block in self._blocks if length(block)), None)
        self._machine.feed(block)
        self._block = block or self._block

    def _copy_inputs(self) -> None:
        """Complete the newest rows from the block that they came from. A new cycle came from none."""
        rows = slice(self._completed, min(self._machine.m["rows"], self._machine.m["spare_row"]))
        if self._copied and rows.stop > rows.start:
            sources = self._columns["source"][rows]
            in_order = sources[-1] - sources[0] == len(sources) - 1 and not self._is_closed()
            for name in self._copied:
                given = self._block[name]
                if in_order:
                    self._columns[name][rows] = given[sources[0] : sources[-1] + 1]
                else:
                    self._columns[name][rows] = np.where(sources < 0, self._of_a_cycle.get(name, 0), given[sources])
        self._completed = rows.stop

    def _left_over(self) -> Array:
        """The rows that were handed over unfinished, and then any that has not been handed over yet."""
        unfinished = np.flatnonzero(self._columns["outcome"][: self._overdue] == UNFINISHED)
        return np.append(unfinished, np.arange(self._overdue, self._machine.m["rows"]))

    def _new_columns(self, kept: Array, room: int) -> None:
        """Begin fresh output columns with these rows. The last row takes whoever is not counted."""
        machine, size = self._machine, len(kept) + room + 1
        columns = {name: np.empty(size, dtype) for name, dtype in (_WRITTEN | self._copied).items()}
        columns |= {"customer": np.empty(size, np.int64), "cell": np.empty(size, np.int64)}
        for name, column in self._columns.items():
            columns[name][: len(kept)] = column[kept]
        rows = machine.tables["jobs"]["row"]
        live = np.flatnonzero(rows >= 0)
        places = np.searchsorted(kept, rows[live])
        rows[live] = np.where(places < len(kept), places, size - 1)
        self._overdue, self._completed = int(np.searchsorted(kept, self._overdue)), len(kept)
        self._columns = columns
        for name in _WRITTEN:
            machine.set(f"out_{name}", columns[name])
        machine.update(rows=len(kept), spare_row=size - 1)

    def _extract(self, count: int, cell: int, now: float) -> Extract:
        columns, first, last = self._columns, self._overdue, self._overdue + count
        columns["customer"][first:last] = np.arange(self._handed, self._handed + count)
        shown = {name: column for name, column in columns.items() if name not in self._hidden}
        is_open = columns["outcome"][:last] == UNFINISHED
        unfinished, ended = np.flatnonzero(is_open), np.flatnonzero(~is_open[:first])
        own = unfinished[np.searchsorted(unfinished, first) :]
        columns["cell"][own] = cell
        cut = own[0] if len(own) else last  # All before it are finished, and often none after it is.
        finished = join([part(shown, slice(first, cut)), part(shown, cut + np.flatnonzero(~is_open[cut:]))])
        cells = columns["cell"][ended]
        late = [(int(number), part(shown, ended[cells == number])) for number in np.unique(cells)]
        self._handed, self._overdue = self._handed + count, last
        if not len(unfinished):
            return Extract(finished, None, late)
        provisional = {
            "departure": now,
            "start": math.nan,
            "wait": 0.0,
            "blocked": 0.0,
            "server": -1,
            "service": math.nan,
        }
        still = part(shown, unfinished)
        still |= {name: np.full(len(unfinished), value) for name, value in provisional.items() if name in shown}
        return Extract(finished, still, late, columns["cell"][unfinished].tolist())
