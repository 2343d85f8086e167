"""Works out each customer's arrival, wait, service and size from whichever columns a log has."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import dates, doubts, hang_ups, patterns, units, unused
from queuesim.files.account import Account
from queuesim.files.arrival_times import arrival_times
from queuesim.files.columns import Column, joined
from queuesim.files.durations import has_units, read_durations
from queuesim.files.lookalikes import length_lookalike
from queuesim.files.mixed_units import Measured, mixed_units
from queuesim.files.numbers import read_numbers
from queuesim.files.reading import Reading
from queuesim.files.time_columns import read_times, time_between
from queuesim.files.times import NUMBERS, Times
from queuesim.files.words import matching, read_flags, read_labels

_NO_SERVICE = (
    "is empty. Fill it in. If such customers gave up, say so with abandoned={!r}, or by another column. To leave "
    "such rows out, give skip_bad_rows=True."
)
_NOTHING = (b"", b"-", b"--", b"NA", b"N/A", b"nan", b"NaN", b"NaT")
_DATED = re.compile(rf"{dates.NUMERIC.pattern}[ T_,]+\d+:|[A-Za-z]{{3}}.*\d{{4}}|\d:\d\d ?[AaPp][Mm]|^\d{{8}}T")


class Customers:
    """Reads the arguments of a `Trace` from the columns of a log.

    Args:
        scales: the unit option for each role.
        gave_up: for each column of the role "abandoned", the values that say so. None means yes and no.
        timed_at_end: whether the column of times says when each customer left.
    """

    def __init__(
        self,
        reading: Reading,
        scales: Mapping[str, units.Scale],
        gave_up: list[list[object]] | None,
        timed_at_end: bool,
    ) -> None:
        self._reading, self._scales, self._gave_up, self._timed_at_end = reading, scales, gave_up, timed_at_end
        self._values: dict[str, Array] = {}
        self._units: list[Measured] = []
        self._arrivals: Times | None = None  # unless the log has gaps

    @property
    def _columns(self) -> dict[str, Column]:
        return self._reading.columns

    def read(self) -> tuple[dict[str, Array], Account]:
        """The values of the good rows, with what the log cannot know filled in, and the account of the reading."""
        reading = self._reading
        self._read_columns()
        self._look_for_doubts()
        good, time = reading.good_rows(), self._values["time"]
        if self._arrivals is None:
            first, last = f"{time[good].min():g}", f"{time[good].max():g}"
        else:
            first, last = reading.first_and_last(self._arrivals, time, good)
        if not good.all():
            self._values = {name: values[good] for name, values in self._values.items()}
            if self._arrivals is not None and self._arrivals.counts_from_first:
                self._values["time"] -= self._values["time"].min()
        if self._timed_at_end:
            self._count_back()
        if "abandoned" in self._values and self._values["abandoned"].any():
            hang_ups.fill_in(self._values, reading)
        return self._values, reading.close(first, last, good)

    def _read_columns(self) -> None:
        reading, columns, values = self._reading, self._columns, self._values
        values["time"] = self._from_times() if "time" in columns else self._from_gaps()
        everyone = served = np.ones(len(reading.lines), bool)
        if "abandoned" in reading.parts:
            values["abandoned"] = self._abandoned()
            served = ~values["abandoned"]
        self._read_stays(served, everyone)
        if "patience" in columns:
            values["patience"] = self._lengths("patience", everyone)
        if "size" in columns:
            values["size"] = read_numbers(columns["size"], reading.spelling.mark(columns["size"]))
            reading.described["size"] = f"column {columns['size'].name!r}"
        if "classes" in columns:
            values["classes"] = read_labels(columns["classes"])
            reading.described["class"] = f"column {columns['classes'].name!r}"

    def _look_for_doubts(self) -> None:
        """The checks that take more than one column."""
        reading = self._reading
        if mixed := mixed_units(self._units):
            reading.doubt(f"if the times are not plain numbers, {mixed}" if reading.lookalike else mixed)
        reading.doubt(unused.job_steps(reading.unread))
        reading.doubt(unused.several_metrics(reading.ignored))
        totals = reading.rows_of_totals()
        for role in ("service", "size"):
            if role in self._columns and not reading.source.bad_lines:
                totals = totals or doubts.total_as_a_row(self._columns[role], self._values[role])
        reading.doubt(totals)
        if "service" in self._values and "abandoned" not in self._values:
            reading.doubt(unused.outcome_beside_no_service(self._values["service"], reading.ignored))
        if "time" in self._columns and "service" in self._columns and not self._timed_at_end:
            reading.doubt(doubts.ends_as_times(self._columns["time"]))

    def _count_back(self) -> None:
        """Turn the times at which customers left into arrivals, counted from the first."""
        time = self._values["time"] - np.nan_to_num(self._values["service"]) - self._values.get("wait", 0)
        self._values["time"] = np.round(time - time.min(), 9)
        self._reading.notes.append("These times are ends. Each arrival is its end, less its service and any wait.")

    def _from_times(self) -> Array:
        reading, column, scale = self._reading, self._columns["time"], self._scales["time"]
        times = self._arrivals = arrival_times(reading, scale)
        measured = reading.describe("time", times.form, scale, units.of_epoch(times.whole[times.valid.argmax()]))
        self._units.append(measured._replace(unit=units.SECOND) if reading.lookalike else measured)
        offsets = times.offsets() if scale.factor == 1 else times.offsets() * scale.factor
        reading.doubt(doubts.gaps_as_times(column))
        reading.doubt(doubts.counts_as_times(column, offsets))
        reading.doubt(unused.counts_beside_intervals(column, offsets, reading.unread))
        return offsets

    def _from_gaps(self) -> Array:
        reading, scale = self._reading, self._scales["time"]
        patterns.check_is_for_durations("time_format", reading.spelling.time_format)
        column, chosen = reading.unfiltered("gap")
        first = 1 if column.take(slice(1)).text[0] in _NOTHING else 0  # The first customer has nobody before it.
        rest = column.take(slice(first, None))
        gaps, form = read_durations(rest, reading.spelling, "time_format")
        rest.refuse(~(gaps >= 0), "is not a gap, and cannot be skipped, since every later time depends on it.")
        self._units.append(reading.describe("gap", form, scale))
        reading.doubt(doubts.times_as_gaps(column, gaps))
        times = np.cumsum(np.append(np.zeros(first), gaps), dtype=np.longdouble).astype(float)
        return times[chosen] * scale.factor

    def _abandoned(self) -> Array:
        columns = self._reading.parts["abandoned"]
        self._reading.described["abandoned"] = "by column " + " and ".join(repr(column.name) for column in columns)
        if self._gave_up is None:
            flags = read_flags("abandoned", columns[0])
            self._reading.doubt(doubts.served_as_abandoned(columns[0], flags))
            return flags
        return np.all([matching("abandoned", column, values) for column, values in zip(columns, self._gave_up)], axis=0)

    def _read_stays(self, served: Array, everyone: Array) -> None:
        """The waits and services. The wait of one who gave up lasts until its end, and it has no service."""
        columns, values = self._columns, self._values
        if "wait" in columns:
            values["wait"] = self._lengths("wait", everyone)
        elif "start" in columns:
            values["wait"] = self._since_arrival("start", served)
        if "service" in columns:
            values["service"] = self._lengths("service", served)
        if "end" not in columns:
            return
        stay = self._since_arrival("end", served if "wait" in columns else everyone)
        if "wait" in values:
            values["service"] = np.round(stay - values["wait"], 9)
            columns["end"].reject(served & (values["service"] < 0), "is before the start of the service")
            if "wait" not in columns:
                values["wait"] = np.where(served, values["wait"], stay)
        elif "service" in values:
            values["wait"] = np.where(served, np.round(stay - values["service"], 9), stay)
            columns["end"].reject(values["wait"] < 0, "is too soon after the arrival for the service to fit")
        else:
            values["service"] = stay
            self._reading.doubt(unused.start_beside_end(columns["end"], self._reading.unread))
        if "service" not in columns:
            began = "the start" if "wait" in values else "the arrival"
            self._reading.described["service"] = f"from {began} to the end"

    def _lengths(self, role: str, rows: Array) -> Array:
        """The durations in these rows of a column, scaled, with NaN in the others."""
        reading, column, scale = self._reading, self._columns[role], self._scales[role]
        if role == "service":
            if _is_dated(column):
                raise column.error(0, f"is a time, not a length. {doubts.advice_for_an_end(column, reading.unread)}")
            self._insist_on_service(column, rows)
        found = read_durations(column.take(rows), reading.spelling)
        lengths = _spread(found.values, rows)
        if role == "service" and self._arrivals and reading.spelling.service_format in (None, "%H:%M"):
            reading.doubt(doubts.end_as_service(column, lengths, self._arrivals, reading.unread))
        if found.form == NUMBERS and reading.spelling.service_format is None and not scale.is_given:
            reading.doubt(length_lookalike(column, lengths))
        if role != "service" and found.form != NUMBERS and scale.unit:
            scale = units.Scale(scale.option)  # The word was meant for the numbers in another column.
        is_jmeter = {"timeStamp", "elapsed"} <= set(reading.source.names)
        is_jmeter &= column.name in ("elapsed", "Latency", "Connect")
        self._units.append(reading.describe(role, found.form, scale, units.MILLISECOND if is_jmeter else None))
        lengths *= scale.factor
        return lengths

    def _insist_on_service(self, column: Column, rows: Array) -> None:
        """An empty service or start may be a hang-up, and skipping those would leave out the longest waits."""
        if self._reading.source.skip_bad_rows or "abandoned" in self._values:
            return
        empty = column.values == b"" if column.is_text else np.isnan(column.values)
        column.refuse(rows & empty, _NO_SERVICE.format({column.names[-1]: ""}))

    def _since_arrival(self, role: str, rows: Array) -> Array:
        """The time from the arrival to the instants in these rows of a column, scaled, with NaN in the others."""
        arrivals, column, scale = self._arrivals, self._columns[role].take(rows), self._scales["time"]
        assert arrivals is not None
        if not rows.any():
            return np.full(len(rows), np.nan)
        if role == "start":
            self._insist_on_service(self._columns[role], rows)
        dated = self._columns["time"].parts
        if column.parts and dated and column.parts[0].name == dated[0].name:
            clock = joined(column.parts[1:])  # The date is the arrival's, and the clock may have passed midnight.
            column = replace(clock, values=clock.text)
        later = read_times(column, self._reading.spelling, arrivals)
        self._reading.describe(role, later.form, scale, units.of_epoch(later.whole.max()))
        self._reading.doubt(doubts.placeholder_dates(column, later))
        span = time_between(arrivals.take(rows), later, column, self._reading.spelling.is_twelve_hour)
        return _spread(span, rows) * scale.factor


def _is_dated(column: Column) -> bool:
    """Whether the column holds dates, or clocks with AM and PM, which no length has."""
    return column.mostly(_DATED) and not has_units(column) if column.is_text else column.values.dtype.kind == "M"


def _spread(values: Array, rows: Array) -> Array:
    """The values in these rows, with NaN in the others."""
    if rows.all():
        return values
    full = np.full(len(rows), np.nan)
    full[rows] = values
    return full
