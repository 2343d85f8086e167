"""Decodes a file's bytes, in whatever encoding they were saved."""

from __future__ import annotations

import codecs
import io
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
_END_OF_FILE = b"\x1a"  # as DOS programs write it
_PIECE = 1 << 20


def decodings(content: bytes, title: str | Path, encoding: str | None = None) -> Iterator[tuple[bytes, str]]:
    """The one text that the bytes mark or prove, or else the text in each likely code page, best first.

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
