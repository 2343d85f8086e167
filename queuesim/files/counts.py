"""Reads a log with a row for each interval into a `VaryingPoisson`."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import cells, doubts, units
from queuesim.files.arrival_times import arrival_times
from queuesim.files.columns import Column
from queuesim.files.numbers import read_numbers
from queuesim.files.reading import Names, Reading, warn_about
from queuesim.files.rows import Conditions
from queuesim.files.spelling import Spelling
from queuesim.files.tables.table import Name
from queuesim.files.times import NUMBERS
from queuesim.inputs.varying import VaryingPoisson

_RANGE = re.compile(r"(?<![\d:])(\d\d?:\d\d(?: ?[AaPp][Mm])?) ?(?:-|\u2013|to) ?\d\d?:\d\d(?: ?[AaPp][Mm])?$")


def read_counts(
    path: Any,
    *,
    time: Names,
    count: Name,
    interval: float | None = None,
    period: float = math.inf,
    where: Conditions | None = None,
    skip_bad_rows: bool = False,
    time_format: str | None = None,
    time_unit: float | str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    past_midnight: bool | None = None,
    opens_at: float | None = None,
    sheet: Name | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> VaryingPoisson:
    """Poisson arrivals that have, on average, the counted number in each interval. The first begins at time 0.

    Args:
        time: the column of the times at which intervals begin.
        count: the column of the numbers of arrivals.
        interval: the longest that an interval lasts, in the unit of the result. By default it is the shortest step
            between the times. Nobody arrives in the time that no interval covers.
        period: the time after which the pattern repeats, such as 86_400 for a day. By default it does not.

    The other arguments are those of `read_trace`.
    """
    scale = units.scale("time_unit", time_unit)
    if time is None or count is None:
        raise InputError("counts need both time= and count=")
    reading = Reading(
        path,
        {"time": time, "count": count},
        Spelling(time_format, None, decimal, dayfirst, past_midnight, opens_at),
        where=where,
        skip_bad_rows=skip_bad_rows,
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        tidy=_without_ends,
    )
    times, column = arrival_times(reading, scale), reading.columns["count"]
    unit = reading.measured("time", times.form, scale, units.of_epoch(times.whole.max())).result
    reading.described["count"] = f"column {column.name!r}"
    counts, offsets = read_numbers(column, reading.spelling.mark(column)), times.offsets() * scale.factor
    good = reading.good_rows()
    starts, rows = np.unique(offsets[good], return_inverse=True)
    if len(starts) < len(rows):
        reading.doubt("several rows have the same time, and their counts were added up. To keep some, give where=.")
    length = _usual_length(reading, starts) if interval is None else checks.number("interval", interval, positive=True)
    if interval is not None and (times.form != NUMBERS or scale.unit):
        reading.doubt(_interval_in_another_unit(starts, length))
    reading.doubt(doubts.totals_as_counts(column, counts[good]))
    if unit:
        reading.doubt(doubts.rates_as_counts(column, length * unit))
    reading.notes.append(f"There are {counts[good].sum():,.10g} arrivals in {len(starts):,} intervals of {length:g}.")
    if not counts[good].any():
        raise InputError(f"{reading.source.title}: every count in {column.name!r} is 0")
    arrivals = _arrivals(starts - starts[0], np.bincount(rows, counts[good]), length, period)
    account = reading.account(reading.ends_of(times, offsets, good), good)
    warn_about(account)
    return arrivals.with_account(account)


def _without_ends(column: Column) -> Column:
    """An interval such as 08:00-08:30 as its start. After a date, an ending that hardly varies is a zone."""
    if not column.is_text or not _RANGE.search(column.cell(0)):
        return column
    endings = {cells.decode(cell)[-8:].rpartition("-")[2] for cell in column.values[:100]}
    if len(endings) < 3 and not _RANGE.match(column.cell(0)):
        return column
    return replace(column, values=cells.changed(column.values, lambda cell: _RANGE.sub(r"\1", cell)))


def _usual_length(reading: Reading, starts: Array) -> float:
    if len(starts) < 2:
        raise InputError(f"{reading.source.title} has one interval, so its length is not known. Give interval=.")
    steps = np.diff(starts)
    shortest, longest = float(steps.min()), float(steps.max())
    if longest > shortest * (1 + 1e-6):
        reading.doubt(
            f"the times are from {shortest:g} to {longest:g} apart. Each interval was taken to last {shortest:g}, "
            f"with no arrivals in between. If that is right, give interval={shortest:.12g}. If each lasts until the "
            f"next, and the last as long as the longest, give interval={longest:.12g}."
        )
    return shortest


def _interval_in_another_unit(starts: Array, length: float) -> str | None:
    shortest = np.diff(starts).min(initial=np.inf)
    if not np.isclose(shortest / length, [60, 3600, 86_400]).any():
        return None
    return (
        f"an interval was taken to last {length:g} seconds, but the times are {shortest:g} seconds apart. If each "
        f"lasts until the next, give interval={shortest:.12g}."
    )


def _arrivals(starts: Array, counts: Array, length: float, period: float) -> VaryingPoisson:
    period = checks.number("period", period, unlimited=True)
    if period <= starts[-1]:
        raise InputError(
            f"period is {period:g}, but the last interval begins at {starts[-1]:g}. Give a longer one, in the same "
            "unit, or keep the rows of one period with where=."
        )
    room = np.diff(starts, append=period)
    ends_early = room > length * (1 + 1e-6)
    edges = np.append(starts, starts[ends_early] + length)
    rates = np.append(counts / np.where(ends_early, length, room), np.zeros(ends_early.sum()))
    order = np.argsort(edges)
    return VaryingPoisson(starts=edges[order], rates=rates[order], period=period)
