"""Finds the day of each time, where a log gives no dates or keeps the date of a shift past midnight."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import clock_faces
from queuesim.files.columns import Column
from queuesim.files.spelling import Spelling
from queuesim.files.times import DAY, HOUR, LONG_FALL, Times

_LOOKED_AT = 100_000
_IF_IN_ORDER = "If the rows are in order to within an hour, and each longer fall is the next day, give new_day_after=1."


def is_newest_first(times: Times) -> bool:
    """Whether the rows run backwards in time, so that the clock seldom does anything but fall a little."""
    steps = np.diff(times.whole[:_LOOKED_AT][times.valid[:_LOOKED_AT]])
    falls = np.count_nonzero((steps < 0) & (steps >= -LONG_FALL))
    return bool(falls >= 3 * max(int((steps > 0).sum()), 1))


def give_clocks_their_days(
    column: Column, times: Times, spelling: Spelling, unused_date: str | None, *, turned: bool
) -> None:
    """Add the days to times that have no date, and come oldest first.

    `unused_date` is the doubt about a column of dates, if there is one. `turned` is whether the file has these rows in
    the opposite order.
    """
    if spelling.new_day_after is not None:
        times.whole[:] = _over_midnights(times, spelling.new_day_after * HOUR)
        return
    written = times.whole[times.valid]
    if spelling.past_midnight is False or (spelling.opens_at is not None and clock_faces.sorted_as_written(written)):
        return
    if spelling.past_midnight:
        times.whole[:] = _over_midnights(times, DAY / 2)
        doubt = _doubt_about_lags(column, written, times.whole[times.valid])
    elif turned and (np.diff(written) < -DAY / 2).any():
        doubt = (
            f"{column.name!r} has no date, runs backwards and seems to pass midnight, but all rows were taken to be of "
            "one day. If that is right, give past_midnight=False, and otherwise past_midnight=True."
        )
    else:
        _refuse_midnights(column, times, unused_date)
        doubt = None if times.doubts else _doubt_about_falls(column, written)
    if doubt and not unused_date:
        times.doubts.append(doubt)


def _over_midnights(times: Times, longest_lag: float) -> Array:
    """The times, with a day added wherever the clock falls back by more seconds than a late row may lag.

    A late row may be from before a midnight that the row above has passed. It steps back to the day before.
    """
    steps = np.diff(times.whole[times.valid])
    is_new_day, is_day_before = steps < -longest_lag, steps > DAY - longest_lag
    days = np.zeros(len(times.whole), np.int64)
    if is_new_day.any():
        days[np.flatnonzero(times.valid)[1:]] = np.cumsum(is_new_day.astype(int) - is_day_before)
    return times.whole + DAY * days


def _refuse_midnights(column: Column, times: Times, unused_date: str | None) -> None:
    """Ask what is meant, if the clock falls back by over 12 hours."""
    falls = np.flatnonzero(times.valid)[1:][np.diff(times.whole[times.valid]) < -DAY / 2]
    if len(falls) and unused_date:
        raise InputError(f"{column.source.title}: {unused_date}")
    column.refuse(
        falls,
        "has no date and falls back over 12 hours. Give past_midnight=True if the rows are in order and this is "
        "the next day, or past_midnight=False if all rows are of one day. If the log has a column of dates, give "
        "both columns as time=, the date first." + "".join(f" Also, {text}" for text in times.doubts),
    )


def _doubt_about_lags(column: Column, written: Array, with_days: Array) -> str | None:
    """Rows that were taken to be hours late, though each may be in order and on the next day."""
    steps = np.diff(with_days)
    is_day_before = (steps < -HOUR) & (np.diff(written) > 0)
    if not (is_day_before | (steps < -LONG_FALL)).any():
        return None
    return (
        f"{column.name!r} has no date, and some rows were taken to lag by hours, since only a fall of over 12 hours "
        f"begins a new day. If that is right, give new_day_after=12. {_IF_IN_ORDER}"
    )


def _doubt_about_falls(column: Column, written: Array) -> str | None:
    """Rows that are in order but for a few long falls, as when a log of office hours runs over several days."""
    steps = np.diff(written)
    if not (steps < -LONG_FALL).any() or (steps < 0).mean() > 0.25:
        return None
    return (
        f"{column.name!r} has no date and falls back by hours, and all rows were taken to be of one day. If that is "
        f"right, give past_midnight=False. {_IF_IN_ORDER}"
    )


def correct_night_shifts(column: Column, times: Times, past_midnight: bool | None) -> None:
    """Move to the next day, or doubt, the rows after midnight that still have the date of the evening before."""
    if not column.parts or past_midnight is False:
        return
    rows = _small_hours(times)
    if past_midnight:
        times.whole[rows] += DAY
    elif len(rows):
        times.doubts.append(
            f"{column.name!r} falls back by over 12 hours at {column.cell(rows[0])}, and was taken as it stands. If "
            "that is right, give past_midnight=False. If the date is that of a shift that runs past midnight, give "
            "past_midnight=True."
        )


def _small_hours(times: Times) -> Array:
    """The rows that look like those of a night shift after midnight.

    There are none unless the dates are in order, and each date's rows are then in order and within 24 hours.
    """
    seconds = times.whole if times.valid.all() else times.whole[times.valid]
    no_rows = np.zeros(0, int)
    if np.diff(seconds).min(initial=0) >= -DAY / 2 or (np.diff(seconds // DAY) < 0).any():
        return no_rows
    _, first_rows, date = np.unique(seconds // DAY, return_index=True, return_inverse=True)
    first_of_date = first_rows[date]
    falls_so_far = np.append(0, np.cumsum(np.diff(seconds) < -DAY / 2))
    is_after_midnight = falls_so_far > falls_so_far[first_of_date]
    is_within_a_day = (seconds < seconds[first_of_date])[is_after_midnight].all()
    steps = np.diff(seconds + DAY * is_after_midnight)
    is_in_order = steps.min() > -LONG_FALL and (steps < 0).mean() <= 0.25
    return np.flatnonzero(times.valid)[is_after_midnight] if is_within_a_day and is_in_order else no_rows
