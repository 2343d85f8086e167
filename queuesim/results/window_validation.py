"""The windows of a simulation, set beside their exact averages."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from queuesim.basics.names import ByMeasure
from queuesim.results.table import Row, Table
from queuesim.results.transient import Transient
from queuesim.results.validation import VERDICTS, Validation

_ROWS_SHOWN = 60


@dataclass(repr=False, eq=False)
class WindowValidation(Validation):
    """Each measure in each window, simulated and exact. The intervals are widened for the number of all these.

    Attributes:
        rows: one for each window and measure, with its verdict.
        transient: the exact values at instants all through the windows.
        exact: the steady state, if one is known. It is not judged here.
    """

    rows: list[Row]
    transient: Transient

    @cached_property
    def verdicts(self) -> dict[str, bool | None]:
        """For each measure, whether it agrees in every window that can tell, or None if none can."""
        said: dict[str, set[str]] = {}
        for row in self.rows:
            said.setdefault(row["measure"], set()).add(row["verdict"])
        return ByMeasure(
            (name, False if VERDICTS[False] in words else VERDICTS[True] in words or None)
            for name, words in said.items()
        )

    @property
    def table(self) -> Table:
        return Table(self.rows)

    def _shown(self) -> tuple[Table, list[str]]:
        if len(self.rows) <= _ROWS_SHOWN:
            return self.table, self._remarks()
        main = ("mean_in_system", *self.result.asked)
        rows = [row for row in self.rows if row["measure"] in main or row["verdict"] == VERDICTS[False]]
        return Table(rows), [f"({len(self.rows) - len(rows):,} more rows are in .table)", *self._remarks()]

    def _remarks(self) -> list[str]:
        *remarks, outcome = super()._remarks()
        unjudged = sum(row["verdict"] == VERDICTS[None] for row in self.rows)
        return [*remarks, f"{len(self.rows) - unjudged:,} of the {len(self.rows):,} averages could be judged.", outcome]

    def plot(self, measure: str = "mean_in_system", **options: Any) -> Any:
        """Draw one measure: its exact course, and each window's exact and simulated average."""
        from queuesim import plots

        return plots.windows_against_exact(self, measure, **options)
