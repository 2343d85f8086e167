"""The patterns that find the fields of a time or a duration: the usual ones, and those of an explicit format.

Their groups are days, hour, minute, second, fraction, half, zone, and any whose name begins with "date".
"""

from __future__ import annotations

import re
from typing import NamedTuple

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import cells

_HALF = r"(?P<half>[AaPp])\.?\s?[Mm]\b\.?"
_ZONE = r"(?P<zone>Z\b|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|[A-Z]{2,5}\b)"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_ANY_DATE = r"(?P<date>.*?)(?:[\sT,_]*|(?<=/\d{4}):)(?<!\d)"
_ANY_CLOCK = rf"(?P<hour>\d{{1,3}}):(?P<minute>\d\d)(?::(?P<second>\d\d))?{_FRACTION}\s*(?:{_HALF})?\s*{_ZONE}?"
_CLOCK_CODES = {"H": "hour", "I": "hour", "M": "minute", "S": "second"}
_DATE_DIGITS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3}
_SHORTHANDS = {"%T": "%H:%M:%S", "%R": "%H:%M", "%F": "%Y-%m-%d", "%D": "%m/%d/%y", "%e": "%d", "%-": "%", "%:z": "%z"}
_WORDS = {"mm:ss": "%M:%S", "m:ss": "%M:%S", "hh:mm": "%H:%M", "h:mm": "%H:%M", "hh:mm:ss": "%T", "h:mm:ss": "%T"}
NUMBER, EXCEL = "number", "excel"


class Pattern(NamedTuple):
    """`date_codes` are the strptime codes of the date groups, or empty where the date is left to be recognised."""

    regex: re.Pattern[str]
    date_codes: str = ""


def _pattern(text: str, date_codes: str = "") -> Pattern:
    return Pattern(re.compile(rf"\[?{text}\]?", re.ASCII), date_codes)


USUAL_TIMES = (
    _pattern(rf"{_ANY_DATE}{_ANY_CLOCK}\s*(?P<date_rest>.*?)"),
    _pattern(rf"(?P<date>\d{{8}})T(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?{_FRACTION}{_ZONE}?"),
    _pattern(rf"{_ANY_DATE}(?P<hour>\d\d?) ?{_HALF}"),
    _pattern(r"(?P<date>.*\d.*?)"),
)


def checked_format(option: str, given: object) -> str | None:
    """A format as strptime codes, or as one of the words "number" and "excel"."""
    if given is None:
        return None
    if isinstance(given, list | tuple) and all(isinstance(part, str) for part in given):
        given = " ".join(given)
    if isinstance(given, str) and given.lower() in (NUMBER, EXCEL):
        return given.lower()
    codes = _WORDS.get(given.lower(), given) if isinstance(given, str) else ""
    for short, full in _SHORTHANDS.items():
        codes = codes.replace(short, full)
    used = [code for code in re.findall("%(.?)", codes) if code != "%"]
    fields = [_CLOCK_CODES.get(code, code.lower().replace("b", "m")) for code in used]
    if not used or not set(used) <= set("YymdjbBaAHIMSfpzZ") or len(set(fields)) < len(fields):
        raise InputError(
            f"{option} must be 'excel', 'number', or strptime codes such as '%d/%m/%Y %H:%M', not {given!r}. The codes "
            "are %Y %y %m %b %B %d %j %a %A %H %I %p %M %S %f %z and %Z, with one for each field; %M is the minute."
        )
    return codes


def check_is_for_durations(option: str, codes: str | None) -> None:
    """Refuse a format with a field that no duration has."""
    if codes and not set(re.findall("%(.)", codes)) <= set("%dHMSf"):
        raise InputError(f"{option} is for durations here, so it takes only %d, %H, %M, %S and %f, not {codes!r}")


def has_date(codes: str) -> bool:
    """Whether the format says how a date is written."""
    return bool(re.search("%[YymdjbB]", codes))


def clock_part(codes: str) -> str:
    """The part of a format that is about the time of day."""
    found = re.search("%[HIMS].*", codes)
    return found[0] if found and not has_date(found[0]) else ""


def of_duration(codes: str) -> re.Pattern[str]:
    """The pattern of a format for durations, whose first field may be of any size."""
    return _pattern(_translate(codes, duration=True)).regex


