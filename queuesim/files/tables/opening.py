"""Tells the format of a log from its content, and opens it."""

from __future__ import annotations

import os
from dataclasses import dataclass

from queuesim.basics import checks, limits
from queuesim.basics.errors import InputError
from queuesim.files.columns import Source
from queuesim.files.tables.frames import frame_table, is_frame, parquet_table
from queuesim.files.tables.header import Wanted
from queuesim.files.tables.json_table import json_table
from queuesim.files.tables.layout import find_layout
from queuesim.files.tables.sheets import sheet_table
from queuesim.files.tables.table import Name, Table
from queuesim.files.tables.text_table import bottom_lines, text_table, top_lines
from queuesim.files.tables.workload import workload_table
from queuesim.files.text import decodings
from queuesim.files.unpacking import ZIP, read_bytes, too_large, unpacked

_DELIMITER_WORDS = {"\\t": "\t", "tab": "\t", "space": " ", "whitespace": " "}
_PARQUET = b"PAR1\x15"  # how such a file begins
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel file. Save it as xlsx or CSV, without a password.",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first.",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first.",
    b"ARROW1": "an Arrow file. Pass the table that pyarrow.feather.read_table gives.",
    b"SQLite format": "a database. Pass the DataFrame that pandas.read_sql gives.",
}


@dataclass
class Opening:
    """The options of `read_trace` that say how to open a log. None leaves a question to the file."""

    sheet: Name | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    skip_bad_rows: bool

    def __post_init__(self) -> None:
        if self.header is not None:
            checks.flag("header", self.header)
        if self.delimiter is not None:
            self.delimiter = _checked_delimiter(self.delimiter)
        if self.encoding:
            self.encoding = str(self.encoding)
        self.skip_bad_rows = checks.flag("skip_bad_rows", self.skip_bad_rows)


def open_table(log: object, wanted: Wanted, options: Opening) -> Table:
    """The table with the wanted columns in a path, an open file or a DataFrame."""
    if is_frame(log):
        return frame_table(Source("the DataFrame", options.skip_bad_rows), log)
    title, content, encoding = _content(log, options.encoding)
    source = Source(title, options.skip_bad_rows)
    content = unpacked(content, title, limits.LOG_BYTES)
    if content.startswith(ZIP):
        return sheet_table(source, content, wanted, options.sheet)
    if options.sheet is not None:
        raise InputError(f"{title} is not an Excel workbook, so sheet= does not apply")
    if content.startswith(_PARQUET):
        return parquet_table(source, content, limits.LOG_BYTES)
    for start, kind in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(f"{title} is {kind}")
    for text, guess in decodings(content, title, encoding):
        source.guessed_encoding = guess
        if table := json_table(source, text, wanted.names) or workload_table(source, text):
            return table
        if layout := find_layout(top_lines(text), bottom_lines(text), wanted, options.delimiter):
            return text_table(source, text, layout)
    raise wanted.not_found(source, "If the names look wrong, give encoding= or delimiter=.")


def _content(log: object, encoding: str | None) -> tuple[str, bytes, str | None]:
    """What to call the file, its bytes, and their encoding if that is known."""
    if isinstance(log, str | os.PathLike):
        return str(log), read_bytes(os.fspath(log), limits.LOG_BYTES), encoding
    if not hasattr(log, "read"):
        raise InputError(f"a log must be a path, an open file or a DataFrame, not {type(log).__name__}")
    title, content = str(getattr(log, "name", "the file")), log.read(limits.LOG_BYTES + 1)
    if len(content) > limits.LOG_BYTES:
        raise too_large(title, limits.LOG_BYTES)
    if isinstance(content, str):
        return title, content.encode(), "utf-8"
    return title, content, encoding


def _checked_delimiter(delimiter: object) -> str:
    mark = _DELIMITER_WORDS.get(str(delimiter), delimiter)
    if not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n':
        raise InputError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    return mark
