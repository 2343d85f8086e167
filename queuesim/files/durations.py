"""Durations: numbers, h:mm:ss with or without days, and amounts with their units."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells, patterns, units
from queuesim.files.columns import Column
from queuesim.files.numbers import read_numbers
from queuesim.files.spelling import Spelling
from queuesim.files.times import DAY, ELAPSED, HOUR, NUMBERS

# The days are as Slurm, .NET, pandas and Python write them.
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,6})(?:-|\.| ?d(?:ays?)?,? ?))?(?P<hour>\d{1,9}):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    r"(?:[.,](?P<fraction>\d+))?"
)
_AMOUNT = r"(\d{1,12})(?:\.(\d+)|,(\d\d?))? ?([A-Za-z]+)"
_AMOUNTS = re.compile(rf"(?:{_AMOUNT},? ?)+|P(?:\d{{1,6}}D)?(?:T(?:\d{{1,12}}(?:\.\d+)?[HMS])+)?(?<!P)")
_HAS_UNITS = re.compile(r"^\d+(?:[.,]\d+)? ?(?![eE][+-]?\d)[A-Za-z]+\b(?<![AaPp][Mm])|^\d+[dhm]\d|^P\d*[DT]")
_NOT_A_NUMBER = re.compile(f":|{_HAS_UNITS.pattern}")


class Durations(NamedTuple):
    """The `values`, with NaN for skipped rows. They are seconds, unless `form` is NUMBERS."""

    values: Array
    form: str


def has_units(column: Column) -> bool:
    """Whether the column's values name their units, as "3 days 01:00:00" and "90 s" do."""
    if not column.is_text:
        return column.values.dtype.kind == "m"
    samples = (shape.sample for shape in column.shapes if re.search(r"\d", shape.sample))
    word = re.match(_AMOUNT, next(samples, ""))
    return column.mostly(_HAS_UNITS) and (word is None or units.by_word(word[4]) is not None)


def read_durations(column: Column, spelling: Spelling, option: str = "service_format") -> Durations:
    """The lengths in a column. `option` is the one that gives their format."""
    codes = getattr(spelling, option)
    if column.values.dtype.kind == "m":
        seconds = column.values / np.timedelta64(1, "s")
        column.reject(~(seconds >= 0), "is negative")
        return Durations(seconds, ELAPSED)
    is_numbers = not column.is_text or not column.mostly(_NOT_A_NUMBER)
    if is_numbers and codes == patterns.EXCEL:
        return Durations(np.round(read_numbers(column, spelling.mark(column)) * DAY, 3), "fractions of a day")
    if codes == patterns.NUMBER or (is_numbers and (codes is None or ":" in codes)):
        return Durations(read_numbers(column, spelling.mark(column)), NUMBERS)
    codes = codes if codes and "%" in codes else units.clock_in_name(column.name)
    given = patterns.of_duration(codes) if codes else None
    if any(shape.sample.startswith(":") for shape in column.shapes):  # Avaya writes 0:45 as :45.
        column = replace(column, values=cells.changed(column.values, lambda cell: re.sub("^:", "0:", cell)))
    seconds = np.full(len(column), np.nan)
    for shape in column.shapes:
        if match := given and given.fullmatch(shape.sample):
            seconds[shape.rows] = _from_clock(column, shape, match)
        elif match := _CLOCK.fullmatch(shape.sample):
            seconds[shape.rows] = _from_usual_clock(column, shape, match, option)
        elif _AMOUNTS.fullmatch(shape.sample):
            seconds[shape.rows] = _from_amounts(column, shape)
        elif re.fullmatch(r"0(\.0+)?", shape.sample) and not shape.matrix().tobytes().strip(b"0.\0"):
            seconds[shape.rows] = 0
        else:
            column.reject(shape.rows, "is negative" if re.match(r"-\d", shape.sample) else "is not a duration")
    return Durations(seconds, f"durations written {codes}" if codes else ELAPSED)


def _from_clock(column: Column, shape: cells.Shape, match: re.Match[str]) -> Array:
    matrix = shape.matrix()
    hour, minute, second, valid = patterns.clock_fields(match, matrix)
    column.reject(shape.rows[~valid], "is not a time")
    whole = DAY * patterns.field(match, matrix, "days") + HOUR * hour + 60 * minute + second
    return np.where(valid, (whole * 1e9 + patterns.field(match, matrix, "fraction")) / 1e9, np.nan)


def _from_usual_clock(column: Column, shape: cells.Shape, match: re.Match[str], option: str) -> Array:
    if match["second"] or (match["days"] and not match["fraction"]):
        return _from_clock(column, shape, match)
    if match["fraction"] and (minutes := patterns.of_duration("%M:%S").fullmatch(shape.sample)):
        return _from_clock(column, shape, minutes)  # A spreadsheet's minutes:seconds.tenths
    raise column.error(
        shape.rows[0],
        f"is ambiguous: give {option}='%M:%S' for minutes and seconds, or {option}='%H:%M' for hours and minutes",
    )


def _from_amounts(column: Column, shape: cells.Shape) -> Array:
    """Such as 1h 30m, 250 ms or PT1M30S."""
    matrix, seconds = shape.matrix(), np.zeros(len(shape.rows))
    for amount in re.finditer(_AMOUNT, shape.sample):
        if (unit := units.by_word(amount[4].removesuffix("T"))) is None:
            column.reject(shape.rows, "is not a duration")
            return np.full(len(seconds), np.nan)
        fraction = cells.billionths(matrix, range(*amount.span(2 if amount[2] else 3)))
        seconds += (cells.whole_numbers(matrix, range(*amount.span(1))) + fraction / 1e9) * unit.seconds
    return seconds
