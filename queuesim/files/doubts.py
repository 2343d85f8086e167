"""Signs that a column holds something else than what it was read as.

Each check gives the text of a warning, or None. The text names the cause, and the option for each reading.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import units, unused
from queuesim.files.columns import Column
from queuesim.files.meanings import COUNT, GAP, PERHAPS_END, SERVED, START, SURELY_END, TOTAL
from queuesim.files.times import CLOCKS, DATES, DAY, HOUR, NUMBERS, Times, holds_clocks, looks_like_times

_YEAR = 365.2425 * DAY
_YEARS_APART, _ABOUT_NOW = 5 * _YEAR, 2025 * _YEAR


def gaps_as_times(column: Column) -> str | None:
    """A column of arrival times whose name speaks of gaps."""
    if not GAP.is_in(column.name):
        return None
    return (
        f"{column.name!r} was read as times of arrival, but its name speaks of gaps. If each value is the time since "
        f"the row above, give gap={column.name!r} in place of time=."
    )


def ends_as_times(column: Column) -> str | None:
    """Arrival times under a name that speaks of ends."""
    if not SURELY_END.is_in(column.name):
        return None
    names = column.names if column.parts else column.name
    return (
        f"{column.name!r} was read as times of arrival, but its name speaks of ends. If it is when services end, give "
        f"end={names!r} in place of time=, and each arrival is counted back from its end."
    )


def placeholder_dates(column: Column, times: Times) -> str | None:
    """Dates that lie many years from all the others, as 1970-01-01 or 9999-12-31 do where a database has none."""
    if times.form not in (DATES, NUMBERS) or not times.valid.any():
        return None
    seconds = times.whole if times.valid.all() else times.whole[times.valid]
    if times.form == NUMBERS:
        unit = units.of_epoch(np.median(seconds[:: 1 + len(seconds) // 1000]))
        if unit is None or np.ptp(seconds) * unit.seconds < _YEARS_APART:
            return None
        seconds = seconds * float(unit.seconds) + 1969 * _YEAR
    if np.ptp(seconds) < _YEARS_APART:
        return None
    ordered = np.sort(seconds)
    gaps = np.diff(ordered)
    is_jump = gaps >= _YEARS_APART
    if is_jump.sum() > 3 or gaps[is_jump].sum() <= 10 * gaps[~is_jump].sum():
        return None
    ages = abs(seconds - _ABOUT_NOW)
    row = int(np.flatnonzero(times.valid)[ages.argmax()])
    if len(ordered) < (3 if ages.max() > 10 * _YEARS_APART else 20):
        return None  # Among a few dates, only one from another age stands out.
    return (
        f"{column.cell(row)} in {column.name!r} lies many years from the other dates, and was taken as it stands. "
        "If it is a slip, or stands for a date that is not known, correct or delete such rows."
    )


def served_as_abandoned(column: Column, flags: Array) -> str | None:
    """A column of yes and no whose name says the opposite of giving up."""
    if not SERVED.is_in(column.name):
        return None
    no = column.cell(int(flags.argmin())) if not flags.all() else "no"
    return (
        f"a yes in {column.name!r} was read as giving up, but the name speaks of being served. If a no means giving "
        f"up, give abandoned={ {column.name: no}!r}."
    )


def totals_as_counts(column: Column, counts: Array) -> str | None:
    """Counts that only ever grow."""
    if not unused.is_running_total(counts, 3 if TOTAL.is_in(column.name) else 12):
        return None
    return (
        f"{column.name!r} never falls, like a running total, but was read as the arrivals in each interval. If it is "
        "a total, subtract from each value the one above it."
    )


def total_as_a_row(column: Column, values: Array) -> str | None:
    """A first or last value that is the sum of many others."""
    if len(values) < 10 or not (total := np.nansum(values)):
        return None
    row = next((row for row in (0, len(values) - 1) if np.isclose(2 * values[row], total, rtol=1e-9, atol=0)), None)
    if row is None or np.count_nonzero(values > 0) < 10:
        return None
    return (
        f"{column.cell(row)} in {column.name!r} is the sum of all the other rows, and was read like them. If it is a "
        "total, delete that row."
    )


def totals_of_days(column: Column, counts: Array, times: Times) -> str | None:
    """Counts at midnight that add up to all the others, as do totals that stand under a bare date."""
    at_midnight = (times.whole % DAY == 0) & times.valid
    if times.form != DATES or 3 * at_midnight.sum() > len(counts):
        return None
    if not 0 < np.nansum(counts[at_midnight]) == np.nansum(counts[~at_midnight & times.valid]):
        return None
    return f"the values of {column.name!r} at midnight add up to all the others. If they are totals, delete those rows."


def rates_as_counts(column: Column, seconds: float) -> str | None:
    """Counts in intervals of so many seconds, under a name such as "Requests/s"."""
    unit = units.of_rate(column.name)
    if unit is None or np.isclose(unit.seconds, seconds):
        return None
    return (
        f"{column.name!r} was read as the arrivals in each interval, but its name speaks of a rate. If it is one, "
        f"multiply it by {seconds / unit.seconds:g}, the length of an interval in {unit.name}."
    )


def times_as_gaps(column: Column, gaps: Array) -> str | None:
    """Gaps that only ever grow."""
    steps = np.diff(gaps)
    if (steps < 0).any() or np.count_nonzero(steps) < 7 or GAP.is_in(column.name):
        return None
    return f"{column.name!r} never falls, unlike gaps. If it holds times, give time={column.name!r} in place of gap=."


def counts_as_times(column: Column, offsets: Array) -> str | None:
    """Whole numbers in no order, under a name that speaks of counts."""
    if not COUNT.is_in(column.name) or looks_like_times(column):
        return None
    if (offsets % 1).any() or not (np.diff(offsets) < 0).any():
        return None
    return (
        f"{column.name!r} was read as times of arrival, but looks like counts. If it counts the arrivals in each "
        f"interval, use read_counts with count={column.name!r}, and the intervals as time=."
    )


def advice_for_an_end(column: Column, others: Sequence[Column]) -> str:
    """How to read a column of end times that was given as the service."""
    if START.is_in(column.name):
        return f"If it is when services start, give start={column.name!r}, with end= or another column as service=."
    if starts := unused.names_of_starts(others, column):
        return f"If it is when services end, give start={starts[0]!r} and end={column.name!r} in place of service=."
    return (
        f"If it is when services end, give end={column.name!r} in place of service=. A service then begins on "
        "arrival, unless start= or wait= names the column that says otherwise."
    )


def end_as_service(column: Column, lengths: Array, arrivals: Times, others: Sequence[Column]) -> str | None:
    """Lengths that follow the arrival times closely, as ends do."""
    rows = slice(None, None, 1 + len(lengths) // 1000)
    began = arrivals.whole[rows] if arrivals.form != DATES else arrivals.whole[rows] % DAY
    known = arrivals.valid[rows] & ~np.isnan(lengths[rows])
    began, excess = began[known], (lengths[rows] - began)[known]
    if not len(began) or (excess >= 0).mean() < 0.75 or PERHAPS_END.is_ruled_out_by(column.name):
        return None
    is_named = PERHAPS_END.is_in(column.name) or START.is_in(column.name)
    is_clock = arrivals.form in (CLOCKS, DATES) and holds_clocks(column.take(rows)) and began.max() > HOUR
    is_close = (len(began) >= 10 or began.min() > 1e8) and np.median(np.abs(excess)) < np.median(began) / 4
    if not (is_named or is_clock or (is_close and arrivals.form == NUMBERS and (excess >= 0).all())):
        return None
    return (
        f"{column.name!r} was read as the lengths of services, but looks like times, since it follows the arrivals. "
        + advice_for_an_end(column, others)
    )
