"""What the user has said about how a log writes its values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.files import dates, patterns
from queuesim.files.columns import Column
from queuesim.files.numbers import decimal_mark


@dataclass
class Spelling:
    """The options of `read_trace` with these names. `numeric` are the columns that can prove a decimal mark."""

    time_format: str | None = None
    service_format: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    past_midnight: bool | None = None
    new_day_after: float | None = None
    opens_at: float | None = None
    numeric: list[Column] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.time_format = patterns.checked_format("time_format", self.time_format)
        self.service_format = patterns.checked_format("service_format", self.service_format)
        patterns.check_is_for_durations("service_format", self.service_format)
        for option in ("dayfirst", "past_midnight"):
            if getattr(self, option) is not None:
                checks.flag(option, getattr(self, option))
        if self.opens_at is not None and checks.number("opens_at", self.opens_at) >= 24:
            raise InputError(f"opens_at must be an hour below 24, such as 8.5 for 8:30, not {self.opens_at!r}")
        if self.new_day_after is not None:
            if checks.number("new_day_after", self.new_day_after) >= 24:
                raise InputError(f"new_day_after must be a number of hours below 24, not {self.new_day_after!r}")
            if self.past_midnight is False:
                raise InputError("give new_day_after= or past_midnight=False, not both")
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, (".", ","))

    def mark(self, column: Column) -> str:
        """The decimal mark of a column of numbers."""
        return decimal_mark(column, self.decimal, self.numeric)

    @property
    def is_twelve_hour(self) -> bool:
        """Whether the clock is one of 12 hours without AM and PM."""
        codes = self.time_format or ""
        return self.opens_at is not None or ("%I" in codes and "%p" not in codes)

    @property
    def depends_on_rows_above(self) -> bool:
        """Whether a time takes its day, or its half of the day, from the rows above it."""
        return bool(self.past_midnight) or self.new_day_after is not None or self.is_twelve_hour

    @property
    def date_orders(self) -> Sequence[str]:
        """The orders of day, month and year that a date may have."""
        if self.dayfirst is None:
            return dates.ORDERS
        return ["dmy"] if self.dayfirst else ["mdy"]
