"""Exact values over time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics import limits
from queuesim.basics.asked import number_in
from queuesim.basics.checks import Array
from queuesim.basics.names import split, standard_name
from queuesim.results.report import Measures, numbered, unknown_measure
from queuesim.results.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 25
_NOT_SHOWN = ("prob_in_system", "throughput", "utilization", "mean_sojourn")


@dataclass(repr=False, eq=False)
class Transient(Measures[Array]):
    """Exact values over time, which `model.transient(times)` returns. `solved["mean_in_system"]` is an array.

    A measure of customers is that of one who arrives at that time. Any `service_level[t]` is worked out when it is
    looked up. It is held from then on, so that it is printed and saved too.

    Attributes:
        times: The times that were asked for.
        measures: For each measure, its value at each of those times.
        notes: Which measures are missing, and why.
        model: The model's class and parameters as plain data.
        title: The same as text.
    """

    times: Array
    measures: dict[str, Array]
    notes: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)
    title: str = ""
    _service_level: Callable[[float], Array] | None = None

    def __post_init__(self) -> None:
        self.times = np.asarray(self.times, float)
        self.measures = {name: np.asarray(values, float) for name, values in self.measures.items()}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_service_level": None}

    @property
    def table(self) -> Table:
        return self._table(list(self), np.arange(len(self.times)))

    def _table(self, names: list[str], rows: Array) -> Table:
        columns = {"time": self.times} | {name: self.measures[name] for name in names}
        return Table({name: float(values[row]) for name, values in columns.items()} for row in rows)

    def _missing(self, name: str) -> Array:
        known = standard_name(str(name))
        stem, parts = split(known)
        if stem == "service_level" and len(parts) < 2 and (within := number_in(known)) is not None:
            if self._service_level is None:
                raise unknown_measure(name, self.measures, "A saved result holds those that were looked up before.")
            return self.measures.setdefault(known, self._service_level(within))
        family, level = numbered(known) or ("", 0)
        if family == "prob_in_system" and level < limits.REPORTED_LEVELS:
            return np.zeros(len(self.times))
        raise unknown_measure(name, self.measures, " ".join(self.notes))

    def _heading(self) -> list[str]:
        return [self.title, "Exact values over time. Those of customers are for one who arrives at that time."]

    def _shown(self) -> tuple[Table, list[str]]:
        names = [name for name, values in self.items() if not name.startswith(_NOT_SHOWN) and values.any()]
        rows = np.unique(np.linspace(0, len(self.times) - 1, _ROWS_SHOWN).round().astype(int))
        more = f"All {len(self.times):,} times, and more" if len(rows) < len(self.times) else "More"
        return self._table(names or ["mean_in_system"], rows), [f"({more} measures are in .table)", *self.notes]

    def plot(self, measure: str = "mean_in_system", **options: Any) -> Axes:
        """Draw one measure over time."""
        from queuesim import plots

        return plots.transient(self, measure, **options)
