"""Reads the rows of a text file whose layout is known, a block at a time."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import cells
from queuesim.files.columns import Column, Source
from queuesim.files.tables.layout import Layout, data_rows, is_comment
from queuesim.files.tables.splitters import Aligned, Delimited
from queuesim.files.tables.table import SAMPLE_ROWS, Row, Table

_BLOCK = 1 << 18
_TOP_BYTES = 1_000_000


def top_lines(content: bytes) -> list[str]:
    """Enough lines for any titles, the header and a sample of the rows."""
    return content[:_TOP_BYTES].decode(errors="ignore").split("\n", 2 * SAMPLE_ROWS)[: 2 * SAMPLE_ROWS]


def bottom_lines(content: bytes) -> list[str]:
    """The last whole lines of a file that is longer than its top lines."""
    lines = content[-_TOP_BYTES // 10 :].decode(errors="ignore").split("\n")
    return lines[2 * SAMPLE_ROWS :][-SAMPLE_ROWS:]


def text_table(source: Source, content: bytes, layout: Layout) -> Table:
    """The table that the text holds in this layout."""
    splitter, header = layout
    source.delimiter = splitter.mark if isinstance(splitter, Delimited) else ""
    heading = "no header" if header.row is None else f"a header on line {header.row + 1}"
    form = f"{splitter.form}, with {heading}"
    sample = data_rows(layout, top_lines(content))
    return Table(source, form, header.names, sample, lambda places: _Reader(source, content, layout).columns(places))


class _Reader:
    """One pass over the rows. Only blank ones and comments are passed over."""

    def __init__(self, source: Source, content: bytes, layout: Layout) -> None:
        self._source, self._layout, self._file = source, layout, io.BytesIO(content)
        self._names, self._line = layout.header.names, layout.header.data
        self._least_width = max((place + 1 for place, name in enumerate(self._names) if name), default=1)
        for _ in range(self._line):
            self._file.readline()

    def columns(self, places: Sequence[int]) -> list[Column]:
        """The columns at these places. A block is a list of its line numbers, and then its part of each column."""
        blocks = [[np.zeros(0, np.int32), *(np.zeros(0, "S1") for _ in places)]]
        while block := self._file.read(_BLOCK) + self._file.readline():
            blocks.append(self._at_once(block, places) or self._line_by_line(len(block), places))
        self._file.close()
        # Each column is taken out of the blocks as it is joined, so that the text is not held twice.
        lines, *columns = (np.concatenate([block.pop(0) for block in blocks]) for _ in range(len(places) + 1))
        return [Column(self._source, self._names[place], column, lines) for place, column in zip(places, columns)]

    def _at_once(self, block: bytes, places: Sequence[int]) -> list[Array] | None:
        if not block.endswith(b"\n"):
            block += b"\n"
        columns = self._layout.splitter.split_block(block, len(self._names), places)
        if columns is None or not np.any([cells.as_matrix(column)[:, 0] for column in columns], axis=0).all():
            return None  # There may be a blank row.
        first, self._line = self._line + 1, self._line + len(columns[0])
        return [np.arange(first, self._line + 1, dtype=np.int32), *columns]

    def _line_by_line(self, length: int, places: Sequence[int]) -> list[Array]:
        end, lines, rows = self._file.tell(), [], []
        self._file.seek(end - length)
        while self._file.tell() < end:
            line = self._line + 1
            row = self._next_row()
            if self._fits(row) and any(row):
                lines.append(line)
                rows.append(row)
            elif any(row):
                self._source.reject([line], f"{self._source.place(line)}: {self._misfit(row)}")
        picked = (cells.from_texts(row[place] if place < len(row) else "" for row in rows) for place in places)
        return [np.array(lines, np.int32), *picked]

    def _fits(self, row: Row) -> bool:
        return len(row) >= self._least_width and not any(row[len(self._names) :])

    def _misfit(self, row: Row) -> str:
        splitter = self._layout.splitter
        if isinstance(splitter, Aligned):
            return "the row does not keep to the columns of the other rows. Correct or delete it."
        mark = repr(splitter.mark) if isinstance(splitter, Delimited) else "a space"
        usual = "the other rows" if self._layout.header.row is None else "the header"
        return (
            f"the row has {len(row)} values and {usual} {self._least_width}. Complete or delete the row, put quotes "
            f"round a value that holds {mark}, or give delimiter=."
        )

    def _lines(self) -> Iterator[str]:
        while line := self._file.readline():
            self._line += 1
            yield line.decode()

    def _next_row(self) -> Row:
        splitter, line = self._layout.splitter, next(self._lines())
        if not isinstance(splitter, Delimited):
            if line.startswith("#Fields:"):
                self._check_same_fields(line)
            return [] if is_comment(self._layout, line) else splitter.split(line.rstrip("\n"))
        if '"' not in line:
            return splitter.split_plainly(line)
        try:
            row = splitter.record([line])
        except csv.Error:
            return self._row_with_open_quote(splitter, line)
        return splitter.split_plainly(line) if splitter.mark == "\t" and not self._fits(row) else row

    def _check_same_fields(self, line: str) -> None:
        """A web server names its fields again at each restart."""
        if self._layout.header.row is not None and line.removeprefix("#Fields:").split() != self._names:
            raise InputError(
                f"{self._source.place(self._line)}: the fields differ from those above. Split the file at this line."
            )

    def _row_with_open_quote(self, splitter: Delimited, line: str) -> Row:
        """A cell that runs over several lines or, between tabs, a quote that is just part of the text."""
        first, resume, plain = self._line, self._file.tell(), splitter.split_plainly(line)
        following = splitter.split_plainly(self._file.readline().decode())
        self._file.seek(resume)
        may_be_stray = splitter.mark == "\t" and self._fits(plain)
        if may_be_stray and self._fits(following):
            return plain
        try:
            self._file.seek(resume - len(line.encode()))
            self._line -= 1
            row = splitter.record(self._lines())
        except csv.Error as error:
            self._file.seek(resume)
            self._line = first
            if may_be_stray:
                return plain
            self._source.reject([first], f"{self._source.place(first)}: the quotes are not balanced ({error}).")
            return []
        inner = [text for cell in row for text in cell.split("\n")[1:]]
        if self._fits(plain) and 2 * sum(self._fits(splitter.split_plainly(text)) for text in inner) > len(inner):
            self._source.doubt(
                f"a quote on line {first} joins the lines up to {self._line} into one row, though they look like rows "
                "of their own. If they are, remove the quote."
            )
        return row
