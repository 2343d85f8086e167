"""One reading of a log: its chosen columns and rows, and what is to be said about them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import units, unused
from queuesim.files.account import Account, in_words, some_lines
from queuesim.files.columns import Column, joined
from queuesim.files.mixed_units import Measured
from queuesim.files.spelling import Spelling
from queuesim.files.tables.header import Wanted, is_value
from queuesim.files.tables.opening import Opening, open_table
from queuesim.files.tables.table import Name, Table
from queuesim.files.times import NUMBERS, Times, looks_like_times
from queuesim.files.words import Conditions, checked_conditions, matching

Names = Name | Sequence[Name]
_MAY_BE_SEVERAL = ("time", "start", "end", "abandoned", "where")
_NOT_NUMERIC = ("classes", "abandoned")
_OWN_UNIT = "the file's own unit"
_SORTING = ("where", "classes")


class Reading:
    """Opens a log, and keeps a column for each role, such as "time" or "service".

    Attributes:
        columns: the column for each role, cut to the rows that pass the filter. A date and its clock are joined.
        parts: the same before they are joined, as a list for each role.
        lines: the line of each of those rows.
        unread: the first rows of each column that gives no value.
        ignored: those of them that neither filter nor class the rows.
        date_candidates: the unread columns that may hold dates, in full.
        lookalike: the warning, if the times are numbers that look like clocks or dates.
        described, notes: what the account is to say of each column, and of the whole.
    """

    def __init__(
        self,
        log: object,
        roles: Mapping[str, Names | None],
        where: Conditions | None,
        opening: Opening,
        spelling: Spelling,
        tidy_time: Callable[[Column], Column] | None = None,
    ) -> None:
        conditions = {} if where is None else checked_conditions("where", where)
        names = _checked_names({**roles, "where": list(conditions) or None})
        wanted = Wanted([name for group in names.values() for name in group], opening.header)
        table = open_table(log, wanted, opening)
        self.source, self._form, self.spelling = table.source, table.form, spelling
        self.source.names = table.names
        self.lookalike: str | None = None
        self.described: dict[str, str] = {}
        self.notes: list[str] = []

        # Only pandas numbers its columns from 0, so whoever asks for "0" knows that the first row is a header.
        may_lack_header = opening.header is None and self.source.unit == "line" and "0" not in wanted.columns
        if may_lack_header and all(map(is_value, table.names)):
            self.doubt("the first row was taken as the header. Give header=True if it is, or else header=False.")
        self._load(table, {role: [table.place(name) for name in group] for role, group in names.items()})
        if tidy_time:
            self._unfiltered["time"] = [tidy_time(column) for column in self._unfiltered["time"]]
        self._filter(list(conditions.values()))
        spelling.numeric = [
            group[0]
            for role, group in self.parts.items()
            if role not in _NOT_NUMERIC and len(group) == 1 and not looks_like_times(group[0])
        ]

    def _load(self, table: Table, places: dict[str, list[int]]) -> None:
        """Read the columns at these places in full, and the first rows of the others."""
        read = {place for role, group in places.items() if role not in _SORTING for place in group}
        sorting = {place for role in _SORTING for place in places.get(role, ())}
        samples = {place: table.peek(place) for place in range(min(len(table.names), 1000)) if place not in read}
        self.unread = list(samples.values())
        self.ignored = [sample for place, sample in samples.items() if place not in sorting]
        if len(places.get("time", [])) == 1:
            places["dates"] = [place for place, sample in samples.items() if unused.may_hold_dates(sample)]
        needed = sorted({place for group in places.values() for place in group})
        columns = dict(zip(needed, table.read(needed)))
        self._unfiltered = {role: [columns[place] for place in group] for role, group in places.items() if group}
        self._all_lines = columns[needed[0]].lines
        if not len(self._all_lines):
            raise self.nothing_left()

    def _filter(self, conditions: list[list[object]]) -> None:
        self._chosen = np.ones(len(self._all_lines), bool)
        for column, values in zip(self._unfiltered.pop("where", []), conditions):
            self._chosen &= matching("where", column, values)
        if not self._chosen.any():
            raise InputError(" ".join([f"no row of {self.source.title} passes where=.", *self.source.doubts]))
        self.parts = {role: [part.take(self._chosen) for part in group] for role, group in self._unfiltered.items()}
        self.date_candidates = self.parts.pop("dates", [])
        self.columns = {role: joined(group) for role, group in self.parts.items() if role != "abandoned"}
        self.lines = next(iter(self.columns.values())).lines

    def doubt(self, text: str | None) -> None:
        """Note a warning, if there is one."""
        self.source.doubt(text)

    def rows_of_totals(self) -> str | None:
        """The doubt about rows that call themselves totals, unless some rows were left out, as those may have been."""
        return unused.labels_of_totals(self.ignored) if self._chosen.all() and not self.source.bad_lines else None

    def unfiltered(self, role: str) -> tuple[Column, Array]:
        """A column with all its rows, for values that depend on the rows above, and which rows pass the filter."""
        column = self.columns[role] if self._chosen.all() else joined(self._unfiltered[role])
        return column, self._chosen

    def describe(self, role: str, form: str, scale: units.Scale, unit: units.Unit | None = None) -> Measured:
        """Note in what form a column was read, and give its unit as far as the log shows it.

        `unit` is the one that its values show, if they do.
        """
        name = self.columns[role].name
        if form == NUMBERS:
            first_cell = self.columns[role].cell(0).strip("()[]")  # A row of units may follow the header.
            unit = unit or units.in_name(name) or units.by_word(first_cell)
            shown = scale.unit or unit
            text = f"column {name!r}, {form} in {shown.name if shown else _OWN_UNIT}"
        elif scale.unit in (None, units.SECOND):
            unit, text = units.SECOND, f"column {name!r}, {form}, as seconds"
        else:
            raise InputError(
                f"{self.source.title}: {name!r} holds {form}, which become seconds. Leave {scale.option}= out."
            )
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

    def first_and_last(self, times: Times, offsets: Array, good: Array) -> tuple[str, str]:
        """The first and the last time that are used, as they were understood."""
        used = offsets if good.all() else offsets[good]
        rows = [(good & (offsets == end)).argmax() for end in (used.min(), used.max())]
        first, last = (in_words(times, self.columns["time"], int(row)) for row in rows)
        return first, last

    def close(self, first: str, last: str, good: Array) -> Account:
        """Let go of the columns, which may be large, and say how the reading went."""
        source, skipped = self.source, ()
        if source.bad_lines:
            filtered_out = self._all_lines[~self._chosen]
            skipped = tuple(np.setdiff1d(np.concatenate(source.bad_lines), filtered_out).tolist())
        if skipped:
            count = "1 bad row was" if len(skipped) == 1 else f"{len(skipped):,} bad rows were"
            fault = source.faults.get(skipped[0], "")
            self.doubt(f"{count} skipped ({some_lines(source.unit, skipped)}). {fault}".strip())
        self.columns, self.parts, self._unfiltered = {}, {}, {}
        self.date_candidates, self.spelling.numeric = [], []
        return Account(
            source=source.title,
            form=self._form,
            columns=self.described,
            first=first,
            last=last,
            rows_used=int(good.sum()),
            rows_filtered_out=int((~self._chosen).sum()),
            skipped=skipped,
            notes=tuple(self.notes),
            warnings=tuple(source.doubts),
            unit=source.unit,
        )

    def nothing_left(self) -> InputError:
        """The error for a log without a row that can be used."""
        faults = self.source.faults
        if not faults:
            return InputError(f"{self.source.title} has no rows under its header")
        return InputError(f"every row is bad, so none is left. {faults[min(faults)]}")


def _checked_names(roles: Mapping[str, Any]) -> dict[str, list[Name]]:
    """The columns that are asked for in each role."""
    names = {}
    for role, given in roles.items():
        if given is None:
            continue
        is_several = role in _MAY_BE_SEVERAL and isinstance(given, list | tuple) and len(given) > 0
        group = list(given) if is_several else [given]
        for name in group:
            if isinstance(name, bool) or not isinstance(name, int | str) or not str(name).strip():
                raise InputError(f"{role} must be the name of a column, or its number from 1, not {name!r}")
        if len(set(group)) < len(group):
            raise InputError(f"{role} names the same column twice: {given!r}")
        names[role] = group
    return names
