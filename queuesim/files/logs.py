"""Reads a log with a row for each customer into a `Trace`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from queuesim.basics.errors import InputError
from queuesim.files import units
from queuesim.files.customers import Customers
from queuesim.files.reading import Names, Reading, warn_about
from queuesim.files.rows import Conditions, checked_conditions
from queuesim.files.spelling import Spelling
from queuesim.files.tables.table import Name
from queuesim.inputs.service import Linear, Service, length_moment
from queuesim.inputs.trace import Trace

Unit = float | str | None


def read_trace(
    path: Any,
    *,
    time: Names | None = None,
    gap: Name | None = None,
    size: Name | None = None,
    service: Name | Service | None = None,
    start: Names | None = None,
    end: Names | None = None,
    wait: Name | None = None,
    abandoned: Name | Conditions | None = None,
    patience: Name | None = None,
    classes: Name | None = None,
    where: Conditions | None = None,
    skip_bad_rows: bool = False,
    time_format: str | None = None,
    service_format: str | None = None,
    time_unit: Unit = None,
    service_unit: Unit = None,
    wait_unit: Unit = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    past_midnight: bool | None = None,
    opens_at: float | None = None,
    sheet: Name | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Trace:
    """Read a log with a row for each customer. `trace.account` says how it was understood.

    What cannot be settled is refused, and a reading that may be wrong gives a `LogWarning`.

    Args:
        path: a text, JSON Lines, Excel or Parquet file, which may be compressed; an open file; or a DataFrame.
        time: the column of arrival times, by name or by number from 1, or `[date, clock]`. All but plain numbers
            become seconds since the first arrival.
        gap: in place of `time`, the column of the times since the row above.
        size: the column of sizes.
        service: the column of lengths, or a rule without chance such as `Linear(per_size=5e-5)`.
        start, end: the columns of the times at which services start and customers leave, written like `time`.
            With `end` and `service` but no `time`, each arrival is counted back from its end.
        wait: in place of `start`, the column of waits.
        abandoned: who gave up, as a column of yes and no or as `{column: value or values}`.
        patience: the column of the times for which customers would wait, if the log has one.
        classes: the column that names each customer's class.
        where: `{column: value or values}`, to keep only the rows that have them.
        skip_bad_rows: whether to leave out, and report, the rows that cannot be read.
        time_format: strptime codes, "excel" for a spreadsheet's days, or "number".
        service_format: the same for durations, such as "%M:%S".
        time_unit, service_unit: the unit of such a column, such as "ms" or "min", which turns it into seconds, or
            a number to multiply it by.
        wait_unit: the same for waits and patience, if it is not the service's.
        decimal: "." or ",", where values such as 1,234 leave it open.
        dayfirst: whether 01/02/2024 is in February, where no date settles it.
        past_midnight: whether a clock time that falls back by hours is on the next day, where it has no date or
            keeps that of its shift.
        opens_at: the hour at which the day begins, for a 12-hour clock without AM and PM.
        sheet: the name or number of a workbook's sheet, if several have the columns.
        header, delimiter, encoding: where they are not found from the file.
    """
    rule, gave_up = service if callable(service) else None, None
    if rule is not None and (size is None or (isinstance(rule, Linear) and rule.plus.variance)):
        raise InputError("a rule for service needs size= and no chance. Give a random rule to the model instead.")
    timed_at_end = time is None and gap is None and start is None and service is not None and rule is None
    if timed_at_end:
        time, end = end, None
    elif time is None and gap is None:
        time, start = start, None
    roles: dict[str, Any] = {"time": time, "gap": gap, "size": size, "service": None if rule else service}
    roles |= {
        "start": start,
        "end": end,
        "wait": wait,
        "abandoned": abandoned,
        "patience": patience,
        "classes": classes,
    }
    if isinstance(abandoned, Mapping):
        roles["abandoned"], gave_up = list(abandoned), list(checked_conditions("abandoned", abandoned).values())
    elif isinstance(abandoned, list | tuple):
        raise InputError(f"abandoned must be one column, or like {{'column': [values]}}, not {abandoned!r}")
    _check_roles({role for role, name in (roles | {"service": service}).items() if name is not None}, rule is not None)
    scales = _scales(roles, time_unit, service_unit, wait_unit)

    reading = Reading(
        path,
        roles,
        Spelling(time_format, service_format, decimal, dayfirst, past_midnight, opens_at),
        where=where,
        skip_bad_rows=skip_bad_rows,
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
    )
    values, account = Customers(reading, scales, gave_up, timed_at_end).finish()
    if rule is not None:
        values["service"] = length_moment(rule, values["size"])
    warn_about(account)
    return Trace(**values).with_account(account)


def _check_roles(given: set[str], has_rule: bool) -> None:
    """Refuse columns that say the same thing twice, or that leave something out."""
    if not given & {"time", "gap"}:
        raise InputError("time must be the name of a column: give time=, or gap= for the times between arrivals")
    for one, other in (("time", "gap"), ("start", "wait")):
        if {one, other} <= given:
            raise InputError(f"give {one}= or {other}=, not both")
    if "gap" in given and given & {"start", "end"}:
        raise InputError("start= and end= need time=. With gap=, give service= and wait=.")
    if {"service", "end"} <= given and (has_rule or given & {"start", "wait"}):
        raise InputError("the service is given twice: leave out service= or end=")
    if {"abandoned", "start"} <= given and "end" not in given:
        raise InputError("one who gave up has no start, so give wait= in place of start=, or end= in place of service=")
    if {"abandoned", "end"} <= given and not given & {"start", "wait", "service"}:
        raise InputError("with abandoned= and end=, give start=, wait= or service= too, to tell waits from services")


def _scales(
    roles: Mapping[str, object], time_unit: Unit, service_unit: Unit, wait_unit: Unit
) -> dict[str, units.Scale]:
    """The scale of each kind of column. Waits are like services, or like times where the log has no services."""
    time, service = units.scale("time_unit", time_unit), units.scale("service_unit", service_unit)
    has_lengths = roles["service"] is not None or roles["wait"] is not None
    if roles["end"] is not None and not has_lengths and service.factor not in (1, time.factor):
        raise InputError("with end=, services are in the unit of the times, so leave service_unit= out")
    usual = service if service.is_given or roles["service"] is not None else time
    wait = usual._replace(option="wait_unit") if wait_unit is None else units.scale("wait_unit", wait_unit)
    return {"time": time, "service": service, "wait": wait, "patience": wait}
