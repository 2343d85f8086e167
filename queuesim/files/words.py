"""Columns that hold a few distinct words: those that filter the rows, say yes or no, or name a class."""

from __future__ import annotations

import numbers
import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np

from queuesim.basics.checks import Array, suggest
from queuesim.basics.errors import InputError
from queuesim.files import cells
from queuesim.files.columns import Column
from queuesim.files.tables.table import Name
from queuesim.files.typed_values import text_of

Conditions = Mapping[Name, object]
_MOST_CLASSES = 1000
_YES, _NO = {"true", "yes", "y", "t", "1"}, {"false", "no", "n", "f", "0", ""}


def checked_conditions(option: str, given: object) -> dict[Name, list[object]]:
    """Each column with the list of the values that it may have."""
    if not isinstance(given, Mapping):
        raise InputError(f"{option} must be like {{'column': value}} or {{'column': [values]}}, not {given!r}")
    return {
        name: list(values) if isinstance(values, Iterable) and not isinstance(values, str | bytes) else [values]
        for name, values in given.items()
    }


def matching(option: str, column: Column, values: list[object]) -> Array:
    """The rows that have one of the values. 1 is 1.0, and letter case counts only where the value is there as given."""
    text = column.text
    first, codes = cells.distinct(text)
    words = [_word(cell) for cell in text[first]]
    chosen = np.zeros(len(words), bool)
    for value in values:
        asked = _word(cells.encode(text_of(value)))
        if isinstance(value, bool | np.bool_):
            hits = [word.casefold() in (_YES if value else _NO - {""}) for word in words]
        elif asked in words and not isinstance(value, numbers.Real):
            hits = [word == asked for word in words]
        else:
            hits = [_loose(word) == _loose(asked) for word in words]
        if not any(hits):
            hint = suggest(asked, words[:_MOST_CLASSES])
            if column.source.guessed_encoding:
                hint += " If these look wrong, give encoding=."
            column.source.doubt(f"{option}= asks for {value!r} in {column.name!r}, and no row has it. {hint}")
        chosen |= hits
    return chosen[codes]


def _word(cell: bytes) -> str:
    """A cell with its accents in one form, since some systems store them as separate characters."""
    return unicodedata.normalize("NFC", cells.decode(cell))


def _loose(text: str) -> str:
    """A word without its letter case, or a number without its idle zeros."""
    whole, point, fraction = text.partition(".")
    if whole.isdecimal() and (fraction.isdecimal() or not point):
        return f"{whole.lstrip('0')}.{fraction.rstrip('0')}"
    return text.casefold()


def read_flags(option: str, column: Column) -> Array:
    """A column of yes and no, as people write them."""
    text = column.text
    first, codes = cells.distinct(text)
    words = [cells.decode(cell).casefold().removesuffix(".0") for cell in text[first]]
    for row, word in zip(first, words):
        if word not in _YES | _NO:
            raise column.error(
                row, f"is neither yes nor no. Name the values that mean yes, as in {option}={{{column.name!r}: [...]}}."
            )
    return np.array([word in _YES for word in words])[codes]


def read_labels(column: Column) -> Array:
    """The name of each row's class."""
    text = column.text
    first, codes = cells.distinct(text)
    if len(first) > _MOST_CLASSES:
        raise column.error(
            0, f"is one of {len(first):,} different values, and the limit for classes is {_MOST_CLASSES:,}."
        )
    labels = np.array([_word(cell) for cell in text[first]])
    foreign = [label for label in labels.tolist() if not label.isascii()]
    if foreign and (guess := column.source.guessed_encoding):
        column.source.doubt(
            f"it is not in UTF-8, and was read as {guess}. If {foreign[0]!r} looks wrong, give encoding=."
        )
    spellings: dict[str, str] = {}
    for label in labels.tolist():
        if (other := spellings.setdefault(label.casefold(), label)) != label:
            column.source.doubt(
                f"the column {column.name!r} has both {other!r} and {label!r}, which were read as two classes. "
                "If they are one, spell them alike in the file."
            )
            break
    column.reject((labels == "")[codes], "is empty")
    return labels[codes]
