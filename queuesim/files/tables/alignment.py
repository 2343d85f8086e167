"""Finds where the columns of a fixed-width table part."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from queuesim.files.tables.header import is_ruler

_WIDEST = 2000
_DATE = re.compile(r"\d+[./-]\w+[./-]\d+")


def find_cuts(header: str, lines: Sequence[str]) -> list[int]:
    """The gaps in the ruler under the header, or else the middles of the gaps that run down all the lines."""
    lines = [line[:_WIDEST].rstrip() for line in lines if line.strip() and not line.startswith("#")]
    if lines and is_ruler(lines[:1]):
        if gaps := [gap.start() for gap in re.finditer(r"(?<=\S) +(?=\S)", lines[0])]:
            return gaps
        lines = lines[1:]
    used = {word.span() for line in (header[:_WIDEST], *lines) for word in re.finditer(r"\S+", line)}
    outline = [" "] * _WIDEST
    for start, end in used:
        outline[start:end] = "x" * (end - start)
    spans = [slice(*span.span()) for span in re.finditer("x+", "".join(outline))]
    return [
        (left.stop + right.start - 1) // 2
        for left, right in pairwise(spans)
        if not _are_one_column(header, lines, left, right)
    ]


def _are_one_column(header: str, lines: Sequence[str], left: slice, right: slice) -> bool:
    """Whether the gap is only a space inside a name, inside a phrase, or between a date and its clock."""
    if right.start - left.stop > 1:
        return False
    before, after = (" ".join(line[span] for line in lines).split() for span in (left, right))
    has_left_name, has_right_name = (bool(header[span].strip()) for span in (left, right))
    if has_left_name and has_right_name:
        is_one_name = header[left.stop - 1 : right.start + 1].count(" ") == 1
        return is_one_name and not (before and after)
    is_stamp = bool(before and after and _DATE.fullmatch(before[0]) and ":" in after[0])
    return is_stamp or (not has_right_name and any(word.isalpha() for word in after))
