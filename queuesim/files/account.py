"""How a log was understood, and the warning for a reading that may be wrong."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from queuesim.files import zones
from queuesim.files.columns import Column
from queuesim.files.durations import DAY
from queuesim.files.times import CLOCKS, DATES, Times
from queuesim.results.table import printable

_LINES_SHOWN = 10


class LogWarning(UserWarning):
    """A log was read, but may mean something else, or some of its rows were skipped."""


@dataclass(frozen=True, repr=False)
class Account:
    """`columns` says for each role which column was read, and as what. `skipped` are the lines of the bad rows."""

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
            rows += f"; {len(self.skipped):,} skipped ({listed(self.unit, self.skipped)})"
        facts = {"file": f"{self.source}, {self.form}", **self.columns}
        facts |= {"first time": self.first, "last time": self.last, "rows": rows}
        lines = [f"{name + ':':<12}{text}" for name, text in facts.items()]
        return printable("\n".join([*lines, *self.notes]))


def listed(unit: str, lines: tuple[int, ...]) -> str:
    """Such as "lines 3, 8 and 2 more"."""
    more = f" and {len(lines) - _LINES_SHOWN:,} more" if len(lines) > _LINES_SHOWN else ""
    return f"{unit}{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:_LINES_SHOWN]))}{more}"


def instant(times: Times, column: Column, row: int) -> str:
    """One time as it was understood, in a form that cannot be read in two ways."""
    if times.form not in (CLOCKS, DATES):
        return column.cell(row)
    days, seconds = divmod(int(times.whole[row]) + zones.offset(times.named_zone), DAY)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    clock += f".{times.billionths[row]:09}".rstrip("0").rstrip(".") + (
        f" {times.named_zone or 'UTC'}" if times.zoned else ""
    )
    if times.form == CLOCKS:
        return f"{clock} on day {days + 1}" if days else clock
    if not 1000 < days <= datetime.date.max.toordinal():
        return f"{clock} on day {days - 1}"
    day = datetime.date.fromordinal(days)
    return f"{day.day} {day:%B %Y}, {clock}"
