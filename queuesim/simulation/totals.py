"""The cells of a simulation as two matrices, so that all measures are worked on at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from operator import itemgetter

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.names import owner
from queuesim.monitors.monitor import Ratio
from queuesim.simulation.cells import POWERS, Cell

_NOTHING = Ratio(0.0, 0.0)
_TOTAL, _WEIGHT = itemgetter(0), itemgetter(1)


@dataclass
class Totals:
    """A row for each measure and a column for each cell.

    Attributes:
        owners: whom each measure is about: a class, a resource, both, or "" for the whole.
        families: the rows of each numbered measure, under a name such as "prob_in_system[]".
        fraction, unbounded, per_time: for each row, as in `Ratio`.
        customers, durations: of each cell.
    """

    names: list[str]
    owners: list[str]
    families: dict[str, slice]
    totals: Array
    weights: Array
    fraction: Array
    unbounded: Array
    per_time: Array
    customers: Array
    durations: Array

    def of_cells(self, cells: slice) -> Totals:
        """The same rows in some of the cells."""
        parts = {name: getattr(self, name)[..., cells] for name in ("totals", "weights", "customers", "durations")}
        return replace(self, **parts)


def stack(cells: Sequence[Cell], *, numbered: bool = True) -> Totals:
    """An average over time counts as 0 in a cell that lacks it, as before a name was first recorded."""
    examples: dict[str, Ratio] = {}
    for cell in cells:
        examples |= cell.ratios
    names: list[str] = []
    owners: list[str] = []
    kinds: list[Ratio] = []
    singles: dict[str, int] = {}
    families: dict[str, slice] = {}
    blocks: list[tuple[Array, Array]] = []
    for name, example in examples.items():
        if name.startswith(POWERS):
            continue
        own = []
        if isinstance(example.total, float) or np.ndim(example.total) == 0:
            singles[name], own = len(names), [name]
        elif numbered:
            blocks.append(_family(name, cells))
            own = [f"{name.removesuffix('[]')}[{k}]" for k in range(len(blocks[-1][0]))]
            families[name] = slice(len(names), len(names) + len(own))
        names += own
        owners += [owner(name)] * len(own)
        kinds += [example] * len(own)

    totals, weights = np.empty((2, len(names), len(cells)))
    rows = np.array(list(singles.values()), int)
    totals[rows], weights[rows] = _columns(list(singles), cells)
    for family, block in zip(families.values(), blocks):
        totals[family], weights[family] = block
    fraction, unbounded, per_time = np.array([kind[2:] for kind in kinds], bool).reshape(-1, 3).T.copy()
    customers, durations = np.array([(cell.customers, cell.duration) for cell in cells], float).T
    weights[per_time] = durations
    return Totals(names, owners, families, totals, weights, fraction, unbounded, per_time, customers, durations)


def levels(cells: Sequence[Cell], name: str) -> Array:
    """One measure's value in each cell that has it."""
    totals, weights = _columns([name], cells)
    return totals[weights > 0] / weights[weights > 0]


def _columns(names: list[str], cells: Sequence[Cell]) -> tuple[Array, Array]:
    totals, weights = np.empty((2, len(cells), len(names)))
    for index, cell in enumerate(cells):
        ratios = list(map(cell.ratios.get, names, repeat(_NOTHING)))
        totals[index], weights[index] = list(map(_TOTAL, ratios)), list(map(_WEIGHT, ratios))
    return totals.T, weights.T


def _family(name: str, cells: Sequence[Cell]) -> tuple[Array, Array]:
    """The rows of a numbered measure, and their one row of weights. Probabilities end at the last that was seen."""
    ratios = [cell.ratios.get(name, Ratio((), 0.0)) for cell in cells]
    parts = list(map(_TOTAL, ratios))
    lengths = np.array(list(map(len, parts)))
    totals = np.zeros((len(cells), lengths.max()))
    totals[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(parts)
    if "prob" in name:
        totals = totals[:, : np.flatnonzero(totals.any(axis=0)).max(initial=0) + 1]
    return totals.T, np.array(list(map(_WEIGHT, ratios)), float)
