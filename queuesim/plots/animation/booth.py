"""The inside of one station's box: where its customers stand, and what it says. Lengths are in inches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.plots.animation.stations import State, Station

PITCH = 0.25  # between two customers, where there is room
_LEAST_PITCH = 0.06
EDGE, _TITLE, _TEXT = 0.09, 0.27, 0.2
_IN_LINE = 0.88 * PITCH
_MOST_FOLLOWED = 200  # of those who are not seen, so that they glide from the right place when they move on
_WORDS = {
    State.WAITING: "waiting",
    State.PAUSED: "paused",
    State.PUTTING: "to put",
    State.SERVED: "in service",
    State.BLOCKED: "blocked",
    State.STARTED: "started",
}


class Spot(NamedTuple):
    """The centre of a customer, and the room that it has. One for whom there is no room has a `pitch` of 0."""

    x: float
    y: float
    pitch: float


class Booth:
    """A box with a title, lines that lead to seats, a gauge if there is a level, and a caption. y runs downwards.

    Attributes:
        centre: Its middle, which the layout sets.
        heading: 1 if customers pass through it to the right, and -1 if to the left.
        lines, seats: The numbers that are drawn.
        pitch: The room of one seat.
        is_open: Whether those in service share one space, and have no seats of their own.
    """

    def __init__(self, station: Station, title: str, width: float) -> None:
        self.station, self.title, self.width = station, title, width
        self.centre, self.heading = np.zeros(2), 1
        facts, spells, self._is_wide = station.facts, station.spells, width > 3
        self._states = set(spells["state"][spells["until"] > spells["since"]].tolist())
        has_no_limit = facts.form == "shared" or math.isinf(facts.servers)
        self.is_open = has_no_limit or State.STARTED in self._states
        self.has_gauge = facts.is_stock or station.has_sizes
        self._breaks_down = "down" in facts.steps and bool(facts.steps["down"]["value"].any())

        self.lines = station.lines
        if facts.is_stock:
            self.lines = min(self.lines, 1 + (State.PUTTING in self._states))
        elif (has_no_limit or facts.room == 0) and not self._states & {State.WAITING, State.PAUSED}:
            self.lines = 0
        inside = width - 2 * EDGE
        if self._fit_seats(inside / 2 if self.lines else inside) < station.seats and not self.lines:
            self._fit_seats(inside - 0.45)  # This leaves room to count the others.

        is_brief = len(self._states | {State.WAITING, State.SERVED}) + self._breaks_down <= 2
        self._captions = 0 if facts.form == "level" else 1 if self._is_wide or facts.is_stock or is_brief else 2
        self._body = max(self._rows * self.pitch, self.lines * PITCH)
        self.height = _TITLE + self._body + _TEXT * self.has_gauge + 0.15 * self._captions + 0.14

    def _fit_seats(self, across: float) -> int:
        """Put the seats in columns, as large as fits, and give the number that fit at all."""
        wanted = 0 if self.station.facts.is_stock else max(self.station.seats, 1)
        rows = (10 if wanted <= 10 and not self.is_open else 6) if self._is_wide else 4
        down = PITCH * (self.lines if self.lines > 1 else rows) + 1e-9
        self.pitch = PITCH
        while (across // self.pitch) * (down // self.pitch) < wanted and self.pitch > _LEAST_PITCH:
            self.pitch *= 0.95
        most_columns, most_rows = int(across // self.pitch), int(down // self.pitch)
        self.seats = min(wanted, most_columns * most_rows)
        self._columns = most_columns if self.is_open and not self.lines else math.ceil(self.seats / most_rows)
        self._rows = math.ceil(self.seats / max(self._columns, 1))
        return self.seats

    def point(self, along: float, down: float) -> Array:
        """The point so far from the edge at which customers come in, and so far below the top."""
        return self.centre + [self.heading * (along - self.width / 2), down - self.height / 2]

    def door(self, side: int) -> Array:
        """Where customers come in (-1) or leave (1)."""
        return self.centre + [side * self.heading * self.width / 2, 0]

    @property
    def _first_seat(self) -> float:
        spare = self.width - 2 * EDGE - self._columns * self.pitch - 0.14 * self.shows_numbers
        return EDGE + (spare if self.lines or self.seats < self.station.seats else spare / 2)

    @property
    def shows_numbers(self) -> bool:
        """Whether each server has its number beside it."""
        return self.station.numbered and self._columns == 1 and self.seats > 1 and self.pitch == PITCH

    def seat(self, number: int) -> Spot:
        """The place of one who is in service."""
        if number >= self.seats:
            x, y = self.point(self._first_seat - 0.24, _TITLE + self._body - 0.06)
            return Spot(x, y, 0)
        column, row = divmod(number, self._rows)
        top = _TITLE + (self._body - self._rows * self.pitch) / 2
        column = self._columns - 1 - column if self.is_open else column
        x, y = self.point(self._first_seat + (column + 0.5) * self.pitch, top + (row + 0.5) * self.pitch)
        return Spot(x, y, self.pitch)

    def room(self) -> tuple[Array, Array]:
        """Two opposite corners of all the seats."""
        last = self._first_seat + self._columns * self.pitch
        return self.point(self._first_seat, _TITLE), self.point(last, _TITLE + self._body)

    def track(self, line: int) -> tuple[Array, Array]:
        """Two opposite corners of a line, which is as long as its waiting room where that fits."""
        front, back = (self.place(line, rank - 0.5) for rank in (0, min(self.places, max(self.station.facts.room, 1))))
        return np.array([front.x, front.y - 0.11]), np.array([back.x, back.y + 0.11])

    @property
    def places(self) -> int:
        """The number who can be seen in one line."""
        return int((self._first_seat - 0.06 - EDGE) / _IN_LINE)

    def place(self, line: int, rank: float) -> Spot:
        """The place of one who waits, counted from the front."""
        down = _TITLE + self._body / 2 + (line - (self.lines - 1) / 2) * PITCH
        x, y = self.point(self._first_seat - 0.06 - (rank + 0.5) * _IN_LINE, down)
        return Spot(x, y, PITCH)

    def arrange(self, spells: Array) -> tuple[dict[int, Spot], list[tuple[Spot, int]]]:
        """The spot of each who is there, by its index, and the number left out wherever there is no more room."""
        waits = spells["state"] < State.SERVED
        spots: dict[int, Spot] = {}
        unseen = [(self.seat(self.seats), np.flatnonzero(~waits & (spells["seat"] >= self.seats)))]
        for line in range(self.lines):
            own = np.flatnonzero(waits & (spells["seat"] == line))
            seen = len(own) if len(own) <= self.places else self.places - (1 if len(own) < self.places + 9 else 2)
            spots |= {index: self.place(line, rank) for rank, index in enumerate(own[:seen].tolist())}
            unseen.append((self.place(line, (seen + self.places - 1) / 2)._replace(pitch=0), own[seen:]))
        for index in np.flatnonzero(~waits & (spells["seat"] < self.seats)).tolist():
            spots[index] = self.seat(int(spells["seat"][index]))
        for spot, own in unseen:
            spots |= dict.fromkeys(own[:_MOST_FOLLOWED].tolist(), spot)
        return spots, [(spot, len(own)) for spot, own in unseen if len(own)]

    def closed_seats(self, spells: Array, time: float) -> list[int]:
        """As many empty seats as there are servers who are off duty or down."""
        on_duty, down = self.station.value("on_duty", time), self.station.value("down", time)
        if self.is_open or self.station.facts.is_stock or (on_duty is None and down is None):
            return []
        taken = set(spells["seat"][spells["state"] >= State.SERVED].tolist())
        ready = (self.station.facts.servers if on_duty is None else on_duty) - (down or 0)
        empty = [seat for seat in range(self.seats) if seat not in taken]
        return empty[max(int(ready) - len(taken), 0) :]

    def gauge(self) -> tuple[Array, float]:
        """The left end of the gauge, and its length."""
        left = self.centre + [EDGE - self.width / 2, _TITLE + self._body + 0.04 + _TEXT / 2 - self.height / 2]
        return left, self.width - 2 * EDGE - (1.7 if self._is_wide else 1.05)

    def reading(self, time: float) -> tuple[float, str]:
        """How full the gauge is, and the same in words. With no limit, it is full at the greatest level."""
        station, facts = self.station, self.station.facts
        level = station.value("level", time) or 0.0
        limit = station.value("on_duty", time) if facts.is_stock else facts.memory
        words = _short(level) if facts.is_stock else f"memory {_short(level)}"
        if limit is None or math.isinf(limit):
            limit = station.greatest_level
        else:
            words += f" of {_short(limit)}"
        return min(max(level / limit, 0), 1) if limit > 0 else 0.0, words

    def captions(self, spells: Array, time: float) -> list[tuple[Array, str]]:
        """The numbers who are there in each state, as lines of text with their middles."""
        counts = np.bincount(spells["state"], minlength=len(State))
        serving = State.STARTED if State.STARTED in self._states else State.SERVED
        usual = [State.WAITING] * bool(self.lines) + [serving] * (not self.station.facts.is_stock)
        words = _WORDS | ({State.WAITING: "waiting to get"} if self.station.facts.is_stock else {})
        rows = [[f"{counts[state]:,} {words[state]}" for state in usual], []]
        rows[1] += [f"{counts[state]:,} {words[state]}" for state in State if state in self._states - set(usual)]
        if self._breaks_down:
            rows[1].append(f"{self.station.value('down', time):.0f} down")
        rows = rows if self._captions == 2 else [rows[0] + rows[1]][: self._captions]
        bottom = self.centre + [0, self.height / 2 - 0.13]
        return [(bottom - [0, 0.15 * (len(rows) - 1 - row)], " · ".join(own)) for row, own in enumerate(rows)]

    def staffing(self, time: float) -> str:
        """What stands beside the title: the servers, and in a wide box the waiting room."""
        facts = self.station.facts
        if facts.is_stock:
            return ""
        if len(facts.steps.get("on_duty", ())) > 1:
            servers = f"{self.station.value('on_duty', time):,.0f} on duty"
        elif facts.form == "shared" or math.isinf(facts.servers):
            servers = "shared" if facts.form == "shared" else "no limit"
        else:
            servers = f"{facts.servers:,.0f} server{'s' if facts.servers != 1 else ''}"
        if not self._is_wide or not self.lines:
            return servers
        if facts.form == "separate" and facts.servers > 1:
            return f"{servers}, a line each" + (" (drawn as one)" if self.lines == 1 else "")
        return f"{servers}, room for {facts.room:,.0f} to wait" if math.isfinite(facts.room) else servers


def _short(number: float) -> str:
    return f"{number:,.0f}" if number % 1 == 0 or abs(number) >= 100 else f"{round(number, 9) + 0.0:.3g}"
