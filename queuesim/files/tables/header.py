"""Finds the header and the first row of data among the top rows of a text file or a sheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from queuesim.basics.errors import InputError
from queuesim.files.columns import Source
from queuesim.files.tables.table import Name, Row, is_position, key, no_column, numbered_names

HEADER_WITHIN = 100
_VALUE = re.compile(
    r"[+-]?[.,]?\d[\d.,]*(e[+-]?\d+)?|\d+[./-]\d+[./-]\d+"
    r"|(\d+[./-]\w+[./-]\d+[ T:])?\d+:\d\d[\d:.,]* ?([ap]m|z|[+-][\d:]+)?",
    re.IGNORECASE,
)
_RULER = re.compile(r"[\s:+|]*[-=]{2}[-=\s:+|]*")


class Header(NamedTuple):
    """The `names` of the columns, the row that has them if any does, and the row at which the data begin."""

    names: list[str]
    row: int | None
    data: int


@dataclass
class Wanted:
    """The columns that are asked for, and whether the table has a header, if the user has said so."""

    columns: Sequence[Name]
    header: bool | None = None

    def __post_init__(self) -> None:
        self.names = [str(name) for name in self.columns if not is_position(name)]
        self._keys = set(map(key, self.names))
        self._nearest: tuple[int, int, Row] = (-1, 0, [])  # the names found, the cells filled, and those cells
        self._has_rows = False
        if self.header is False and self.names:
            raise InputError(f"with header=False, give each column by its number from 1, not as {self.names[0]!r}")

    def named_in(self, row: Row) -> bool:
        """Whether the row is a header with all the names. A row of data is none, whatever it holds.

        The row that comes nearest is remembered, for `not_found` to show.
        """
        found = len(self._keys & set(map(key, row[:10_000])))
        if found == len(self._keys) and (self.header or not all(is_value(cell) for cell in row if cell)):
            return True
        filled = sum(map(bool, row))
        if filled and (found, filled) > self._nearest[:2]:
            self._nearest = (found, filled, [cell for cell in row if cell])
        return False

    def not_found(self, source: Source, remark: str = "") -> InputError:
        """The error for a table in which no row has all the names."""
        row = self._nearest[2]
        if self._has_rows and not self.names:
            return InputError(
                f"{source.title} has no row with a number or a time, so it is not known where its data begin. Give "
                "header=True or header=False."
            )
        if not row:
            return InputError(f"{source.title} is empty")
        missing = next((name for name in self.names if key(name) not in map(key, row)), self.names[0])
        if 2 * sum(map(is_value, row)) >= len(row) or any(re.search(r"\d:\d\d:\d\d", cell) for cell in row):
            remark = f"If it has no header, give each column by its number from 1. {remark}"
        return no_column(source, missing, row, remark)

    def header_in(self, rows: Sequence[Row]) -> Header | None:
        """The first row with all the names or, for columns by number, the first row of data and any row above."""
        if not self.names:
            return self._by_position(rows)
        for number, row in enumerate(rows[:HEADER_WITHIN]):
            for names in (row, uncommented(row)):
                if self.named_in(names):
                    return Header(names, number, below(rows, number))
        return None

    def _by_position(self, rows: Sequence[Row]) -> Header | None:
        filled = [number for number, row in enumerate(rows) if any(row) and not is_ruler(row)]
        plain = [number for number in filled if not rows[number][0].startswith(("#", ";"))]
        width, self._has_rows = usual_width(rows), bool(plain)
        for number in plain:
            row = rows[number]
            is_wide = len(row) == width
            if is_wide and (self.header or self._counts_columns(row)):
                return Header(row, number, below(rows, number))
            if is_value(row[0]) or (is_wide and (self.header is False or any(map(is_value, row)))):
                above = max((other for other in filled if other < number), default=None)
                if above is not None and len(names := uncommented(rows[above])) == width:
                    return Header(names, above, number)
                return Header(numbered_names(width), None, number)
        return None

    def _counts_columns(self, row: Row) -> bool:
        """Whether the row numbers the columns, as pandas does where they have no names, and has the wanted ones."""
        counts = ([str(first + place) for place in range(len(row))] for first in (0, 1))
        return self.header is None and len(row) > 1 and row in counts and all(name in row for name in self.columns)


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time, and so hardly the name of a column."""
    return len(cell) < 60 and bool(_VALUE.fullmatch(cell))


def is_ruler(row: Row) -> bool:
    """Whether the row only underlines the header."""
    return bool(_RULER.fullmatch(" ".join(row)[:10_000]))


def uncommented(row: Row) -> Row:
    """A header without the # that makes it a comment, or the "#Fields:" of a web server's log."""
    if not row or not row[0].startswith("#"):
        return row
    first = row[0].lstrip("# ").removeprefix("Fields:").lstrip()
    return [first, *row[1:]] if first else row[1:]


def below(rows: Sequence[Row], header: int) -> int:
    """The row after the header and its ruler."""
    return header + 2 if header + 1 < len(rows) and is_ruler(rows[header + 1]) else header + 1


def usual_width(rows: Sequence[Row]) -> int:
    """The number of cells that most rows have. Among equals it is that of the later ones, since titles come first."""
    widths = Counter(len(row) for row in reversed(rows) if any(row) and not row[0].startswith(("#", ";")))
    return widths.most_common(1)[0][0] if widths else 0
