"""A file's bytes as text, in whatever encoding it was saved."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from pathlib import Path

from queuesim.basics.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "mac_roman",
    "cp850",
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip or Excel file",
    b"\x1f\x8b": "compressed",
    b"\xd0\xcf\x11\xe0": "an Excel file",
    b"PAR1": "Parquet",
}


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The whole file, unless it is over the limit or is known not to be text."""
    try:
        with Path(path).open("rb") as file:
            content = b"" if (size := Path(path).stat().st_size) > limit else file.read(limit + 1)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB")
    for start, kind in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"{path} is {kind}. Save it as plain text first.")
    return content


def readings(content: bytes, path: str | Path, encoding: str | None = None) -> Iterator[str]:
    """The one text that the bytes mark or prove, or else a reading in each likely code page, best first."""
    head = content[:2000]
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        yield content.decode(encoding or "utf-8").lstrip("\ufeff")
        return
    except LookupError:
        raise InputError(f"encoding {encoding!r} is not known") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path} is not valid {encoding}: {error}. Give the right encoding=.") from None
    from charset_normalizer import from_bytes

    guesses = (match.encoding for match in from_bytes(content[:100_000]) if not match.encoding.startswith("utf"))
    for page in dict.fromkeys([_CODE_PAGES[0], *guesses, *_CODE_PAGES, "latin-1"]):
        try:
            yield content.decode(page)
        except UnicodeError:
            continue
