"""Cells: the monitors' totals over consecutive parts of a run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuesim.monitors.monitor import Ratio

CELLS = 120
BATCHES = 24


@dataclass
class Cell:
    """The totals for `customers` arrivals, the first of which is number `first` of the run.

    Cells are numbered as they are made, and a merged one has the `number` of its first part.
    """

    first: int
    number: int = 0
    customers: int = 0
    duration: float = 0.0
    ratios: dict[str, Ratio] = field(default_factory=dict)

    def add(self, ratios: dict[str, Ratio], customers: int, duration: float) -> None:
        """Take in the totals of what follows."""
        self.customers += customers
        self.duration += duration
        for name, new in ratios.items():
            old = self.ratios.get(name)
            self.ratios[name] = Ratio(_sum(old.total, new.total), old.weight + new.weight, *new[2:]) if old else new


def _sum(one: Any, other: Any) -> Any:
    if not isinstance(one, np.ndarray) or len(one) == len(other):
        return one + other
    shorter, longer = sorted((one, other), key=len)
    total = longer.astype(float)
    total[: len(shorter)] += shorter
    return total


def merged(cells: Sequence[Cell]) -> Cell:
    """One cell for several consecutive ones."""
    whole = Cell(cells[0].first, cells[0].number)
    for cell in cells:
        whole.add(cell.ratios, cell.customers, cell.duration)
    return whole


def grouped(cells: Sequence[Cell], groups: int) -> list[Cell]:
    """The cells merged into at most this many, as equal as they can be."""
    groups = min(groups, len(cells))
    edges = [len(cells) * index // groups for index in range(groups + 1)]
    return [merged(cells[first:last]) for first, last in zip(edges, edges[1:])]


def fill_gaps(cells: Sequence[Cell]) -> None:
    """Make an average over time count as 0 wherever it is missing, as before a name was first recorded."""
    known = {name: ratio for cell in cells for name, ratio in cell.ratios.items() if ratio.per_time}
    for cell in cells:
        for name, example in known.items():
            total = cell.ratios[name].total if name in cell.ratios else example.total * 0
            cell.ratios[name] = example._replace(total=total, weight=cell.duration)
