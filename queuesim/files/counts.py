"""Reads a log with a row for each interval into a `VaryingPoisson`."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import doubts, units
from queuesim.files.account import Account, warn_about
from queuesim.files.arrival_times import arrival_times
from queuesim.files.intervals import WrittenIntervals
from queuesim.files.numbers import points_as_thousands, read_numbers
from queuesim.files.reading import Names, Reading
from queuesim.files.spelling import Spelling
from queuesim.files.tables.opening import Opening
from queuesim.files.tables.table import Name
from queuesim.files.times import NUMBERS
from queuesim.files.words import Conditions
from queuesim.inputs.varying import VaryingPoisson


def read_counts(
    path: object,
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
    new_day_after: float | None = None,
    opens_at: float | None = None,
    sheet: Name | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> VaryingPoisson:
    """Read a log that has a row for each interval, with the number of arrivals in it.

    The file is opened, and its times are read, just as by `read_trace`.

    Args:
        path: A text, JSON, Excel or Parquet file, an open file, a DataFrame or a dict of columns.
        time: The column of the times at which the intervals begin, or `[date, clock]` for two columns.
        count: The column of the numbers of arrivals.
        interval: The longest that an interval lasts, in the unit of the result. By default it is as written, as in
            08:00-08:30, or else the shortest step between the times. Nobody arrives between the intervals.
        period: The time after which the pattern repeats, such as 86_400 for a day. By default it does not repeat.
        where: Keeps only the rows that have these values, given as `{column: value or values}`.
        skip_bad_rows: Whether to leave out, and report, the rows that cannot be read.
        time_format: How times are written: strptime codes, "excel" for a spreadsheet's days, or "number".
        time_unit: The unit of the times, such as "min", which turns them into seconds, or a number to multiply by.
        decimal: The decimal mark, "." or ",", where values such as 1,234 leave it open.
        dayfirst: Whether 01/02/2024 is in February, where no date settles it.
        past_midnight: Whether a clock time that falls back by over 12 hours is on the next day.
        new_day_after: The number of hours by which a clock without a date must fall back to begin a new day.
        opens_at: The hour at which the day begins, for a 12-hour clock without AM and PM.
        sheet: The name or number of a workbook's sheet, if several have the columns.
        header: Whether the columns have a row of names, where the file leaves it open.
        delimiter: The character between the cells, or "tab" or "space", where it is not found from the file.
        encoding: The name of the text's encoding, where it is not found from the file.

    Returns:
        A `VaryingPoisson` that has, on average, the counted number in each interval. The first interval begins at time
        0, and clock times become seconds. Its `account` says how the log was understood.

    Raises:
        InputError: If the file cannot be read, every count is 0, or the length of an interval is not known.

    Example:
        >>> import queuesim as qs
        >>> log = {"Interval": ["09:00", "09:30"], "Calls": [90, 180]}  # or the path of a file
        >>> arrivals = qs.read_counts(log, time="Interval", count="Calls")
        >>> arrivals.starts.tolist(), arrivals.rates.tolist()
        ([0.0, 1800.0, 3600.0], [0.05, 0.1, 0.0])
    """
    scale = units.read_scale("time_unit", time_unit)
    if time is None or count is None:
        raise InputError("counts need both time= and count=")
    spelling = Spelling(
        time_format=time_format,
        decimal=decimal,
        dayfirst=dayfirst,
        past_midnight=past_midnight,
        new_day_after=new_day_after,
        opens_at=opens_at,
    )
    opening = Opening(sheet, header, delimiter, encoding, skip_bad_rows)
    written = WrittenIntervals()
    reading = Reading(path, {"time": time, "count": count}, where, opening, spelling, tidy_time=written.starts)
    arrivals, account = _read(reading, written, scale, interval, period)
    warn_about(account)
    return arrivals.with_account(account)


def _read(
    reading: Reading, written: WrittenIntervals, scale: units.Scale, interval: float | None, period: float
) -> tuple[VaryingPoisson, Account]:
    times = arrival_times(reading, scale)
    offsets = times.offsets() * scale.factor
    seconds_in_unit = reading.describe("time", times.form, scale, units.of_epoch(times.whole.max())).scaled_unit
    column = reading.columns["count"]
    reading.described["count"] = f"column {column.name!r}"
    counts = read_numbers(column, reading.spelling.mark(column))
    if reading.spelling.decimal is None:
        reading.doubt(points_as_thousands(column))
    good = reading.good_rows()
    reading.doubt(doubts.totals_of_days(column, counts, times))
    counts = counts[good]
    reading.doubt(reading.rows_of_totals() or doubts.total_as_a_row(column.take(good), counts))

    starts, interval_of_row = np.unique(offsets[good], return_inverse=True)
    if len(starts) < len(counts):
        reading.doubt("several rows have the same time, and their counts were added up. To keep some, give where=.")
    lengths = np.full(len(starts), math.inf)
    if (seconds := written.seconds(reading.lines[good])) is not None:
        in_minutes = (reading.spelling.time_format or "").startswith("%M")
        lengths[interval_of_row] = seconds * scale.factor / (60 if in_minutes else 1)
        reading.doubt(_overlap(starts, lengths))
    elif interval is None:
        lengths[:] = _usual_length(reading, starts)
    if interval is not None:
        longest = checks.number("interval", interval, positive=True)
        lengths = np.minimum(lengths, longest)
        if times.form != NUMBERS or scale.unit:
            reading.doubt(_interval_in_another_unit(starts, longest))
    reading.doubt(doubts.totals_as_counts(column, counts))
    if seconds_in_unit:
        reading.doubt(doubts.rates_as_counts(column, lengths[0] * seconds_in_unit))
    extent = " to ".join(dict.fromkeys(f"{length:g}" for length in (lengths.min(), lengths.max())))
    reading.notes.append(f"There are {counts.sum():,.10g} arrivals in {len(starts):,} intervals of {extent}.")
    if not counts.any():
        raise InputError(f"{reading.source.title}: every count in {column.name!r} is 0")

    arrivals = _arrivals(starts - starts[0], np.bincount(interval_of_row, counts), lengths, period)
    first, last = reading.first_and_last(times, offsets, good)
    return arrivals, reading.close(first, last, good)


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


def _overlap(starts: Array, lengths: Array) -> str | None:
    if not (lengths[:-1] > np.diff(starts) * (1 + 1e-6)).any():
        return None
    return (
        "some intervals end after the next begins, and were cut short there with their whole counts. If arrivals are "
        "counted twice, as in a row of totals, keep only rows that do not overlap."
    )


def _interval_in_another_unit(starts: Array, length: float) -> str | None:
    shortest = np.diff(starts).min(initial=np.inf)
    if not np.isclose(shortest / length, [60, 3600, 86_400]).any():
        return None
    return (
        f"an interval was taken to last {length:g} seconds, but the times are {shortest:g} seconds apart. If each "
        f"lasts until the next, give interval={shortest:.12g}."
    )


def _arrivals(starts: Array, counts: Array, lengths: Array, period: float) -> VaryingPoisson:
    """A rate for each interval, and a rate of 0 after any that ends before the next begins."""
    period = checks.number("period", period, unlimited=True)
    if period <= starts[-1]:
        raise InputError(
            f"period is {period:g}, but the last interval begins at {starts[-1]:g}. Give a longer one, in the same "
            "unit, or keep the rows of one period with where=."
        )
    room = np.diff(starts, append=period)
    ends_early = room > lengths * (1 + 1e-6)
    edges = np.append(starts, (starts + lengths)[ends_early])
    rates = np.append(counts / np.where(ends_early, lengths, room), np.zeros(ends_early.sum()))
    order = np.argsort(edges)
    return VaryingPoisson(starts=edges[order], rates=rates[order], period=period)
