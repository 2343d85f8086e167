"""Who is where at each time, worked out from the records. Nothing here draws."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.basics.outcome import ABANDONED, LOST, SERVED
from queuesim.plots.animation.stretch import Stretch
from queuesim.results.floor import FloorStation
from queuesim.results.network import NetworkResult

_LATE = 1 + 4 * TIE  # Times that differ only by rounding are one instant, and a frame shows what follows it.


class State(IntEnum):
    """What a customer is doing at a station. The first three stand in a line, and the others have a seat."""

    WAITING = 0
    PAUSED = 1  # Its service was interrupted.
    PUTTING = 2  # It waits to put something into a container or store.
    SERVED = 3
    BLOCKED = 4  # Its service is over, and it keeps the server.
    STARTED = 5  # It is in service or paused, and the records do not say which.


# A spell is a time that one visit spends in one state. `who` is the customer's number, and is negative for a background
# process. `part` counts the spells of the visit. `seat` is the server or the line, which stands in order of `turn`.
_SPELL = np.dtype(
    [(name, np.int64) for name in ("who", "part", "kind", "state", "seat")]
    + [(name, float) for name in ("since", "until", "turn", "size")]
)
_STAY = np.dtype([("who", np.int64), ("kind", np.int64), ("outcome", np.int64), ("since", float), ("until", float)])


@dataclass(eq=False)
class Station:
    """A station during the stretch.

    Attributes:
        facts: Its form, servers and levels.
        spells: All that overlap the stretch, in order of time. Those of no length mark a visit that took no time.
        seats: The number of places for those in service.
        numbered: Whether a seat is the server that the records name. Otherwise it is merely the first that was free.
        lines: The number of lines that the records tell apart.
        has_sizes: Whether its customers take up memory.
    """

    facts: FloorStation
    spells: Array
    seats: int
    numbered: bool
    lines: int
    has_sizes: bool

    def at(self, time: float) -> Array:
        """The spells of those who are there, in the order in which they stand."""
        there = _during(self.spells, time)
        return there[np.argsort(there["turn"], kind="stable")]

    def value(self, name: str, time: float) -> float | None:
        """The "level", or the number "on_duty" or "down", if the records tell. A station's level is its memory used."""
        steps = self.facts.steps.get(name)
        if steps is None:
            return math.fsum(_during(self.spells, time)["size"]) if name == "level" and self.has_sizes else None
        return float(steps["value"][max(int(np.searchsorted(steps["time"], time * _LATE, "right")) - 1, 0)])


class Moment(NamedTuple):
    """Everyone at one `time`: the spells at each of the `stations`, and the stays of those who are `elsewhere`."""

    time: float
    stations: dict[str, Array]
    elsewhere: Array

    def number(self, station: str, *states: State) -> int:
        """The number at a station who are in any of these states."""
        return int(np.isin(self.stations[station]["state"], states).sum())


