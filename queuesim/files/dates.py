"""Dates as the numbers of their days. The order of day, month and year must be given, or be the only one that fits."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence

from queuesim.files.columns import Column

ORDERS = ("dmy", "mdy", "ymd")
Days = dict[str, int]

NUMERIC = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEKDAY = re.compile(rf"\(?\b({'|'.join(_WEEKDAYS)})(?:s|r|rs|(?:|s|nes|rs|ur)day)?\b[.,)]*", re.IGNORECASE)
_MONTH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_PIVOTS = (1969, 2000)  # the first of the hundred years that two digits may stand for
_FILLER = re.compile(r"\(?\b[A-Z]{2,5}\b\)?|\b(at|on)\b")
_ABOUT_A_YEAR = 330  # days


def read_days(column: Column, dates: Mapping[str, int], orders: Sequence[str]) -> tuple[Days, list[str]]:
    """The day of each date that has one, and the orders that give it. `dates` has the first row of each."""
    if all(date.isdecimal() and len(date) <= 3 for date in dates) and column.parts:
        return {date: int(date) + 1 for date in dates}, list(orders)
    readings = {order: _days_in_order(dates, order) for order in orders}
    for date, row in dates.items():
        if fitting := {order: days for order, days in readings.items() if date in days}:
            readings = fitting
        elif is_date(date):
            problem = "is not a valid date or time, or not in the order of the other dates, its weekday and dayfirst="
            raise column.error(row, f"{problem}. Correct the row, or give time_format=.")
    readings = _plausible(readings, next(iter(dates)))
    first, *others = readings.values()
    for date in first:
        if any(other[date] != first[date] for other in others):
            raise column.error(dates[date], f"is ambiguous: give {_choices(date, readings)}")
    return first, list(readings)


def is_date(text: str) -> bool:
    """Whether the text is a date in some order."""
    return any(_day(text, order, 2000) for order in ORDERS)


def days_by_format(column: Column, dates: Mapping[str, int], codes: str) -> Days:
    """The day of each date that has one. The dates are their fields, with spaces between, in the order of `codes`."""
    has_year, readings = "%y" in codes.lower(), []
    for pivot in _PIVOTS:
        days = {}
        for date in dates:
            fields = dict(zip(codes.split(), date.split()))
            if "%y" in fields:
                fields["%Y"] = str(_full_year(int(fields.pop("%y")), pivot))
            fields.setdefault("%Y", "2000")
            try:
                days[date] = datetime.datetime.strptime(" ".join(fields.values()), " ".join(fields)).toordinal()
            except ValueError:
                continue
        readings.append(days)
    days = min(readings, key=_span)
    if not has_year and codes not in ("%d", "%j"):
        known = {(day.month, day.day) for day in map(datetime.date.fromordinal, days.values())}
        months = {month for month, _ in known}
        if {12, 1} <= months or (known and min(months) <= 2 < max(months) and (2, 29) not in known):
            raise column.error(0, "has no year, and the log runs past the end of December or February. Add the year.")
    return days


def _plausible(readings: dict[str, Days], sample: str) -> dict[str, Days]:
    """Without the readings that spread a short log over years, as 24 March 2004 and 2005 would for 240304 and 240305.

    Dates with separators seldom begin with a short year, so those are never taken to do so on this ground alone.
    """
    longest = max(_ABOUT_A_YEAR, 10 * min(map(_span, readings.values())))
    kept = {order: days for order, days in readings.items() if _span(days) <= longest}
    return readings if list(kept) == ["ymd"] and NUMERIC.fullmatch(_bare(sample)) else kept


def _days_in_order(dates: Mapping[str, int], order: str) -> Days:
    """Years of two digits are from 1969 to 2068, unless the dates lie closer together from 2000 to 2099."""
    readings = [{date: day for date in dates if (day := _day(date, order, pivot))} for pivot in _PIVOTS]
    return min(readings, key=lambda days: (-len(days), _span(days)))


def _span(days: Days) -> int:
    return max(days.values(), default=0) - min(days.values(), default=0)


def _full_year(digits: int, pivot: int) -> int:
    return pivot + (digits - pivot) % 100


def _bare(date: str) -> str:
    """The date without a weekday, a zone or a word such as "at"."""
    date = WEEKDAY.sub("", date)
    return (date if _MONTH.search(date) else _FILLER.sub("", date)).strip(" ,")


def _fields(date: str, order: str) -> dict[str, str] | None:
    """The digits of the day, the month and the year, if the date is written in digits."""
    if match := NUMERIC.fullmatch(date):
        return dict(zip("ymd" if len(match[1]) == 4 else order, (match[1], match[3], match[4])))
    if not re.fullmatch(r"\d{6,8}", date):
        return None
    digits = date.zfill(len(date) + len(date) % 2)
    if len(digits) == 8 and digits[:2] in ("19", "20") and digits[4:6] <= "12":
        order = "ymd"
    widths = (rf"(?P<{field}>\d{{{len(digits) - 4 if field == 'y' else 2}}})" for field in order)
    match = re.fullmatch("".join(widths), digits)
    return match.groupdict() if match and (len(digits) == 6 or match["y"][:2] in ("19", "20")) else None


def _day(date: str, order: str, pivot: int) -> int:
    """The day's number, or 0 if the date cannot be read in this order."""
    bare, weekday = _bare(date), WEEKDAY.search(date)
    try:
        if not (fields := _fields(bare, order)):
            return _spelt_out(date) if _MONTH.search(bare) else 0
        year = _full_year(int(fields["y"]), pivot) if len(fields["y"]) == 2 else int(fields["y"])
        day = datetime.date(year, int(fields["m"]), int(fields["d"]))
    except (ValueError, OverflowError):
        return 0
    contradicts = weekday and weekday[1].lower() != _WEEKDAYS[day.weekday()] and not re.match(r"\d{4}\D", bare)
    return 0 if year < 1000 or contradicts else day.toordinal()


def _spelt_out(date: str) -> int:
    from dateutil import parser

    # A date that leaves a field out, or holds a time, takes it from the default and so reads two ways.
    defaults = datetime.datetime(2001, 1, 1), datetime.datetime(2004, 3, 2)
    one, other = (parser.parse(date, default=default, ignoretz=True) for default in defaults)
    return one.toordinal() if one == other and one.time() == datetime.time() else 0


def _choices(date: str, readings: Mapping[str, Days]) -> str:
    """For each reading of the date, the option that gives it."""
    match = NUMERIC.fullmatch(_bare(date))
    year_first = (match[2] if match else "").join(("%y", "%m", "%d"))
    if weekday := WEEKDAY.search(date):
        year_first = date.replace(_bare(date), year_first).replace(weekday[0].strip("(.,)"), "%a")
    options = {"dmy": "dayfirst=True", "mdy": "dayfirst=False", "ymd": f"time_format={year_first!r}"}
    days = {order: datetime.date.fromordinal(known[date]) for order, known in readings.items()}
    return ", or ".join(f"{options[order]} for {day.day} {day:%B %Y}" for order, day in days.items())
