"""Columns of dates and durations from pandas, Polars, Arrow or Python itself."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError


def has_zone(column: object) -> bool:
    """Whether the column's type is that of dates with a time zone."""
    kind = getattr(column, "dtype", None) or getattr(column, "type", None)
    return bool(re.match(r"datetime64\[\w+, |timestamp\[\w+, tz|Datetime\(.*time_zone='", str(kind)))


def plain_array(column: Any) -> Array:
    """The column as a numpy array. Dates with a zone are put in UTC."""
    if has_zone(column) and hasattr(column, "to_frame") and hasattr(column, "isna"):
        column = getattr(column, "dt", column).tz_convert("UTC")
        column = getattr(column, "dt", column).tz_localize(None)
    return np.asarray(column)


def in_seconds(name: str, column: Any) -> Any:
    """Dates as seconds since the earliest, and durations as seconds. Anything else is left as it is."""
    if isinstance(column, np.ndarray) and column.dtype.kind not in "OmM":
        return column
    try:
        array = plain_array(column)
    except ValueError:
        return column
    if array.dtype.kind == "O" and array.ndim == 1 and array.size:
        if all(isinstance(value, datetime.datetime) for value in array):
            array = _in_utc(name, array)
        elif all(isinstance(value, datetime.timedelta) for value in array):
            array = array.astype("m8[us]")
    if array.dtype.kind not in "mM" or not array.size:
        return column
    if np.isnat(array).any():
        raise InputError(f"{name} has no value at item {np.isnat(array).argmax()}")
    if array.dtype.kind == "M" and name != "time":
        raise InputError(f"{name} holds dates, and must hold durations. Subtract the start from the end.")
    if array.dtype.kind == "M" and np.datetime_data(array.dtype)[0] in "YM":
        array = array.astype("M8[D]")
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise InputError(f"{name} holds durations of the type {array.dtype}, whose length in seconds is not fixed")
    return (array - array.min() if array.dtype.kind == "M" else array) / np.timedelta64(1, "s")


def _in_utc(name: str, dates: Array) -> Array:
    if len({date.tzinfo is None for date in dates if date == date}) > 1:
        raise InputError(f"{name} has a time zone on only some of its dates")
    plain = (date.astimezone(datetime.UTC).replace(tzinfo=None) if date.tzinfo else date for date in dates)
    return np.array([date if date == date else None for date in plain], "M8[us]")
