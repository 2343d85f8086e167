"""Reads a log with a row for each customer into a `Trace`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

from queuesim.basics.errors import InputError
from queuesim.files import units
from queuesim.files.account import warn_about
from queuesim.files.customers import Customers
from queuesim.files.reading import Names, Reading
from queuesim.files.spelling import Spelling
from queuesim.files.tables.opening import Opening
from queuesim.files.tables.table import Name
from queuesim.files.words import Conditions, checked_conditions
from queuesim.inputs.service import Linear, Service, length_moment
from queuesim.inputs.trace import Trace

Unit = float | str | None


def read_trace(
    path: object,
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
    new_day_after: float | None = None,
    opens_at: float | None = None,
    sheet: Name | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Trace:
    """Read a log that has a row for each customer, so that a model can replay it.

    A column is given by its name, in any letter case, or by its number from 1. The format, the encoding and the way in
    which values are written are found from the file. What the file leaves open is refused, and a reading that may be
    wrong gives a `LogWarning`. Either message names the option that settles it.

    Args:
        path: A text, JSON, Excel or Parquet file, which may be compressed. An open file, a DataFrame or a dict of
            columns will also do.
        time: The column of arrival times, or `[date, clock]` for two columns. Clock times and dates become seconds
            since the first arrival.
        gap: The column of the times since the row above, in place of `time`.
        size: The column of sizes.
        service: The column of the lengths of services, or a rule without chance such as `Linear(per_size=5e-5)`.
        start: The column of the times at which services start, written like `time`.
        end: The column of the times at which customers leave, written like `time`. With `end` and `service` but no
            `time`, each arrival is counted back from its end.
        wait: The column of waits, in place of `start`.
        abandoned: Who gave up, as a column of yes and no or as `{column: value or values}`.
        patience: The column of the times for which customers would wait, if the log has one.
        classes: The column that names each customer's class.
        where: Keeps only the rows that have these values, given as `{column: value or values}`.
        skip_bad_rows: Whether to leave out, and report, the rows that cannot be read.
        time_format: How times are written: strptime codes, "excel" for a spreadsheet's days, or "number".
        service_format: The same for durations, such as "%M:%S".
        time_unit: The unit of the times or gaps, such as "ms" or "min", which turns them into seconds. It may also be
            a number to multiply them by.
        service_unit: The same for services.
        wait_unit: The same for waits and patience, if their unit is not that of the services.
        decimal: The decimal mark, "." or ",", where values such as 1,234 leave it open.
        dayfirst: Whether 01/02/2024 is in February, where no date settles it.
        past_midnight: Whether a clock time that falls back by over 12 hours is on the next day, where it has no date
            or keeps that of its shift.
        new_day_after: The number of hours by which a clock without a date must fall back to begin a new day. Give 1
            for several days of office hours. A row that falls back by less is merely late.
        opens_at: The hour at which the day begins, for a 12-hour clock without AM and PM.
        sheet: The name or number of a workbook's sheet, if several have the columns.
        header: Whether the columns have a row of names, where the file leaves it open.
        delimiter: The character between the cells, or "tab" or "space", where it is not found from the file.
        encoding: The name of the text's encoding, where it is not found from the file.

    Returns:
        The customers in order of arrival, as a `Trace`. Its `account` says how the log was understood.

    Raises:
        InputError: If the file cannot be opened, a column is missing, a row cannot be read, or a value could mean two
            things. The message gives the line, the column and the remedy.

    Example:
        >>> import queuesim as qs
        >>> log = {"Arrival": ["09:00", "09:02", "09:10"], "Minutes": [4, 3, 2.5]}  # or the path of a file
        >>> trace = qs.read_trace(log, time="Arrival", service="Minutes", service_unit="min")
        >>> trace.time.tolist(), trace.service.tolist()
        ([0.0, 120.0, 600.0], [240.0, 180.0, 150.0])
    """
    rule = service if callable(service) else None
    service_column = cast(Name | None, None if callable(service) else service)
    if rule is not None and (size is None or (isinstance(rule, Linear) and rule.plus.variance)):
        raise InputError("a rule for service needs size= and no chance. Give a random rule to the model instead.")

    timed_at_end = False
    if time is None and gap is None:  # The starts, or else the ends, stand in for the arrivals.
        if start is None and service_column is not None:
            time, end, timed_at_end = end, None, True
        else:
            time, start = start, None

    abandoned_columns, gave_up = _columns_and_values(abandoned)
    roles: dict[str, Names | None] = {
        "time": time,
        "gap": gap,
        "size": size,
        "service": service_column,
        "start": start,
        "end": end,
        "wait": wait,
        "abandoned": abandoned_columns,
        "patience": patience,
        "classes": classes,
    }
    given = {role for role, name in roles.items() if name is not None}
    _check_roles(given, has_rule=rule is not None)
    scales = _scales(given, time_unit, service_unit, wait_unit)
    spelling = Spelling(
        time_format=time_format,
        service_format=service_format,
        decimal=decimal,
        dayfirst=dayfirst,
        past_midnight=past_midnight,
        new_day_after=new_day_after,
        opens_at=opens_at,
    )
    opening = Opening(sheet, header, delimiter, encoding, skip_bad_rows)

    values, account = Customers(Reading(path, roles, where, opening, spelling), scales, gave_up, timed_at_end).read()
    if rule is not None:
        values["service"] = length_moment(rule, values["size"])
    warn_about(account)
    return Trace(**values).with_account(account)


def _columns_and_values(abandoned: Name | Conditions | None) -> tuple[Names | None, list[list[object]] | None]:
    """The columns that say who gave up, and the values by which each says so, unless it holds yes and no."""
    if isinstance(abandoned, Mapping):
        conditions = checked_conditions("abandoned", abandoned)
        return list(conditions), list(conditions.values())
    if isinstance(abandoned, list | tuple):
        raise InputError(f"abandoned must be one column, or like {{'column': [values]}}, not {abandoned!r}")
    return abandoned, None


def _check_roles(given: set[str], has_rule: bool) -> None:
    """Refuse columns that say the same thing twice, or that leave something out."""
    if has_rule:
        given = given | {"service"}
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


def _scales(given: set[str], time_unit: Unit, service_unit: Unit, wait_unit: Unit) -> dict[str, units.Scale]:
    """The scale of each kind of column. Waits are like services, or like times where the log has no services."""
    time, service = units.read_scale("time_unit", time_unit), units.read_scale("service_unit", service_unit)
    if "end" in given and not given & {"service", "wait"} and service.factor not in (1, time.factor):
        raise InputError("with end=, services are in the unit of the times, so leave service_unit= out")
    if wait_unit is not None:
        wait = units.read_scale("wait_unit", wait_unit)
    elif service.is_given or "service" in given:
        wait = service._replace(option="wait_unit")
    else:
        wait = time._replace(option="wait_unit")
    return {"time": time, "service": service, "wait": wait, "patience": wait}
