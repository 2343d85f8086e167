"""Cells: the monitors' totals over consecutive parts of a run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuesim.monitors.monitor import Ratio

CELLS = 120
BATCHES = 24
POWERS = " powers"  # The sums of the squares and cubes of recorded values go by this name. They are no measure.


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
        if not self.ratios:
            self.ratios = dict(ratios)
            return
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
    starts = group_starts(len(cells), groups)
    return [merged(cells[first:last]) for first, last in zip(starts, [*starts[1:], len(cells)])]


def group_starts(cells: int, groups: int) -> list[int]:
    """The first cell of each of at most this many groups, which are as equal as they can be."""
    groups = min(groups, cells)
    return [cells * index // groups for index in range(groups)]


def batch_starts(cells: int, runs: int) -> list[int]:
    """The first cell of each batch. Batches are the replications if there are several, or else parts of the run."""
    return group_starts(cells, BATCHES if runs == 1 else runs)
