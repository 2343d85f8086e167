"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells
from queuesim.files.columns import Column

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?P<whole>\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_EXACT_DIGITS = 15  # So many fit in a float, and one division by a power of ten then rounds correctly.


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def proven_mark(column: Column) -> str | None:
    """The decimal mark that the column's own values prove, if any does."""
    for shape in column.shapes if column.is_text else ():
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
    # Semicolons are the sign of a locale in which 1.234 may be a thousand and more.
    doubtful = ",." if column.source.delimiter == ";" or others else ","
    for shape in column.shapes if column.is_text else ():
        if _EITHER.fullmatch(shape.sample) and (sign := shape.sample[-4]) in doubtful:
            other = ",.".replace(sign, "")
            remedy = f"give decimal={sign!r} for a fraction, or decimal={other!r} for thousands"
            raise column.error(shape.rows[0], f"is ambiguous: {remedy}")
    return "."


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
    values = np.nan_to_num(values)
    whole = values.astype(np.int64)
    parts = np.rint((values - whole) * 1e6).astype(np.int32) * 1000
    for shape in column.shapes if column.is_text else ():
        if (match := _NUMBER[mark].fullmatch(shape.sample)) and not match["exponent"]:
            matrix = shape.matrix()
            whole[shape.rows] = cells.whole_numbers(matrix, _digits(match, "whole"))
            parts[shape.rows] = cells.billionths(matrix, _digits(match, "fraction"))
    return whole, parts


def _digits(match: re.Match[str], group: str) -> list[int]:
    return [place for place in range(*match.span(group)) if match.string[place].isdigit()]


def _floats(shape: cells.Shape, match: re.Match[str]) -> Array:
    matrix, whole, fraction = shape.matrix(), _digits(match, "whole"), _digits(match, "fraction")
    if len(whole + fraction) <= _EXACT_DIGITS and not match["exponent"]:
        values = cells.whole_numbers(matrix, whole + fraction) / 10.0 ** len(fraction)
    else:
        point = [match.start("fraction") - 1] if fraction else []
        matrix[:, point] = ord(".")
        with np.errstate(over="ignore"):
            values = cells.as_cells(matrix[:, whole + point + fraction + list(range(*match.span("exponent")))]).astype(
                float
            )
    return -values if shape.sample.startswith("-") else values
