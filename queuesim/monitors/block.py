"""A stretch of a run, as a monitor sees it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import EARLY, TIE
from queuesim.basics.records import Columns, join, length, part


class Customers:
    """Customer records in arrival order. Each column is an attribute, such as `arrival` or `departure`."""

    def __init__(self, columns: Columns, rows: Array | None = None) -> None:
        self.columns, self._rows = columns, rows

    def __len__(self) -> int:
        return length(self.columns) if self._rows is None else len(self._rows)

    def __getattr__(self, name: str) -> Array:
        if name not in self.__dict__.get("columns", ()):
            raise AttributeError(f"the records have no column {name!r}")
        column = self.columns[name] if self._rows is None else self.columns[name].take(self._rows, mode="wrap")
        self.__dict__[name] = column
        return column

    def where(self, keep: Array) -> Customers:
        """The customers for whom `keep` is true."""
        if keep.all():
            return Customers(self.columns, self._rows)
        rows = np.flatnonzero(keep)
        return Customers(self.columns, rows if self._rows is None else self._rows[rows])

    @cached_property
    def admitted(self) -> Customers:
        """All but the lost."""
        return self.where(self.departure == self.departure)

    @cached_property
    def served(self) -> Customers:
        """All but the lost and those who gave up."""
        started = self.start == self.start
        return self.admitted if np.count_nonzero(started) == len(self.admitted) else self.where(started)

    @cached_property
    def sojourn(self) -> Array:
        """The time from arrival to departure."""
        return self.departure - self.arrival

    @cached_property
    def dequeue(self) -> Array:
        """When each customer stopped waiting, to be served or to give up."""
        return np.fmin(self.start, self.departure)

    @cached_property
    def wait(self) -> Array:
        """The time from arrival until service starts or the customer gives up."""
        return self.dequeue - self.arrival


class Path(NamedTuple):
    """The number present is `levels[i]` for `durations[i]`, from `times[i]` to `times[i + 1]`."""

    times: Array
    levels: Array
    durations: Array


def merge_events(arrivals: Array, departures: Array, before: int, times: Array, levels: Array) -> None:
    """Fill `times[1:-1]` with the earliest events, and `levels` with `before` and the number after each.

    Arrivals go first among equal times, so that a stay of no length never makes the number negative.
    """
    events = np.concatenate([arrivals, departures])
    order = np.argsort(events, kind="stable")[: len(levels) - 1]
    times[1:-1] = events[order]
    levels[:] = np.cumsum(np.append(before, np.where(order < len(arrivals), 1, -1)))


class Block(Customers):
    """The customers who arrived from `begin` to `end`, each with its whole fate.

    `earlier` are those who came before `begin` and were still there, and `later` are those who stay past `end`.
    """

    def __init__(
        self,
        columns: Columns,
        earlier: Customers | None,
        begin: float,
        end: float,
        last: bool,
        merge: Callable[..., None] = merge_events,
    ) -> None:
        super().__init__(columns)
        self._merge = merge
        self.begin, self.end, self.duration = begin, end, end - begin
        self.earlier = Customers(part(columns, slice(0))) if earlier is None else earlier
        self.cutoff = np.inf if last else end * EARLY
        groups = (self.earlier, self)
        self.later = Customers(join([part(c.columns, np.flatnonzero(c.departure >= self.cutoff)) for c in groups]))

    @cached_property
    def involved(self) -> Customers:
        """Everyone who is in the system at some time in this stretch."""
        return Customers(join([self.earlier.columns, self.columns])).admitted

    def area(self, since: str, to: str, total: Callable[[Customers, Array], Any] | None = None) -> Any:
        """The customer-time in this stretch between two of each customer's times.

        `area("arrival", "departure") / duration` is the mean number present. `total(customers, spans)` may
        weigh or group the spans, where a plain sum will not do.
        """
        total = total or (lambda _, spans: spans.sum())
        own, earlier, later = (c.served if since == "start" else c.admitted for c in (self, self.earlier, self.later))

        def beyond(group: Customers, time: float) -> Any:
            return total(group, np.maximum(getattr(group, to), time) - np.maximum(getattr(group, since), time))

        known = {("arrival", "departure"): "sojourn", ("arrival", "dequeue"): "wait"}.get((since, to))
        spans = getattr(own, known) if known else getattr(own, to) - getattr(own, since)
        return total(own, spans) + beyond(earlier, self.begin) - beyond(later, self.end)

    @cached_property
    def path(self) -> Path:
        """The number in the system through this stretch."""
        admitted, before = self.admitted, len(self.earlier)
        departures = np.concatenate([np.maximum(self.earlier.departure, self.begin), admitted.departure])
        events = 2 * len(admitted) + before - len(self.later)
        times, levels = np.empty(events + 2), np.empty(events + 1, np.int64)
        times[0], times[-1] = self.begin, self.end
        self._merge(admitted.arrival, departures, before, times, levels)
        return Path(times, levels, times[1:] - times[:-1])

    @cached_property
    def time_at_level(self) -> Array:
        """The time spent with 0, 1, 2, ... present. A level that lasted only for rounding errors gets none."""
        path = self.path
        spent = np.bincount(path.levels, path.durations)
        for level in np.flatnonzero((spent != 0) & (spent <= len(path.levels) * TIE * self.end))[:8]:
            if path.durations[path.levels == level].max() <= TIE * self.end:
                spent[level] = 0
        return spent
