"""Who is where at each time, worked out from the records. Nothing here draws."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.outcome import ABANDONED, LOST, SERVED
from queuesim.plots.animation.stations import LATE, State, Station, during, station_of
from queuesim.plots.animation.stretch import Stretch
from queuesim.results.chart import Chart
from queuesim.results.network import NetworkResult
from queuesim.results.result import Result

_STAY = np.dtype([("who", np.int64), ("kind", np.int64), ("outcome", np.int64), ("since", float), ("until", float)])


class Moment(NamedTuple):
    """Everyone at one `time`: the spells at each of the `stations`, and the stays of those who are `elsewhere`."""

    time: float
    stations: dict[str, Array]
    elsewhere: Array

    def number(self, station: str, *states: State) -> int:
        """The number at a station who are in any of these states."""
        return int(np.isin(self.stations[station]["state"], states).sum())


class Scene:
    """The `stations` and `stays` that overlap a stretch, the names of the `classes`, and the model's `name`.

    A job of a closed network keeps the number of its first cycle, and never leaves.
    """

    def __init__(self, stretch: Stretch) -> None:
        result, floor, self.start, self.until = stretch
        self.chart = result.chart if isinstance(result, NetworkResult) else None
        self.has_arrivals = result.records is not None
        self.name: str = result.model.get("type", "station")
        self.classes = floor.classes + sorted(_named_classes(result) - {"", *floor.classes})
        self._nobodies = count(-1, -1)
        self._jobs: dict[int, int] = {}
        if self.chart and result.records is not None:
            self._jobs = _jobs(result.records[result.records["arrival"] <= self.until * LATE], self.chart, self.classes)
        self.stays = _stays([row for row in self._rows(result.records) if row["customer"] not in self._jobs])
        self.stations: dict[str, Station] = {}
        unowned = []
        for facts in floor.stations:
            visits = self._rows(result.visits.get(facts.name) if facts.name else result.records)
            puts = self._rows(result.visits.get(f"{facts.name}.put"))
            if self.chart and (node := result.model.get("nodes", {}).get(facts.name)):
                facts = replace(facts, room=node["waiting_room"], memory=node["memory"])
            if "level" in facts.steps:  # Its bar is scaled to what the stretch has.
                facts = replace(facts, steps=facts.steps | {"level": self._steps(facts.steps["level"])})
            self.stations[facts.name] = station_of(facts, visits, puts)
            unowned += [row for row in visits + puts if row["who"] < 0]
        self._with_unowned = np.concatenate([self.stays, _stays(unowned)])

    def at(self, time: float) -> Moment:
        """Where everyone is, once all that happens at this time has happened."""
        stations = {name: station.at(time) for name, station in self.stations.items()}
        present = during(self.stays, time)
        seen = np.concatenate([spells["who"] for spells in stations.values()])
        return Moment(time, stations, present[~np.isin(present["who"], seen)])

    def tally(self, time: float) -> dict[str, int]:
        """How many have arrived, and have left in each way, from the start of the stretch to this time."""
        stays = self.stays
        left = stays["outcome"][stays["until"] <= time * LATE]
        arrived = (stays["since"] * LATE >= self.start) & (stays["since"] <= time * LATE)
        ways = {"served": SERVED, "lost": LOST, "gave up": ABANDONED}
        return {"arrived": int(arrived.sum())} | {word: int((left == way).sum()) for word, way in ways.items()}

    def leaving(self, after: float, time: float) -> Array:
        """The stays that end between two frames. A visit of no customer is a stay of its own here."""
        return _between(self._with_unowned, "until", after, time)

    def reached(self, after: float, time: float) -> dict[int, list[str]]:
        """For each customer, the stations to which it came between two frames, in order."""
        steps = []
        for name, station in self.stations.items():
            new = _between(station.spells, "since", after, time)
            new = new[new["part"] == 0]
            steps += [(since, until, who, name) for who, since, until in new[["who", "since", "until"]].tolist()]
        found: dict[int, list[str]] = {}
        for _, _, who, name in sorted(steps):
            found.setdefault(who, []).append(name)
        return found

    def _steps(self, steps: Array) -> Array:
        """The steps of a level that hold at some time in the stretch."""
        first, last = np.searchsorted(steps["time"], [self.start * LATE, self.until * LATE], "right")
        return steps[max(first - 1, 0) : max(last, 1)]

    def _rows(self, table: Array | None) -> list[dict[str, Any]]:
        """The records that overlap the stretch, each with `who` it is, and the number of its class as its `kind`."""
        if table is None:
            return []
        ends = np.fmax(table["arrival"], table["departure"])
        numbers = np.flatnonzero((table["arrival"] <= self.until * LATE) & (ends * LATE >= self.start))
        rows = []
        for number, values in zip(numbers.tolist(), table[numbers].tolist()):
            row: dict[str, Any] = {"customer": number, "kind": -1, "server": -1, "size": 0.0}
            row.update(zip(table.dtype.names or (), values))
            if isinstance(name := row["kind"], str):
                row["kind"] = self.classes.index(name) if name else -1
            elif not 0 <= row["kind"] < len(self.classes):
                row["kind"] = -1
            row["who"] = self._jobs.get(row["customer"], row["customer"])
            if row["who"] < 0:
                row["who"] = next(self._nobodies)
            rows.append(row)
        return rows


def _between(rows: Array, column: str, after: float, time: float) -> Array:
    return rows[(rows[column] > after * LATE) & (rows[column] <= time * LATE)]


def _named_classes(result: Result) -> set[str]:
    """The classes that a process gives without declaring them. The records then hold their names."""
    tables = [table for table in [result.records, *result.visits.values()] if table is not None]
    kinds = [table["kind"] for table in tables if "kind" in (table.dtype.names or ())]
    return {name for column in kinds if column.dtype.kind == "U" for name in column.tolist()}


def _jobs(stays: Array, chart: Chart, classes: list[str]) -> dict[int, int]:
    """The job of each cycle of a closed class: it is the one of that class whose last cycle ended as this began."""
    entering = {link.kind for link in chart.links if link.source is None}
    kinds = [classes[kind] for kind in stays["kind"].tolist()] if classes else [""] * len(stays)
    jobs: dict[int, int] = {}
    ended: dict[tuple[str, float], list[int]] = {}
    for kind, (number, arrival, departure) in zip(kinds, stays[["customer", "arrival", "departure"]].tolist()):
        if kind not in entering:
            earlier = ended.get((kind, arrival))
            jobs[number] = earlier.pop(0) if earlier else number
            ended.setdefault((kind, departure), []).append(jobs[number])
    return jobs


def _stays(rows: list[dict[str, Any]]) -> Array:
    stays = []
    for row in rows:
        is_lost = math.isnan(row["departure"])
        outcome = row.get("outcome", LOST if is_lost else ABANDONED if math.isnan(row["start"]) else SERVED)
        stays.append((row["who"], row["kind"], outcome, row["arrival"], row["arrival" if is_lost else "departure"]))
    return np.array(stays, _STAY)
