"""A file's bytes, unpacked if they are compressed, and never more of them than a limit allows."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from queuesim.basics.errors import InputError

ZIP = b"PK\x03\x04"  # how a zip file begins, and so an Excel workbook
_PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
DAMAGED = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_PIECE = 1 << 20
_KEPT_ON_TRUST = 100_000_000  # bytes of a stream whose size is not yet known


def too_large(title: str | Path, limit: int, when: str = "") -> InputError:
    """The error for a file that is over the limit."""
    return InputError(f"{title} is larger than the limit of {limit / 1e6:g} MB {when}".strip())


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The whole file, unless it is over the limit."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            content = b"" if size > limit else file.read(size or limit + 1)  # A pipe has no size.
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(content)) > limit:
        raise too_large(path, limit)
    return content


def unpacked(content: bytes, title: str, limit: int) -> bytes:
    """What a gzip, bzip2, xz or zip file holds, within the limit. A workbook or any other file stays as it is."""
    try:
        if content.startswith(ZIP):
            return _unzipped(content, title, limit)
        for start, opener in _PACKED.items():
            if re.match(start, content):
                return _read_stream(opener(io.BytesIO(content)), title, limit)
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
    return _read_stream(archive.open(names[0]), title, limit)


def _read_stream(file: IO[bytes], title: str, limit: int) -> bytes:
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