def of_time(codes: str) -> list[Pattern]:
    """The patterns of a format. One for the date alone or the clock alone leaves the other part to be recognised."""
    body = _translate(codes, duration=False)
    if not has_date(codes):
        return [_pattern(body), _pattern(rf"(?P<date>.+?)[\sT,_]+{body}")]
    date_codes = " ".join(re.findall("%[YymdjbB]", codes))
    if re.search("%[HIMS]", codes):
        return [_pattern(body, date_codes)]
    return [_pattern(rf"{body}(?:[\sT,_:]+{_ANY_CLOCK})?", date_codes)]


def _translate(codes: str, duration: bool) -> str:
    """The format as a regular expression. It also allows for seconds and fractions that some rows add or lack."""
    if point := re.fullmatch(r"((?:.* )?%[HIM])\.%([MS])", codes):  # A spreadsheet turns 8.50 into 8.5.
        return rf"{_translate(point[1], duration)}(?:[.,](?P<{_CLOCK_CODES[point[2]]}_after_point>\d\d?))?"
    parts: list[str] = []
    for piece in re.findall(r"(?<=%[HI]:%M):%S|[.,]%f|(?:%[YymdjHIMS])+|%.|\s+|.", codes):
        if re.match("%[YymdjHIMS]", piece):
            is_unbounded = not parts and (duration or piece in ("%H", "%M", "%S"))
            parts.append(_digits(piece[1::2], is_unbounded, duration))
        else:
            parts.append(_not_digits(piece))
        if piece.endswith("%S") and "%f" not in codes:
            parts.append(_FRACTION)
    if codes.startswith("%M:%S"):
        parts.insert(0, r"(?:(?P<hour>\d{1,9}):)?")
    if re.search("%[HI]:%M$", codes):
        parts.append(rf"(?::(?P<second>\d\d){_FRACTION})?")
    return "".join(parts)


def _digits(letters: str, is_unbounded: bool, duration: bool) -> str:
    """Fields with nothing between them. They fill from the right, since 0130 may have lost its zero."""
    is_clock, parts = letters[0] in _CLOCK_CODES, []
    for index, letter in enumerate(letters):
        most = _DATE_DIGITS.get(letter, 2)
        if index == 0 and is_unbounded:
            most = 9
        if letter == "Y" or (letter == "y" and len(letters) == 1) or (index and not is_clock):
            count = f"{{{most}}}"
        elif index == len(letters) - 1:
            count = f"{{1,{most}}}"
        else:
            count = f"{{{0 if is_clock else 1},{most}}}?"
        name = _CLOCK_CODES.get(letter) or ("days" if duration else f"date_{letter}")
        parts.append(rf"(?P<{name}>\d{count})")
    return "".join(parts)


def _not_digits(piece: str) -> str:
    """Any other piece of a format: a word, a zone, an optional field, or text that stands for itself."""
    if piece.isspace():
        return r"\s+"
    words = {
        ":%S": r"(?::(?P<second>\d\d?))?",
        ".%f": _FRACTION,
        ",%f": _FRACTION,
        "%f": r"(?P<fraction>\d+)",
        "%p": _HALF,
        "%z": _ZONE,
        "%Z": _ZONE,
        "%a": "[A-Za-z]+",
        "%A": "[A-Za-z]+",
        "%b": "(?P<date_b>[A-Za-z]+)",
        "%B": "(?P<date_B>[A-Za-z]+)",
        "%%": "%",
    }
    return words.get(piece) or re.escape(piece.encode().decode("latin-1"))


def field(match: re.Match[str], matrix: Array, name: str) -> Array:
    """The value of a field in each of the rows that are shaped like the match, or 0 if they lack it."""
    if places := _places(match, f"{name}_after_point"):
        return cells.whole_numbers(matrix, places) * 10 ** (2 - len(places))
    read = cells.billionths if name == "fraction" else cells.whole_numbers
    return read(matrix, _places(match, name))


def clock_fields(match: re.Match[str], matrix: Array) -> tuple[Array, Array, Array, Array]:
    """The hours, minutes and seconds of the rows, and which of them are valid. Only the first field may pass 60."""
    hour, minute, second = (field(match, matrix, name) for name in ("hour", "minute", "second"))
    has_hour, has_minute = (match.groupdict().get(name) is not None for name in ("hour", "minute"))
    valid = (minute < (60 if has_hour else 10**7)) & (second <= (60 if has_minute else 10**9))
    return hour, minute, second, valid


def _places(match: re.Match[str], name: str) -> range:
    return range(*match.span(name)) if name in match.re.groupindex else range(0)
