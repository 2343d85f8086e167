"""Time zones: offsets, the names of standard and summer time, and the signs of a clock that was put back."""

from __future__ import annotations

import datetime
import re

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files.columns import Column
from queuesim.files.times import DAY, HOUR

_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?$")
_CLEAR_FALL = 600  # seconds; a row that is merely late falls back by less
_UNIVERSAL = ("Z", "UTC", "GMT")
# A name may mean several places, as CST does, so only the two of one pair are set beside each other.
_STANDARD_AND_SUMMER = {
    ("GMT", "BST"): 0,
    ("WET", "WEST"): 0,
    ("CET", "CEST"): 1,
    ("MEZ", "MESZ"): 1,
    ("EET", "EEST"): 2,
    ("ACST", "ACDT"): 9.5,
    ("AEST", "AEDT"): 10,
    ("NZST", "NZDT"): 12,
    ("AST", "ADT"): -4,
    ("EST", "EDT"): -5,
    ("CST", "CDT"): -6,
    ("MST", "MDT"): -7,
    ("PST", "PDT"): -8,
    ("AKST", "AKDT"): -9,
}
_AHEAD = {standard: int(HOUR * hours) for (standard, _), hours in _STANDARD_AND_SUMMER.items()}
_AHEAD |= {summer: int(HOUR * (hours + 1)) for (_, summer), hours in _STANDARD_AND_SUMMER.items()}


def is_name(zone: str) -> bool:
    """Whether the zone is a name such as CET, and not an offset from UTC."""
    return bool(zone) and zone not in _UNIVERSAL and not _OFFSET.search(zone)


def offset(zone: str) -> int:
    """The seconds by which the zone is ahead of UTC, or 0 if that is not known."""
    if match := _OFFSET.search(zone):
        seconds = HOUR * int(match[2]) + 60 * int(match[3] or 0)
        return -seconds if match[1] == "-" else seconds
    return _AHEAD.get(zone, 0)


def check_comparable(column: Column, zones: dict[str, int]) -> None:
    """Refuse zones whose difference is not known. Each comes with its first row."""
    if len(zones) == 1 or any(zones.keys() == set(pair) for pair in _STANDARD_AND_SUMMER):
        return
    for zone, row in zones.items():
        if is_name(zone) or not zone:
            problem = f"the zone name {zone}, which differs from other rows'" if zone else "no zone, unlike other rows"
            raise column.error(row, f"has {problem}. Give every time an offset such as +01:00.")


def clock_put_back(column: Column, seconds: Array, valid: Array) -> str | None:
    """Dates without a zone that are in order, but for an hour that comes twice in the night of an autumn Sunday."""
    seconds = seconds if valid.all() else seconds[valid]
    steps = np.diff(seconds)
    if not -HOUR <= steps.min(initial=0) < -_CLEAR_FALL:
        return None
    falls = np.flatnonzero(steps < -_CLEAR_FALL)
    for days, clock in (divmod(int(second), DAY) for second in seconds[falls + 1]):
        day = datetime.date.fromordinal(min(max(days, 1), datetime.date.max.toordinal()))
        if day.isoweekday() != 7 or day.month not in (4, 10, 11) or not HOUR <= clock < 4 * HOUR:
            return None
    return (
        f"{column.name!r} falls back at {column.cell(np.flatnonzero(valid)[falls[0] + 1])}, as a clock does when "
        "summer time ends, so two hours were laid on top of one another. Export the times with their zones, or in UTC."
    )
