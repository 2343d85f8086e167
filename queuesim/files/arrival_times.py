"""Reads the column of arrival times, with the checks that only that column needs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from queuesim.basics.errors import InputError
from queuesim.files import clocks, units, unused, zones
from queuesim.files.columns import Column
from queuesim.files.durations import DAY
from queuesim.files.lookalikes import lookalike
from queuesim.files.reading import Reading
from queuesim.files.times import CLOCKS, DATES, NUMBERS, Times, looks_like_times, read_times


def arrival_times(reading: Reading, scale: units.Scale) -> Times:
    """The times of the rows that pass the filter."""
    column, spelling = reading.columns["time"], reading.spelling
    says_minutes = units.clock_in_name(column.name) == "%M:%S" and looks_like_times(column)
    if says_minutes and spelling.time_format is None and not scale.is_given:
        spelling = replace(spelling, time_format="%M:%S")
    follows_rows = spelling.past_midnight or spelling.is_twelve_hour
    whole, chosen = reading.unfiltered("time") if follows_rows else (column, slice(None))
    times = read_times(whole, spelling)
    if not times.valid[chosen].any():
        raise reading.nothing_left()
    if spelling.opens_at is not None and (times.form not in (CLOCKS, DATES) or spelling.time_format == "excel"):
        raise InputError(f"opens_at= is for clock times, and {column.name!r} was read as numbers. Give time_format=.")
    if half := unused.half_of_day(column, times, reading.others):
        times.doubts = [half]
    if times.form == NUMBERS and spelling.time_format is None:
        reading.may_be_clock = lookalike(whole, times, scale.is_given)
    unused_date = None if reading.may_be_clock else unused.date(column, times, reading.dates)
    if times.form == CLOCKS:
        is_one_day = spelling.opens_at is not None and clocks.sorted_as_written(times.whole[times.valid])
        _settle_days(whole, times, False if is_one_day else spelling.past_midnight, unused_date)
    elif times.form == DATES:
        _settle_nights(whole, times, spelling.past_midnight)
    for text in (unused_date, reading.may_be_clock, *times.doubts, unused.clock(column, times, reading.others)):
        reading.doubt(text)
    return times.take(chosen)


def _settle_days(column: Column, times: Times, past_midnight: bool | None, unused_date: str | None) -> None:
    """Give each time of day its day, or ask."""
    falls = clocks.falls_past_midnight(times.whole, times.valid)
    if len(falls) and past_midnight is None:
        if unused_date:
            raise InputError(f"{column.source.title}: {unused_date}")
        raise column.error(
            falls[0],
            "has no date and falls back over 12 hours. Give past_midnight=True if the rows are in order and this is "
            "the next day, or past_midnight=False if all rows are of one day. If the log has a column of dates, give "
            "both columns as time=, the date first." + "".join(f" Also, {text}" for text in times.doubts),
        )
    if past_midnight:
        written, times.whole = times.whole, clocks.over_midnights(times.whole, times.valid)
        if doubt := clocks.doubt_about_short_nights(column, written[times.valid], times.whole[times.valid]):
            times.doubts.append(doubt)
    if not (unused_date or times.doubts) and (
        doubt := clocks.doubt_about_days(column, times.whole[times.valid], past_midnight)
    ):
        times.doubts.append(doubt)


def _settle_nights(column: Column, times: Times, past_midnight: bool | None) -> None:
    """Dates that stay the same past midnight, and clocks that are put back."""
    may_be_shifts = column.parts and past_midnight is not False
    rows = clocks.small_hours(times.whole, times.valid) if may_be_shifts else np.zeros(0, int)
    if len(rows) and past_midnight:
        times.whole[rows] += DAY
    elif len(rows):
        times.doubts.append(
            f"{column.name!r} falls back by over 12 hours at {column.cell(rows[0])}, and was taken as it stands. If "
            "that is right, give past_midnight=False. If the date is that of a shift that runs past midnight, give "
            "past_midnight=True."
        )
    if not times.zoned and (doubt := zones.clock_put_back(column, times.whole, times.valid)):
        times.doubts.append(doubt)
