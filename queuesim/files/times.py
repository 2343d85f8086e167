"""The times in a column once they have been read, and how to tell a column that holds some."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import dates
from queuesim.files.columns import Column

HOUR, DAY = 3600, 86_400
LONG_FALL = 3 * HOUR  # A row that is merely late is seldom this far behind the one above it.
NUMBERS, ELAPSED, CLOCKS, DATES = "numbers", "durations", "clock times", "dates"
_TIME_LIKE = re.compile(
    r":"
    r"|^(?!\d{1,3}(\.\d{3})+$)\d{1,4}[./-] ?\d\d?[./-] ?\d{1,4}\b"  # a date in digits, but not 1.234.567
    r"|[A-Za-z]{3}.*\d\D+\d|\d\W*[A-Za-z]{3}.*\d|[A-Za-z]{3}.*\d{4}"  # a date with a month or a weekday in words
    r"|^\d{8}T\d|\d ?[AaPp]\.?[Mm]\.?$"
)
_CLOCK_ALONE = re.compile(r"^\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?($|Z| ?[+-]|\s*to)")


@dataclass
class Times:
    """Each instant is `whole` + `billionths` / 1e9, in seconds unless the `form` is NUMBERS.

    Dates count from the year 1. Numbers that are small enough are floats in `whole` alone.

    Attributes:
        valid: which rows could be read.
        zoned: whether the times have zones, and so are in UTC.
        has_clock: whether any has a time of day other than midnight.
        orders: the orders of day, month and year that fit the dates.
        doubts: the signs that they may mean something else.
        named_zone: such as CET, if the rows name their zone.
    """

    form: str
    whole: Array
    billionths: Array
    valid: Array
    zoned: bool = False
    has_clock: bool = True
    orders: Sequence[str] = dates.ORDERS
    doubts: list[str] = field(default_factory=list)
    named_zone: str = ""

    def take(self, rows: Array | slice) -> Times:
        """The instants of these rows."""
        return replace(self, whole=self.whole[rows], billionths=self.billionths[rows], valid=self.valid[rows])

    def earliest(self) -> int:
        """The row of the first instant."""
        least = self.whole.min(initial=self.whole.max(), where=self.valid)
        rows = np.flatnonzero(self.valid & (self.whole == least))
        return int(rows[self.billionths[rows].argmin()]) if len(rows) else 0

    def since(self, whole: Array | float, billionths: Array | int) -> Array:
        """The time since other instants. Whole billionths are exact, so each difference gets its nearest float."""
        span = (self.whole - whole).astype(float)
        if self.billionths.any() or np.any(billionths):
            span *= 1e9
            span += self.billionths - billionths
            span /= 1e9
        span[~self.valid] = np.nan
        return span

    @property
    def counts_from_first(self) -> bool:
        """Whether the times are given from the first. Small numbers and durations stay as they are."""
        return self.whole.dtype.kind != "f"

    def offsets(self) -> Array:
        """The times as a `Trace` has them."""
        if not self.counts_from_first:
            return self.whole
        first = self.earliest()
        return self.since(self.whole[first], self.billionths[first])


def looks_like_times(column: Column) -> bool:
    """Whether the column holds clock times or dates, and not numbers."""
    return bool(column.parts) or (column.mostly(_TIME_LIKE) if column.is_text else column.values.dtype.kind == "M")


def holds_clocks(column: Column) -> bool:
    """Whether the column holds times of day without dates."""
    return column.mostly(_CLOCK_ALONE)
