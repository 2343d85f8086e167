"""Blocks of customers, held as one array for each attribute."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from queuesim.basics.checks import Array

#: The records of some customers: an array for each name, such as `arrival`, with an item for each customer.
Columns = dict[str, Array]


def length(columns: Columns) -> int:
    """The number of customers."""
    return len(next(iter(columns.values())))


def part(columns: Columns, which: slice | Array) -> Columns:
    """Some of the customers."""
    return {name: column[which] for name, column in columns.items()}


def join(blocks: Sequence[Columns]) -> Columns:
    """The customers of several blocks, in order."""
    blocks = [block for block in blocks if length(block)] or blocks[:1]
    if len(blocks) == 1:
        return blocks[0]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def with_fates(columns: Columns) -> Columns:
    """The block with the columns that an engine fills in, still unset."""
    count = length(columns)
    return columns | {
        "start": np.empty(count),
        "departure": np.empty(count),
        "server": np.empty(count, np.int64),
    }


def at_most(blocks: Iterable[Columns], size: int) -> Iterator[Columns]:
    """Cut blocks to about `size` customers, but never inside a batch."""
    for block in blocks:
        arrival, first = block["arrival"], 0
        while first < len(arrival):
            last = int(np.searchsorted(arrival, arrival[min(first + size, len(arrival)) - 1], side="right"))
            yield part(block, slice(first, last))
            first = last


def structured(columns: Columns) -> Array:
    """The block's numeric columns as one numpy structured array."""
    columns = {name: column for name, column in columns.items() if column.dtype != object}
    usual = [name for name in ("arrival", "start", "departure", "size", "service", "server") if name in columns]
    names = list(dict.fromkeys([*usual, *columns]))
    array = np.empty(length(columns), dtype=[(name, columns[name].dtype) for name in names])
    for name in names:
        array[name] = columns[name]
    return array
