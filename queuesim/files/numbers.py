"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells
from queuesim.files.columns import Column


def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    """A number with this decimal mark. Its digits may be grouped in threes, or as in India's 12,34,567."""
    return re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?P<whole>\d*|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d+)?",
        re.ASCII,
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234, which fits both marks
_EXACT_DIGITS, _EXACT_POWER = 15, 22  # A float holds so many digits, and so high a power of ten, exactly.
_WHOLE_DIGITS = 18  # An int64 holds so many.


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def proven_mark(column: Column) -> str | None:
    """The decimal mark that the column's own values prove, if any does."""
    if not column.is_text:
        return None
    for shape in column.shapes:
        if not _EITHER.fullmatch(shape.sample):
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(shape.sample)]
            if len(fitting) == 1:
                return fitting[0]
    return None


def decimal_mark(column: Column, given: str | None, neighbours: Iterable[Column]) -> str:
    """The column's decimal mark. A value such as 1,234 is read only if something settles it."""
    if mark := given or proven_mark(column):
        return mark
    others = {mark for neighbour in neighbours if (mark := proven_mark(neighbour))}
    if len(others) == 1:
        return others.pop()
    if not column.is_text:
        return "."
    # Semicolons are the sign of a locale in which 1.234 may be a thousand and more.
    doubtful = ",." if column.source.delimiter == ";" or others else ","
    for shape in column.shapes:
        if _EITHER.fullmatch(shape.sample) and (sign := shape.sample[-4]) in doubtful:
            other = "." if sign == "," else ","
            remedy = f"give decimal={sign!r} for a fraction, or decimal={other!r} for thousands"
            raise column.error(shape.rows[0], f"is ambiguous: {remedy}")
    if any(re.fullmatch(r"\d{3}", shape.sample) for shape in column.shapes):  # as in 950 beside 1.200
        column.source.doubt(points_as_thousands(column))
    return "."


def points_as_thousands(column: Column) -> str | None:
    """The doubt about a column whose only points are in values such as 1.200."""
    if not column.is_text or proven_mark(column):
        return None
    found = next((shape.sample for shape in column.shapes if _EITHER.fullmatch(shape.sample)), "")
    if "." not in found:
        return None
    return (
        f"{found} in {column.name!r} was read as a fraction, but its point may mark thousands. Give decimal='.' for a "
        "fraction, or decimal=',' for thousands."
    )


def read_numbers(column: Column, mark: str) -> Array:
    """The values, each finite and not negative. Those of skipped rows are NaN."""
    if column.values.dtype.kind in "iuf":
        values = column.values.astype(float)
        column.reject(np.isnan(values), "is not a number")
    else:
        values = np.full(len(column), np.nan)
        for shape in column.shapes:
            if match := _NUMBER[mark].fullmatch(shape.sample):
                values[shape.rows] = _floats(shape, match)
            elif is_number(shape.sample):
                problem = f"is not a number with the decimal mark {mark!r}. Write all values alike, or give decimal="
                raise column.error(shape.rows[0], problem)
            else:
                column.reject(shape.rows, "is not a number")
    for bad, problem in ((values < 0, "is negative"), (np.isinf(values), "is too large")):
        column.reject(bad, problem)
        values[bad] = np.nan
    return values


def all_digits(column: Column, mark: str, values: Array) -> tuple[Array, Array]:
    """The whole parts and the billionths of `values`, with the last digits that a float loses from large ones."""
    if column.values.dtype.kind in "iu":
        return column.values.astype(np.int64), np.zeros(len(column), np.int32)
    if not column.is_text:
        return _to_the_millionth(values)
    whole, parts = np.zeros(len(column), np.int64), np.zeros(len(column), np.int32)
    for shape in column.shapes:
        if (match := _NUMBER[mark].fullmatch(shape.sample)) and not match["exponent"]:
            matrix = shape.matrix()
            whole[shape.rows] = cells.whole_numbers(matrix, _digits(match, "whole"))
            parts[shape.rows] = cells.billionths(matrix, _digits(match, "fraction"))
        else:
            whole[shape.rows], parts[shape.rows] = _to_the_millionth(values[shape.rows])
    return whole, parts


def _to_the_millionth(values: Array) -> tuple[Array, Array]:
    fraction, whole = np.modf(np.nan_to_num(values))
    return whole.astype(np.int64), np.rint(fraction * 1e6).astype(np.int32) * 1000


def _digits(match: re.Match[str], group: str) -> list[int]:
    return [place for place in range(*match.span(group)) if match.string[place].isdigit()]


def _floats(shape: cells.Shape, match: re.Match[str]) -> Array:
    """The nearest float to each cell, just as Python's `float` gives it."""
    matrix, whole, fraction = shape.matrix(), _digits(match, "whole"), _digits(match, "fraction")
    digits, power = whole + fraction, len(fraction)
    fits = not match["exponent"] and power <= _EXACT_POWER and (matrix[:, digits[:-_WHOLE_DIGITS]] == ord("0")).all()
    if fits and len(digits) <= _EXACT_DIGITS:
        values = cells.whole_numbers(matrix, digits) / float(10**power)
    elif fits:
        values = _quotients(cells.whole_numbers(matrix, digits[-_WHOLE_DIGITS:]), float(10**power))
    else:
        point = [match.start("fraction") - 1] if fraction else []
        matrix[:, point] = ord(".")
        plain = cells.as_cells(matrix[:, [*whole, *point, *fraction, *range(*match.span("exponent"))]])
        with np.errstate(over="ignore"):
            values = plain.astype(float)
    return -values if shape.sample.startswith("-") else values


def _quotients(whole: Array, divisor: float) -> Array:
    """Quotients of whole numbers that are too long for a float. Dekker's exact product gives what is left over."""
    rough = whole.astype(float)
    quotients = rough / divisor
    a, b = _halves(quotients)
    c, d = _halves(np.array(divisor))
    product = quotients * divisor
    error = ((a * c - product) + a * d + b * c) + b * d
    return quotients + ((rough - product) - error + (whole - rough.astype(np.int64))) / divisor


def _halves(values: Array) -> tuple[Array, Array]:
    """Each float as the sum of two with half its digits, whose products are exact."""
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
