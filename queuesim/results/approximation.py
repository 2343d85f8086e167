"""Values that are only approximate."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from queuesim.basics.errors import InputError
from queuesim.results.report import Measures, unknown_measure
from queuesim.results.table import Table

PREFIX = "approximate_"


@dataclass(repr=False, eq=False)
class Approximation(Measures[float]):
    """Maps names such as `approximate_mean_wait[desk]` to values. `notes` say how they were found, and how well.

    No name is that of an exact or a simulated measure, so that the one cannot be taken for the other.
    """

    measures: dict[str, float]
    notes: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)
    title: str = ""

    def __post_init__(self) -> None:
        for name in self.measures:
            if not name.startswith(PREFIX):
                raise InputError(f"the names of approximate measures must begin with {PREFIX!r}, but one is {name!r}")

    @property
    def table(self) -> Table:
        return Table({"measure": name, "value": value} for name, value in self.items())

    def _missing(self, name: str) -> float:
        near = [known] if (known := self._known(f"{PREFIX}{name}")) else self.measures
        raise unknown_measure(name, near, f"The names of approximate values begin with {PREFIX!r}.")

    def _heading(self) -> list[str]:
        return [self.title] if self.title else []

    def _remarks(self) -> list[str]:
        return self.notes
