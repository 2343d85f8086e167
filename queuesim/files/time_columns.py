"""Reads a column of instants: numbers, clock times or dates, however they are written."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import clock_faces, dates, patterns, zones
from queuesim.files.columns import Column
from queuesim.files.durations import has_units, read_durations
from queuesim.files.numbers import all_digits, is_number, proven_mark, read_numbers
from queuesim.files.spelling import Spelling
from queuesim.files.stamps import Stamps, take_apart
from queuesim.files.times import CLOCKS, DATES, DAY, ELAPSED, HOUR, NUMBERS, Times, looks_like_times

_DIGITS_APART = re.compile(r"\d\D+\d")
_LARGE = 1e8  # Numbers beyond this are counted from the first, or a float would lose their last digits.
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
_EXCEL_DAY = datetime.date(1899, 12, 30).toordinal()


def read_times(column: Column, spelling: Spelling, arrivals: Times | None = None) -> Times:
    """The instants in a column. Give the `arrivals` if these are the starts or the ends that go with them."""
    codes = spelling.time_format
    if column.values.dtype.kind == "M" and spelling.opens_at is None:
        return _from_datetimes(column)
    if codes == patterns.EXCEL and not all(map(looks_like_times, column.parts or [column])):
        return _from_serials(column, spelling)
    if codes and "%" in codes:
        return _from_text(column, spelling, arrivals, codes)
    if has_units(column) and not column.parts:
        return _as_floats(ELAPSED, read_durations(column, Spelling()).values)
    if codes != patterns.NUMBER and looks_like_times(column):
        return _from_text(column, spelling, arrivals, None)
    return _from_numbers(column, spelling)


def _from_numbers(column: Column, spelling: Spelling) -> Times:
    if column.is_text and column.mostly(_DIGITS_APART) and not any(is_number(s.sample) for s in column.shapes):
        row = next(shape.rows[0] for shape in column.shapes if _DIGITS_APART.search(shape.sample))
        raise column.error(row, "is not a number or a time, and nor is any other value. Give time_format=.")
    mark = spelling.mark(column)
    values = read_numbers(column, mark)
    if not _LARGE < np.fmin.reduce(values, initial=np.inf) <= np.fmax.reduce(values, initial=0) < 9e18:
        return _as_floats(NUMBERS, values)
    return Times(NUMBERS, *all_digits(column, mark, values), ~np.isnan(values))


def _as_floats(form: str, values: Array) -> Times:
    return Times(form, values, np.broadcast_to(np.int32(0), len(values)), ~np.isnan(values))


def _from_datetimes(column: Column) -> Times:
    valid = ~np.isnat(column.values)
    column.reject(~valid, "is empty")
    values = np.where(valid, column.values, np.datetime64("1970-01-01"))
    seconds = values.astype("M8[s]")
    whole, billionths = seconds.astype(np.int64) + DAY * _UNIX_DAY, (values - seconds).astype("m8[ns]").astype(np.int32)
    return Times(DATES, whole, billionths, valid, column.zoned, has_clock=bool((whole % DAY).any() or billionths.any()))


def _from_serials(column: Column, spelling: Spelling) -> Times:
    """A spreadsheet counts days, and keeps times to the millisecond."""
    days = np.sum([_serial_days(part, spelling) for part in column.parts or [column]], axis=0)
    column.reject(days > 3e6, "is too large for a spreadsheet's date")
    valid = days <= 3e6
    whole, thousandths = np.divmod(np.rint(np.where(valid, days, 0) * DAY * 1000).astype(np.int64), 1000)
    if whole.max(initial=0) < DAY:
        return Times(CLOCKS, whole, thousandths * 1_000_000, valid)
    return Times(DATES, whole + DAY * _EXCEL_DAY, thousandths * 1_000_000, valid)


def _serial_days(column: Column, spelling: Spelling) -> Array:
    if not looks_like_times(column):
        return read_numbers(column, spelling.decimal or proven_mark(column) or ".")
    times = read_times(column, replace(spelling, time_format=None))
    return times.since(DAY * _EXCEL_DAY if times.form == DATES else 0, 0) / DAY


def _from_text(column: Column, spelling: Spelling, arrivals: Times | None, codes: str | None) -> Times:
    if codes and arrivals:  # A start or an end may be written more simply than the arrival.
        codes = next((form for form in (codes, patterns.clock_part(codes)) if form and _fits(column, form)), None)
    chosen = patterns.of_time(codes) if codes else patterns.USUAL_TIMES
    stamps = take_apart(column, chosen, codes)
    orders = arrivals.orders if arrivals else spelling.date_orders
    days, orders = _days(column, stamps, chosen[0].date_codes, orders)
    zone_rows = stamps.zones.first_rows(stamps.valid)
    is_clock_apart = days is None or bool(column.parts)
    if is_clock_apart and len(zone_rows) > 1 and "second" not in stamps.fields and all("-" in z for z in zone_rows):
        raise column.error(0, "is an interval, not a time. If each row counts its arrivals, use read_counts.")
    whole = stamps.clock.astype(np.int64)
    if spelling.opens_at is not None and not arrivals:
        whole = clock_faces.after_opening(column, stamps, spelling.opens_at)
    elif spelling.is_twelve_hour and not arrivals:
        whole = clock_faces.with_afternoons(column, whole, days, stamps.valid)
    if days is not None:
        whole += days * np.int64(DAY)
    if any(zone_rows):
        zones.check_comparable(column, zone_rows)
        whole -= stamps.zones.spread({zone: zones.offset(zone) for zone in zone_rows})
    has_clock = bool(stamps.fields & {"hour", "minute", "second"}) and bool(stamps.clock.any())
    form = CLOCKS if days is None else DATES
    times = Times(form, whole, stamps.billionths, stamps.valid, any(zone_rows), has_clock, orders)
    times.named_zone = next(filter(zones.is_name, zone_rows), "")
    if not arrivals and spelling.opens_at is None:
        times.doubts = clock_faces.doubts(column, stamps, days, codes)
    return times


def _fits(column: Column, codes: str) -> bool:
    regexes = [pattern.regex for pattern in patterns.of_time(codes)]
    return any(regex.fullmatch(shape.sample) for shape in column.shapes for regex in regexes)


def _days(column: Column, stamps: Stamps, codes: str, orders: Sequence[str]) -> tuple[Array | None, Sequence[str]]:
    """The day of each row, or None if the rows have no dates, and the orders of day and month that fit."""
    first_rows = stamps.dates.first_rows(stamps.valid)
    written = {date: row for date, row in first_rows.items() if date}
    known: dates.Days = {}
    if written and codes:
        known = dates.days_by_format(column, written, codes)
    elif written:
        known, orders = dates.read_days(column, written, orders)
    if known and "" in first_rows and not column.source.skip_bad_rows:
        row = max(first_rows[""], min(written.values()))
        raise column.error(row, "is not like the times above it: either all or none must have a date. Correct the row.")
    is_dateless = "" in first_rows and (not known or 2 * stamps.dates.spread({"": 1}).sum() > stamps.valid.sum())
    days = stamps.dates.spread({"": 1} if is_dateless else known)
    remedy = _remedy_for_dates(column, written, codes)
    if written and not known and not is_dateless:
        raise column.error(min(written.values()), f"is not a valid date or time, and nor is any other value. {remedy}")
    column.reject(stamps.valid & (days == 0), "is not a valid date or time", remedy)
    stamps.valid &= days > 0
    if known and (codes in ("%d", "%j") or max(known.values()) <= 1000):
        # The days are mere numbers, which begin again in each month or year.
        falls = np.flatnonzero(stamps.valid)[1:][np.diff(days[stamps.valid]) < 0]
        column.refuse(falls, "is on an earlier day than the row above. Sort the rows, or write whole dates.")
    if is_dateless or not written:
        return None, orders
    return days, orders


def _remedy_for_dates(column: Column, written: Iterable[str], codes: str) -> str:
    remedy = "Correct the row or time_format=." if codes else "Correct the row, or give time_format=."
    if any(dates.WEEKDAY.search(date) for date in written):
        remedy += " A date must agree with its weekday."
    if column.parts:
        remedy += (
            " Columns that are given together must be a date and then its clock. For a clock such as 0850 the format "
            "is '%H%M', for 08.50 it is '%H.%M', for an hour alone it is '%H', and for a spreadsheet's numbers it "
            "is 'excel'."
        )
    return remedy


def time_between(arrivals: Times, later: Times, column: Column, twelve_hours: bool) -> Array:
    """The time from each arrival to the same row of `later`, which was read from `column`."""
    forms = {arrivals.form, later.form}
    if len(forms) > 1 and forms != {CLOCKS, DATES}:
        raise column.error(0, f"is not written like the arrivals: these are {later.form}, and those {arrivals.form}.")
    if arrivals.zoned != later.zoned:
        raise column.error(0, "cannot be set beside the arrival, since only one of the two has a zone. Give both one.")
    if arrivals.named_zone != later.named_zone:
        zones.check_comparable(column, dict.fromkeys((times.named_zone or "GMT" for times in (later, arrivals)), 0))
    span = later.since(arrivals.whole, arrivals.billionths)
    span[~arrivals.valid] = np.nan
    if CLOCKS in forms or twelve_hours:
        # The clock may have gone round since the arrival. Over half a round is more likely a slip, and is refused.
        turn = DAY // 2 if twelve_hours else DAY
        ahead = np.round(span % turn, 9)
        is_later = (span >= 0) if forms == {CLOCKS} else (later.whole % DAY > arrivals.whole % DAY)
        wrapped = np.where((ahead < turn / 2) | is_later, ahead, ahead - turn)
        span = np.where(is_later, span, wrapped) if forms == {CLOCKS} and not twelve_hours else wrapped
        span[(later.whole % DAY == 0) & ~is_later & (span > HOUR)] = -1  # Some logs write 0:00:00 for never.
    column.reject(span < 0, "is before the arrival")
    return span
