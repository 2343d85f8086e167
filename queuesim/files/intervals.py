"""Intervals that a log of counts writes with both ends, such as 08:00-08:30."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells
from queuesim.files.columns import Column

_CLOCK = r"(\d\d?):(\d\d)(?: ?([AaPp])[Mm])?"
_INTERVAL = re.compile(rf"(?<![\d:])({_CLOCK}) ?(?:-|\u2013|to) ?{_CLOCK}$")
_HALF_DAY = 12 * 60


class WrittenIntervals:
    """Takes the ends off a column of times, and keeps the lengths that they gave."""

    def __init__(self) -> None:
        self._lines = self._seconds = np.zeros(0)

    def starts(self, column: Column) -> Column:
        """The column with each interval as its start. After a date, an ending that hardly varies is a zone."""
        if not column.is_text or not _INTERVAL.search(column.cell(0)):
            return column
        endings = {cells.decode(cell)[-8:].rpartition("-")[2] for cell in column.values[:100]}
        if len(endings) < 3 and not _INTERVAL.match(column.cell(0)):
            return column
        first, codes = cells.distinct(column.values)
        minutes = np.array([_minutes(cells.decode(cell)) for cell in column.values[first]])
        self._lines, self._seconds = column.lines, 60.0 * minutes[codes]
        return replace(column, values=cells.changed(column.values, lambda cell: _INTERVAL.sub(r"\1", cell)))

    def seconds(self, lines: Array) -> Array | None:
        """The length of the interval on each of these lines, or None unless all have one."""
        seconds = self._seconds[np.isin(self._lines, lines)]
        return seconds if len(seconds) == len(lines) and seconds.all() else None


def _minutes(cell: str) -> int:
    """The length of an interval, or 0 if the cell gives none. An end such as 8:29 includes that minute."""
    if not (match := _INTERVAL.search(cell)):
        return 0
    _, hour, minute, half, end_hour, end_minute, end_half = match.groups()
    start, end = 60 * int(hour) + int(minute), 60 * int(end_hour) + int(end_minute)
    if half and end_half:
        start = start % _HALF_DAY + _HALF_DAY * (half in "Pp")
        end = end % _HALF_DAY + _HALF_DAY * (end_half in "Pp")
    is_whole_day = (half and end_half) or not (1 <= int(hour) <= 12 and 1 <= int(end_hour) <= 12)
    length = end - start if end >= start else (end - start) % (2 * _HALF_DAY if is_whole_day else _HALF_DAY)
    return length + 1 if length % 5 == 4 and start % 5 == 0 else length
