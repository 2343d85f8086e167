"""Values that are only approximate."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from queuesim.basics.errors import InputError
from queuesim.basics.names import at_place, without_symbol
from queuesim.results.chart import Chart
from queuesim.results.report import Measures, unknown_measure
from queuesim.results.table import Row, Table

PREFIX = "approximate_"
_HEADINGS = {
    "mean_in_system": "~present",
    "mean_in_queue": "~waiting",
    "mean_wait": "~wait",
    "mean_sojourn": "~sojourn",
}
_MOST_ROWS = 30


@dataclass(repr=False, eq=False)
class Approximation(Measures[float]):
    """Approximate values by name, such as `approximate_mean_wait[desk]` or `approximate_Wq[desk]`.

    No name is that of an exact or a simulated measure, so that the one cannot be taken for the other. The values of
    a network are printed with a row for each node and each class.

    Attributes:
        measures: Each value by its name.
        notes: How the values were found, and how good they are.
        model: The model's class and parameters as plain data.
        title: The same as text.
        chart: The nodes and the routes, if the model is a network.
    """

    measures: dict[str, float]
    notes: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)
    title: str = ""
    chart: Chart | None = None

    def __post_init__(self) -> None:
        for name in self.measures:
            if not name.startswith(PREFIX):
                raise InputError(f"the names of approximate measures must begin with {PREFIX!r}, but one is {name!r}")

    @property
    def table(self) -> Table:
        return Table({"measure": name, "value": value} for name, value in self.items())

    def _known(self, name: object) -> str | None:
        if isinstance(name, str) and name.startswith(PREFIX) and name not in self.measures:
            name = PREFIX + without_symbol(name.removeprefix(PREFIX))
        return super()._known(name)

    def _missing(self, name: str) -> float:
        near = [known] if (known := self._known(f"{PREFIX}{name}")) else self.measures
        raise unknown_measure(name, near, f"The names of approximate values begin with {PREFIX!r}.")

    def _heading(self) -> list[str]:
        return [self.title] if self.title else []

    def _remarks(self) -> list[str]:
        return self.notes

    def _sections(self) -> list[Table | list[str]]:
        if self.chart is None:
            return super()._sections()
        whole = Table(row for row in self.table if "[" not in row["measure"])
        nodes = self._rows({node.name: {"node": node.name, "servers": node.servers} for node in self.chart.nodes})
        classes = self._rows({name: {"class": name} for name in self.chart.classes})
        cut = (
            f"These are the {_MOST_ROWS} with the most present. " if max(len(nodes), len(classes)) > _MOST_ROWS else ""
        )
        every = f"({cut}All {len(self):,} measures are in .table)"
        return [self._heading(), whole, _fullest(nodes), _fullest(classes), [every, *self.notes]]

    def _rows(self, labels: dict[str, Row]) -> list[Row]:
        return [
            cells | {heading: self.get(at_place(PREFIX + stem, name)) for stem, heading in _HEADINGS.items()}
            for name, cells in labels.items()
        ]


def _fullest(rows: list[Row]) -> Table:
    if len(rows) > _MOST_ROWS:
        rows = sorted(rows, key=lambda row: -(row["~present"] or 0))[:_MOST_ROWS]
    return Table(rows)
