"""Units of time: those that the user gives, and those that the name of a column states."""

from __future__ import annotations

import re
from typing import NamedTuple

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.files.meanings import words_of


class Unit(NamedTuple):
    """A unit, with the word by which messages offer it."""

    seconds: float
    word: str
    name: str


SECOND, MILLISECOND = Unit(1.0, "s", "seconds"), Unit(1e-3, "ms", "milliseconds")
_SPELLINGS = {
    Unit(1e-9, "ns", "nanoseconds"): "ns|nsecs?|nanos?|nanoseconds?",
    Unit(1e-6, "us", "microseconds"): "[uµμ]s|[uµμ]secs?|micros?|microseconds?",
    MILLISECOND: "ms|msecs?|millis?|millise[ck]\\w*",
    SECOND: "s|se[ck]s?|se[ckg][ou]nd\\w*",
    Unit(60.0, "min", "minutes"): "m|mins?|minut\\w+",
    Unit(3600.0, "h", "hours"): "h|hrs?|hours?|stunden|heures|horas",
    Unit(86_400.0, "d", "days"): "d|days?|tage",
}


def by_word(word: str) -> Unit | None:
    """The unit that a word such as "ms" or "minutes" means."""
    return next((unit for unit, spelt in _SPELLINGS.items() if re.fullmatch(spelt, word.lower())), None)


def in_name(name: str) -> Unit | None:
    """The unit in a name such as "Service (min)" or "latency_ms". Those in "min_wait" and "time of day" are none."""
    for bracketed in re.findall(r"[(\[]\s*(?:in )?(\w+)\.?\s*[)\]]", name):
        if unit := by_word(bracketed):
            return unit
    words = words_of(name)
    for word in reversed(words):
        is_last = word == words[-1] and word not in ("m", "d") and (word != "day" or len(words) == 1)
        if (is_last or (len(word) > 3 and word.endswith("s"))) and (unit := by_word(word)):
            return unit
    return None


def of_rate(name: str) -> Unit | None:
    """The unit in a name such as "Requests/s" or "calls_per_hour"."""
    if {"rps", "qps", "tps"} & set(words_of(name)):
        return SECOND
    words = words_of(name.replace("/", " per "))
    return by_word(words[-1]) if words[-2:-1] == ["per"] and not re.search(r"\d", name) else None


def of_epoch(value: float) -> Unit | None:
    """The unit in which so large a number is a time from 1995 to 2065, counted from 1970."""
    return next((unit for unit in _SPELLINGS if unit.seconds <= 1 and 8e8 < value * unit.seconds < 3e9), None)


class Scale(NamedTuple):
    """What `option` says: a `factor` to multiply by, and the `unit` of the column if it was given as a word."""

    option: str
    factor: float = 1.0
    unit: Unit | None = None
    is_given: bool = False


def read_scale(option: str, given: float | str | None) -> Scale:
    """The checked value of a unit option."""
    if given is None:
        return Scale(option)
    if not isinstance(given, str):
        return Scale(option, checks.number(option, given, positive=True), None, True)
    if unit := by_word(given.strip()):
        return Scale(option, unit.seconds, unit, True)
    words = ", ".join(repr(unit.word) for unit in _SPELLINGS)
    raise InputError(f"{option} must be a number to multiply by, or one of {words}, not {given!r}")


def clock_in_name(name: str) -> str | None:
    """The format in a name such as "Talk (mm:ss)"."""
    text = name.lower().replace(" ", "")
    if re.search(r"(?<![:h])(?<!h\.)(mm|\bm|min)[:.]?(ss|sec)\b", text.replace("_", "-")):
        return "%M:%S"
    return "%H:%M" if re.search(r"(h|hr|hours?)[:.](mm|min)(?![:.])|hhmm(?!s)", text) else None