class Scene:
    """The `stations` and the whole `stays` that overlap a stretch, and the names of the `classes`.

    A job of a closed network keeps the number of its first cycle, and never leaves.
    """

    def __init__(self, stretch: Stretch) -> None:
        result, floor, self.start, self.until = stretch
        self.chart = result.chart if isinstance(result, NetworkResult) else None
        self.has_arrivals = result.records is not None
        self.classes = list(floor.classes)
        self._nobodies = count(-1, -1)
        self._jobs: dict[int, int] = {}
        if self.chart and result.records is not None:
            self._follow_jobs(result.records[result.records["arrival"] <= self.until * _LATE])
        self.stays = self._stays(self._rows(result.records))
        self.stations: dict[str, Station] = {}
        for facts in floor.stations:
            visits = self._rows(result.visits.get(facts.name) if facts.name else result.records)
            puts = self._rows(result.visits.get(f"{facts.name}.put"))
            if self.chart and facts.name in (nodes := result.model.get("nodes", {})):
                facts = FloorStation(**vars(facts) | {"memory": nodes[facts.name].get("memory", math.inf)})
            self.stations[facts.name] = self._station(facts, visits, puts)

    def at(self, time: float) -> Moment:
        """Where everyone is, once all that happens at this time has happened."""
        stations = {name: station.at(time) for name, station in self.stations.items()}
        present = _during(self.stays, time)
        seen = np.concatenate([spells["who"] for spells in stations.values()])
        return Moment(time, stations, present[~np.isin(present["who"], seen)])

    def tally(self, time: float) -> dict[str, int]:
        """How many have arrived, and have left in each way, from the start of the stretch to this time."""
        stays = self.stays
        left = self.leaving(-math.inf, time)["outcome"]
        arrived = (stays["since"] * _LATE >= self.start) & (stays["since"] <= time * _LATE)
        ways = {"served": SERVED, "lost": LOST, "gave up": ABANDONED}
        return {"arrived": int(arrived.sum())} | {word: int((left == way).sum()) for word, way in ways.items()}

    def leaving(self, after: float, time: float) -> Array:
        """The stays that end between two frames."""
        return self.stays[(self.stays["until"] > after * _LATE) & (self.stays["until"] <= time * _LATE)]

    def reached(self, after: float, time: float) -> dict[int, list[str]]:
        """For each customer, the stations to which it came between two frames, in order."""
        steps = []
        for name, station in self.stations.items():
            spells = station.spells
            new = spells[(spells["since"] > after * _LATE) & (spells["since"] <= time * _LATE) & (spells["part"] == 0)]
            steps += [(since, until, who, name) for who, since, until in new[["who", "since", "until"]].tolist()]
        found: dict[int, list[str]] = {}
        for _, _, who, name in sorted(steps):
            found.setdefault(who, []).append(name)
        return found

    def _follow_jobs(self, stays: Array) -> None:
        """A cycle of a closed class is the same job as the one of that class that ended as it began."""
        assert self.chart
        entering = {link.kind for link in self.chart.links if link.source is None}
        names = self.classes or [""]
        kinds = stays["kind"].tolist() if self.classes else [0] * len(stays)
        ended: dict[tuple[int, float], list[int]] = {}
        for kind, (number, arrival, departure) in zip(kinds, stays[["customer", "arrival", "departure"]].tolist()):
            if names[kind] not in entering:
                earlier = ended.get((kind, arrival))
                self._jobs[number] = earlier.pop(0) if earlier else number
                ended.setdefault((kind, departure), []).append(self._jobs[number])

    def _rows(self, table: Array | None) -> list[dict[str, Any]]:
        """The records that overlap the stretch, each with `who` it is, and the number of its class as its `kind`."""
        if table is None:
            return []
        ends = np.fmax(table["arrival"], table["departure"])
        numbers = np.flatnonzero((table["arrival"] <= self.until * _LATE) & (ends * _LATE >= self.start))
        rows = []
        for number, values in zip(numbers.tolist(), table[numbers].tolist()):
            row = {"customer": number, "kind": -1, "server": -1, "size": 0.0} | dict(zip(table.dtype.names, values))
            if isinstance(name := row["kind"], str):
                self.classes += [name] if name and name not in self.classes else []
                row["kind"] = self.classes.index(name) if name else -1
            elif not 0 <= row["kind"] < len(self.classes):
                row["kind"] = -1
            row["who"] = self._jobs.get(row["customer"], row["customer"])
            if row["who"] < 0:
                row["who"] = next(self._nobodies)
            rows.append(row)
        return rows

    def _stays(self, rows: list[dict[str, Any]]) -> Array:
        stays = []
        for row in rows:
            if row["customer"] not in self._jobs:
                is_lost = math.isnan(row["departure"])
                outcome = row.get("outcome", LOST if is_lost else ABANDONED if math.isnan(row["start"]) else SERVED)
                end = row["arrival"] if is_lost else row["departure"]
                stays.append((row["who"], row["kind"], outcome, row["arrival"], end))
        return np.array(stays, _STAY)

    def _station(self, facts: FloorStation, visits: list[dict[str, Any]], puts: list[dict[str, Any]]) -> Station:
        pauses: dict[tuple[int, float], list[tuple[float, float]]] = {}
        for customer, arrival, stop, resumption in () if facts.pauses is None else facts.pauses.tolist():
            pauses.setdefault((customer, arrival), []).append((stop, resumption))
        serving = State.STARTED if facts.interrupts and facts.pauses is None else State.SERVED
        rows, latest = [], dict[int, float]()
        for waiting, table in ((State.WAITING, visits), (State.PUTTING, puts)):
            for row in table:
                own = _spells(row, waiting, serving, pauses.get((row["customer"], row["arrival"]), []))
                # One who is never served stands behind those of its class who came before it.
                turn = latest.get(row["kind"], 0.0) if math.isnan(row["start"]) else row["start"]
                latest[row["kind"]] = max(turn, latest.get(row["kind"], 0.0))
                for part, (state, since, until) in enumerate(own):
                    place = until if state == State.PAUSED else turn
                    rows.append((row["who"], part, row["kind"], state, row["server"], since, until, place, row["size"]))
        spells = np.array(rows, _SPELL)
        spells = spells[np.argsort(spells["since"], kind="stable")]
        seats, numbered = _seat(facts, spells)
        lines = _line_up(facts, spells)
        has_sizes = facts.form not in ("stock", "level") and (math.isfinite(facts.memory) or spells["size"].any())
        return Station(facts, spells, seats, numbered, lines, bool(has_sizes))


