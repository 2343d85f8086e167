"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files.columns import Column

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACES = " \u00a0\u202f\u2009'\u2019"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?(?<![^\d{mark}])(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r"[0-9.eE+\-\n]*")


def decimal_mark(column: Column) -> str | None:
    """The mark that the column's own values prove, if any does."""
    joined = "\n".join(column.cells)
    if "," not in joined and "." not in joined:
        return None
    for cell in column.cells:
        if ("," in cell or "." in cell) and not _EITHER.fullmatch(cell):
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                return fitting[0]
    return None


def plain_numbers(column: Column, decimal: str | None, marks_elsewhere: set[str | None]) -> Sequence[str]:
    """The cells in Python's own notation. A value such as 1,234 is read only if something settles it."""
    mark = decimal or decimal_mark(column)
    others = marks_elsewhere - {None}
    if mark is None and len(others) == 1:
        mark = others.pop()
    joined = "\n".join(column.cells)
    if mark is None:
        # Semicolons are the sign of a locale in which 1.234 may be a thousand and more.
        doubtful = ",." if column.delimiter == ";" or others else ","
        for row, cell in enumerate(column.cells if any(sign in joined for sign in doubtful) else ()):
            if _EITHER.fullmatch(cell) and cell[-4] in doubtful:
                raise column.error(
                    row,
                    f"is ambiguous: give decimal={cell[-4]!r} for a fraction, or "
                    f"decimal={',.'.replace(cell[-4], '')!r} for thousands",
                )
        mark = "."
    if _PLAIN.fullmatch(joined) and (mark == "." or "." not in joined):
        return column.cells
    table = str.maketrans({**dict.fromkeys(".," + _SPACES), mark: "."})
    for row, cell in enumerate(column.cells):
        if cell and not _NUMBER[mark].fullmatch(cell.replace("\u2212", "-")):
            other = _NUMBER[",.".replace(mark, "")].fullmatch(cell)
            hint = f" with the decimal mark {mark!r}. Write all values alike, or give decimal=" if other else ""
            raise column.error(row, f"is not a number{hint}. Correct or delete the row.")
    return [cell.replace("\u2212", "-").translate(table) for cell in column.cells]


def as_floats(column: Column, cells: Sequence[str]) -> Array:
    """The values, each finite and not negative."""
    try:
        values = np.array(list(map(float, cells)))
    except ValueError:
        for row, cell in enumerate(cells):
            try:
                float(cell)
            except ValueError:
                problem = "is not a number. Correct" if cell else "is empty. Fill it in"
                raise column.error(row, f"{problem} or delete the row.") from None
        raise
    for bad, problem in ((values < 0, "negative"), (np.isinf(values), "too large")):
        if bad.any():
            raise column.error(int(bad.argmax()), f"is {problem}. Correct or delete the row.")
    return values
