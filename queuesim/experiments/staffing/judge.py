"""What a search asks about a plan."""

from __future__ import annotations

from abc import ABC, abstractmethod

from queuesim.experiments.staffing.day import Day, Staff


class Judge(ABC):
    """Measures the periods of any plan for one `day`. `method` is "exact", "replay" or "simulation"."""

    method: str

    def __init__(self, day: Day) -> None:
        self.day = day

    @abstractmethod
    def values(self, staff: Staff, period: int) -> dict[str, float]:
        """The measures of one period."""

    def meets(self, staff: Staff, period: int) -> bool:
        """Whether a period meets the targets that more servers help with."""
        return any(staff) and not self.day.missed(self.values(staff, period), staff[period], self.day.helped)

    def first_miss(self, staff: Staff, near: int = 0) -> int | None:
        """A period that misses, looked for from `near` outward, or None if all meet the targets."""
        return next((period for period in self.day.around(near) if not self.meets(staff, period)), None)

    def accepts(self, staff: Staff, near: int) -> bool:
        """Whether a change to the period `near` leaves a plan that meets the targets."""
        return self.first_miss(staff, near) is None

    def table(self, staff: Staff) -> list[dict[str, float]]:
        """The measures of every period."""
        return [self.values(staff, period) for period in range(len(self.day))]
