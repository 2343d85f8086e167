"""Whole columns of text at once, as arrays of UTF-8 bytes.

A million timestamps have only a few shapes, such as "1111-11-11 11:11:11". So a pattern is matched once for each
shape, and the digits in its fields are then added up for all the rows together.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array

LONGEST = 80  # An array is as wide as its longest cell, so a longer one is cut short.
_BLOCK = 1 << 16
_ZERO = ord("0")


def encode(text: str) -> bytes:
    """One cell, trimmed. A long one ends in its checksum, so that it stays distinct from others."""
    cell = text.strip().encode(errors="replace")
    return cell if len(cell) <= LONGEST else b"%b...%08x" % (cell[: LONGEST - 11], zlib.crc32(cell))


def decode(cell: bytes) -> str:
    """One cell as text."""
    return cell.decode(errors="ignore").strip()


def from_texts(texts: Iterable[str]) -> Array:
    """A column from its cells."""
    return np.array([encode(text) for text in texts], "S")


def as_matrix(cells: Array) -> Array:
    """The cells as a row of bytes each, padded with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)


def as_cells(matrix: Array) -> Array:
    """The inverse of `as_matrix`."""
    if not matrix.shape[1]:
        return np.zeros(len(matrix), "S1")
    return np.ascontiguousarray(matrix).view(f"S{matrix.shape[1]}").ravel()


def cut_out(data: Array, starts: Array, ends: Array) -> Array:
    """The trimmed cells between these places in an array of bytes."""
    lengths = ends - starts
    width = max(int(lengths.max()), 1)
    if width > LONGEST:
        return from_texts(data[start:end].tobytes().decode() for start, end in zip(starts, ends))
    padded = np.append(data, np.zeros(width, np.uint8))
    windows = np.ndarray(len(data) + 1, f"S{width}", padded, strides=(1,))
    matrix = as_matrix(windows[starts])
    if lengths.min() < width:
        matrix *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
    if (data[starts - 1 + lengths] > ord(" ")).all() and (matrix[:, 0] > ord(" ")).all():
        return as_cells(matrix)
    cells = np.strings.strip(as_cells(matrix))
    return cells.astype(f"S{max(np.strings.str_len(cells).max(), 1)}")


def distinct(cells: Array) -> tuple[Array, Array]:
    """The first row of each distinct cell, in order, and for every row the number of its cell among those."""
    if (cells == cells[:1]).all():
        return np.zeros(min(len(cells), 1), int), np.zeros(len(cells), np.uint8)
    # Numbers sort far faster than text, so each cell is first folded into one.
    words = cells.astype(f"S{-(-cells.itemsize // 8) * 8}").view(np.uint64).reshape(len(cells), -1)
    keys = words[:, 0].copy()
    for word in words.T[1:]:
        keys = (keys ^ (keys >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + word
    first, codes = _numbered(keys)
    return (first, codes) if (words[first].take(codes, axis=0) == words).all() else _numbered(cells)


def _numbered(keys: Array) -> tuple[Array, Array]:
    ordered = np.sort(keys)
    values = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    places, first = np.searchsorted(values, keys), np.full(len(values), len(keys))
    np.minimum.at(first, places, np.arange(len(keys)))
    order = np.argsort(first)
    return first[order], np.argsort(order).astype(np.min_scalar_type(len(values))).take(places)


def changed(cells: Array, change: Callable[[str], str]) -> Array:
    """The cells after a change, which is worked out once for each distinct one."""
    first, codes = distinct(cells)
    return from_texts(change(decode(cell)) for cell in cells[first])[codes]


class Shape(NamedTuple):
    """Some `rows` of a column that differ only in their digits. `sample` is the first, with a letter for each byte."""

    sample: str
    rows: Array
    column: Array

    def matrix(self) -> Array:
        """The bytes of these rows."""
        return as_matrix(self.column.take(self.rows))


def shapes(cells: Array) -> list[Shape]:
    """The rows by their shape, in order of first appearance. A leading 0 counts, since 0,125 is not like 1,125."""
    found = []
    for start in range(0, len(cells), _BLOCK):
        matrix = as_matrix(cells[start : start + _BLOCK])
        digits = matrix - np.uint8(_ZERO)
        outline = matrix - digits * (digits < 10)
        outline[:, 0] += digits[:, 0] == 0
        if matrix.shape[1] > 1:
            outline[:, 1] += (digits[:, 1] == 0) & (matrix[:, 0] == ord("+"))
        first, codes = distinct(as_cells(outline))
        order = np.argsort(codes, kind="stable").astype(np.int32) + start
        for row, rows in zip(first, np.split(order, np.cumsum(np.bincount(codes))[:-1])):
            found.append(Shape(cells[start + row].decode("latin-1"), rows, cells))
    return found


def whole_numbers(matrix: Array, places: Sequence[int]) -> Array:
    """The number that the digits at these places spell in each row. It must be below 2 ** 63."""
    total = np.zeros(len(matrix), np.int32 if len(places) < 10 else np.int64)
    for place in places:
        total *= 10
        total += matrix[:, place] - np.uint8(_ZERO)
    return total.astype(np.int64, copy=False)


def billionths(matrix: Array, places: Sequence[int]) -> Array:
    """The digits at these places as a decimal fraction, in whole billionths."""
    return whole_numbers(matrix, places[:9]) * 10 ** (9 - len(places[:9]))
