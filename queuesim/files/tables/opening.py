"""Tells the format of a log from its content, and opens it."""

from __future__ import annotations

import os
from typing import Any

from queuesim.basics import limits
from queuesim.basics.errors import InputError
from queuesim.files import text
from queuesim.files.columns import Source
from queuesim.files.tables.frames import frame_table, is_frame, parquet_table
from queuesim.files.tables.header import Wanted
from queuesim.files.tables.json_table import json_table
from queuesim.files.tables.layout import find_layout
from queuesim.files.tables.sheets import sheet_table
from queuesim.files.tables.table import Name, Table
from queuesim.files.tables.text_table import bottom_lines, text_table, top_lines
from queuesim.files.tables.workload import workload_table

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel file. Save it as xlsx or CSV, without a password.",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first.",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first.",
    b"ARROW1": "an Arrow file. Pass the table that pyarrow.feather.read_table gives.",
    b"SQLite format": "a database. Pass the DataFrame that pandas.read_sql gives.",
}


def open_table(
    log: Any, wanted: Wanted, *, sheet: Name | None, delimiter: str | None, encoding: str | None, skip_bad_rows: bool
) -> Table:
    """The table with the wanted columns in a path, an open file or a DataFrame."""
    if is_frame(log):
        return frame_table(Source("the DataFrame", skip_bad_rows), log)
    title, content, encoding = _content(log, encoding)
    source = Source(title, skip_bad_rows)
    content = text.unpacked(content, title, limits.LOG_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return sheet_table(source, content, wanted, sheet)
    if sheet is not None:
        raise InputError(f"{title} is not an Excel workbook, so sheet= does not apply")
    if content.startswith(b"PAR1\x15"):
        return parquet_table(source, content, limits.LOG_BYTES)
    for start, kind in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(f"{title} is {kind}")
    for reading, guess in text.readings(content, title, encoding):
        source.guessed_encoding = guess
        if table := json_table(source, reading, wanted.names) or workload_table(source, reading):
            return table
        if layout := find_layout(top_lines(reading), bottom_lines(reading), wanted, delimiter):
            return text_table(source, reading, layout)
    raise wanted.not_found(source, "If the names look wrong, give encoding= or delimiter=.")


def _content(log: Any, encoding: str | None) -> tuple[str, bytes, str | None]:
    """What to call the file, its bytes, and their encoding if that is known."""
    if isinstance(log, str | os.PathLike):
        return str(log), text.read_bytes(os.fspath(log), limits.LOG_BYTES), encoding
    if not hasattr(log, "read"):
        raise InputError(f"a log must be a path, an open file or a DataFrame, not {type(log).__name__}")
    title, content = str(getattr(log, "name", "the file")), log.read(limits.LOG_BYTES + 1)
    if len(content) > limits.LOG_BYTES:
        raise text.too_large(title, limits.LOG_BYTES)
    return (title, content.encode(), "utf-8") if isinstance(content, str) else (title, content, encoding)
