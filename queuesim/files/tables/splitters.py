"""The ways to split a line into cells: at a delimiter, at white space, or at fixed places.

Each can also find the cells of a whole block of regular lines at once, which is many times faster. It declines a
block with anything unusual in it, and that block is then split line by line.
"""

from __future__ import annotations

import csv
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells
from queuesim.files.tables.table import Row

_NEW_LINE, _QUOTE, _SPACE = ord("\n"), ord('"'), ord(" ")
_WORD = r'"(?:[^"\\]|\\.)*"(?!\S)|"[^"]*"(?!\S)|\[[^\]]*\](?!\S)|\S+'
_STAMP = r"\d+[./-]\w+[./-]\d+ \d+:\d\d\S*(?: [AP]M\b)?"


class Splitter(ABC):
    """`form` names the layout for the user."""

    form: str

    @abstractmethod
    def split(self, line: str) -> Row:
        """The trimmed cells of one line."""

    @abstractmethod
    def split_block(self, block: bytes, width: int, places: Sequence[int]) -> list[Array] | None:
        """The cells at these places, if every line of the block is a plain row of `width` cells."""


@dataclass
class Delimited(Splitter):
    """Cells with a `mark` between them, in quotes where they hold it."""

    mark: str

    def __post_init__(self) -> None:
        self.form = "tab-separated text" if self.mark == "\t" else f"text separated by {self.mark!r}"

    def split(self, line: str) -> Row:
        try:
            return self.record([line])
        except csv.Error:
            return self.split_plainly(line)

    def split_plainly(self, line: str) -> Row:
        """The cells of a line whose quotes mean nothing."""
        return [cell.strip() for cell in line.split(self.mark)]

    def record(self, lines: Iterable[str]) -> Row:
        """The first row in these lines, which takes several where a cell in quotes does."""
        usual = csv.field_size_limit(2**31 - 1)
        try:
            row = next(csv.reader(lines, delimiter=self.mark, skipinitialspace=True, strict=True), [])
        finally:
            csv.field_size_limit(usual)
        return [cell.strip() for cell in row]

    def split_block(self, block: bytes, width: int, places: Sequence[int]) -> list[Array] | None:
        if not self.mark.isascii():
            return None
        data = np.frombuffer(block, np.uint8)
        line_ends = data == _NEW_LINE
        ends = np.flatnonzero(line_ends | (data == ord(self.mark)))
        quotes = np.count_nonzero(data == _QUOTE) if b'"' in block else 0
        is_tidy = quotes == 0 or quotes == 2 * np.count_nonzero(_in_quotes(data, ends))
        if not is_tidy:
            ends = self._outside_quotes(data, ends)
        if len(ends) != width * np.count_nonzero(line_ends) or not line_ends[ends[width - 1 :: width]].all():
            return None
        starts, columns = np.append(0, ends[:-1] + 1), []
        for place in places:
            first, last = starts[place::width], ends[place::width]
            quoted = data[first] == _QUOTE if quotes else 0
            columns.append(cells.cut_out(data, first + quoted, last - quoted))
        return columns if is_tidy or not any(_QUOTE in column.tobytes() for column in columns) else None

    def _outside_quotes(self, data: Array, ends: Array) -> Array:
        """The ends that are not inside a cell, or none at all if any quote is out of place."""
        quotes = np.flatnonzero(data == _QUOTE)
        # Each opening quote begins a cell and each closing one ends it, unless the two are a doubled quote.
        beside = np.append(data[quotes[::2] - 1], data[quotes[1::2] + 1])
        if len(quotes) % 2 or not ((beside == ord(self.mark)) | (beside == _NEW_LINE) | (beside == _QUOTE)).all():
            return ends[:0]
        return ends[np.searchsorted(quotes, ends) % 2 == 0]


def _in_quotes(data: Array, ends: Array) -> Array:
    """Which of the cells with these ends have a quote at either side."""
    starts, lasts = np.append(0, ends[:-1] + 1), ends - 1
    return (data.take(starts) == _QUOTE) & (data.take(lasts) == _QUOTE) & (starts < lasts)


@dataclass
class Spaced(Splitter):
    """Cells with white space between them. With `stamps`, a date and the clock after it are one cell."""

    stamps: bool = False
    form = "text separated by white space"

    def split(self, line: str) -> Row:
        return [word.strip('"') for word in re.findall(f"{_STAMP}|{_WORD}" if self.stamps else _WORD, line)]

    def split_block(self, block: bytes, width: int, places: Sequence[int]) -> list[Array] | None:
        if self.stamps or not block.isascii() or any(sign in block for sign in b'"[#;'):
            return None
        data = np.frombuffer(block, np.uint8)
        edges = np.flatnonzero(np.diff(data > _SPACE, prepend=False))
        starts, ends, line_ends = edges[::2], edges[1::2], np.flatnonzero(data == _NEW_LINE)
        if (np.searchsorted(starts, line_ends) != width * np.arange(1, len(line_ends) + 1)).any():
            return None
        return [cells.cut_out(data, starts[place::width], ends[place::width]) for place in places]


@dataclass
class Aligned(Splitter):
    """Cells of fixed widths. Every line has a space at each of the `cuts` that it reaches."""

    cuts: list[int]
    form = "fixed-width text"

    def split(self, line: str) -> Row:
        if any(line[cut : cut + 1].strip() for cut in self.cuts):
            return [line.strip()]
        return [line[start:end].strip() for start, end in zip([0, *self.cuts], [*self.cuts, None])]

    def split_block(self, block: bytes, width: int, places: Sequence[int]) -> list[Array] | None:
        data = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(data == _NEW_LINE)
        starts = np.append(0, ends[:-1] + 1)
        edges = [starts, *(np.minimum(starts + cut, ends) for cut in self.cuts), ends]
        if not block.isascii() or b"#" in block or any((data[edge] > _SPACE).any() for edge in edges[1:]):
            return None
        return [cells.cut_out(data, edges[place], edges[place + 1]) for place in places]
