"""Clocks that may not be what they seem: one of 12 hours without AM and PM, or one of minutes and seconds."""

from __future__ import annotations

import re

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files.columns import Column
from queuesim.files.stamps import Stamps
from queuesim.files.times import DAY, HOUR, LONG_FALL

_EARLIEST_MORNING = 7 * HOUR


def with_afternoons(column: Column, seconds: Array, days: Array | None, valid: Array) -> Array:
    """The times of a 12-hour clock without AM and PM, in rows that are in order within each day.

    Noon is where the clock falls back by over an hour. A day without such a fall is an afternoon if it begins
    before 7:00, and otherwise a morning.
    """
    column.refuse(valid & (seconds >= 13 * HOUR), "is not on a 12-hour clock. Write %H for %I in time_format=.")
    times = seconds % (12 * HOUR)
    day_of = np.ones(len(seconds), int) if days is None else days
    for day in np.unique(day_of[valid]):
        rows = np.flatnonzero(valid & (day_of == day))
        steps = np.diff(times[rows])
        halves = np.append(0, np.cumsum((steps < -HOUR).astype(int) - (steps > 11 * HOUR)))
        halves -= halves.min()
        problem = "falls back for the second time in a day. Put the rows in order, or add the date, AM and PM."
        column.refuse(rows[halves > 1], problem)
        if not halves.any() and times[rows[0]] < _EARLIEST_MORNING:
            halves += 1
        times[rows] += 12 * HOUR * halves
    return times


def after_opening(column: Column, stamps: Stamps, hour: float) -> Array:
    """The times of a 12-hour clock without AM and PM, each within the 12 hours from `hour` on."""
    shows_its_half = (stamps.clock >= 13 * HOUR) | ("half" in stamps.fields)
    column.refuse(stamps.valid & shows_its_half, "is not from a 12-hour clock without AM and PM. Leave opens_at= out.")
    opening = round(hour * HOUR)
    return opening + (stamps.clock.astype(np.int64) - opening) % (12 * HOUR)


def sorted_as_written(seconds: Array) -> bool:
    """Whether the times were sorted by what a 12-hour clock shows, with the afternoon before the morning."""
    return bool((np.diff(seconds) < 0).any() and (np.diff((seconds - HOUR) % (12 * HOUR)) >= 0).all())


def _likely_opening(clock: Array) -> int:
    """The hour after the longest stretch of a 12-hour dial that has no row, as an hour from 5 to 16.

    Most days begin in the morning, so a stretch that ends then counts double.
    """
    dial = np.unique(clock % (12 * HOUR))
    is_morning = (dial >= 5 * HOUR) & (dial < 10 * HOUR)
    first = dial[(np.diff(dial, prepend=dial[-1] - 12 * HOUR) * (1 + is_morning)).argmax()]
    return 5 + int(first // HOUR - 5) % 12


def _doubt_about_halves(column: Column, clock: Array, steps: Array, seconds: str, is_said: bool) -> str | None:
    """A clock that stays from 1:00 to 12:59. `is_said` is whether it was already read as one of 12 hours."""
    falls = (steps < -LONG_FALL).any()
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
