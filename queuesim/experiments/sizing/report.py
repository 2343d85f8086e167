"""The answer of `find_capacity`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from queuesim.results.report import Report
from queuesim.results.table import Row, Table


@dataclass(repr=False, eq=False)
class Capacity(Report):
    """The answer of `find_capacity`. Print it to see what was shown and what was assumed.

    Attributes:
        value: The smallest value that was found to meet the targets, or None if none was. With `largest`, it is the
            largest.
        too_small: The nearest value below it that was shown to miss them, past any that stayed unclear. With
            `largest`, it is the nearest above.
        floor: Where there is no value, the best that each measure was at any value that was tried.
        parameter: The name of the parameter that was sized.
        targets: The upper bound on each measure.
        at_least: The lower bound on each measure.
        method: "exact", "replay" or "simulation", whichever is the least certain of those that were used.
        confidence: After a simulation that can be trusted, the chance that `value` does meet the targets.
        proven: Whether it was shown that no better value meets the targets, or without a value, that none does.
        message: The answer in a few sentences.
        trials: A row for each value that was tried, with its measures and whether it `meets` the targets.
        model: The model before any change, as plain data.
        seed: The seed that every simulation used.
    """

    value: float | None
    too_small: float | None
    floor: dict[str, float]
    parameter: str
    targets: dict[str, float]
    method: str
    confidence: float | None
    message: str
    trials: list[Row]
    model: dict[str, Any]
    seed: int
    at_least: dict[str, float] = field(default_factory=dict)
    proven: bool = False

    @property
    def feasible(self) -> bool:
        """Whether a value was found that meets the targets."""
        return self.value is not None

    @property
    def table(self) -> Table:
        """A row for each value that was tried."""
        return Table(self.trials)

    def _shown(self) -> tuple[Table, list[str]]:
        rows = [row for row in self.trials if row[self.parameter] in (self.value, self.too_small)]
        # The two may differ only in their seventh digit.
        return Table(row | {self.parameter: f"{row[self.parameter]:.9g}"} for row in rows), []

    def _heading(self) -> list[str]:
        return [self.message]
