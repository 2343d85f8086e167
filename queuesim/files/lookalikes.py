"""Columns of plain numbers that look like clocks or dates. They stay numbers, and the user is told."""

from __future__ import annotations

import datetime

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import units
from queuesim.files.columns import Column
from queuesim.files.times import DAY, Times

_STAMPS = ("%Y%m%d%H%M%S", "%Y%m%d%H%M", "%y%m%d%H%M%S", "%Y%m%d%H", "%Y%m%d", "%Y%m%d%H%M%S%f", "%y%m%d%H%M")
_SAMPLE = 500
Guess = tuple[str, str]  # what the numbers look like, and the format that reads them so


def time_lookalike(column: Column, times: Times, unit_is_given: bool) -> str | None:
    """What the numbers may really be, and the option that reads them so."""
    rows = np.flatnonzero(times.valid)
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    whole = np.unique(times.whole[rows])
    if not len(whole):
        return None
    is_padded = column.is_text and any(cell[:1] == b"0" and cell[1:2].isdigit() for cell in column.values[rows])
    is_named = units.clock_in_name(column.name) or "clock" in column.name.lower()
    found = _as_stamps(whole, (*_STAMPS, "%y%m%d") if "date" in column.name.lower() else _STAMPS)
    if not found and not unit_is_given:
        found = _as_spreadsheet_days(whole)
    if not found and _are_hours_past_midnight(column.name, times.whole[rows]):
        found = "hours of the day that pass midnight", "%H"
    if not found and (is_padded or is_named or not units.in_name(column.name)):
        found = _as_clocks(whole, bool(is_padded or is_named), units.clock_in_name(column.name) == "%M:%S")
    return _advice(column, rows[-1], "time_format", found) if found else None


def length_lookalike(column: Column, lengths: Array) -> str | None:
    """The same for durations: fractions of a day, or digits under a name such as "Talk (mm.ss)"."""
    values, codes = np.unique(lengths[:: 1 + len(lengths) // _SAMPLE]), units.clock_in_name(column.name)
    values = values[values > 0]
    if codes and len(values):
        found = "the clock in its name", codes.replace(":", "." if (values % 1).any() else "")
    elif len(values) > 1 and values[-1] < 1 and _fall_on_seconds(values) and not units.in_name(column.name):
        found = "a spreadsheet's fractions of a day", "excel"
    else:
        return None
    return _advice(column, int(np.nanargmax(lengths)), "service_format", found)


def _advice(column: Column, row: int, option: str, guess: Guess) -> str:
    kind, codes = guess
    return (
        f"{column.name!r} was read as plain numbers, but values such as {column.cell(row)} look like {kind}. If "
        f"they are, give {option}={codes!r}. If they are plain numbers, give {option}='number'."
    )


def _are_hours_past_midnight(name: str, values: Array) -> bool:
    unit, steps = units.in_name(name), np.diff(values)
    if unit is None or unit.word != "h" or values.max() > 24 or (values % 1).any():
        return False
    return bool((steps < 0).any() and (steps[steps < 0] < -12).all())


def _fall_on_seconds(days: Array) -> bool:
    """Whether these fractions of a day have long decimals, and yet are all whole seconds."""
    are_long = (np.abs(days * 1e5 - np.rint(days * 1e5)) > 1e-2).any()
    seconds = days * DAY
    return bool(are_long and seconds[-1] > 0.5 and (np.abs(seconds - np.rint(seconds)) < 0.005).all())


def _as_stamps(values: Array, formats: tuple[str, ...]) -> Guess | None:
    if (values % 1).any() or values[0] < 1e5 or values[-1] > 1e18:
        return None
    for codes in formats:
        if all(_is_stamp(str(int(value)), codes) for value in values):
            # Seconds since 1970 now have ten digits too, and a few of them are such stamps by chance.
            is_chance = "%y" in codes and units.of_epoch(values[0]) and len(values) < 20
            return None if is_chance else ("dates with their digits run together", codes)
    return None


def _is_stamp(text: str, codes: str) -> bool:
    try:
        moment = datetime.datetime.strptime(text, codes)
    except ValueError:
        return False
    return 1950 < moment.year < 2100 and moment.strftime(codes.replace("%f", text[-3:])) == text


def _as_spreadsheet_days(values: Array) -> Guess | None:
    """Days since 1900, or fractions of one day, whose long decimals fall on whole seconds."""
    on_seconds = _fall_on_seconds(values)
    is_date = values[0] > 32_000 and values[-1] < 55_000 and (values % 1).any()
    if (is_date and (on_seconds or np.ptp(values) < 400)) or (on_seconds and values[-1] < 1 and len(values) > 2):
        return "a spreadsheet's dates and times, which count days", "excel"
    return None


def _as_clocks(values: Array, is_marked: bool, in_minutes: bool) -> Guess | None:
    """Plain numbers seldom avoid the endings 60 to 99 for long, and seldom begin at what would be 5 in the morning."""
    is_dotted = bool((values % 1).any())
    digits = np.rint(values * 100) if is_dotted else values
    has_seconds = not is_dotted and digits[-1] > 2400 and not in_minutes
    minutes = digits // 100 if has_seconds else digits
    if is_dotted and (np.abs(values * 100 - digits) > 1e-6).any():
        return None
    if (digits % 100 >= 60).any() or (minutes % 100 >= 60).any() or (minutes[-1] > 2400 and not in_minutes):
        return None
    endings = len(np.unique(digits[digits > 60] % 100))
    is_round = not (digits % (25 if is_dotted else 50)).any()
    starts_late = minutes[0] >= 500 and len(values) >= 3 and not is_round
    if not (is_marked or starts_late or (endings >= 10 and np.ptp(digits // 100) > 0)):
        return None
    fields = ["%M", "%S"] if in_minutes else ["%H", "%M"]
    if has_seconds:
        fields.append("%S")
    return "clock times without their colons", ("." if is_dotted else "").join(fields)
