"""Reads a request log into a `Trace`."""

from __future__ import annotations

from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files.columns import read_columns
from queuesim.files.numbers import as_floats, decimal_mark, plain_numbers
from queuesim.files.text import read_bytes, readings
from queuesim.files.times import as_seconds, looks_like_times
from queuesim.inputs.service import Linear, length_moment
from queuesim.inputs.trace import Trace

_EPOCH = 1e8  # Times beyond this are counted from the first, or a float would lose their last digits.


def read_trace(
    path: str | Path,
    *,
    time: str,
    size: str | None = None,
    service: Any = None,
    time_unit: float = 1.0,
    service_unit: float = 1.0,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    past_midnight: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Trace:
    """Read a CSV or TSV file with a row for each customer. No row is dropped, and nothing is guessed.

    Args:
        time: the column of arrival times: numbers, clock times or dates. All but numbers become seconds
            since the first arrival.
        size: the column of sizes.
        service: the column of lengths, or a rule without chance such as `Linear(per_size=5e-5)`.
        time_unit, service_unit: multiply those columns, such as 1e-3 to turn milliseconds into seconds.
        decimal: "." or ",", where values such as 1,234 leave it open.
        dayfirst: whether 01/02/2024 is in February, where no date settles it.
        past_midnight: whether a clock time that falls back by over 12 hours is on the next day.
        delimiter, encoding: where they are not found from the file.
    """
    given = {"time": time, "size": size, "service": None if callable(service) else service}
    names: dict[str, Any] = {role: name for role, name in given.items() if name is not None or role == "time"}
    for role, name in names.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{role} must be the name of a column, not {name!r}")
    if callable(service) and (size is None or (isinstance(service, Linear) and service.plus.variance)):
        raise InputError("a rule for service needs size= and no chance. Give a random rule to the model instead.")
    units = {
        role: checks.number(f"{role}_unit", unit, positive=True)
        for role, unit in (("time", time_unit), ("service", service_unit))
    }
    for option, value in (("dayfirst", dayfirst), ("past_midnight", past_midnight)):
        checks.flag(option, value if value is not None else False)
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"delimiter must be one character, not {delimiter!r}")

    texts = readings(read_bytes(path, limits.LOG_BYTES), path, encoding and str(encoding))
    columns = dict(zip(names, read_columns(str(path), texts, list(names.values()), delimiter)))
    clocks = {role for role, column in columns.items() if role != "size" and looks_like_times(column)}
    marks = {decimal_mark(column) for role, column in columns.items() if role not in clocks}
    values: dict[str, Array] = {}
    for role, column in columns.items():
        if role in clocks:
            values[role] = as_seconds(
                column, dayfirst=dayfirst, past_midnight=past_midnight, duration=role == "service"
            )
        else:
            cells = plain_numbers(column, decimal, marks)
            values[role] = as_floats(column, cells)
            if role == "time" and values[role].min() > _EPOCH:
                first = Decimal(cells[int(values[role].argmin())])
                since = np.array([float(Decimal(cell) - first) for cell in cells])
                values[role] = since - since.min()
        values[role] = values[role] * units.get(role, 1.0)
    if callable(service):
        values["service"] = length_moment(service, values["size"])
    return Trace(**values)
