"""The measures that are known exactly."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from queuesim.results.report import Measures, unknown_measure
from queuesim.results.table import Table


@dataclass(repr=False, eq=False)
class Exact(Measures[float]):
    """Maps the name of each exactly known measure to its value. `notes` say what is missing, and why."""

    measures: dict[str, float]
    notes: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)
    title: str = ""

    @property
    def table(self) -> Table:
        return Table({"measure": name, "exact": value} for name, value in self.items())

    def _missing(self, name: str) -> float:
        remark = " ".join(["Only the measures that are known exactly are held.", *self.notes])
        raise unknown_measure(name, self.measures, remark)

    def _heading(self) -> list[str]:
        return [self.title] if self.title else []

    def _remarks(self) -> list[str]:
        return self.notes
