"""Reads the column of arrival times, with the checks that only that column needs."""

from __future__ import annotations

from dataclasses import replace

from queuesim.basics.errors import InputError
from queuesim.files import doubts, midnights, patterns, units, unused, zones
from queuesim.files.columns import Column
from queuesim.files.lookalikes import time_lookalike
from queuesim.files.reading import Reading
from queuesim.files.spelling import Spelling
from queuesim.files.time_columns import read_times
from queuesim.files.times import CLOCKS, DATES, NUMBERS, Times, looks_like_times


def arrival_times(reading: Reading, scale: units.Scale) -> Times:
    """The times of the rows that pass the filter."""
    column, spelling = reading.columns["time"], reading.spelling
    says_minutes = units.clock_in_name(column.name) == "%M:%S" and looks_like_times(column)
    if says_minutes and spelling.time_format is None and not scale.is_given:
        spelling = replace(spelling, time_format="%M:%S")
    all_rows, chosen = reading.unfiltered("time") if spelling.depends_on_rows_above else (column, slice(None))
    times = read_times(all_rows, spelling)
    if not times.valid[chosen].any():
        raise reading.nothing_left()
    _check_options_apply(column, times, spelling)

    if half := unused.half_of_day(column, times, reading.unread):
        times.doubts = [half]  # It explains the others.
    if times.form == NUMBERS and spelling.time_format is None:
        reading.lookalike = time_lookalike(all_rows, times, scale.is_given)
    unused_date = None if reading.lookalike else unused.dates_beside_clock(column, times, reading.date_candidates)
    if times.form in (CLOCKS, DATES):
        _settle_days(all_rows, times, spelling, unused_date)
    for doubt in (unused_date, reading.lookalike, *times.doubts):
        reading.doubt(doubt)
    reading.doubt(unused.clock_beside_dates(column, times, reading.unread))
    times = times.take(chosen)
    reading.doubt(doubts.placeholder_dates(column, times))
    return times


def _settle_days(column: Column, times: Times, spelling: Spelling, unused_date: str | None) -> None:
    """Move each time to its day, or add to the doubts. Both are changed in place, through a view if need be."""
    if turned := midnights.is_newest_first(times):
        column, times = column.take(slice(None, None, -1)), times.take(slice(None, None, -1))
    if times.form == CLOCKS:
        midnights.give_clocks_their_days(column, times, spelling, unused_date, turned=turned)
        return
    midnights.correct_night_shifts(column, times, spelling.past_midnight)
    if not times.zoned and (doubt := zones.clock_put_back(column, times.whole, times.valid)):
        times.doubts.append(doubt)


def _check_options_apply(column: Column, times: Times, spelling: Spelling) -> None:
    is_numbers = times.form not in (CLOCKS, DATES) or spelling.time_format == patterns.EXCEL
    if spelling.opens_at is not None and is_numbers:
        raise InputError(f"opens_at= is for clock times, and {column.name!r} was read as numbers. Give time_format=.")
    if spelling.new_day_after is not None and times.form != CLOCKS:
        remedy = "Leave it out." if times.form == DATES else "Give time_format=."
        raise InputError(
            f"new_day_after= is for clock times without dates, and {column.name!r} was read as {times.form}. {remedy}"
        )