def _during(rows: Array, time: float) -> Array:
    return rows[(rows["since"] <= time * _LATE) & (time * _LATE < rows["until"])]


def _spells(
    visit: dict[str, Any], waiting: State, serving: State, pauses: list[tuple[float, float]]
) -> list[tuple[State, float, float]]:
    """The states of one visit, each with its times. There is always one, though it may take no time."""
    arrival, start, departure = visit["arrival"], visit["start"], visit["departure"]
    if math.isnan(departure):
        return [(waiting, arrival, arrival)]
    changes = [(waiting, arrival)]
    if not math.isnan(start):
        changes.append((serving, start))
        for stop, resumption in pauses:
            changes += [(State.PAUSED, stop), (serving, resumption)]
        if visit.get("finish", math.nan) * _LATE < departure:
            changes.append((State.BLOCKED, visit["finish"]))
    ends = [min(time, departure) for _, time in changes[1:]] + [departure]
    spells = [(state, since, until) for (state, since), until in zip(changes, ends) if until > since]
    return spells or [(waiting, arrival, arrival)]


def _seat(facts: FloorStation, spells: Array) -> tuple[int, bool]:
    """Give the number of seats and whether they are the records' servers. If not, hand out the first free ones."""
    seated = np.flatnonzero(spells["state"] >= State.SERVED)
    is_counted = facts.form in ("pool", "separate") and math.isfinite(facts.servers)
    own = np.sort(spells[seated], order=["seat", "since"])
    clash = (np.diff(own["seat"]) == 0) & (own["since"][1:] * _LATE < own["until"][:-1])
    is_steady = not facts.interrupts and "on_duty" not in facts.steps
    if is_counted and is_steady and not clash.any() and ((own["seat"] >= 0) & (own["seat"] < facts.servers)).all():
        return int(facts.servers), True
    free: list[int] = []
    taken: list[tuple[float, int]] = []
    blocked = spells[spells["state"] == State.BLOCKED][["who", "since", "until"]].tolist()
    held_until = {(who, since): until for who, since, until in blocked}
    kept: dict[tuple[int, float], int] = {}  # One who is blocked stays where it was served.
    for index, (who, state, since, until) in zip(seated, spells[seated][["who", "state", "since", "until"]].tolist()):
        if state == State.BLOCKED and (who, since) in kept:
            spells["seat"][index] = kept[who, since]
            continue
        while taken and taken[0][0] <= since * _LATE:
            heappush(free, heappop(taken)[1])
        seat = spells["seat"][index] = kept[who, until] = heappop(free) if free else len(taken)
        heappush(taken, (held_until.get((who, until), until), seat))
    return max(len(free) + len(taken), int(facts.servers) if is_counted else 0), False


def _line_up(facts: FloorStation, spells: Array) -> int:
    """Give the number of lines, and set the line of each who waits. One who left a line unserved has no server."""
    waits = spells["state"] < State.SERVED
    is_known = (spells["seat"][waits & (spells["until"] > spells["since"])] >= 0).all()
    if facts.form == "separate" and is_known:
        return int(facts.servers)
    spells["seat"][waits] = spells["state"][waits] == State.PUTTING
    return {"stock": 2, "level": 0}.get(facts.form, 1)
