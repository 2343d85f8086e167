"""Clocks that leave something out: the day, the half of the day, or whether their fields are hours or minutes."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files.columns import Column
from queuesim.files.durations import DAY
from queuesim.files.stamps import Stamps

HOUR = 3600
_LONG_FALL = 3 * HOUR
_EARLIEST_MORNING = 7 * HOUR


def falls_past_midnight(seconds: Array, valid: Array) -> Array:
    """The rows at which a clock without a date falls back by over 12 hours."""
    return np.flatnonzero(valid)[1:][np.diff(seconds[valid]) < -DAY / 2]


def over_midnights(seconds: Array, valid: Array) -> Array:
    """The times of rows that are in order, with a day added wherever the clock falls back by hours.

    A row may be a little late, and so step back over a midnight. One row alone that lags by under 12 hours is late too.
    """
    steps, days = np.diff(seconds[valid]), np.zeros(len(seconds), np.int64)
    recovers = steps + np.append(steps[1:], 0) >= 0
    is_new_day = (steps < -DAY / 2) | ((steps < -_LONG_FALL) & ~recovers)
    days[np.flatnonzero(valid)[1:]] = np.cumsum(is_new_day.astype(int) - (steps > DAY - _LONG_FALL))
    return seconds + DAY * days


def doubt_about_days(column: Column, seconds: Array, past_midnight: bool | None) -> str | None:
    """Rows that are in order but for a few long falls, as when a log of office hours runs over several days."""
    steps = np.diff(seconds)
    if past_midnight is False or not (steps < -_LONG_FALL).any():
        return None
    if past_midnight:
        return f"{column.name!r} has rows that lag by hours, and were kept on the day of the row above. Add the dates."
    if (steps < 0).mean() > 0.25:
        return None
    return (
        f"{column.name!r} has no date and falls back by hours, and all rows were taken to be of one day. If that is "
        "right, give past_midnight=False. If the rows are in order and each fall is the next day, give "
        "past_midnight=True."
    )


def with_afternoons(column: Column, seconds: Array, days: Array | None, valid: Array) -> Array:
    """The times of a 12-hour clock without AM and PM, in rows that are in order within each day.

    Noon is where the clock falls back by over an hour. A day without such a fall is an afternoon if it begins
    before 7:00, and otherwise a morning.
    """
    for row in np.flatnonzero(valid & (seconds >= 13 * HOUR))[:1]:
        raise column.error(row, "is not on a 12-hour clock. Write %H for %I in time_format=.")
    times, day_of = seconds % (12 * HOUR), np.ones(len(seconds), int) if days is None else days
    for day in np.unique(day_of[valid]):
        rows = np.flatnonzero(valid & (day_of == day))
        steps = np.diff(times[rows])
        halves = np.append(0, np.cumsum((steps < -HOUR).astype(int) - (steps > 11 * HOUR)))
        halves -= halves.min()
        if halves.max() > 1:
            problem = "falls back for the second time in a day. Put the rows in order, or add the date, AM and PM."
            raise column.error(rows[(halves > 1).argmax()], problem)
        if not halves.any() and times[rows[0]] < _EARLIEST_MORNING:
            halves += 1
        times[rows] += 12 * HOUR * halves
    return times


def doubts(column: Column, stamps: Stamps, days: Array | None, codes: str | None) -> list[str]:
    """Signs that the clock is not one of 24 hours. `codes` is the format, if one was given."""
    clock, found = stamps.clock[stamps.valid], []
    steps = np.diff(clock) if days is None else np.diff(clock)[np.diff(days[stamps.valid]) == 0]
    if codes and codes.startswith("%M") and (steps < -HOUR / 2).any() and clock.max() < HOUR:
        found.append(
            f"{column.name!r} falls back by over 30 minutes, so it may have lost its hours. Export full times."
        )
    if codes:
        return found
    seconds = ":%S" if "second" in stamps.fields else ""
    if "half" in stamps.fields and stamps.unmarked:
        found.append(
            f"{column.name!r} has AM or PM on some rows. The others were read on a 24-hour clock: mark them too."
        )
    elif stamps.unmarked == len(clock) and (steps < -_LONG_FALL).any() and "zone" not in stamps.fields:
        found.append(
            f"{column.name!r} never passes 12:59 and falls back by hours, like a 12-hour clock with no AM or PM, but "
            f"was read on a 24-hour clock. If that is right, give time_format='%H:%M{seconds}'. If it is a 12-hour "
            f"clock and the rows are in order, give time_format='%I:%M{seconds}'."
        )
    if not seconds and clock.max(initial=0) > DAY:
        found.append(
            f"{column.name!r} was read as hours and minutes, but passes 24:00. Give time_format='%M:%S' for minutes "
            "and seconds, or time_format='%H:%M' for hours and minutes."
        )
    return found
