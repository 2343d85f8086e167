"""Laws on the whole numbers as tables, such as that of the customers in a batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.inputs.distribution import Distribution
from queuesim.numerics.quadrature import points


def count_table(law: Distribution, tail: float = 1e-18) -> Array:
    """P(X = 0), P(X = 1), ... for a law on the whole numbers, up to where less than `tail` is left."""
    values, weights = points(law)
    keep = at_least(weights) >= tail * weights[values > 0].sum()
    if values[keep][-1] > 1e6:
        raise NoExactSolution(f"{law!r} reaches values above 1,000,000. Use simulate().")
    return np.bincount(values[keep].astype(int), weights[keep])


def solve_with_batches(law: Distribution, solve: Callable[[Array], dict[str, float]]) -> dict[str, float]:
    """`solve(table)`, on a table of batch sizes that is long enough for the rarest measures too.

    The batches that are cut off must be far rarer than the numbers present that they would bring about.
    """
    values, weights = points(law)
    tail = 1e-20
    while True:
        table = count_table(law, tail)
        measures = solve(table)
        cut_off = weights[values >= len(table)].sum() / weights[values > 0].sum()
        levels = [value for name, value in measures.items() if name.startswith("prob_in_system")]
        if cut_off <= 1e-9 * levels[min(len(table), len(levels)) - 1] or not tail:
            return measures
        tail *= tail


def at_least(table: Array) -> Array:
    """P(X >= k) from P(X = k), summed from the far end so that small values keep their digits."""
    return np.cumsum(table[::-1])[::-1]


def excess(table: Array, room: Any) -> Any:
    """E[max(X - room, 0)] for a room, or an array of rooms, that may be infinite."""
    sums = np.append(at_least(at_least(table)[1:]), 0.0)
    return sums[np.minimum(room, len(sums) - 1).astype(int)]
