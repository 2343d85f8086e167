"""Clocks that leave something out: the day, the half of the day, or whether their fields are hours or minutes."""

from __future__ import annotations

import re

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files.columns import Column
from queuesim.files.durations import DAY, HOUR
from queuesim.files.stamps import Stamps

_LONG_FALL = 3 * HOUR
_EARLIEST_MORNING = 7 * HOUR


def falls_past_midnight(seconds: Array, valid: Array) -> Array:
    """The rows at which a clock without a date falls back by over 12 hours."""
    return np.flatnonzero(valid)[1:][np.diff(seconds[valid]) < -DAY / 2]


def over_midnights(seconds: Array, valid: Array) -> Array:
    """The times of rows that are in order, with a day added wherever the clock falls back by hours.

    A row may be a little late, and so step back over a midnight. One that lags by under 12 hours is late too, if it
    is alone, or if the log has other rows that lag by over an hour.
    """
    steps, days = np.diff(seconds[valid]), np.zeros(len(seconds), np.int64)
    recovers = steps + np.append(steps[1:], 0) >= 0
    has_lags = ((steps < -HOUR) & (steps >= -_LONG_FALL)).any()
    is_new_day = (steps < -DAY / 2) | ((steps < -_LONG_FALL) & ~recovers & ~has_lags)
    days[np.flatnonzero(valid)[1:]] = np.cumsum(is_new_day.astype(int) - (steps > DAY - _LONG_FALL))
    return seconds + DAY * days


def small_hours(seconds: Array, valid: Array) -> Array:
    """The rows after midnight that still have the date of the evening before, as the rows of a night shift do.

    There are none unless the dates are in order, and each date's rows are then in order and within 24 hours.
    """
    times, none = seconds if valid.all() else seconds[valid], np.zeros(0, int)
    if np.diff(times).min(initial=0) >= -DAY / 2 or (np.diff(times // DAY) < 0).any():
        return none
    _, first, date = np.unique(times // DAY, return_index=True, return_inverse=True)
    falls = np.append(0, np.cumsum(np.diff(times) < -DAY / 2))
    is_late = falls > falls[first][date]
    steps = np.diff(times + DAY * is_late)
    is_shift = (times < times[first][date])[is_late].all() and steps.min() > -_LONG_FALL and (steps < 0).mean() <= 0.25
    return np.flatnonzero(valid)[is_late] if is_shift else none


def doubt_about_short_nights(column: Column, seconds: Array, spread: Array) -> str | None:
    """A log that passes a clear midnight, and in which shorter falls were taken for new days too."""
    steps = np.diff(seconds)
    is_clear = steps < -DAY / 2
    if not is_clear.any() or not ((np.diff(spread) > steps) & ~is_clear).any():
        return None
    return (
        f"{column.name!r} also falls back by less than 12 hours, and each such fall was taken for a new day. That is "
        "right only if the rows are in order. Add the dates."
    )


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


def after_opening(column: Column, stamps: Stamps, hour: float) -> Array:
    """The times of a 12-hour clock without AM and PM, each within the 12 hours from `hour` on."""
    for row in np.flatnonzero(stamps.valid & ((stamps.clock >= 13 * HOUR) | ("half" in stamps.fields)))[:1]:
        raise column.error(row, "is not from a 12-hour clock without AM and PM. Leave opens_at= out.")
    opening = round(hour * HOUR)
    return opening + (stamps.clock.astype(np.int64) - opening) % (12 * HOUR)


def sorted_as_written(seconds: Array) -> bool:
    """Whether the times were sorted by what a 12-hour clock shows, with the afternoon before the morning."""
    return bool((np.diff(seconds) < 0).any() and (np.diff((seconds - HOUR) % (12 * HOUR)) >= 0).all())


def _likely_opening(clock: Array) -> int:
    """The hour after the longest stretch of a 12-hour dial that has no row, as an hour from 5 to 16."""
    dial = np.unique(clock % (12 * HOUR))
    first = dial[np.diff(dial, prepend=dial[-1] - 12 * HOUR).argmax()]
    return 5 + int(first // HOUR - 5) % 12


def _doubt_about_halves(column: Column, clock: Array, steps: Array, seconds: str, is_said: bool) -> str | None:
    """A clock that stays from 1:00 to 12:59. `is_said` is whether it was already read as one of 12 hours."""
    falls = (steps < -_LONG_FALL).any()
    if not falls and not (len(clock) > 2 and clock.min() < 5 * HOUR and clock.max() >= 8 * HOUR):
        return None
    any_order = f"give the hour at which the day begins, such as opens_at={_likely_opening(clock)}"
    if is_said:
        is_sorted = not (steps < 0).any()
        return f"{column.name!r} may have been sorted with 1:00 before 9:00. If so, {any_order}." if is_sorted else None
    in_order = (
        f"If it is a 12-hour clock and the rows are in order, give time_format='%I:%M{seconds}'. " if falls else ""
    )
    return (
        f"{column.name!r} never passes 12:59, like a 12-hour clock with no AM or PM, but was read on a 24-hour clock. "
        f"If that is right, give time_format='%H:%M{seconds}'. {in_order}For a 12-hour clock whose rows are sorted or "
        f"in any order, and lie within 12 hours of each day, {any_order}."
    )


def doubts(column: Column, stamps: Stamps, days: Array | None, codes: str | None) -> list[str]:
    """Signs that the clock is not one of 24 hours. `codes` is the format, if one was given."""
    clock, found = stamps.clock[stamps.valid], []

    def steps() -> Array:
        return np.diff(clock) if days is None else np.diff(clock)[np.diff(days[stamps.valid]) == 0]

    if codes and codes.startswith("%M") and (steps() < -HOUR / 2).any() and clock.max() < HOUR:
        found.append(
            f"{column.name!r} falls back by over 30 minutes, so it may have lost its hours. Export full times."
        )
    seconds = ":%S" if "second" in stamps.fields else ""
    may_lack_halves = stamps.unmarked == len(clock) and "zone" not in stamps.fields
    may_lack_halves &= not re.search("%H|^%[MS]", codes or "")
    if may_lack_halves and (doubt := _doubt_about_halves(column, clock, steps(), seconds, "%I" in (codes or ""))):
        found.append(doubt)
    if codes and re.search("%[HIMS]", codes):
        return found
    if "half" in stamps.fields and stamps.unmarked:
        found.append(
            f"{column.name!r} has AM or PM on some rows. The others were read on a 24-hour clock: mark them too."
        )
    if not seconds and clock.max(initial=0) > DAY:
        found.append(
            f"{column.name!r} was read as hours and minutes, but passes 24:00. Give time_format='%M:%S' for minutes "
            "and seconds, or time_format='%H:%M' for hours and minutes."
        )
    return found
