"""The values of DataFrames and spreadsheets, which have types, as cells."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Sequence

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells


def text_of(value: object) -> str:
    """A value as a log would write it. A missing one is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return cells.decode(value)
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.timedelta):
        sign, length = "-" if value < datetime.timedelta() else "", abs(value)
        minutes, seconds = divmod(length // datetime.timedelta(seconds=1), 60)
        fraction = f".{length.microseconds:06}" if length.microseconds else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def from_values(values: Sequence[object]) -> Array:
    """Numbers if all the values are, with NaN for missing ones, or else text."""
    kinds = set(map(type, values))
    if bool not in kinds and all(issubclass(kind, numbers.Real) for kind in kinds - {type(None)}):
        array = np.array(values)
        return array if array.dtype.kind in "iuf" else array.astype(float)
    return cells.from_texts(map(text_of, values))


def as_text(array: Array) -> Array:
    """An array of numbers, dates or durations as text."""
    if array.dtype.kind == "M":
        missing = np.isnat(array)
        whole_days = ((array == array.astype("M8[D]")) | missing).all()
        texts = np.datetime_as_string(array, "D" if whole_days else None)
        return np.where(missing, "", texts).astype("S")
    if array.dtype.kind == "m":
        array = array.astype("m8[us]")
    distinct, codes = np.unique(array, return_inverse=True)
    return cells.from_texts(map(text_of, distinct.tolist()))[codes]
