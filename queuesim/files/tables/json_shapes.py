"""The rows of a table that is held in one JSON object, as web services and pandas write them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any


def tables_in(document: dict[str, Any]) -> Iterator[list[Any]]:
    """Each list of rows that the object may stand for."""
    names, rows, parts = document.get("columns"), document.get("data"), list(document.values())
    if isinstance(names, list) and isinstance(rows, list):
        yield [_named(names, row) for row in rows]
    if all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        yield [dict(zip(document, row)) for row in zip(*parts)]
    if all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts) and parts:
        yield [{name: column[row] for name, column in document.items()} for row in parts[0]]
    yield from _lists_in(document, depth=3)


def _named(names: list[Any], row: object) -> object:
    return dict(zip(map(str, names), row)) if isinstance(row, list) and len(row) == len(names) else row


def _lists_in(value: object, depth: int) -> Iterator[list[Any]]:
    if isinstance(value, list):
        yield value
    elif isinstance(value, dict) and depth:
        for part in value.values():
            yield from _lists_in(part, depth - 1)
