"""One reading of a log: its chosen columns and rows, and what is to be said about them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import units, unused
from queuesim.files.account import Account, LogWarning, instant, listed
from queuesim.files.columns import Column, joined
from queuesim.files.mixed_units import Measured
from queuesim.files.rows import checked_conditions, matching
from queuesim.files.spelling import Spelling
from queuesim.files.tables.header import Wanted, is_value
from queuesim.files.tables.opening import open_table
from queuesim.files.tables.table import Name, Table
from queuesim.files.times import NUMBERS, Times, looks_like_times

Names = Name | Sequence[Name]
_MAY_BE_SEVERAL = ("time", "start", "end", "abandoned", "where")
_NOT_NUMERIC = ("classes", "abandoned", "where")


class Reading:
    """Opens a log, and keeps the `columns` for each role, cut to the rows that pass the filter.

    `others` are the first rows of the columns that give no value, `ignored` are those of them that neither filter
    nor class the rows, and `dates` are those that may hold dates, in full. `tidy` may change the text of the times.
    """

    def __init__(
        self,
        log: Any,
        roles: Mapping[str, Names | None],
        spelling: Spelling,
        *,
        where: object,
        skip_bad_rows: bool,
        sheet: Name | None,
        header: bool | None,
        delimiter: str | None,
        encoding: str | None,
        tidy: Callable[[Column], Column] = lambda column: column,
    ) -> None:
        conditions = {} if where is None else checked_conditions("where", where)
        names = _checked_names({**roles, "where": list(conditions) or None})
        wanted = Wanted([name for group in names.values() for name in group], header)
        if header is not None:
            checks.flag("header", header)
        table = open_table(
            log,
            wanted,
            sheet=sheet,
            delimiter=_checked_delimiter(delimiter),
            encoding=encoding and str(encoding),
            skip_bad_rows=checks.flag("skip_bad_rows", skip_bad_rows),
        )
        self.source, self.spelling, self._form, self.names = table.source, spelling, table.form, table.names
        is_in_doubt = header is None and self.source.unit == "line" and "0" not in wanted.columns
        if is_in_doubt and all(map(is_value, table.names)):
            self.doubt("the first row was taken as the header. Give header=True if it is, or else header=False.")
        self._load(table, {role: [table.place(name) for name in group] for role, group in names.items()})
        if "time" in names:
            self._unfiltered["time"] = list(map(tidy, self._unfiltered["time"]))
        self._filter(list(conditions.values()))
        self.spelling.numeric = [
            column
            for role, (column, *more) in self.parts.items()
            if role not in _NOT_NUMERIC and not more and not looks_like_times(column)
        ]
        self.described: dict[str, str] = {}
        self.notes: list[str] = []
        self.may_be_clock: str | None = None  # the warning, if the times are numbers that look like clocks

    def _load(self, table: Table, places: dict[str, list[int]]) -> None:
        used = {place for role, group in places.items() if role not in ("where", "classes") for place in group}
        samples = {place: table.peek(place) for place in range(min(len(table.names), 1000)) if place not in used}
        self.others = list(samples.values())
        sorting = {*places.get("where", ()), *places.get("classes", ())}
        self.ignored = [sample for place, sample in samples.items() if place not in sorting]
        if len(places.get("time", [])) == 1:
            places["dates"] = [place for place, sample in samples.items() if unused.may_hold_dates(sample)]
        needed = sorted({place for group in places.values() for place in group})
        columns = dict(zip(needed, table.read(needed)))
        self._unfiltered = {role: [columns[place] for place in group] for role, group in places.items() if group}
        self._all_rows = len(columns[needed[0]])
        if not self._all_rows:
            raise self.nothing_left()

    def _filter(self, conditions: list[list[object]]) -> None:
        self._chosen = np.ones(self._all_rows, bool)
        for column, values in zip(self._unfiltered.pop("where", []), conditions):
            self._chosen &= matching("where", column, values)
        if not self._chosen.any():
            raise InputError(" ".join([f"no row of {self.source.title} passes where=.", *self.source.doubts]))
        self.parts = {role: [part.take(self._chosen) for part in group] for role, group in self._unfiltered.items()}
        self.dates = self.parts.pop("dates", [])
        self.columns = {role: joined(group) for role, group in self.parts.items() if role != "abandoned"}
        self.lines = next(iter(self.columns.values())).lines

    def doubt(self, text: str | None) -> None:
        """Note a warning, if there is one."""
        if text:
            self.source.doubt(text)

    def unfiltered(self, role: str) -> tuple[Column, Array]:
        """A column with all its rows, for values that depend on the rows above, and which rows pass the filter."""
        return self.columns[role] if self._chosen.all() else joined(self._unfiltered[role]), self._chosen

    def measured(self, role: str, form: str, scale: units.Scale, unit: units.Unit | None = None) -> Measured:
        """Note in what form a column was read, and give its unit as far as the log shows it."""
        name = self.columns[role].name
        if form != NUMBERS and scale.unit not in (None, units.SECOND):
            raise InputError(
                f"{self.source.title}: {name!r} holds {form}, which become seconds. Leave {scale.option}= out."
            )
        below = self.columns[role].cell(0).strip("()[]")  # A row of units may follow the header.
        unit = (unit or units.in_name(name) or units.by_word(below)) if form == NUMBERS else units.SECOND
        shown = scale.unit or unit
        text = f"column {name!r}, {form}"
        if form != NUMBERS:
            text += ", as seconds"
        else:
            text += f" in {shown.name}" if shown else " in the file's own unit"
        if scale.factor != 1:
            text += ", turned into seconds" if scale.unit else f", multiplied by {scale.factor:g}"
        self.described[role] = text
        return Measured(name, unit, scale)

    def good_rows(self) -> Array:
        """Which rows had no fault."""
        if not self.source.bad_lines:
            return np.ones(len(self.lines), bool)
        good = ~np.isin(self.lines, np.concatenate(self.source.bad_lines))
        if not good.any():
            raise self.nothing_left()
        return good

    def ends_of(self, times: Times, offsets: Array, good: Array) -> tuple[str, str]:
        """The first and the last time that are used, as they were understood."""
        used = offsets if good.all() else offsets[good]
        rows = [(good & (offsets == end)).argmax() for end in (used.min(), used.max())]
        first, last = (instant(times, self.columns["time"], int(row)) for row in rows)
        return first, last

    def account(self, ends: tuple[str, str], good: Array) -> Account:
        """Close the reading, and say how it went."""
        source, skipped = self.source, ()
        if source.bad_lines:
            all_lines = next(iter(self._unfiltered.values()))[0].lines
            skipped = tuple(np.setdiff1d(np.concatenate(source.bad_lines), all_lines[~self._chosen]).tolist())
        if skipped:
            count = "1 bad row was" if len(skipped) == 1 else f"{len(skipped):,} bad rows were"
            self.doubt(f"{count} skipped ({listed(source.unit, skipped)}). {source.faults.get(skipped[0], '')}".strip())
        used, filtered = int(good.sum()), int((~self._chosen).sum())
        said = tuple(self.notes), tuple(source.doubts)
        self.columns, self.parts, self._unfiltered, self.dates, self.spelling.numeric = {}, {}, {}, [], []
        return Account(source.title, self._form, self.described, *ends, used, filtered, skipped, *said, source.unit)

    def nothing_left(self) -> InputError:
        """The error for a log without a row that can be used."""
        faults = self.source.faults
        if not faults:
            return InputError(f"{self.source.title} has no rows under its header")
        return InputError(f"every row is bad, so none is left. {faults[min(faults)]}")


def warn_about(account: Account) -> None:
    """Issue the account's warnings, at the place where the user asked for the log."""
    for text in account.warnings:
        warnings.warn(text, LogWarning, stacklevel=3)


def _checked_names(roles: Mapping[str, Any]) -> dict[str, list[Name]]:
    names = {}
    for role, given in roles.items():
        if given is None:
            continue
        group = list(given) if isinstance(given, list | tuple) and role in _MAY_BE_SEVERAL else [given]
        for name in group or [given]:
            if isinstance(name, bool) or not isinstance(name, int | str) or not str(name).strip():
                raise InputError(f"{role} must be the name of a column, or its number from 1, not {name!r}")
        if len(set(group)) < len(group):
            raise InputError(f"{role} names the same column twice: {given!r}")
        names[role] = group
    return names


def _checked_delimiter(delimiter: object) -> str | None:
    if delimiter is None:
        return None
    mark = {"\\t": "\t", "tab": "\t", "space": " ", "whitespace": " "}.get(str(delimiter), delimiter)
    if not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n':
        raise InputError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    return mark
