"""Clock times and dates as seconds."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files.columns import Column

_CLOCK = re.compile(
    r"(?P<date>.*?)(?:[\sT,_]*|(?<=/\d{4}):)(?<!\d)(\d{1,3}):(\d\d)(?::(\d\d))?(?:[.,](\d+))?\s*(?:([AaPp])\.?\s?[Mm]\b\.?)?\s*"
    r"(?P<zone>Z\b|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|[A-Z]{2,5}\b)?\s*(?P<rest>.*)"
)
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?$")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_TIME_LIKE = re.compile(rf":|^{_NUMERIC_DATE.pattern}$|[A-Za-z]{{3}}.*\d{{4}}")
_GROUPED = re.compile(r"\d{1,3}(\.\d{3})+")
_DAY = 86_400
_FIX = "Correct or delete the row."


def looks_like_times(column: Column) -> bool:
    """Whether the column holds clock times or dates, and not numbers. One stray value does not decide."""
    samples = [column.cells[0], column.cells[len(column.cells) // 2], column.cells[-1]]
    return sum(bool(_TIME_LIKE.search(cell)) and not _GROUPED.fullmatch(cell) for cell in samples) >= 2


def as_seconds(
    column: Column, *, dayfirst: bool | None = None, past_midnight: bool | None = None, duration: bool = False
) -> Array:
    """Seconds since the earliest value, or for a `duration` since 0:00. Fractions keep all their digits."""
    whole, fraction, dates, zones = [], [], [], []
    for row, cell in enumerate(column.cells):
        if not cell:
            raise column.error(row, "is empty. Fill it in or delete the row.")
        match = _CLOCK.fullmatch(cell.strip("[]"))
        date, hour, minute, second, digits, half, zone, rest = (
            match.groups("") if match else (cell, "0", "0", *[""] * 5)
        )
        if not second and digits:  # A spreadsheet's minutes:seconds.tenths
            if not duration:
                raise column.error(row, "has lost its hours, as in a spreadsheet's mm:ss.0 format. Export full times.")
            hour, minute, second = "0", hour, minute
        if duration and match and not second:
            raise column.error(row, "could be hours and minutes, or minutes and seconds. Write it as h:mm:ss.")
        hours, minutes, seconds = int(hour), int(minute), int(second or 0)
        if minutes > 59 or seconds > 60 or hours > (12 if half else 24 if date else 999) or (duration and date):
            raise column.error(row, f"is not a time. {_FIX}")
        if half:
            hours = hours % 12 + 12 * (half in "Pp")
        whole.append(3600 * hours + 60 * minutes + seconds)
        fraction.append(float("." + digits) if digits else 0.0)
        dates.append(f"{date} {rest}" if rest else date)
        zones.append(zone)
    days, offsets = _days(column, _first_rows(dates), dayfirst), _offsets(column, _first_rows(zones))
    count = (
        np.array(whole) + _DAY * np.array([days[date] for date in dates]) - np.array([offsets[zone] for zone in zones])
    )
    if duration:
        return count + np.array(fraction)
    wraps = np.diff(count) < -_DAY / 2
    if "" in days and wraps.any():
        if past_midnight is None:
            problem = (
                "has no date and falls back over 12 hours: give past_midnight=True if it is the next day, or "
                "False if rows are out of order"
            )
            raise column.error(int(wraps.argmax()) + 1, problem)
        count[1:] += past_midnight * _DAY * np.cumsum(wraps.astype(int) - (np.diff(count) > _DAY / 2))
    # Whole nanoseconds are exact, so equal instants stay equal and each gets its nearest float.
    nanoseconds = (count - count.min()) * 1e9 + np.rint(np.array(fraction) * 1e9)
    return (nanoseconds - nanoseconds.min()) / 1e9


def _first_rows(values: list[str]) -> dict[str, int]:
    """The first row of each distinct value, in order."""
    rows = dict(zip(reversed(values), range(len(values) - 1, -1, -1)))
    return dict(sorted(rows.items(), key=lambda item: item[1]))


def _offsets(column: Column, zones: Mapping[str, int]) -> dict[str, int]:
    offsets = {}
    for zone, row in zones.items():
        if match := _OFFSET.search(zone):
            offsets[zone] = int(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
        elif zone in ("Z", "UTC", "GMT") or len(zones) == 1:
            offsets[zone] = 0
        else:
            problem = (
                f"has the zone name {zone}, which differs from other rows'"
                if zone
                else "has no zone, while other rows have one"
            )
            raise column.error(row, f"{problem}. Give every time an offset such as +01:00.")
    return offsets


def _days(column: Column, dates: Mapping[str, int], dayfirst: bool | None) -> dict[str, int]:
    """The number of each date's day. The order of day and month must be given, or be the only one that fits."""
    if "" in dates:
        if len(dates) > 1:
            raise column.error(
                max(list(dates.values())[:2]),
                f"is not like the times above it: either all or none must have a date. {_FIX}",
            )
        return {"": 0}
    orders = {None: ["dmy", "mdy", "ymd"], True: ["dmy"], False: ["mdy"]}[dayfirst]
    readings: dict[str, dict[str, int]] = {order: {} for order in orders}
    for date, row in dates.items():
        days = {order: _day(date, order) for order in readings}
        readings = {order: readings[order] for order, day in days.items() if day}
        if not readings:
            order_hint = (
                ", or not in the order of the other dates and dayfirst=" if _NUMERIC_DATE.fullmatch(date) else ""
            )
            raise column.error(row, f"is not a valid date or time{order_hint}. {_FIX}")
        for order, known in readings.items():
            known[date] = days[order]
    first, *others = readings.values()
    for date, row in dates.items():
        if any(other[date] != first[date] for other in others):
            raise column.error(row, "is ambiguous: give dayfirst=True if the day comes first, or dayfirst=False")
    return first


def _day(date: str, order: str) -> int:
    """The day's number, or 0 if the date cannot be read in this order."""
    try:
        if match := _NUMERIC_DATE.fullmatch(date):
            parts = dict(zip("ymd" if len(match[1]) == 4 else order, (match[1], match[3], match[4])))
            year = int(parts["y"]) + 2000 * (len(parts["y"]) == 2)
            return datetime.date(year, int(parts["m"]), int(parts["d"])).toordinal() if year > 999 else 0
        if not re.search(r"[A-Za-z]{3}|^\d{8}$", date):
            return 0
        from dateutil import parser

        # A date that leaves a field out, or holds a time, takes it from the default and so reads two ways.
        defaults = datetime.datetime(2001, 1, 1), datetime.datetime(2004, 3, 2)
        one, other = (parser.parse(date, default=default, ignoretz=True) for default in defaults)
        return one.toordinal() if one == other and one.time() == datetime.time() else 0
    except (ValueError, OverflowError):
        return 0
