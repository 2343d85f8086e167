"""The `trace` command, which says how a log was understood and what is in it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Container
from typing import Any

import click
import numpy as np

from queuesim.basics.errors import InputError
from queuesim.cli import options
from queuesim.cli.output import say, show
from queuesim.cli.values import pairs, value_of
from queuesim.files.counts import read_counts
from queuesim.files.logs import read_trace
from queuesim.results.table import Table

_REPEATABLE = ("time", "start", "end", "where", "abandoned")
_OPTIONS = {
    "time": ("COLUMN", "The arrival times. Give it twice for a date and then a clock."),
    "gap": ("COLUMN", "The times between arrivals, in place of --time."),
    "size": ("COLUMN", "The sizes."),
    "service": ("COLUMN", "The lengths of services."),
    "start": ("COLUMN", "When services start."),
    "end": ("COLUMN", "When customers leave."),
    "wait": ("COLUMN", "The waits, in place of --start."),
    "abandoned": ("COLUMN[=VALUE]", "Who gave up: a column of yes and no, or each value that says so."),
    "patience": ("COLUMN", "How long each customer would wait."),
    "classes": ("COLUMN", "The class of each customer."),
    "count": ("COLUMN", "The number of arrivals, if each row is an interval."),
    "interval": ("NUMBER", "With --count, the length of an interval."),
    "period": ("NUMBER", "With --count, the time after which the pattern repeats."),
    "where": ("COLUMN=VALUE", "Keep only such rows. Repeat it for more values or columns."),
    "time_format": ("FORMAT", "strptime codes, excel or number."),
    "service_format": ("FORMAT", "The same for durations, such as %M:%S."),
    "time_unit": ("UNIT", "Such as ms or min, or a number to multiply by."),
    "service_unit": ("UNIT", "The same for services."),
    "wait_unit": ("UNIT", "The same for waits, if it is not the service's."),
    "decimal": ("MARK", "The decimal mark, where the file leaves it open."),
    "dayfirst": ("BOOLEAN", "Whether 01/02/2024 is in February."),
    "past_midnight": ("BOOLEAN", "Whether a clock time that falls back by over 12 hours is on the next day."),
    "new_day_after": ("NUMBER", "By how many hours a clock time must fall back to be on the next day."),
    "opens_at": ("NUMBER", "The hour at which the day begins, for a 12-hour clock without AM and PM."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "header": ("BOOLEAN", "Whether there is a header, where it is not found from the file."),
    "delimiter": ("MARK", "Where it is not found from the file."),
    "encoding": ("NAME", "Where it is not found from the file."),
}
_TYPES = {"BOOLEAN": bool, "NUMBER": float}


def log_options(names: Container[str]) -> Callable[[options.Command], options.Command]:
    """The flags for these options of the readers."""
    return options.together(
        *(
            click.option(options.flag(name), multiple=True, type=_TYPES.get(kind, str), metavar=kind, help=text)
            for name, (kind, text) in _OPTIONS.items()
            if name in names
        ),
        click.option("--skip-bad-rows", is_flag=True, help="Leave out, and report, the rows that cannot be read."),
    )


def read_log(file: str, given: dict[str, Any]) -> Any:
    """The trace or the counts, read as those flags say."""
    chosen = {name: _value(name, values) for name, values in given.items() if values and name in _OPTIONS}
    read: Callable[..., Any] = read_counts if "count" in chosen else read_trace
    for name in chosen.keys() - inspect.signature(read).parameters.keys():
        raise InputError(f"{options.flag(name)} {'does not go with' if 'count' in chosen else 'needs'} --count")
    return read(file, skip_bad_rows=given["skip_bad_rows"], **{"time": None} | chosen)


@click.command()
@click.argument("file")
@log_options(_OPTIONS)
@options.output
def trace(file: str, as_json: bool, as_csv: bool, **given: Any) -> None:
    """Say how a log was understood, and summarise it: its rate, burstiness and sizes.

    A COLUMN is a name, or a number from 1.
    """
    arrivals = read_log(file, given)
    say(f"{arrivals.account!r}\n", err=as_json or as_csv)
    if given["count"]:
        counts = arrivals.rates * np.nan_to_num(np.diff(arrivals.starts, append=arrivals.period), posinf=0)
        rows = zip(arrivals.starts.tolist(), arrivals.rates.tolist(), counts.tolist())
        table = Table({"start": start, "rate": rate, "arrivals": count} for start, rate, count in rows)
    else:
        table = Table({"fact": name, "value": value} for name, value in arrivals.summary().items())
    show(table, as_json, as_csv)


def _value(name: str, values: tuple[Any, ...]) -> Any:
    """What `read_trace` takes for an option, from each time that it was given."""
    values = tuple(dict.fromkeys(values))
    if name == "where" or (name == "abandoned" and (len(values) > 1 or "=" in values[0])):
        conditions: dict[str, list[str]] = {}
        for item in values:
            ((column, value),) = pairs(options.flag(name), (item,)).items()
            conditions.setdefault(column, []).append(value)
        return conditions
    if len(values) > 1 and name not in _REPEATABLE:
        raise InputError(f"{options.flag(name)} is given twice, as {values[0]!r} and {values[1]!r}. Give it once.")
    if name.endswith("_unit"):
        return value_of(name, values[0])
    return list(values) if len(values) > 1 else values[0]
