"""One column of a log, and what becomes of the rows in it that cannot be read."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import cells
from queuesim.files.typed_values import as_text

_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")


@dataclass
class Source:
    """Where rows come from, and what has gone wrong with them so far.

    Attributes:
        unit: what messages call a row: "line", "row" or "item".
        guessed_encoding: the code page, if the file does not prove its encoding.
        names: those of the columns, once they are known.
        bad_lines: the numbers of the rows that were skipped.
        faults: for the first line of each group of those, what is wrong with it.
        doubts: the warnings to give.
    """

    title: str
    skip_bad_rows: bool = False
    unit: str = "line"
    delimiter: str = ""
    guessed_encoding: str = ""
    names: Sequence[str] = ()
    bad_lines: list[Array] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def aside(self) -> Source:
        """A copy for a first look at the rows, whose faults stop nothing and are not reported."""
        return replace(self, skip_bad_rows=True, names=(), bad_lines=[], faults={}, doubts=[])

    def place(self, line: int) -> str:
        """How a message points at a row."""
        return f"{self.title}, {self.unit} {line}"

    def reject(self, lines: Array | Sequence[int], fault: str) -> None:
        """Stop at these rows, or note them if bad rows are skipped. `fault` is about the first."""
        if not self.skip_bad_rows:
            raise InputError(f"{fault} To leave such rows out, give skip_bad_rows=True.")
        self.bad_lines.append(np.asarray(lines))
        self.faults.setdefault(int(lines[0]), fault)

    def doubt(self, text: str | None) -> None:
        """Note that the reading may be wrong. A check that found nothing gives None."""
        warning = f"{self.title}: {text}"
        if text and warning not in self.doubts:
            self.doubts.append(warning)


@dataclass
class Column:
    """The values of one column, as text or in their own type, and the line on which each stands."""

    source: Source
    name: str
    values: Array
    lines: Array
    zoned: bool = False  # whether values of the type datetime64 are in UTC
    parts: tuple[Column, ...] = ()  # the date and the clock, if the column was joined from them

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_text(self) -> bool:
        """Whether the values are text, and not numbers, dates or durations with a type."""
        return self.values.dtype.kind == "S"

    @property
    def text(self) -> Array:
        """The cells as bytes."""
        return self.values if self.is_text else as_text(self.values)

    @functools.cached_property
    def shapes(self) -> list[cells.Shape]:
        """The rows by their shape, with special spaces, digits and signs made plain."""
        text = self.text
        if len(text) and cells.as_matrix(text).max() > 127:
            signs = str.maketrans("\u2212\u2019\u03bc", "-'u", "\u200b\u200e\u200f\ufeff")
            text = cells.changed(text, lambda cell: unicodedata.normalize("NFKC", cell).translate(signs))
        return cells.shapes(text)

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        """Whether the pattern is found in most cells that have a digit. One stray value does not decide."""
        filled = [shape for shape in self.shapes if re.search(r"\d", shape.sample)]
        found = sum(len(shape.rows) for shape in filled if pattern.search(shape.sample))
        return 2 * found > sum(len(shape.rows) for shape in filled)

    @property
    def names(self) -> list[str]:
        """The name of the column, or those of its parts."""
        return [part.name for part in self.parts or [self]]

    def cell(self, row: int) -> str:
        """One value as text."""
        return cells.decode(self.take(slice(row, row + 1)).text[0])

    def take(self, rows: Array | slice) -> Column:
        """The column with only these rows."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        parts = tuple(part.take(rows) for part in self.parts)
        return replace(self, values=self.values[rows], lines=self.lines[rows], parts=parts)

    def _about(self, row: int, problem: str) -> str:
        """A message that names the line, the column and the value."""
        value = self.cell(row)
        shown = repr(value if len(value) < 60 else value[:57] + "...") if value else "the value"
        return f"{self.source.place(self.lines[row])}, column {self.name!r}: {shown} {problem}"

    def error(self, row: int, problem: str) -> InputError:
        """The error for a question that no skipping of rows would settle."""
        return InputError(self._about(row, problem))

    def refuse(self, rows: Array, problem: str) -> None:
        """Stop at the first of these rows, if there are any, even if bad rows are skipped."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(rows):
            raise self.error(rows[0], problem)

    def reject(self, rows: Array, problem: str, remedy: str = "Correct or delete the row.") -> None:
        """Stop at the first of these rows, if there are any, or note them all if bad rows are skipped."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(rows):
            for row in rows[: 100 if self.source.skip_bad_rows else 1]:
                if (text := self.cell(row)) and text != self.name and text in self.source.names:
                    raise self.error(row, "is the name of another column, so their order changes. Split the file here.")
            said = f"{problem}. {remedy}" if self.cell(rows[0]) else "is empty. Fill it in or delete the row."
            self.source.reject(self.lines[rows], self._about(rows[0], said))


def joined(columns: Sequence[Column]) -> Column:
    """A date and a clock as one column, with a space between them."""
    if len(columns) == 1:
        return columns[0]
    texts = [column.text for column in columns]
    if (cells.as_matrix(texts[0]) == ord(":")).any():  # A spreadsheet may write a date as its midnight.
        texts[0] = cells.changed(texts[0], lambda date: _MIDNIGHT.sub("", date))
    text = functools.reduce(cells.side_by_side, texts)
    for part in texts:
        text[cells.as_matrix(part)[:, 0] == 0] = b""
    name = " + ".join(column.name for column in columns)
    return Column(columns[0].source, name, text, columns[0].lines, parts=tuple(columns))
