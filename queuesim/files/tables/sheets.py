"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import datetime
import io
import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from queuesim.basics.checks import suggest
from queuesim.basics.errors import InputError
from queuesim.files.columns import Column, Source
from queuesim.files.tables.header import Header, Wanted
from queuesim.files.tables.table import SAMPLE_ROWS, Name, Row, Table, import_reader, key
from queuesim.files.typed_values import from_values, text_of
from queuesim.files.unpacking import DAMAGED

_UNREADABLE = (*DAMAGED, KeyError, ValueError, TypeError, SyntaxError, IndexError)


def sheet_table(source: Source, content: bytes, wanted: Wanted, sheet: Name | None) -> Table:
    """The table on the given sheet, or on the only one that has the wanted columns."""
    openpyxl = import_reader("openpyxl", source, "an Excel workbook")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # They are about styles and features that do not matter.
            pages = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    except _UNREADABLE as error:
        raise _damaged(source, error) from None
    if sheet is not None:
        pages = [pages[_place(source, [page.title for page in pages], sheet)]]
    tops = {page: _top(source, page) for page in pages}
    headers = {page: header for page, top in tops.items() if (header := wanted.header_in(top))}
    if not headers:
        raise wanted.not_found(source)
    if len(headers) > 1:
        options = " or ".join(f"sheet={page.title!r}" for page in headers)
        raise InputError(f"{source.title} has these columns on {len(headers)} sheets. Give {options}.")
    ((page, header),) = headers.items()
    source.unit = "row"
    form = f"sheet {page.title!r} of an Excel workbook"
    sample = [row for row in tops[page][header.data :] if any(row)]
    return Table(source, form, header.names, sample, lambda places: _columns(source, page, header, places))


def _place(source: Source, titles: list[str], sheet: Name) -> int:
    keys = list(map(key, titles))
    if isinstance(sheet, str) and key(sheet) in keys:
        return titles.index(sheet) if sheet in titles else keys.index(key(sheet))
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return int(sheet) - 1
    raise InputError(f"{source.title} has no sheet {sheet!r}. {suggest(sheet, titles)} Sheets are numbered from 1.")


def _top(source: Source, page: Any) -> list[Row]:
    rows = [[text_of(value).strip() for value in row] for row in itertools.islice(_rows(source, page), 2 * SAMPLE_ROWS)]
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def _columns(source: Source, page: Any, header: Header, places: Sequence[int]) -> list[Column]:
    numbers, picked = [], []
    for number, row in enumerate(_rows(source, page), 1):
        if number > header.data and any(text_of(value).strip() for value in row):
            numbers.append(number)
            picked.append([row[place] if place < len(row) else None for place in places])
    return [
        Column(source, header.names[place], from_values([row[index] for row in picked]), np.array(numbers))
        for index, place in enumerate(places)
    ]


def _rows(source: Source, page: Any) -> Iterator[list[object]]:
    page.reset_dimensions()  # Some programs state too few rows.
    try:
        for row in page.iter_rows():
            yield [_value(cell) for cell in row]
    except _UNREADABLE as error:
        raise _damaged(source, error) from None


def _value(cell: Any) -> object:
    """Excel takes a typed 2:30 for hours and minutes, whatever was meant, so it is left as open as it looks."""
    value = cell.value
    if isinstance(value, datetime.time | datetime.timedelta) and "s" not in cell.number_format.lower():
        return text_of(value).removesuffix(":00")
    if isinstance(value, datetime.datetime) and value.year == 1900 and "y" not in cell.number_format.lower():
        return value - datetime.datetime(1899, 12, 31)  # A clock format on a duration of over a day
    return value


def _damaged(source: Source, error: Exception) -> InputError:
    return InputError(f"{source.title} cannot be read as an Excel workbook ({error}). Save it again as xlsx or CSV.")
