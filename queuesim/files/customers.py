"""Works out each customer's arrival, wait, service and size from whichever columns a log has."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import dates, doubts, units, unused
from queuesim.files.account import Account
from queuesim.files.arrival_times import arrival_times
from queuesim.files.columns import Column, joined
from queuesim.files.durations import has_units, read_durations
from queuesim.files.lookalikes import length_lookalike
from queuesim.files.mixed_units import Measured, mixed_units
from queuesim.files.numbers import read_numbers
from queuesim.files.reading import Reading
from queuesim.files.rows import matching, read_flags, read_labels
from queuesim.files.times import NUMBERS, Times, read_times, time_between
from queuesim.inputs.patience import likely_patience

_NO_SERVICE = (
    "is empty. Fill it in. If such customers gave up, say so with abandoned={!r}, or by another column. To leave "
    "such rows out, give skip_bad_rows=True."
)
_NOTHING = (b"", b"-", b"--", b"NA", b"N/A", b"nan", b"NaN", b"NaT")
_DATED = re.compile(rf"{dates.NUMERIC.pattern}[ T_,]+\d+:|[A-Za-z]{{3}}.*\d{{4}}|\d:\d\d ?[AaPp][Mm]|^\d{{8}}T")


class Customers:
    """The `values` that a `Trace` takes, read from the columns of a log. `scales` has the unit options by role.

    With `timed_at_end`, the column of times says when each customer left.
    """

    def __init__(
        self,
        reading: Reading,
        scales: Mapping[str, units.Scale],
        gave_up: list[list[object]] | None,
        timed_at_end: bool,
    ) -> None:
        self._timed_at_end = timed_at_end
        self._reading, self._columns, self._scales = reading, reading.columns, scales
        self._units: list[Measured] = []
        self._arrivals: Times | None = None
        self.values = {"time": self._from_times() if "time" in self._columns else self._from_gaps()}
        self._served = np.ones(len(reading.lines), bool)
        if "abandoned" in reading.parts:
            self.values["abandoned"] = self._abandoned(gave_up)
            self._served = ~self.values["abandoned"]
        self._read_stays()
        if "patience" in self._columns:
            self.values["patience"] = self._lengths("patience", np.ones_like(self._served))
        if column := self._columns.get("size"):
            self.values["size"] = read_numbers(column, reading.spelling.mark(column))
            reading.described["size"] = f"column {column.name!r}"
        if column := self._columns.get("classes"):
            self.values["classes"] = read_labels(column)
            reading.described["class"] = f"column {column.name!r}"
        if mixed := mixed_units(self._units):
            reading.doubt(f"if the times are not plain numbers, {mixed}" if reading.may_be_clock else mixed)
        reading.doubt(unused.job_steps(reading.others))
        reading.doubt(unused.metrics(reading.ignored))
        if "service" in self.values and "abandoned" not in self.values:
            reading.doubt(unused.hang_ups(self.values["service"], reading.ignored))
        if "time" in self._columns and "service" in self._columns and not timed_at_end:
            reading.doubt(doubts.ends_as_times(self._columns["time"]))

    def finish(self) -> tuple[dict[str, Array], Account]:
        """The values of the good rows, with what the log cannot know filled in, and the account of the reading."""
        good, time = self._reading.good_rows(), self.values["time"]
        if self._arrivals is None:
            ends = f"{time[good].min():g}", f"{time[good].max():g}"
        else:
            ends = self._reading.ends_of(self._arrivals, time, good)
        if not good.all():
            self.values = {name: values[good] for name, values in self.values.items()}
            if self._arrivals is not None and self._arrivals.whole.dtype.kind != "f":
                self.values["time"] -= self.values["time"].min()
        if self._timed_at_end:
            self._count_back()
        if "abandoned" in self.values and self.values["abandoned"].any():
            self._fill_in()
        return self.values, self._reading.account(ends, good)

    def _count_back(self) -> None:
        """Turn the times at which customers left into arrivals, counted from the first."""
        time = self.values["time"] - np.nan_to_num(self.values["service"]) - self.values.get("wait", 0)
        self.values["time"] = np.round(time - time.min(), 9)
        self._reading.notes.append("These times are ends. Each arrival is its end, less its service and any wait.")

    def _from_times(self) -> Array:
        reading, column, scale = self._reading, self._columns["time"], self._scales["time"]
        times = self._arrivals = arrival_times(reading, scale)
        measured = reading.measured("time", times.form, scale, units.of_epoch(times.whole[times.valid.argmax()]))
        self._units.append(measured._replace(unit=units.SECOND) if reading.may_be_clock else measured)
        offsets = times.offsets() if scale.factor == 1 else times.offsets() * scale.factor
        reading.doubt(doubts.gaps_as_times(column))
        reading.doubt(doubts.counts_as_times(column, offsets))
        reading.doubt(unused.count(column, offsets, reading.others))
        return offsets

    def _from_gaps(self) -> Array:
        reading, scale = self._reading, self._scales["time"]
        column, chosen = reading.unfiltered("gap")
        first = 1 if column.take(slice(1)).text[0] in _NOTHING else 0  # The first customer has nobody before it.
        rest = column.take(slice(first, None))
        gaps, form = read_durations(rest, reading.spelling, "time_format")
        for row in np.flatnonzero(~(gaps >= 0))[:1]:
            raise rest.error(row, "is not a gap, and cannot be skipped, since every later time depends on it.")
        self._units.append(reading.measured("gap", form, scale))
        reading.doubt(doubts.times_as_gaps(column, gaps))
        return np.cumsum(np.append(np.zeros(first), gaps), dtype=np.longdouble).astype(float)[chosen] * scale.factor

    def _abandoned(self, conditions: list[list[object]] | None) -> Array:
        columns = self._reading.parts["abandoned"]
        self._reading.described["abandoned"] = "by column " + " and ".join(repr(column.name) for column in columns)
        if conditions is None:
            flags = read_flags("abandoned", columns[0])
            self._reading.doubt(doubts.served_as_abandoned(columns[0], flags))
            return flags
        return np.all([matching("abandoned", *pair) for pair in zip(columns, conditions)], axis=0)

    def _read_stays(self) -> None:
        """The waits and services. The wait of one who gave up lasts until its end, and it has no service."""
        columns, served, values = self._columns, self._served, self.values
        if "wait" in columns:
            values["wait"] = self._lengths("wait", np.ones_like(served))
        elif "start" in columns:
            values["wait"] = self._since_arrival("start", served)
        if "service" in columns:
            values["service"] = self._lengths("service", served)
        if "end" not in columns:
            return
        stay = self._since_arrival("end", served if "wait" in columns else np.ones_like(served))
        if "wait" in values:
            values["service"] = np.round(stay - values["wait"], 9)
            columns["end"].reject(served & (values["service"] < 0), "is before the start of the service")
            values["wait"] = np.where(served | ("wait" in columns), values["wait"], stay)
        elif "service" in values:
            values["wait"] = np.where(served, np.round(stay - values["service"], 9), stay)
            columns["end"].reject(values["wait"] < 0, "is too soon after the arrival for the service to fit")
        else:
            values["service"] = stay
            self._reading.doubt(unused.start(columns["end"], self._reading.others))
        if "service" not in columns:
            began = "the start" if "wait" in values else "the arrival"
            self._reading.described["service"] = f"from {began} to the end"

    def _lengths(self, role: str, rows: Array) -> Array:
        """The durations in these rows of a column, scaled, with NaN in the others."""
        reading, column, scale = self._reading, self._columns[role], self._scales[role]
        if role == "service" and _is_dated(column):
            raise column.error(0, f"is a time, not a length. {doubts.advice_for_an_end(column, reading.others)}")
        if role == "service":
            self._insist_on_service(column, rows)
        found = read_durations(column.take(rows), reading.spelling)
        lengths = _spread(found.values, rows)
        if role == "service" and self._arrivals and reading.spelling.service_format in (None, "%H:%M"):
            reading.doubt(doubts.end_as_service(column, lengths, self._arrivals, reading.others))
        if found.form == NUMBERS and reading.spelling.service_format is None and not scale.is_given:
            reading.doubt(length_lookalike(column, lengths))
        if role != "service" and found.form != NUMBERS and scale.unit:
            scale = units.Scale(scale.option)  # The word was meant for the numbers in another column.
        is_jmeter = {"timeStamp", "elapsed"} <= set(reading.names) and column.name in ("elapsed", "Latency", "Connect")
        self._units.append(reading.measured(role, found.form, scale, units.MILLISECOND if is_jmeter else None))
        lengths *= scale.factor
        return lengths

    def _insist_on_service(self, column: Column, rows: Array) -> None:
        """An empty service or start may be a hang-up, and skipping those would leave out the longest waits."""
        if self._reading.source.skip_bad_rows or "abandoned" in self.values:
            return
        empty = column.values == b"" if column.is_text else np.isnan(column.values)
        for row in np.flatnonzero(rows & empty)[:1]:
            name = (column.parts or [column])[-1].name
            raise column.error(row, _NO_SERVICE.format({name: ""}))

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
        later = read_times(column, self._reading.spelling, like=arrivals)
        self._reading.measured(role, later.form, scale, units.of_epoch(later.whole.max()))
        span = time_between(arrivals.take(rows), later, column, self._reading.spelling.is_twelve_hour)
        return _spread(span, rows) * scale.factor

    def _fill_in(self) -> None:
        """A replay may serve one who gave up, or keep waiting one who was served. The seed is always the same."""
        values, notes, rng = self.values, self._reading.notes, np.random.default_rng(0)
        gave_up = values["abandoned"]
        classes = values.get("classes", np.zeros(len(gave_up)))
        if "service" in values:
            if gave_up.all():
                raise InputError(
                    f"in {self._reading.source.title} everyone gave up, so no service is known. Check abandoned=."
                )
            for name in np.unique(classes[gave_up]):
                own = classes == name
                alike = own & ~gave_up if (own & ~gave_up).any() else ~gave_up
                values["service"][own & gave_up] = rng.choice(values["service"][alike], np.count_nonzero(own & gave_up))
            notes.append(f"Of these rows {gave_up.sum():,} gave up. Their services are drawn from those of the served.")
        if "wait" in values and "patience" not in values:
            values["patience"] = likely_patience(values["wait"], gave_up, rng)
            for name in np.unique(classes[gave_up]) if "classes" in values else ():
                own = classes == name  # A class in which nobody gave up keeps the estimate for all.
                values["patience"][own] = likely_patience(values["wait"][own], gave_up[own], rng)
            notes.append("The patience of the served is drawn from its Kaplan-Meier estimate, beyond their waits.")
        elif "patience" not in values:
            self._reading.doubt(
                "the log has hang-ups but no waits, so nobody gives up in a replay. Give wait= or end=."
            )


def _is_dated(column: Column) -> bool:
    return column.mostly(_DATED) and not has_units(column) if column.is_text else column.values.dtype.kind == "M"


def _spread(values: Array, rows: Array) -> Array:
    if rows.all():
        return values
    full = np.full(len(rows), np.nan)
    full[rows] = values
    return full
