"""A file's bytes, unpacked if they are compressed, and as UTF-8 in whatever encoding they were saved."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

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
_PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
DAMAGED = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_END_OF_FILE = b"\x1a"  # as DOS programs write it
_PIECE = 1 << 20
_KEPT_ON_TRUST = 100_000_000


def too_large(title: str | Path, limit: int, when: str = "") -> InputError:
    """The error for a file that is over the limit."""
    return InputError(f"{title} is larger than the limit of {limit / 1e6:g} MB {when}".strip())


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The whole file, unless it is over the limit."""
    try:
        with Path(path).open("rb") as file:
            size = Path(path).stat().st_size
            content = b"" if size > limit else file.read(size or limit + 1)  # A pipe has no size.
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(content)) > limit:
        raise too_large(path, limit)
    return content


def unpacked(content: bytes, title: str, limit: int) -> bytes:
    """What a gzip, bzip2, xz or zip file holds, within the limit. A workbook or any other file stays as it is."""
    try:
        if content.startswith(b"PK\x03\x04"):
            return _unzipped(content, title, limit)
        for start, opener in _PACKED.items():
            if re.match(start, content):
                return _drained(opener(io.BytesIO(content)), title, limit)
    except DAMAGED as error:
        kind = "zip or Excel" if content.startswith(b"PK") else "compressed"
        raise InputError(f"{title} is a {kind} file that is damaged, incomplete or locked: {error}") from None
    return content


def _unzipped(content: bytes, title: str, limit: int) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(item.file_size for item in archive.infolist()) > limit:
        raise too_large(title, limit, "when unpacked")
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if "[Content_Types].xml" in names:
        return content
    if len(names) != 1:
        raise InputError(f"{title} is a zip file of {len(names)} files. Unpack the log, or save it as xlsx or CSV.")
    return _drained(archive.open(names[0]), title, limit)


def _drained(file: IO[bytes], title: str, limit: int) -> bytes:
    """A long stream is measured before it is kept, so that one which is refused takes little memory."""
    kept, size = io.BytesIO(), 0
    while piece := file.read(_PIECE):
        size += len(piece)
        if size > limit:
            raise too_large(title, limit, "when unpacked")
        if size <= _KEPT_ON_TRUST:
            kept.write(piece)
    if size > kept.tell():
        file.seek(kept.tell())
        while piece := file.read(_PIECE):
            kept.write(piece)
    return kept.getvalue()


def readings(content: bytes, title: str | Path, encoding: str | None = None) -> Iterator[tuple[bytes, str]]:
    """The one text that the bytes mark or prove, or else a reading in each likely code page, best first.

    Each is in UTF-8, and its lines end in a line feed. It comes with the name of its code page, if that is a guess.
    """
    head = content[:2000]
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        yield _as_utf8(content, encoding or "utf-8"), ""
        return
    except LookupError:
        raise InputError(f"encoding {encoding!r} is not known") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{title} is not valid {encoding}: {error}. Give the right encoding=.") from None
    from charset_normalizer import from_bytes

    guesses = (match.encoding for match in from_bytes(content[:100_000]) if not match.encoding.startswith("utf"))
    for page in dict.fromkeys([_CODE_PAGES[0], *guesses, *_CODE_PAGES, "latin-1"]):
        try:
            yield _as_utf8(content, page), page
        except UnicodeError:
            continue


def _as_utf8(content: bytes, encoding: str) -> bytes:
    is_plain = codecs.lookup(encoding).name == "utf-8" and content.isascii()
    if is_plain and b"\r" not in content:
        return content.rstrip(_END_OF_FILE)
    text, kept = io.TextIOWrapper(io.BytesIO(content), encoding), io.BytesIO()
    kept.write(text.read(_PIECE).lstrip("\ufeff").encode())
    while piece := text.read(_PIECE):
        kept.write(piece.encode())
    return kept.getvalue().rstrip(_END_OF_FILE)
