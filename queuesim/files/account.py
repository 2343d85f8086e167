"""How a log was understood, and the warning for a reading that may be wrong."""

from __future__ import annotations

import datetime
import warnings
from dataclasses import dataclass

from queuesim.files import zones
from queuesim.files.columns import Column
from queuesim.files.times import CLOCKS, DATES, DAY, HOUR, Times
from queuesim.results.table import printable

_LINES_SHOWN = 10


class LogWarning(UserWarning):
    """A log was read, but it may mean something else, or some of its rows were skipped.

    The message names the column, the cause, and the option that settles each reading. The same messages are kept in
    `trace.account.warnings`.
    """


@dataclass(frozen=True, repr=False)
class Account:
    """How `read_trace` or `read_counts` understood a log. Print it to check a file that is new to you.

    Attributes:
        source: The name of the file.
        form: Its format, and where its header was found.
        columns: For each role, such as "time" or "service", which column was read, and as what.
        first: The earliest time that was used, written so that it cannot be read in two ways.
        last: The latest time that was used.
        rows_used: The number of rows that were read.
        rows_filtered_out: The number of rows that `where` left out.
        skipped: The lines of the rows that `skip_bad_rows` left out.
        notes: What was worked out or filled in, beyond what the log says.
        warnings: The message of each `LogWarning` that was given.
        unit: What the numbers in `skipped` count: "line", "row" or "item".
    """

    source: str
    form: str
    columns: dict[str, str]
    first: str
    last: str
    rows_used: int
    rows_filtered_out: int
    skipped: tuple[int, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    unit: str = "line"

    def __repr__(self) -> str:
        rows = f"{self.rows_used:,} used of {self.rows_used + self.rows_filtered_out + len(self.skipped):,}"
        if self.rows_filtered_out:
            rows += f"; {self.rows_filtered_out:,} filtered out"
        if self.skipped:
            rows += f"; {len(self.skipped):,} skipped ({some_lines(self.unit, self.skipped)})"
        facts = {"file": f"{self.source}, {self.form}", **self.columns}
        facts |= {"first time": self.first, "last time": self.last, "rows": rows}
        lines = [f"{name + ':':<12}{text}" for name, text in facts.items()]
        return printable("\n".join([*lines, *self.notes]))


def warn_about(account: Account) -> None:
    """Issue the account's warnings, at the place where the user asked for the log."""
    for text in account.warnings:
        warnings.warn(text, LogWarning, stacklevel=3)


def some_lines(unit: str, lines: tuple[int, ...]) -> str:
    """Such as "lines 3, 8 and 2 more"."""
    more = f" and {len(lines) - _LINES_SHOWN:,} more" if len(lines) > _LINES_SHOWN else ""
    return f"{unit}{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:_LINES_SHOWN]))}{more}"


def in_words(times: Times, column: Column, row: int) -> str:
    """One time as it was understood, in a form that cannot be read in two ways."""
    if times.form not in (CLOCKS, DATES):
        return column.cell(row)
    days, seconds = divmod(int(times.whole[row]) + zones.offset(times.named_zone), DAY)
    clock = f"{seconds // HOUR:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    clock += f".{times.billionths[row]:09}".rstrip("0").rstrip(".")
    if times.zoned:
        clock += f" {times.named_zone or 'UTC'}"
    if times.form == CLOCKS:
        return f"{clock} on day {days + 1}" if days else clock
    if not 1000 < days <= datetime.date.max.toordinal():
        return f"{clock} on day {days - 1}"
    day = datetime.date.fromordinal(days)
    return f"{day.day} {day:%B %Y}, {clock}"
