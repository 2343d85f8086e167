"""A stretch of a run, as a monitor sees it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import EARLY, TIE
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST, SERVED
from queuesim.basics.records import Columns, join, length, part


class Customers:
    """Customer records in arrival order. Each column is an attribute, such as `arrival` or `departure`.

    The records of a process, and of a resource's visits, say how each ended in the column `outcome`. Without it,
    one who was lost has no departure, and one who gave up has no start.
    """

    def __init__(self, columns: Columns, rows: Array | None = None) -> None:
        self.columns, self._rows = columns, rows
        self._length = length(columns) if rows is None else len(rows)

    def __len__(self) -> int:
        return self._length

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
        """All but those who were lost as they arrived."""
        return self.where(self.departure == self.departure)

    @cached_property
    def started(self) -> Customers:
        """Those whose service began."""
        started = self.start == self.start
        return self.admitted if np.count_nonzero(started) == len(self.admitted) else self.where(started)

    @cached_property
    def served(self) -> Customers:
        """Those whose service was completed."""
        return self.where(self.outcome == SERVED) if "outcome" in self.columns else self.started

    @cached_property
    def is_lost(self) -> Array:
        """For each customer, whether it was turned away, on arrival or later."""
        return self.outcome == LOST if "outcome" in self.columns else np.isnan(self.departure)

    @cached_property
    def gave_up(self) -> Array:
        """For each customer, whether it abandoned."""
        if "outcome" in self.columns:
            return self.outcome == ABANDONED
        return np.isnan(self.start) & ~self.is_lost

    def tally(self) -> tuple[int, int, int]:
        """How many were served, were lost, and left in another way."""
        if "outcome" not in self.columns:
            return len(self.served), len(self) - len(self.admitted), len(self.admitted) - len(self.served)
        if len(self.served) == len(self):
            return len(self), 0, 0
        lost, left = (
            int(np.count_nonzero(own)) for own in (self.is_lost, self.gave_up | (self.outcome == INTERRUPTED))
        )
        return len(self.served), lost, left

    @cached_property
    def sojourn(self) -> Array:
        """The time from arrival to departure."""
        return self.departure - self.arrival

    @cached_property
    def dequeue(self) -> Array:
        """When each customer stopped waiting, to be served or to give up."""
        return np.fmin(self.start, self.departure)

    @cached_property
    def finish(self) -> Array:
        """When each service was over. That is the departure, unless the customer then stayed on, blocked."""
        return np.fmin(self.__getattr__("finish"), self.departure) if "finish" in self.columns else self.departure

    @cached_property
    def wait(self) -> Array:
        """The time from arrival until service starts or the customer gives up. In a process, all its waits."""
        return self.__getattr__("wait") if "wait" in self.columns else self.dequeue - self.arrival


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


def cutoff_at(end: float, last: bool) -> float:
    """Departures before this belong to a stretch. Those at its very end go to the next one, if there is one."""
    return float(np.nextafter(end * (1 + TIE), np.inf)) if last else end * EARLY


class Block(Customers):
    """The customers who arrived from `begin` to `end`, each with its whole fate.

    The run makes each block, and a monitor only reads it. Each column of the records is an array, such as
    `block.arrival`, and so are `block.wait` and `block.sojourn`. `block.served` has the same for those who were served.

    Attributes:
        begin, end, duration: the stretch of time.
        earlier, later: those who were there before it, and those who stay past it. In a process, one who stays
            very long is only among these two, with the outcome `UNFINISHED`, until it comes in a later block.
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
        self.cutoff = cutoff_at(end, last)
        groups = (self.earlier, self)
        self.later = Customers(join([part(c.columns, np.flatnonzero(c.departure >= self.cutoff)) for c in groups]))

    @property
    def is_compiled(self) -> bool:
        """Whether the block comes from the compiled engine, so that numba is loaded and a monitor may use it."""
        return self._merge is not merge_events

    @cached_property
    def involved(self) -> Customers:
        """Everyone who is in the system at some time in this stretch."""
        return Customers(join([self.earlier.columns, self.columns])).admitted

    def area(self, since: str, to: str, total: Callable[[Customers, Array], Any] | None = None) -> Any:
        """The time that all customers together spend, in this stretch, between two events of their stays.

        `area("arrival", "departure") / duration` is the mean number present.

        Args:
            since: The name of the column with the earlier time, such as "arrival" or "start".
            to: The name of the column with the later time, such as "dequeue" or "departure".
            total: A function of the customers and their spans that weighs or groups them. By default they are added up.
        """
        total = total or (lambda _, spans: spans.sum())
        own, earlier, later = (c.started if since == "start" else c.admitted for c in (self, self.earlier, self.later))

        def beyond(group: Customers, time: float) -> Any:
            return total(group, np.maximum(getattr(group, to), time) - np.maximum(getattr(group, since), time))

        if (since, to) == ("arrival", "departure"):
            spans = own.sojourn
        elif (since, to) == ("arrival", "dequeue") and "wait" not in self.columns:
            spans = own.wait
        else:
            spans = getattr(own, to) - getattr(own, since)
        return total(own, spans) + beyond(earlier, self.begin) - beyond(later, self.end)

    @cached_property
    def paused(self) -> float:
        """The customer-time in this stretch for which services were interrupted."""
        if "pauses" not in self.columns:
            return 0.0
        paused, total = self.involved.where(self.involved.pauses.astype(bool)), 0.0
        for pauses, departure in zip(paused.pauses, paused.departure.tolist()):
            times = [time for time, _ in pauses]
            for stop, resumption in zip(times[::2], [*times[1::2], departure]):
                total += max(min(resumption, self.end) - max(stop, self.begin), 0.0)
        return total

    @cached_property
    def until_finished(self) -> Block:
        """The same stretch, as if nobody had stayed on after the service."""
        own, earlier = (group.columns | {"departure": group.finish} for group in (self, self.earlier))
        return Block(own, Customers(earlier), self.begin, self.end, self.cutoff > self.end, self._merge)

    @cached_property
    def path(self) -> Path:
        """The number in the system through this stretch."""
        admitted, before = self.admitted, len(self.earlier)
        arrivals = admitted.arrival
        departures = np.concatenate([np.maximum(self.earlier.departure, self.begin), admitted.departure])
        if "outcome" in self.columns:  # Some of the unfinished may have come within the stretch.
            unfinished = self.earlier.arrival[self.earlier.arrival >= self.begin]
            unfinished.sort()
            arrivals, before = (
                np.insert(arrivals, np.searchsorted(arrivals, unfinished), unfinished),
                before - len(unfinished),
            )
        events = len(arrivals) + len(departures) - len(self.later)
        times, levels = np.empty(events + 2), np.empty(events + 1, np.int64)
        times[0], times[-1] = self.begin, self.end
        self._merge(arrivals, departures, before, times, levels)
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


class LateBlock(Block):
    """Customers who were unfinished in the block in which they arrived, and have now left.

    Their time in the system is already accounted for, so this block has no duration.
    """

    def __init__(self, columns: Columns, now: float) -> None:
        super().__init__(columns, None, now, now, False)
        self.later, self.involved, self.until_finished = self.admitted, self.earlier, self
        self.path = Path(np.array([now, now]), np.zeros(1, np.int64), np.zeros(1))

    def area(self, since: str, to: str, total: Callable[[Customers, Array], Any] | None = None) -> Any:
        return total(self.earlier, np.zeros(0)) if total else 0.0
