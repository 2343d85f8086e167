"""Whole columns of text at once, as arrays of UTF-8 bytes.

A million timestamps have only a few shapes, such as "1111-11-11 11:11:11". So a pattern is matched once for each
shape, and the digits in its fields are then added up for all the rows together.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array

LONGEST = 80  # An array is as wide as its longest cell, so a longer one is cut short.
_BLOCK = 1 << 16
_FEW = 24  # So many distinct cells are found one by one, and more by sorting.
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
    padded = data if starts[-1] + width <= len(data) else np.append(data, np.zeros(width, np.uint8))
    windows = np.ndarray(len(padded) - width + 1, f"S{width}", padded, strides=(1,))  # one at every byte
    matrix = as_matrix(windows[starts])
    if lengths.min() < width:
        # Row n of the triangle has n ones, and so blanks what lies beyond a cell of that length.
        matrix *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
    if min(data.take(ends - 1).min(), matrix[:, 0].min()) > ord(" "):
        return as_cells(matrix)  # No cell has a space at either end.
    cells = np.strings.strip(as_cells(matrix))
    return cells.astype(f"S{max(np.strings.str_len(cells).max(), 1)}")


def side_by_side(left: Array, right: Array) -> Array:
    """The cells of two columns, with a space between them."""
    if not as_matrix(left)[:, -1].all():
        return np.strings.add(np.strings.add(left, b" "), right)
    pairs = np.empty(len(left), [("left", left.dtype), ("space", "S1"), ("right", right.dtype)])
    pairs["left"], pairs["space"], pairs["right"] = left, b" ", right
    return pairs.view(f"S{pairs.itemsize}")


def distinct(cells: Array) -> tuple[Array, Array]:
    """The first row of each distinct cell, in order, and for every row the number of its cell among those."""
    matrix = as_matrix(cells)
    if matrix[1:].tobytes() == matrix[:-1].tobytes():
        return np.zeros(min(len(cells), 1), int), np.zeros(len(cells), np.uint8)
    # Numbers compare far faster than text, so each cell is taken eight bytes at a time.
    width = 8 * math.ceil(cells.itemsize / 8)
    words = cells.astype(f"S{width}").view(np.uint64).reshape(len(cells), -1).T.copy()
    first: list[np.intp] = []
    codes, is_new = np.zeros(len(cells), np.uint8), np.ones(len(cells), bool)
    while is_new.any() and len(first) < _FEW:
        first.append(is_new.argmax())
        is_new &= (words != words[:, first[-1], None]).any(axis=0)
        codes += is_new
    if not is_new.any():
        return np.array(first), codes
    # There are many. Only the first cell of each run of equal ones has to be sorted.
    runs = np.flatnonzero(np.append(True, (words[:, 1:] != words[:, :-1]).any(axis=0)))
    _, first_runs, places = np.unique(cells[runs], return_index=True, return_inverse=True)
    order = np.argsort(first_runs)
    return runs[first_runs[order]], np.repeat(np.argsort(order)[places], np.diff(runs, append=len(cells)))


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
        outline = matrix - digits * (digits < 10)  # Every digit becomes a 0.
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
    if len(places) > 9:
        return whole_numbers(matrix, places[:-9]) * 10**9 + whole_numbers(matrix, places[-9:])
    total = np.zeros(len(matrix), np.uint32)
    for place in places:
        total *= 10
        total += matrix[:, place]
    total -= _ZERO * (10 ** len(places) // 9) % 2**32  # The codes of the zeros come off all at once.
    return total.astype(np.int64)


def billionths(matrix: Array, places: Sequence[int]) -> Array:
    """The digits at these places as a decimal fraction, in whole billionths."""
    return whole_numbers(matrix, places[:9]) * 10 ** (9 - len(places[:9]))
