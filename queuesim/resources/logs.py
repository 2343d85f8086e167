"""What a watched resource writes down: its visits, and values over time."""

from __future__ import annotations

import math
from typing import Any

from queuesim.basics.clock import TIE
from queuesim.basics.outcome import SERVED, UNFINISHED, Outcome
from queuesim.resources.customer import Customer


class VisitRecord:
    """When a visit was asked for (`arrival`), when it started and ended, and how.

    `owner` is the customer whose visit it is, if any. At a station, `details` are the attributes of the job.
    `finish` is the end of the service, where the customer may stay on after it.
    """

    __slots__ = ("arrival", "start", "finish", "departure", "outcome", "gone", "owner", "kind", "details")
    details: dict[str, Any]

    def __init__(self, now: float, owner: Customer | None) -> None:
        self.arrival = now
        self.start = self.finish = self.departure = math.nan
        self.outcome = UNFINISHED
        self.gone = False
        self.owner = owner
        self.kind = getattr(owner, "kind", None)

    def begin(self, now: float) -> None:
        """The wait is over, and the service starts. A wait that is only a rounding error is none."""
        owner = self.owner
        if now - self.arrival <= TIE * now:
            now = self.arrival
        elif owner is not None:
            owner._waited += now - self.arrival
        self.start = now
        if owner is not None:
            owner._turned_back = -1.0
            if owner._first_start != owner._first_start:
                owner._first_start = now

    def give_to(self, owner: Customer) -> None:
        """The visit turns out to be this customer's, with any wait that is over by now."""
        self.owner, self.kind = owner, getattr(owner, "kind", None)
        if not math.isnan(self.start):
            owner._waited += self.start - self.arrival
            if not owner._first_start <= self.start:
                owner._first_start = self.start
        elif self.gone:
            owner._waited += self.departure - self.arrival

    def end(self, now: float, outcome: Outcome) -> None:
        """The visit is over, whether or not it started."""
        self.departure, self.outcome, self.gone = now, outcome, True
        if outcome is not SERVED and self.owner is not None:
            self.owner._turned_back = now
        if self.start != self.start and self.owner is not None and now - self.arrival > TIE * now:
            self.owner._waited += now - self.arrival


class VisitLog:
    """The visits that have not been measured yet, in order of arrival. `present` counts customers' open visits."""

    def __init__(self) -> None:
        self.rows: list[VisitRecord] = []
        self.present = 0


class TimeLog:
    """Values with their times, in order: the changes of a level, or what a user records."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.values: list[float] = []

    def note(self, time: float, value: float) -> None:
        """Add one."""
        self.times.append(time)
        self.values.append(value)
