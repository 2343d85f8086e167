"""What each customer does at one station, and where it stands, worked out from the station's visits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from heapq import heappop, heappush
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.plots.animation.order import in_order, ranks_of
from queuesim.results.floor import FloorStation

LATE = 1 + 4 * TIE  # Times that differ only by rounding are one instant, and a frame shows what follows it.
_MOST_LINES = 12


class State(IntEnum):
    """What a customer is doing at a station. The first three stand in a line, and the others have a seat."""

    WAITING = 0
    PAUSED = 1  # Its service was interrupted.
    PUTTING = 2  # It waits to put something into a container or store.
    SERVED = 3
    BLOCKED = 4  # Its service is over, and it keeps the server.
    STARTED = 5  # It is in service or paused, and the records do not say which.


# A spell is a time that one visit spends in one state. `who` is the customer's number, and is negative for a background
# process. `part` counts the spells of the visit. `seat` is the server or the line. `turn` is when the service starts or
# goes on, which is NaN if it never does, and `rank` is the place that the line's rule gives the visit.
_SPELL = np.dtype(
    [(name, np.int64) for name in ("who", "part", "kind", "state", "seat", "rank")]
    + [(name, float) for name in ("since", "until", "turn", "size")]
)


@dataclass(eq=False)
class Station:
    """A station during the stretch.

    Attributes:
        facts: Its form, servers and levels.
        spells: All that overlap the stretch, in order of time. Those of no length mark a visit that took no time.
        seats: The number of places for those in service.
        numbered: Whether a seat is the server that the records name. Otherwise it is merely the first that was free.
        lines: The number of lines that the records tell apart, if they are few enough to draw.
        has_sizes: Whether its customers take up memory.
    """

    facts: FloorStation
    spells: Array
    seats: int
    numbered: bool
    lines: int
    has_sizes: bool

    @property
    def visits(self) -> Array:
        """The first spell of each visit."""
        return self.spells[self.spells["part"] == 0]

    @cached_property
    def greatest_level(self) -> float:
        """The most that its level, or its memory in use, comes to in the stretch."""
        if "level" in self.facts.steps:
            return float(self.facts.steps["level"]["value"].max())
        times, sizes = np.append(self.spells["until"], self.spells["since"]), self.spells["size"]
        return float(np.cumsum(np.append(-sizes, sizes)[np.argsort(times, kind="stable")]).max(initial=0))

    def at(self, time: float) -> Array:
        """The spells of those who have a seat, and then of each line from its front."""
        there = during(self.spells, time)
        waiting = there[there["state"] < State.SERVED]
        lines = [in_order(waiting[waiting["seat"] == line]) for line in np.unique(waiting["seat"])]
        return np.concatenate([there[there["state"] >= State.SERVED], *lines])

    def value(self, name: str, time: float) -> float | None:
        """The "level", or the number "on_duty" or "down", if the records tell. A station's level is its memory used."""
        steps = self.facts.steps.get(name)
        if steps is None:
            return math.fsum(during(self.spells, time)["size"]) if name == "level" and self.has_sizes else None
        return float(steps["value"][max(int(np.searchsorted(steps["time"], time * LATE, "right")) - 1, 0)])


def station_of(facts: FloorStation, visits: list[dict[str, Any]], puts: list[dict[str, Any]]) -> Station:
    """A station from the records of its visits, and for a container or store those of the requests to put."""
    pauses: dict[tuple[int, float], list[tuple[float, float]]] = {}
    for pause in () if facts.pauses is None else facts.pauses:
        pauses.setdefault((pause["customer"], pause["arrival"]), []).append((pause["stop"], pause["resumption"]))
    serving = State.STARTED if facts.interrupts and facts.pauses is None else State.SERVED
    rows = []
    for waiting, table in ((State.WAITING, visits), (State.PUTTING, puts)):
        for visit, rank in zip(table, ranks_of(table)):
            own = _spells(visit, waiting, serving, pauses.get((visit["customer"], visit["arrival"]), []))
            who, kind, server, size = (visit[name] for name in ("who", "kind", "server", "size"))
            for part, (state, since, until) in enumerate(own):
                resumption = until if until < visit["departure"] else math.nan
                turn = resumption if state == State.PAUSED else visit["start"]
                rows.append((who, part, kind, state, server, rank, since, until, turn, size))
    spells = np.array(rows, _SPELL)
    spells = spells[np.argsort(spells["since"], kind="stable")]
    seats, numbered = _seat(facts, spells)
    has_sizes = not facts.is_stock and (math.isfinite(facts.memory) or bool(spells["size"].any()))
    return Station(facts, spells, seats, numbered, _line_up(facts, spells), has_sizes)


def during(rows: Array, time: float) -> Array:
    """The spells or stays that have begun by this time and not yet ended."""
    return rows[(rows["since"] <= time * LATE) & (time * LATE < rows["until"])]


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
        if visit.get("finish", math.nan) * LATE < departure:
            changes.append((State.BLOCKED, visit["finish"]))
    ends = [min(time, departure) for _, time in changes[1:]] + [departure]
    spells = [(state, since, until) for (state, since), until in zip(changes, ends) if until > since]
    return spells or [(waiting, arrival, arrival)]


def _seat(facts: FloorStation, spells: Array) -> tuple[int, bool]:
    """Give the number of seats and whether they are the records' servers. If not, hand out the first free ones."""
    seated = np.flatnonzero(spells["state"] >= State.SERVED)
    is_counted = facts.form in ("pool", "separate") and math.isfinite(facts.servers)
    own = np.sort(spells[seated], order=["seat", "since"])
    clash = (np.diff(own["seat"]) == 0) & (own["since"][1:] * LATE < own["until"][:-1])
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
        while taken and taken[0][0] <= since * LATE:
            heappush(free, heappop(taken)[1])
        seat = spells["seat"][index] = kept[who, until] = heappop(free) if free else len(taken)
        heappush(taken, (held_until.get((who, until), until), seat))
    return max(len(free) + len(taken), int(facts.servers) if is_counted else 0), False


def _line_up(facts: FloorStation, spells: Array) -> int:
    """Give the number of lines, and set the line of each who waits. One who left a line unserved has no server."""
    waits = spells["state"] < State.SERVED
    is_known = (spells["seat"][waits & (spells["until"] > spells["since"])] >= 0).all()
    if facts.form == "separate" and is_known and facts.servers <= _MOST_LINES:
        return int(facts.servers)
    spells["seat"][waits] = spells["state"][waits] == State.PUTTING
    return {"stock": 2, "level": 0}.get(facts.form, 1)
