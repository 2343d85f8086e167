"""What every format offers: the names of its columns, its first rows, and whole columns on request."""

from __future__ import annotations

import importlib
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from queuesim.basics.checks import suggest
from queuesim.basics.errors import InputError
from queuesim.files import cells
from queuesim.files.columns import Column, Source

Name = str | int
Row = list[str]
SAMPLE_ROWS = 100


@dataclass
class Table:
    """`form` says what the format is, and `read` gives the columns at some places, counted from 0."""

    source: Source
    form: str
    names: list[str]
    sample: list[Row]
    read: Callable[[Sequence[int]], list[Column]]
    aliases: dict[str, str] = field(default_factory=dict)
    has_number_labels: bool = False  # as a DataFrame may have, and then a number is a name first

    def place(self, name: Name) -> int:
        """Where the column with this name, or this number from 1, stands."""
        if isinstance(name, str) or self.has_number_labels:
            text = self.aliases.get(key(str(name)), str(name))
            matches = [place for place, known in enumerate(self.names) if known == text]
            if not matches:
                matches = [place for place, known in enumerate(self.names) if key(known) == key(text)]
            if len(matches) > 1:
                numbers = " or ".join(str(place + 1) for place in matches)
                problem = f"there are {len(matches)} columns named {name!r}. Rename one, or give its number, {numbers}."
                raise InputError(f"{self.source.title}: {problem}")
            if matches:
                return matches[0]
        if not is_position(name):
            raise no_column(self.source, str(name), self.names)
        if not 1 <= int(name) <= len(self.names):
            raise InputError(f"{self.source.title} has no column {name}. They are numbered 1 to {len(self.names)}.")
        return int(name) - 1

    def peek(self, place: int) -> Column:
        """The first rows of a column, to judge what it holds. Their faults are not reported."""
        values = cells.from_texts(row[place] for row in self.sample if place < len(row))
        return Column(self.source.aside(), self.names[place], values, np.arange(len(values)))


def key(name: str) -> str:
    """A name without what people vary: letter case, spaces, underscores and the form of accents."""
    if not name.isascii():
        name = "".join(char for char in unicodedata.normalize("NFKC", name) if unicodedata.category(char) != "Cf")
    return "".join(name.casefold().replace("_", " ").split())


def is_position(name: Name) -> bool:
    """Whether a column may be meant by its number, which the command line gives as text."""
    return isinstance(name, int) or (name.isascii() and name.isdigit() and len(name) <= 3)


def numbered_names(count: int) -> list[str]:
    """The names of columns that have none."""
    return [f"column {number}" for number in range(1, count + 1)]


def no_column(source: Source, name: str, names: Sequence[str], remark: str = "") -> InputError:
    """The error for a column that is not there."""
    hint = suggest(name, [known[:40] for known in names])
    return InputError(f"{source.title} has no column {name!r}. {hint} {remark}".strip())


def import_reader(module: str, source: Source, form: str) -> ModuleType:
    """A library from the `logs` extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{source.title} is {form}, which needs {package}: pip install {package}") from None
