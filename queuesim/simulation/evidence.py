"""What the cells show of each measure's error: its size, its skew, and how far it carries from cell to cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queuesim.basics.checks import Array

FEWEST_CELLS = 20
_ROUNDING = 1e-9


@dataclass
class Evidence:
    """Each array has an entry for each measure.

    Attributes:
        stderr: from the batches.
        varies: whether that is more than rounding. If not, the skewness and the correlation are 0.
        skewness: of the estimate, from the cells.
        correlation: between neighbouring cells of one run.
        cells: how many cells there were.
    """

    stderr: Array
    varies: Array
    skewness: Array
    correlation: Array
    cells: int


def weigh(residuals: Array, starts: Sequence[int], scale: Array, runs: int = 1) -> Evidence:
    """Read the residuals, which have a row for each measure, and add up to its error.

    Args:
        starts: the first cell of each batch.
        scale: the size of each measure, against which rounding is told.
        runs: the number of replications, each of which has an equal part of the cells.
    """
    count, cells = len(starts), residuals.shape[1]
    batches = np.add.reduceat(residuals, starts, axis=1)
    stderr = np.sqrt(_sum_of(batches, batches) * (count / (count - 1) if count > 1 else np.nan))
    varies = stderr > _ROUNDING * scale
    spread = np.sqrt(_sum_of(residuals, residuals))
    standard = residuals * np.divide(1, spread, out=np.zeros(len(spread)), where=varies)[:, None]
    skewness = _sum_of(standard * standard, standard)
    correlation = _correlation(standard, runs) if cells - runs >= FEWEST_CELLS else np.zeros(len(stderr))
    return Evidence(stderr, varies, skewness, correlation, cells)


def _correlation(standard: Array, runs: int) -> Array:
    """At lag one, with the values cut at two standard deviations so that one peak can neither hide nor fake it."""
    rows, cells = standard.shape
    cut = np.clip(standard, -2 / cells**0.5, 2 / cells**0.5)
    cut -= cut.mean(axis=1, keepdims=True)
    by_run = cut.reshape(rows, runs, cells // runs)
    together = np.einsum("ijk,ijk->i", by_run[:, :, 1:], by_run[:, :, :-1]) * cells / (cells - runs)
    return together / np.maximum(_sum_of(cut, cut), 1e-300)


def _sum_of(one: Array, other: Array) -> Array:
    return np.einsum("ij,ij->i", one, other)
