"""Signs, in the names and in the other columns, that a log means something else than what was asked for.

Each function gives the text of a warning, or None. The text names the cause, and the option for each reading.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.files import cells, dates, units
from queuesim.files.columns import Column
from queuesim.files.times import CLOCKS, DATES, NUMBERS, Times, looks_like_times

_DATE_NAME = re.compile(r"date|\b(day|weekday|datum|tag|fecha|jour|dia|dato)\b")
_GAP_NAME = re.compile(r"inter ?arr|\b(gaps?|iats?|headway|delta|between|tba|since (the )?(last|prev\w*))\b")
_COUNT_NAME = re.compile(
    r"^(n|num|number)$|\b(counts?|calls|offered|arrivals|requests|volume|visits|customers|patients|anzahl)\b"
)
_START_NAME = re.compile(r"\b(start\w*|begin\w*|began|answer\w*)\b")
_END_NAME = re.compile(r"\b(end|ends|ended|endtime|finish\w*|complet\w*|depart\w*|exit|stop|done|left|out)\b")
_LENGTH_NAME = re.compile(r"\b(to end|duration|elapsed|latency|length|delay)\b")
_CLOCK = re.compile(r"^\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?($|Z| ?[+-]|\s*to)")
_DATE = re.compile(r"^(\d{1,4}([./-])\w{1,3}\2\d{2,4}|(19|20)\d\d([./-])\d\d?\4\d\d?)([ T]00:00:00(\.0+)?)?$")


def _says(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.search(" ".join(units.words_of(name))))


def holds_clocks(sample: Column) -> bool:
    """Whether the first rows of a column are times of day without dates."""
    return sample.mostly(_CLOCK)


def may_hold_dates(sample: Column) -> bool:
    """Whether a column, by its name or its first rows, may say on which day each customer came."""
    if _says(re.compile(r"birth|\bdob\b|\bborn\b|update"), sample.name):
        return False
    first = sample.cell(0) if len(sample) else ""
    is_named = _says(_DATE_NAME, sample.name) and not holds_clocks(sample)
    return is_named or sample.mostly(_DATE) or bool(dates.WEEKDAY.fullmatch(first))


def unused_date(clock: Column, candidates: Sequence[Column]) -> str | None:
    """A clock beside a column of dates that are not all the same."""
    for column in candidates:
        first, _ = cells.distinct(text := column.text)
        written = [cells.decode(cell) for cell in text[first] if cell]
        if len({re.sub(r"[ T]\d\d?:\d\d.*", "", date) for date in written}) > 1:
            both = f"give time={[column.name, clock.name]!r} to read both, or " if re.search(r"\d", written[0]) else ""
            return (
                f"{clock.name!r} has no date, so the days in the column {column.name!r} would be laid on top of one "
                f"another. If they are the days of the arrivals, {both or 'give '}where={ {column.name: written[0]}!r} "
                "for one day."
            )
    return None


def unused_clock(date: Column, times: Times, others: Sequence[Column]) -> str | None:
    """Dates without a time of day, beside a column of clock times."""
    clocks = [other.name for other in others if holds_clocks(other)]
    if times.form != DATES or times.has_clock or not clocks:
        return None
    options = " or ".join(f"time={[date.name, name]!r}" for name in clocks)
    return f"{date.name!r} has no time of day, so everyone arrives at midnight. If the log has it, give {options}."


def gaps_as_times(column: Column) -> str | None:
    """A column of arrival times whose name speaks of gaps."""
    if not _says(_GAP_NAME, column.name):
        return None
    return (
        f"{column.name!r} was read as times of arrival, but its name speaks of gaps. If each value is the time since "
        f"the row above, give gap={column.name!r} in place of time=."
    )


def times_as_gaps(column: Column, gaps: Array) -> str | None:
    """Gaps that only ever grow."""
    steps = np.diff(gaps)
    if (steps < 0).any() or np.count_nonzero(steps) < 7 or _says(_GAP_NAME, column.name):
        return None
    return f"{column.name!r} was read as gaps, but never falls. If it holds times, give time={column.name!r} in place of gap=."


def counts_as_customers(column: Column, offsets: Array, others: Sequence[Column]) -> str | None:
    """Evenly spaced rows with a column that counts something."""
    steps = np.diff(np.unique(offsets[:1000]))
    is_even = len(steps) > 0 and np.isclose(steps, steps.min()).mean() > 0.7
    if not (is_even or _says(re.compile(r"\b(interval|period|slot|bucket|bin)\b"), column.name)):
        return None
    for other in others:
        is_count = _says(_COUNT_NAME, other.name) and not _says(
            re.compile(r"token|byte|word|\bid\b|cpu|node"), other.name
        )
        if is_count and other.mostly(re.compile(r"^\d[\d,. ]*$")):
            return (
                f"each row was read as one customer, but the times are those of intervals, and {other.name!r} looks "
                f"like a count. If it counts the arrivals in each interval, use read_counts with count={other.name!r}."
            )
    return None


def job_steps(others: Sequence[Column]) -> str | None:
    """Slurm lists each step of a job as a further row."""
    for other in others:
        if other.name.lower().startswith("jobid") and (np.strings.find(other.text, b".") > 0).any():
            return f"{other.name!r} lists the steps of jobs, and each was read as a customer. Export with sacct -X."
    return None


def _starts(others: Sequence[Column], like: Column) -> list[str]:
    """The columns that may say when services began."""
    is_time = looks_like_times(like)
    return [other.name for other in others if _says(_START_NAME, other.name) and looks_like_times(other) == is_time]


def advice_for_an_end(column: Column, others: Sequence[Column]) -> str:
    """How to read a column of end times that was given as the service."""
    if _says(_START_NAME, column.name):
        return f"If it is when services start, give start={column.name!r}, with end= or another column as service=."
    if starts := _starts(others, column):
        return f"If it is when services end, give start={starts[0]!r} and end={column.name!r} in place of service=."
    return (
        f"If it is when services end, give end={column.name!r} in place of service=. A service then begins on "
        "arrival, unless start= or wait= names the column that says otherwise."
    )


def end_as_service(column: Column, lengths: Array, arrivals: Times, others: Sequence[Column]) -> str | None:
    """Lengths that follow the arrival times closely, as ends do."""
    rows = slice(None, None, 1 + len(lengths) // 1000)
    began = arrivals.whole[rows] if arrivals.form != DATES else arrivals.whole[rows] % 86_400
    known = arrivals.valid[rows] & ~np.isnan(lengths[rows])
    began, excess = began[known], (lengths[rows] - began)[known]
    if not len(began) or (excess >= 0).mean() < 0.75 or _says(_LENGTH_NAME, column.name):
        return None
    is_named = _says(_END_NAME, column.name) or _says(_START_NAME, column.name)
    is_clock = arrivals.form in (CLOCKS, DATES) and holds_clocks(column.take(rows)) and began.max() > 3600
    is_close = (len(began) >= 10 or began.min() > 1e8) and np.median(np.abs(excess)) < np.median(began) / 4
    if not (is_named or is_clock or (is_close and arrivals.form == NUMBERS and (excess >= 0).all())):
        return None
    return (
        f"{column.name!r} was read as the lengths of services, but looks like times, since it follows the arrivals. "
        + advice_for_an_end(column, others)
    )


def unused_start(end: Column, others: Sequence[Column]) -> str | None:
    """Services counted from the arrival, though the log says when they began."""
    options = [f"start={name!r}" for name in _starts(others, end)]
    options += [f"wait={other.name!r}" for other in others if _says(re.compile(r"\bwait(ing|ed)?\b"), other.name)]
    if not options:
        return None
    return f"each service was counted from the arrival to {end.name!r}, so it includes any wait. Give {' or '.join(options)}."


class Measured(NamedTuple):
    """A column of times or lengths, the unit that the log shows it to have if any, and the option that scales it."""

    name: str
    unit: units.Unit | None
    scale: units.Scale

    @property
    def result(self) -> float | None:
        """The unit of the scaled values, in seconds."""
        unit = self.scale.unit or self.unit
        return unit.seconds / self.scale.factor if unit else None


def mixed_units(columns: Sequence[Measured]) -> str | None:
    """Columns that end up in different units, or may do so."""
    for column in columns:
        if column.unit and column.scale.unit and column.unit != column.scale.unit:
            return (
                f"{column.name!r} seems to be in {column.unit.name}, but was read as {column.scale.unit.name}. If it is, "
                f"give {column.scale.option}={column.unit.word!r}."
            )
    known = [(column, unit) for column in columns if (unit := column.scale.unit or column.unit)]
    silent = [column for column in columns if column.result is None]
    results = [column.result or 1.0 for column, _ in known]
    stated = " and ".join(f"{column.name!r} is in {unit.name}" for column, unit in known)
    options = {column.scale.option: unit.word for column, unit in known if not np.isclose(column.result or 1.0, 1)}
    remedy = " and ".join(f"{option}={word!r}" for option, word in options.items())
    if results and max(results) > min(results) * (1 + 1e-6):
        return f"{stated}, and as they were read their units differ. To have all in seconds, give {remedy}."
    if silent and any(not column.scale.is_given and unit != units.SECOND for column, unit in known):
        return (
            f"{stated}, but {silent[0].name!r} names no unit, and was taken to have the same. To have all in seconds, "
            f"give {remedy}, and the unit of {silent[0].name!r} as {silent[0].scale.option}=."
        )
    unscaled = [column for column in silent if not column.scale.is_given]
    if unscaled and any(column.scale.unit not in (None, units.SECOND) for column in columns):
        return f"{stated}, but {unscaled[0].name!r} was taken as seconds. Give its unit as {unscaled[0].scale.option}=."
    return None
