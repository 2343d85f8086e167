"""Judges plans by their exact values, and solves only the periods that a change has reached."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from queuesim.basics.errors import NoExactSolution
from queuesim.experiments.staffing.day import Day, Staff
from queuesim.experiments.staffing.erlang import loads
from queuesim.experiments.staffing.judge import Judge
from queuesim.modelling.over_time import solver_for

_MOST_DAYS = 2_000
_STATES_COMPARED = 8


class _Solved(NamedTuple):
    """A period's `averages` hold for any plan that has this `staff` in the periods that they `depend_on`."""

    averages: dict[str, float]
    depend_on: list[int]
    staff: list[int]


class ExactJudge(Judge):
    """The states at the start of each period are numbered, and two that are all but equal share a number.

    A repeating day starts from the state `_morning`, which `first_miss` and `table` carry on until it has settled.
    """

    method = "exact"

    def __init__(self, day: Day, staff: Staff) -> None:
        super().__init__(day)
        self._solver = solver_for(day.staffed(staff))
        self._names = [target.measure for target in day.targets]
        for name in self._names:
            if not self._solver.knows(name):
                raise NoExactSolution(f"{name} is not known exactly over time")
        self._alike = 1e-9 * min(1, *(100 * target.bound or 1 for target in day.targets))
        self._states: list[list[Any]] = [[self._solver.start], *([] for _ in range(len(day)))]
        self._next: dict[tuple[int, int, int], int] = {}  # by the period, its first state and its servers
        self._solved: dict[tuple[int, int], list[_Solved]] = {}
        self._morning = 0

    def values(self, staff: Staff, period: int) -> dict[str, float]:
        return self._solve(staff, period, self._state(staff, period))

    def first_miss(self, staff: Staff, near: int = 0) -> int | None:
        for _ in range(_MOST_DAYS):
            if (miss := super().first_miss(staff, near)) is not None or not self.day.repeats:
                return miss
            if self._is_overloaded(staff):
                shortage = np.where(np.less(staff, self.day.high), loads(self.day) - staff, -np.inf)
                return int(np.argmax(shortage))
            if not self._next_day(staff):
                return None
        raise _unsettled()

    def accepts(self, staff: Staff, near: int) -> bool:
        morning = self._morning
        if not (accepted := super().accepts(staff, near)):
            self._morning = morning
        return accepted

    def table(self, staff: Staff) -> list[dict[str, float]]:
        if self.day.repeats and not self._is_overloaded(staff):
            self._settle(staff)
        return super().table(staff)

    def check_applies(self, staff: Staff) -> None:
        """Refuse a subclass whose `check` makes another model of it when it has this staff."""
        solver_for(self.day.staffed(staff))

    def _is_overloaded(self, staff: Staff) -> bool:
        known = self.day.staffed(staff).stability()
        return known is not None and known.load >= known.limit

    def _settle(self, staff: Staff) -> None:
        """Repeat the day until it ends as it begins."""
        for _ in range(_MOST_DAYS):
            if not self._next_day(staff):
                return
        raise _unsettled()

    def _next_day(self, staff: Staff) -> bool:
        """Begin the day as this plan ends it, and say whether that is a change."""
        before, self._morning = self._morning, self._state(staff, len(self.day))
        return self._morning != before

    def _state(self, staff: Staff, period: int) -> int:
        """The number of the state in which a plan begins this period."""
        state = self._morning
        for earlier in range(period):
            if (earlier, state, staff[earlier]) not in self._next:
                self._solve(staff, earlier, state)
            state = self._next[earlier, state, staff[earlier]]
        return state

    def _solve(self, staff: Staff, period: int, state: int) -> dict[str, float]:
        day, known = self.day, self._solved.setdefault((period, state), [])
        for solved in known:
            if [staff[other] for other in solved.depend_on] == solved.staff:
                return solved.averages
        begin, end = day.edges[period : period + 2].tolist()
        window = self._solver.staffed(day.shifts(staff)).window(self._states[period][state], begin, end, self._names)
        starts = day.edges[:-1]
        starts = np.where(starts >= begin, starts, starts + day.edges[-1] if day.repeats else math.nan)
        depend_on = np.flatnonzero(starts <= window.horizon * (1 + 1e-12)).tolist()
        known.append(_Solved(window.averages, depend_on, [staff[other] for other in depend_on]))
        if (period, state, staff[period]) not in self._next:
            self._next[period, state, staff[period]] = self._number(period + 1, window.state)
        return window.averages

    def _number(self, period: int, state: Any) -> int:
        """The number of a state at the start of this period: that of one much like it, or else a new one."""
        known = self._states[period % len(self.day) if self.day.repeats else period]
        latest = range(len(known))[::-1][:_STATES_COMPARED]
        for number in [self._morning, *latest] if known is self._states[0] else latest:
            if self._solver.distance(state, known[number]) <= self._alike:
                return number
        known.append(state)
        return len(known) - 1


def _unsettled() -> NoExactSolution:
    return NoExactSolution(f"the repeating day has not settled after {_MOST_DAYS:,} days. Give until= to plan one day.")
