"""Signs that a column which was not asked for changes the meaning of those that were.

Each check gives the text of a warning, or None. The text names the cause, and the option for each reading.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells, dates, units
from queuesim.files.columns import Column
from queuesim.files.meanings import COUNT, DATE, GAVE_UP, INTERVAL, LEVEL, START, TOTAL, WAIT
from queuesim.files.times import CLOCKS, DATES, DAY, HOUR, NUMBERS, Times, holds_clocks, looks_like_times

_WHOLE_DATE = re.compile(
    r"^(\d{1,4}([./-])\w{1,3}\2\d{1,4}|(19|20)?\d\d[01]\d[0-3]\d"
    r"|[\w ,]*[A-Za-z]{3}[\w ,.]* \d{4})([ T]00:00:00(\.0+)?)?$"
)
_TOTAL_LABEL = re.compile(r"(\S+ ){0,2}((sub-?)?totals?|summe|gesamt):?", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")


def may_hold_dates(sample: Column) -> bool:
    """Whether a column, by its name or its first rows, may say on which day each customer came."""
    texts = [cells.decode(cell) for cell in sample.values if cell]
    if DATE.is_ruled_out_by(sample.name) or holds_clocks(sample) or not texts:
        return False
    is_dated = all(_WHOLE_DATE.match(text) and dates.is_date(_TIME_OF_DAY.sub("", text)) for text in texts)
    return DATE.is_in(sample.name) or is_dated or bool(dates.WEEKDAY.fullmatch(texts[0]))


def dates_beside_clock(clock: Column, times: Times, candidates: Sequence[Column]) -> str | None:
    """A time of day beside a column of dates that are not all the same."""
    if times.form != CLOCKS and not (candidates and _starts_afresh(times)):
        return None
    for column in candidates:
        text = column.text
        first, _ = cells.distinct(text)
        written = [cells.decode(cell) for cell in text[first[:10_000]] if cell]
        days = {_TIME_OF_DAY.sub("", stamp) for stamp in written}
        if len(days) < 2:
            continue
        one_day, both = f"where={ {column.name: written[0]}!r} for one day", f"time={[column.name, clock.name]!r}"
        if re.search(r"[ T](?!0?0:00)\d\d?:\d\d", " ".join(written[:100])):
            remedy = f"time={column.name!r}"
        elif not re.search(r"\d", written[0]):
            remedy = one_day
        elif times.form == NUMBERS:
            unit = units.in_name(clock.name) or units.SECOND
            codes, name = {"h": ("%H", "hours"), "min": ("%M", "minutes")}.get(unit.word, ("%S", "seconds"))
            remedy = f"{one_day}, or {both} and time_format={codes!r} if the numbers are {name} since midnight"
        else:
            remedy = f"{both} to read both, or {one_day}"
        return (
            f"{clock.name!r} has no date, so the days in the column {column.name!r} are laid on top of one another. "
            f"If they are the days of the arrivals, give {remedy}."
        )
    return None


def _starts_afresh(times: Times) -> bool:
    """Whether numbers or durations may be counted from each midnight."""
    values = times.whole[times.valid]
    return times.form != DATES and values.max() <= DAY and (times.form != NUMBERS or bool((np.diff(values) < 0).any()))


def clock_beside_dates(column: Column, times: Times, others: Sequence[Column]) -> str | None:
    """Dates without a time of day, beside a column of clock times."""
    clocks = [other.name for other in others if holds_clocks(other)]
    if times.form != DATES or times.has_clock or not clocks:
        return None
    options = " or ".join(f"time={[column.name, name]!r}" for name in clocks)
    return f"{column.name!r} has no time of day, so everyone arrives at midnight. If the log has it, give {options}."


def half_of_day(column: Column, times: Times, others: Sequence[Column]) -> str | None:
    """A clock that never passes 12:59, beside a column of AM and PM."""
    if times.form not in (CLOCKS, DATES):
        return None
    for other in others:
        if {cell.upper() for cell in other.values} <= {b"AM", b"PM"} and (times.whole % DAY).max() < 13 * HOUR:
            names = [*column.names, other.name]
            return (
                f"{column.name!r} was read on a 24-hour clock, but {other.name!r} has AM and PM. Give time={names!r}."
            )
    return None


def counts_beside_intervals(column: Column, offsets: Array, others: Sequence[Column]) -> str | None:
    """Evenly spaced rows with a column that counts something."""
    steps = np.diff(np.unique(offsets[:1000]))
    is_even = len(steps) > 0 and np.isclose(steps, steps.min()).mean() > 0.7
    if not is_even and not INTERVAL.is_in(column.name):
        return None
    for other in others:
        if _counts_arrivals(other):
            return (
                f"each row was read as one customer, but the times are those of intervals, and {other.name!r} looks "
                f"like a count. If it counts the arrivals in each interval, use read_counts with count={other.name!r}."
            )
    return None


def _counts_arrivals(column: Column) -> bool:
    """Whether the column counts something, and that is neither those present nor a running total."""
    if not COUNT.is_in(column.name) or LEVEL.is_in(column.name) or not column.mostly(re.compile(r"^\d[\d,. ]*$")):
        return False
    numbers = np.array([float(cell) for cell in column.values if cell.isdigit()])
    return not (TOTAL.is_in(column.name) and is_running_total(numbers, 7))


def is_running_total(values: Array, rises: int) -> bool:
    """Whether the values never fall, and rise at least so often."""
    steps = np.diff(values)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= rises)


def outcome_beside_no_service(service: Array, others: Sequence[Column]) -> str | None:
    """Services of length 0, beside a column that may say who gave up."""
    if not (service == 0).any():
        return None
    for other in others:
        values = dict.fromkeys(map(cells.decode, other.values))
        word = next(filter(GAVE_UP.is_in, values), None) if len(values) <= 10 else None
        if word or (GAVE_UP.is_in(other.name) and len(values) <= 2):
            return (
                f"some services have the length 0, and {other.name!r} speaks of giving up. If those customers gave "
                f"up, give abandoned={ {other.name: word} if word else other.name!r}."
            )
    return None


def several_metrics(others: Sequence[Column]) -> str | None:
    """A load test may write a row for each of several measurements of one request."""
    for other in others:
        names = list(dict.fromkeys(map(cells.decode, other.values)))
        if other.name.lower() in ("metric", "metric_name") and len(names) > 1:
            likely = next((name for name in names if name.endswith("req_duration")), names[0])
            return (
                f"the rows are of several kinds, by {other.name!r}, and each was read as a customer. Keep one kind, "
                f"as with where={ {other.name: likely}!r}."
            )
    return None


def labels_of_totals(others: Sequence[Column]) -> str | None:
    """A report may have rows of totals among those of its customers."""
    for other in others:
        texts = [cells.decode(cell) for cell in other.values]
        labels = [text for text in texts if _TOTAL_LABEL.fullmatch(text)]
        if 0 < 2 * len(labels) < len(texts):
            return f"a row has {labels[0]!r} in {other.name!r}, and was read like the rest. Delete rows of totals."
    return None


def job_steps(others: Sequence[Column]) -> str | None:
    """Slurm lists each step of a job as a further row."""
    for other in others:
        if other.name.lower().startswith("jobid") and (np.strings.find(other.text, b".") > 0).any():
            return f"{other.name!r} lists the steps of jobs, and each was read as a customer. Export with sacct -X."
    return None


def names_of_starts(others: Sequence[Column], like: Column) -> list[str]:
    """The columns that may say when services began."""
    is_time = looks_like_times(like)
    return [other.name for other in others if START.is_in(other.name) and looks_like_times(other) == is_time]


def start_beside_end(end: Column, others: Sequence[Column]) -> str | None:
    """Services counted from the arrival, though the log says when they began."""
    options = [f"start={name!r}" for name in names_of_starts(others, end)]
    options += [f"wait={other.name!r}" for other in others if WAIT.is_in(other.name)]
    if not options:
        return None
    return f"services were counted from the arrival to {end.name!r}, waits included. Give {' or '.join(options)}."
