"""Finds the named columns in delimited text."""

from __future__ import annotations

import csv
import io
import itertools
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from queuesim.basics.checks import suggest
from queuesim.basics.errors import InputError

_DELIMITERS = (";", "\t", ",", "|")
_HEADER_WITHIN = 100


@dataclass
class Column:
    """The text of one column, and where in the file each value stands."""

    path: str
    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    delimiter: str

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the line, the column and the value."""
        value = self.cells[row] if len(self.cells[row]) < 60 else self.cells[row][:57] + "..."
        shown = repr(value) if value else "the value"
        return InputError(f"{self.path}, line {self.lines[row]}, column {self.name!r}: {shown} {problem}")


def _key(name: str) -> str:
    """A column's name without what people vary: letter case, spaces and the form of accents."""
    visible = "".join(char for char in unicodedata.normalize("NFKC", name) if unicodedata.category(char) != "Cf")
    return "".join(visible.casefold().replace("_", " ").split())


def read_columns(path: str, readings: Iterable[str], names: Sequence[str], delimiter: str | None) -> list[Column]:
    """The columns under the first line that has all the names. Only blank rows below it are passed over."""
    wanted, nearest = {_key(name) for name in names}, (-1, 0, [""])
    for text in readings:
        top = list(itertools.islice(io.StringIO(text[:1_000_000], newline=""), _HEADER_WITHIN))
        for number, line in enumerate(top):
            for mark in delimiter or _DELIMITERS:
                try:
                    header = [
                        cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
                    ]
                except csv.Error:
                    continue
                found = len(wanted & set(map(_key, header)))
                if found == len(wanted):
                    return _read_rows(path, text, number, header, names, mark)
                if (found, len(header)) > nearest[:2]:
                    nearest = (found, len(header), header)
    if not any(nearest[2]):
        raise InputError(f"{path} is empty")
    missing = next(name for name in names if _key(name) not in map(_key, nearest[2]))
    hint = suggest(missing, [cell[:40] for cell in nearest[2]])
    raise InputError(f"{path} has no column {missing!r}. {hint} If the names look wrong, give encoding= or delimiter=.")


def _read_rows(path: str, text: str, above: int, header: list[str], names: Sequence[str], mark: str) -> list[Column]:
    places = []
    for name in names:
        matches = [i for i, cell in enumerate(header) if cell == name] or [
            i for i, cell in enumerate(header) if _key(cell) == _key(name)
        ]
        if len(matches) > 1:
            raise InputError(f"{path}, line {above + 1}: there are {len(matches)} columns named {name!r}. Rename one.")
        places.append(matches[0])
    width = max(index for index, cell in enumerate(header) if cell) + 1
    source = itertools.islice(io.StringIO(text.rstrip("\x1a"), newline=""), above + 1, None)
    reader = csv.reader(source, delimiter=mark, skipinitialspace=True, strict=True)
    pick, rows, lines = itemgetter(*places, 0), [], []
    try:
        for row in reader:
            if len(row) != width or not row[0].strip():
                if not "".join(row).strip():
                    continue
                if len(row) < width or "".join(row[len(header) :]).strip():
                    raise InputError(
                        f"{path}, line {above + 1 + reader.line_num}: the row has {len(row)} values and the header "
                        f"{width}. Complete or delete the row, put quotes round a value that holds {mark!r}, or give "
                        "delimiter=."
                    )
            rows.append(pick(row))
            lines.append(above + 1 + reader.line_num)
    except csv.Error as error:
        start = lines[-1] + 1 if lines else above + 2
        raise InputError(f"{path}, from line {start}: the quotes are not balanced ({error})") from None
    if not rows:
        raise InputError(f"{path} has no rows under its header on line {above + 1}")
    return [
        Column(path, header[place], [row[n].strip() for row in rows], lines, mark) for n, place in enumerate(places)
    ]
