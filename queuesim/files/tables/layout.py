"""Works out how a text file is laid out: how its lines split, and where its header and its data are."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from queuesim.files.tables.alignment import find_cuts
from queuesim.files.tables.header import HEADER_WITHIN, Header, Wanted, below, is_value, usual_width
from queuesim.files.tables.splitters import Aligned, Delimited, Spaced, Splitter
from queuesim.files.tables.table import Row, key

_DELIMITERS = ";\t,|"
_COMMENT = re.compile("#[ #]|;|#(Software|Version|Date|Remark|Fields):")


class Layout(NamedTuple):
    """How the lines split, and what the columns are called."""

    splitter: Splitter
    header: Header


def find_layout(top: Sequence[str], bottom: Sequence[str], wanted: Wanted, delimiter: str | None) -> Layout | None:
    """The layout in which the top lines have the wanted columns. The bottom lines show how wide cells become."""
    marks = (delimiter or _DELIMITERS).replace(" ", "")
    may_be_spaced = delimiter in (None, " ")
    if not wanted.names:
        return _by_position(top, wanted, marks, may_be_spaced)
    layouts = []
    for splitter in map(Delimited, marks):
        if header := wanted.header_in([splitter.split(line) for line in top[: HEADER_WITHIN + 1]]):
            layouts.append(Layout(splitter, header))
    if layouts:
        return min(layouts, key=lambda layout: layout.header.data)
    spaced = _spaced_layouts(top, bottom, wanted) if may_be_spaced else ()
    return max(spaced, key=lambda layout: _share_that_fits(layout, top), default=None)


def _spaced_layouts(top: Sequence[str], bottom: Sequence[str], wanted: Wanted) -> Iterator[Layout]:
    """The ways to read each line that has the names, down to the first that has data below it."""
    for number, line in enumerate(top[:HEADER_WITHIN]):
        if not any(key(name) in key(line[:10_000]) for name in wanted.names):
            continue
        bare = re.sub("^#(Fields:)?", lambda mark: " " * len(mark[0]), line)
        aligned = Aligned(find_cuts(bare, [*top[number + 1 :], *bottom]))
        data = below([[text] for text in top], number)
        has_ruler = data > number + 1
        layouts = [
            Layout(splitter, Header(names, number, data))
            for splitter in ((aligned, Spaced()) if has_ruler else (Spaced(), Spaced(stamps=True), aligned))
            for names in _headers(splitter, line, bare, wanted)
            if wanted.named_in(names)
        ]
        yield from layouts
        if any(_begins_with_data(layout, top, wanted) for layout in layouts):
            return


def _begins_with_data(layout: Layout, top: Sequence[str], wanted: Wanted) -> bool:
    """Whether a row above any next header fits this one, and has values in half of the wanted columns or more."""
    names, keys = layout.header.names, set(map(key, wanted.names))
    rows = takewhile(lambda row: not keys <= set(map(key, row)), data_rows(layout, top))
    return any(
        2 * sum(is_value(cell) for name, cell in zip(names, row) if key(name) in keys) >= len(keys)
        for row in rows
        if len(row) == len(names)
    )


def _headers(splitter: Splitter, line: str, bare: str, wanted: Wanted) -> Iterator[Row]:
    """The ways to take a line apart as a header. A name may hold spaces where wider gaps, or the user, say so."""
    yield splitter.split(line)
    yield splitter.split(bare)
    if isinstance(splitter, Spaced):
        yield re.split(r"\s{2,}", bare.strip())
        for name in wanted.names:
            bare = re.sub(rf"(?<!\S)({re.escape(name)})(?!\S)", r'"\1"', bare, flags=re.IGNORECASE)
        yield splitter.split(bare)


def _by_position(top: Sequence[str], wanted: Wanted, marks: str, may_be_spaced: bool) -> Layout | None:
    """The first delimiter that splits most lines, unless white space makes more of the cells into values."""
    delimited = [Delimited(mark) for mark in marks]
    splitting = [one for one in delimited if usual_width([one.split(line) for line in top]) > 1]
    splitters: list[Splitter] = list((splitting or delimited)[:1])
    if may_be_spaced:
        splitters.append(Spaced())
    layouts = [Layout(one, header) for one in splitters if (header := wanted.header_in(list(map(one.split, top))))]
    widest = max(map(int, wanted.columns))

    def merit(layout: Layout) -> tuple[bool, float]:
        found = [is_value(cell) for row in data_rows(layout, top) for cell in row]
        return len(layout.header.names) >= widest, sum(found) / max(len(found), 1)

    return max(layouts, key=merit, default=None)


def data_rows(layout: Layout, top: Sequence[str]) -> list[Row]:
    """The rows of data among the top lines."""
    return [
        row
        for line in top[layout.header.data :]
        if not is_comment(layout, line) and any(row := layout.splitter.split(line))
    ]


def is_comment(layout: Layout, line: str) -> bool:
    """Whether a line among the data is a comment. Only tables without a delimiter have those."""
    return not isinstance(layout.splitter, Delimited) and bool(_COMMENT.match(line))


def _share_that_fits(layout: Layout, top: Sequence[str]) -> float:
    rows = data_rows(layout, top)
    return sum(len(row) == len(layout.header.names) for row in rows) / max(len(rows), 1)
