"""Takes clock times and dates apart into their days, their times of day and their zones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells
from queuesim.files.columns import Column
from queuesim.files.patterns import Pattern, clock_fields, field
from queuesim.files.times import HOUR


class TextField:
    """A field that takes few values, such as a date: the first row of each, and which of them each row has."""

    def __init__(self, rows: int) -> None:
        self._numbers: dict[str, int] = {}
        self._codes = np.full(rows, -1, np.int32)

    def add(self, rows: Array, matrix: Array, spans: Sequence[tuple[int, int]]) -> None:
        """Note the text of these rows, which is the parts of `matrix` with spaces between them."""
        parts = [matrix[:, start:end] for start, end in spans if end > start]
        first, codes = cells.distinct(cells.as_cells(np.hstack(parts) if parts else matrix[:1, :0]))
        texts = (" ".join(cells.decode(part[row].tobytes()) for part in parts) for row in first)
        self._codes[rows] = np.array([self._numbers.setdefault(text, len(self._numbers)) for text in texts]).take(codes)

    def first_rows(self, among: Array) -> dict[str, int]:
        """The first of these rows that has each text, in order."""
        count, rows = len(self._codes), np.flatnonzero(among)
        if len(self._numbers) == 1:
            return dict.fromkeys(self._numbers, int(rows[0])) if len(rows) else {}
        first = np.full(len(self._numbers), count)
        np.minimum.at(first, self._codes[among], rows)
        return {text: row for row, text in sorted(zip(first.tolist(), self._numbers)) if row < count}

    def spread(self, values: dict[str, int]) -> Array:
        """For each row the value of its text, or 0."""
        return np.array([*(values.get(text, 0) for text in self._numbers), 0], np.int32).take(self._codes)


@dataclass
class Stamps:
    """`clock` is in seconds since midnight. `fields` are those that any row has, such as "second" and "half"."""

    clock: Array
    billionths: Array
    valid: Array
    dates: TextField
    zones: TextField
    fields: set[str]
    unmarked: int = 0  # the number of rows with an hour from 1 to 12, and neither AM nor PM


def take_apart(column: Column, patterns: Sequence[Pattern], codes: str | None) -> Stamps:
    """The fields of each cell, by the first pattern that fits it. `codes` is the format, if one was given."""
    count = len(column)
    clock, billionths = np.zeros(count, np.int32), np.zeros(count, np.int32)
    found = Stamps(clock, billionths, np.zeros(count, bool), TextField(count), TextField(count), set())
    for shape in column.shapes:
        match = next(filter(None, (pattern.regex.fullmatch(shape.sample) for pattern in patterns)), None)
        if match is None and codes:
            column.reject(shape.rows, f"does not fit the format {codes!r}", "Correct the row or the format.")
        elif match is None:
            column.reject(shape.rows, "is not a valid date or time")
        else:
            _add(found, column, shape, match)
    return found


def _add(found: Stamps, column: Column, shape: cells.Shape, match: re.Match[str]) -> None:
    present = {name: text for name, text in match.groupdict().items() if text}
    if "fraction" in present and "second" not in present:
        raise column.error(
            shape.rows[0],
            "has lost its hours, as in a spreadsheet's mm:ss.0 format. Export full times, or, if the log is shorter "
            "than an hour, give time_format='%M:%S'.",
        )
    matrix = shape.matrix()
    date = [name for name in match.re.groupindex if name.startswith("date") and name in present]
    hour, minute, second, valid = clock_fields(match, matrix)
    if "half" in present:
        valid &= hour <= 12
    elif date:
        valid &= hour <= (47 if column.parts else 24)  # A timetable keeps the small hours on the day before.
    else:
        valid &= hour <= 100_000
    column.reject(shape.rows[~valid], "is not a time")
    if "half" in present:
        hour = hour % 12 + (12 if present["half"] in "Pp" else 0)
    else:
        found.unmarked += int(np.count_nonzero((hour >= 1) & (hour <= 12)))
    found.clock[shape.rows] = HOUR * hour + 60 * minute + second
    found.valid[shape.rows] = valid
    if "fraction" in present:
        found.billionths[shape.rows] = field(match, matrix, "fraction")
    found.dates.add(shape.rows, matrix, [match.span(name) for name in date])
    found.zones.add(shape.rows, matrix, [match.span("zone")] if "zone" in present else [])
    found.fields.update(present)
