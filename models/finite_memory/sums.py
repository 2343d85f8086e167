"""The product form's sums for sizes that take separate values: on a lattice, or by listing every total.

Each gives logarithms: the chance of a loss, the size lost for each arrival, the chance of joining a busy
system, the mean memory held, and then the chance of each number present.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import SLACK, Array
from queuesim.numerics import at_least

SUMS = 4  # the number of values that come before the levels
ADMITTED_TO_BUSY = 2  # the place of the chance of joining a busy system among them
TOLERANCE = 2e-7
_MOST_WORK = 30_000_000  # of an enumeration, in pairs of a total and a size
_SAMPLE = 100_000
_NEGLIGIBLE = math.log(1e-30)


class Sizes(NamedTuple):
    """The sizes that fit alone with their chances and loads, and the chance and mean part of all larger ones."""

    values: Array
    chances: Array
    loads: Array
    too_large: float
    too_large_size: float


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _log_weight(count: int, servers: float | None) -> float:
    return 0.0 if servers is None else -math.lgamma(count + 1)


def on_lattice(sizes: Sizes, places: Array, cells: int, edge: float, servers: float | None) -> Array | None:
    """The logarithms of the four sums and the levels, with each size shared between its two nearest points.

    `edge` is how much of the last point counts as fitting: all for sizes that lie on the lattice, and half
    where it stands for a density on both sides of the limit. None means that the lattice is too coarse.
    """
    from queuesim_models.finite_memory.convolution import Convolver, Factorial, Unlimited

    below = np.minimum(places.astype(int), cells)
    above = np.clip(places - below, 0, 1)

    def spread(weights: Array) -> Array:
        lower = np.bincount(below, weights * (1 - above), cells + 2)
        return (lower + np.bincount(below + 1, weights * above, cells + 2))[: cells + 1]

    def fitting(weights: Array) -> Array:
        return np.append(0, np.cumsum(weights)[:-1]) + edge * weights

    def refused(weights: Array, too_large: float) -> Array:
        larger = np.append(at_least(weights)[1:], 0) + too_large
        return np.append(edge * larger[0], larger[1:] + (1 - edge) * weights[1:])

    load, chances, volumes = spread(sizes.loads), spread(sizes.chances), spread(sizes.chances * sizes.values)
    if servers is None and edge < 1 and load[0] > 0.9:
        return None
    convolver, inside = Convolver(load), np.append(edge, np.ones(cells))

    levels = [0.0, math.log(load.sum())]
    peak = max(levels)
    for count, log in enumerate(convolver.each_power(2, inside), 2):
        if (servers is not None and count > servers) or levels[-1] < peak + _NEGLIGIBLE:
            break
        levels.append(log + _log_weight(count, servers))
        peak = max(peak, levels[-1])
        if count > 5_000_000:
            raise NoExactSolution("the load of the smallest customers is too near 1 to add up the queue's tail")
    full = -math.inf
    if servers is not None and math.isfinite(servers):
        count = int(servers)
        full = levels[count] if count < len(levels) else convolver.coefficient(Factorial(count, count), inside)[0]

    def total(last: Array, *exact_terms: float, counted: bool = False, when_full: float = 0.0) -> float:
        """The states with room for one more customer, the terms that are known outright, and the full state."""
        series = Unlimited(counted) if servers is None else Factorial(1, servers - 1)
        value, noise = convolver.coefficient(series, last) if servers != 1 else (-math.inf, -math.inf)
        result = float(np.logaddexp.reduce([value, *map(_log, exact_terms), full + _log(when_full)]))
        if noise > max(result + math.log(TOLERANCE), peak - 700) and math.isfinite(result):
            raise NoExactSolution("the sizes are spread too unevenly to be convolved to 1e-6. Use simulate().")
        return result

    alone_at_edge = (1 - edge) * load[-1] * (servers != 1)  # One customer alone always fits whole.
    mean_size, held = volumes.sum() + sizes.too_large_size, spread(sizes.loads * sizes.values)
    sums = [
        total(refused(chances, sizes.too_large), sizes.too_large, alone_at_edge, when_full=1.0),
        total(
            refused(volumes, sizes.too_large_size),
            sizes.too_large_size,
            alone_at_edge * mean_size,
            when_full=mean_size,
        ),
        total(fitting(chances)),
        total(fitting(held), held.sum(), counted=True),
    ]
    return np.array(sums + levels) - np.logaddexp.reduce(levels)


def by_enumeration(sizes: Sizes, memory: float, servers: float | None) -> Array | None:
    """The same logarithms from a list of every total that some customers can hold, or None if too many."""
    chances, volumes = (np.append(at_least(w), 0.0) for w in (sizes.chances, sizes.chances * sizes.values))
    fit = np.append(0.0, np.cumsum(sizes.chances))
    totals, weights, scale, work = np.zeros(1), np.ones(1), 0.0, 0
    rows: list[list[float]] = []
    while True:
        count = len(rows)
        room = np.searchsorted(sizes.values, memory * SLACK - totals, side="right") * (count != servers)
        parts = (
            chances[room] + sizes.too_large,
            volumes[room] + sizes.too_large_size,
            fit[room] * (count > 0),
            totals,
        )
        base = scale + _log_weight(count, servers)
        rows.append([base + _log(float(weights @ part)) for part in parts] + [base + _log(weights.sum())])
        work += len(totals) * len(sizes.values) + 1000
        if work > _MOST_WORK:
            return None
        which, added = np.nonzero(np.arange(len(sizes.values)) < room[:, None])
        products = weights[which] * sizes.loads[added]
        if not products.any() or rows[-1][-1] < max(row[-1] for row in rows) - 700:
            break
        if len(which) > _SAMPLE:  # A part of the new totals may already show that there will be too many.
            some = _keys(totals[which[:_SAMPLE]] + sizes.values[added[:_SAMPLE]], memory)
            if work + len(np.unique(some)) * len(sizes.values) > _MOST_WORK:
                return None
        totals = totals[which] + sizes.values[added]
        _, first, group = np.unique(_keys(totals, memory), return_index=True, return_inverse=True)
        totals, weights = totals[first], np.bincount(group, products) / products.max()
        scale += math.log(products.max())
    table = np.array(rows)
    return np.append(np.logaddexp.reduce(table[:, :SUMS]), table[:, SUMS]) - np.logaddexp.reduce(table[:, SUMS])


def _keys(totals: Array, memory: float) -> Array:
    """Whole numbers that are equal for totals that differ only by rounding."""
    return np.rint(totals / (memory or 1) * 1e13)
