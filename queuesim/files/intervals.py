"""Intervals that a log of counts writes with both ends, such as 08:00-08:30."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells
from queuesim.files.columns import Column

_TO, _HALF = " ?(?:-|\u2013|to) ?", "(?: ?([AaPp])[Mm])?"
_USUAL = rf"(\d\d?):(\d\d){_HALF}"
_LOOSE = rf"([01]?\d|2[0-4])(?:[:.]?([0-5]\d)(?::00|:59)?|(?= ?[AaPp]|{_TO}\d\d? ?[AaPp])){_HALF}"
_AT_THE_END = re.compile(rf"(?<![\d:]){_USUAL}{_TO}{_USUAL}$")  # perhaps after a date
_WITH_A_ZONE = r"\d\d?:\d\d:\d\d ?-\d\d:?\d\d$"
_ALONE = re.compile(rf"^(?!{_WITH_A_ZONE}){_LOOSE}{_TO}{_LOOSE}$")  # such as 0800-0830 or 10am-11am
_HALF_DAY = 12 * 60
_LONGEST_BESIDE_A_ZONE = 180  # minutes


class _Interval(NamedTuple):
    """The cell with only its `start`, the `end` as it is written, and the length, which is 0 if there is none."""

    start: str
    end: str = ""
    minutes: int = 0


class WrittenIntervals:
    """Takes the ends off a column of times, and keeps the lengths that they gave."""

    def __init__(self) -> None:
        self._lines = self._seconds = np.zeros(0)

    def starts(self, column: Column) -> Column:
        """The column with each interval as its start."""
        if not column.is_text or not _holds_intervals([cells.decode(cell) for cell in column.values[:100]]):
            return column
        first, codes = cells.distinct(column.values)
        found = [_interval(cells.decode(cell)) for cell in column.values[first]]
        self._lines, self._seconds = column.lines, 60.0 * np.array([each.minutes for each in found])[codes]
        return replace(column, values=cells.from_texts(each.start for each in found)[codes])

    def seconds(self, lines: Array) -> Array | None:
        """The length of the interval on each of these lines, or None unless all have one."""
        seconds = self._seconds[np.isin(self._lines, lines)]
        return seconds if len(seconds) == len(lines) and seconds.all() else None


def _holds_intervals(texts: list[str]) -> bool:
    """After a date, an ending that hardly varies is a zone, unless it is always the same short while later."""
    found = [each for each in map(_interval, texts) if each.end]
    if 2 * len(found) <= len(texts):
        return False
    if any(map(_ALONE.match, texts)) or len({each.end for each in found}) >= 3:
        return True
    lengths = {each.minutes for each in found}
    return len(lengths) == 1 and 0 < lengths.pop() <= _LONGEST_BESIDE_A_ZONE and not re.search(r"\dT\d", texts[0])


def _interval(cell: str) -> _Interval:
    """An end such as 8:29 includes that minute. One AM or PM, after the end, also tells the half of the start."""
    if not (match := _ALONE.match(cell) or _AT_THE_END.search(cell)):
        return _Interval(cell)
    hour, minute, half, end_hour, end_minute, end_half = match.groups("")
    start, end = 60 * int(hour) + int(minute or 0), 60 * int(end_hour) + int(end_minute or 0)
    if end_half and not half:
        is_same_half = start % _HALF_DAY <= end % _HALF_DAY
        half = "P" if (end_half in "Pp") == is_same_half else "A"
    if end_half:
        start = start % _HALF_DAY + _HALF_DAY * (half in "Pp")
        end = end % _HALF_DAY + _HALF_DAY * (end_half in "Pp")
    is_whole_day = end_half or not (1 <= int(hour) <= 12 and 1 <= int(end_hour) <= 12)
    length = end - start if end >= start else (end - start) % (2 * _HALF_DAY if is_whole_day else _HALF_DAY)
    if length % 5 == 4 and start % 5 <= 1:
        length += 1
    clock = f"{hour}:{minute or '00'}" + (f" {half.upper()}M" if half else "")
    return _Interval(cell[: match.start()] + clock, f"{end_hour}:{end_minute}", length)
