"""The inside of one station's box: where its customers stand, and what it says. Lengths are in inches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.plots.animation.scene import State, Station

PITCH = 0.25  # between two customers, where there is room
_LEAST_PITCH = 0.06
EDGE, _TITLE, _TEXT = 0.09, 0.27, 0.2
_MOST_LINES = 12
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
    """

    def __init__(self, station: Station, title: str, detail: str, width: float) -> None:
        self.station, self.title, self.detail, self.width = station, title, detail, width
        self.centre, self.heading = np.zeros(2), 1
        facts, is_wide = station.facts, width > 3
        self.is_stock = facts.form in ("stock", "level")
        self.has_gauge = self.is_stock or station.has_sizes
        self._states = set(station.spells["state"][station.spells["until"] > station.spells["since"]].tolist())
        self.is_open = facts.form == "shared" or math.isinf(
            facts.servers
        )  # It has room for all, and no seats of its own.
        self.is_open |= State.STARTED in self._states
        self.lines = station.lines if station.lines <= _MOST_LINES else 1
        if self.is_stock:
            self.lines = min(self.lines, 1 + (State.PUTTING in self._states))
        elif facts.form == "shared" or math.isinf(facts.servers):
            self.lines = int(State.WAITING in self._states)
        across = (width - 2 * EDGE) * (0.5 if self.lines else 1) - (0 if self.lines else 0.4)
        self._arrange(across, 6 if is_wide else 4, fill=self.is_open and not self.lines)
        self._body = max(self._rows * self.pitch, self.lines * PITCH)
        busiest = len(self._states | {State.WAITING, State.SERVED}) + len(facts.steps.keys() & {"down"})
        self._captions = 0 if facts.form == "level" else 1 if is_wide or self.is_stock or busiest <= 2 else 2
        self.height = _TITLE + self._body + _TEXT * self.has_gauge + 0.15 * self._captions + 0.14

    def _arrange(self, across: float, rows: int, fill: bool) -> None:
        """Put the seats in columns, as large as fits. Those that do not fit at the least size are left out."""
        wanted, self.pitch = 0 if self.is_stock else max(self.station.seats, 1), PITCH
        if self.lines > 1 and wanted:
            rows = self.lines
        down = rows * PITCH
        while int(across / self.pitch) * int(down / self.pitch + 1e-9) < wanted and self.pitch > _LEAST_PITCH:
            self.pitch *= 0.95
        most_columns, most_rows = int(across / self.pitch), int(down / self.pitch + 1e-9)
        self.seats = min(wanted, most_columns * most_rows)
        self._columns = most_columns if fill else math.ceil(self.seats / most_rows)
        self._rows = math.ceil(self.seats / max(self._columns, 1))

    def point(self, along: float, down: float) -> Array:
        """The point so far from the edge at which customers come in, and so far below the top."""
        return self.centre + [self.heading * (along - self.width / 2), down - self.height / 2]

    def door(self, side: int) -> Array:
        """Where customers come in (-1) or leave (1)."""
        return self.centre + [side * self.heading * self.width / 2, 0]

    @property
    def _first_seat(self) -> float:
        return self.width - EDGE - self._columns * self.pitch - 0.14 * self.shows_numbers

    @property
    def shows_numbers(self) -> bool:
        """Whether each server has its number beside it."""
        return self.station.numbered and self._columns == 1 and self.seats > 1 and self.pitch == PITCH

    def seat(self, number: int) -> Spot:
        """The place of one who is in service."""
        if number >= self.seats:
            return Spot(*self.point(self.width - EDGE, _TITLE + self._body), 0)
        column, row = divmod(number, self._rows)
        top = _TITLE + (self._body - self._rows * self.pitch) / 2
        column = self._columns - 1 - column if self.is_open else column
        x, y = self.point(self._first_seat + (column + 0.5) * self.pitch, top + (row + 0.5) * self.pitch)
        return Spot(x, y, self.pitch)

    def room(self) -> tuple[Array, Array]:
        """Two opposite corners of all the seats."""
        return self.point(self._first_seat, _TITLE), self.point(self.width - EDGE, _TITLE + self._body)

    @property
    def places(self) -> int:
        """The number who can be seen in one line."""
        return int((self._first_seat - 0.06 - EDGE) / (0.88 * PITCH))

    def place(self, line: int, rank: float) -> Spot:
        """The place of one who waits, counted from the front."""
        down = _TITLE + self._body / 2 + (line - (self.lines - 1) / 2) * PITCH
        x, y = self.point(self._first_seat - 0.06 - (rank + 0.5) * 0.88 * PITCH, down)
        return Spot(x, y, PITCH)

    def arrange(self, spells: Array) -> tuple[list[Spot], list[tuple[Spot, int]]]:
        """A spot for each who is there, and the number left out at each spot where there is no more room."""
        waits = spells["state"] < State.SERVED
        lines = np.where(waits, spells["seat"] if self.lines > 1 else 0, -1)
        more = []
        found: dict[int, Spot] = {}
        for line in range(self.lines):
            own = np.flatnonzero(lines == line).tolist()
            seen = len(own) if len(own) <= self.places else self.places - (1 if len(own) < self.places + 9 else 2)
            found |= {index: self.place(line, rank) for rank, index in enumerate(own[:seen])}
            if seen < len(own):
                back = self.place(line, (seen + self.places - 1) / 2)
                found |= dict.fromkeys(own[seen:], back._replace(pitch=0))
                more.append((back, len(own) - seen))
        found |= {index: self.seat(spells["seat"][index]) for index in np.flatnonzero(~waits).tolist()}
        if unseen := int((spells["seat"][~waits] >= self.seats).sum()):
            more.append((Spot(*self.point(self._first_seat - 0.22, _TITLE + self._body - 0.05), PITCH), unseen))
        return [found[index] for index in range(len(spells))], more

    def closed_seats(self, spells: Array, time: float) -> list[int]:
        """As many empty seats as there are servers who are off duty or down."""
        on_duty, down = self.station.value("on_duty", time), self.station.value("down", time)
        if self.is_open or self.is_stock or (on_duty is None and down is None):
            return []
        taken = set(spells["seat"][spells["state"] >= State.SERVED].tolist())
        ready = (self.station.facts.servers if on_duty is None else on_duty) - (down or 0)
        empty = [seat for seat in range(self.seats) if seat not in taken]
        return empty[max(int(ready) - len(taken), 0) :]

    def gauge(self) -> tuple[Array, float]:
        """The left end of the gauge, and its length."""
        left = self.centre + [EDGE - self.width / 2, _TITLE + self._body + 0.04 + _TEXT / 2 - self.height / 2]
        return left, self.width - 2 * EDGE - (1.55 if self.width > 3 else 0.85)

    def reading(self, time: float) -> tuple[float, str]:
        """How full the gauge is, and the same in words. With no limit, it is full at the greatest level of the run."""
        station, facts = self.station, self.station.facts
        level = station.value("level", time) or 0.0
        limit = (station.value("on_duty", time) or math.inf) if self.is_stock else facts.memory
        words = f"{_short(level)} of {_short(limit)}" if math.isfinite(limit) else _short(level)
        if math.isinf(limit):
            limit = float(facts.steps["level"]["value"].max()) if "level" in facts.steps else 0.0
        if not self.is_stock:
            words = f"memory {words}" if self.width > 3 or not math.isfinite(facts.memory) else words
        return min(max(level / limit, 0), 1) if limit > 0 else 0.0, words

    def captions(self, spells: Array, time: float) -> list[tuple[Array, str]]:
        """The numbers who are there in each state, as lines of text with their middles."""
        counts = np.bincount(spells["state"], minlength=len(State))
        serving = State.STARTED if State.STARTED in self._states else State.SERVED
        usual = [State.WAITING] * bool(self.lines) + [serving] * (not self.is_stock)
        words = _WORDS | ({State.WAITING: "waiting to get"} if self.is_stock else {})
        rows = [[f"{counts[state]:,} {words[state]}" for state in usual], []]
        rows[1] += [f"{counts[state]:,} {words[state]}" for state in State if state in self._states - set(usual)]
        if "down" in self.station.facts.steps and self.station.facts.steps["down"]["value"].any():
            rows[1].append(f"{self.station.value('down', time):.0f} down")
        rows = rows if self._captions == 2 else [rows[0] + rows[1]][: self._captions]
        bottom = self.centre + [0, self.height / 2 - 0.13]
        return [(bottom - [0, 0.15 * (len(rows) - 1 - row)], " · ".join(own)) for row, own in enumerate(rows)]

    def staffing(self, time: float) -> str:
        """What stands beside the title: the number on duty where that changes, and otherwise the `detail`."""
        steps = self.station.facts.steps.get("on_duty")
        if self.is_stock or steps is None or len(steps) < 2:
            return self.detail
        return f"{self.station.value('on_duty', time):,.0f} on duty"


def _short(number: float) -> str:
    return f"{number:,.0f}" if number % 1 == 0 or abs(number) >= 100 else f"{round(number, 9) + 0.0:.3g}"
