"""JSON Lines, or one JSON list or object that holds the rows. A key inside an object is named as "outer.inner"."""

from __future__ import annotations

import io
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from queuesim.basics.errors import InputError
from queuesim.files import cells
from queuesim.files.columns import Column, Source
from queuesim.files.tables.table import SAMPLE_ROWS, Table, key
from queuesim.files.typed_values import text_of

Record = dict[str, object]
_BLOCK = 10_000
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str)  # Numbers keep all their digits.


def json_table(source: Source, content: bytes, wanted: Sequence[str]) -> Table | None:
    """The table, or None if the text is not JSON."""
    start = re.match(rb'(?:(?:#|//|```).*\n)*\s*(\[\s*)?\{\s*"', content)
    if not start:
        return None
    items = _list(source, content) if start[1] else _rows_in_one_object(source, content, wanted)
    source.unit = "line" if items is None else "item"

    def records(source: Source) -> Iterator[tuple[int, Record]]:
        return _lines(source, content) if items is None else _items(source, items)

    found: dict[str, None] = {}
    top: list[Record] = []
    for _, record in records(source.aside()):  # A key may be left out of the first rows.
        flat = _flat(record)
        found |= dict.fromkeys(flat)
        if len(top) < SAMPLE_ROWS:
            top.append(flat)
        elif len(found) > 10_000 or _has_all(found, wanted):
            break
    if not top:
        raise InputError(f"{source.title} is JSON, but has no object on each line and is not a list of objects")
    names = list(found)

    def read(places: Sequence[int]) -> list[Column]:
        rows, blocks = records(source), []
        while block := list(itertools.islice(rows, _BLOCK)):
            texts = ([_text(record, names[place]) for _, record in block] for place in places)
            blocks.append([np.array([line for line, _ in block], np.int32), *map(cells.from_texts, texts)])
        lines, *columns = map(np.concatenate, zip(*blocks))
        return [Column(source, names[place], column, lines) for place, column in zip(places, columns)]

    sample = [[_text(record, name) for name in names] for record in top]
    return Table(source, "JSON Lines" if items is None else "a JSON list", names, sample, read)


def _lines(source: Source, content: bytes) -> Iterator[tuple[int, Record]]:
    for number, line in enumerate(io.BytesIO(content), 1):
        if (text := line.decode().strip()) and not text.startswith(("#", "//", "```")):
            try:
                record = _DECODER.decode(text)
            except (ValueError, RecursionError):
                record = None
            if isinstance(record, dict):
                yield number, record
            else:
                source.reject(
                    [number], f"{source.place(number)}: this is not one whole JSON object. Correct or delete it."
                )


def _list(source: Source, content: bytes) -> list[object]:
    try:
        return _DECODER.decode(content.decode())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.title} is not valid JSON: {error}") from None


def _rows_in_one_object(source: Source, content: bytes, wanted: Sequence[str]) -> list[object] | None:
    """The rows with the wanted keys, if the whole text is one object that holds them."""
    if re.search(rb"\}\s*\n\s*\{", content):  # Only JSON Lines have two objects with no comma between them.
        return None
    try:
        tables = _tables_in(_DECODER.decode(content.decode()))
    except (ValueError, RecursionError):
        return None
    found = [rows for rows in tables if rows and isinstance(rows[0], dict) and _has_all(_flat(rows[0]), wanted)]
    if len(found) > 1:
        raise InputError(
            f"{source.title} has these keys in {len(found)} lists. Save the right one as a file of its own."
        )
    return found[0] if found else None


def _tables_in(document: dict[str, Any]) -> Iterator[list[Any]]:
    """Each list of rows that the object may stand for, as web services and pandas write them."""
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


def _has_all(names: Iterable[str], wanted: Sequence[str]) -> bool:
    return set(map(key, wanted)) <= set(map(key, names))


def _items(source: Source, items: list[object]) -> Iterator[tuple[int, Record]]:
    for number, item in enumerate(items, 1):
        if isinstance(item, dict):
            yield number, item
        else:
            source.reject([number], f"{source.place(number)}: this is not a JSON object. Correct or delete it.")


def _flat(record: Record, depth: int = 10) -> Record:
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, dict) and depth:
            flat |= {f"{name}.{inner}": item for inner, item in _flat(value, depth - 1).items()}
        else:
            flat[name] = value
    return flat


def _text(record: Record, name: str) -> str:
    return text_of(record[name] if name in record else _flat(record).get(name))
