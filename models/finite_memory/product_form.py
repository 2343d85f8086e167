"""The product form that sharing, memoryless FIFO and the loss system have in common.

With r(dx) = rate * E[length | size = x] * P(size in dx), the chance of k customers who together hold dx is in
proportion to w_k r^{*k}(dx) on [0, memory]. w_k is 1 for one server and 1 / k! for separate servers. Losses are
summed over the states in which they occur, and never taken as 1 minus something.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from queuesim import Distribution, NoExactSolution
from queuesim.checks import Array
from queuesim.inputs.service import Service, length_moment
from queuesim.numerics.joint import service_edges
from queuesim.numerics.quadrature import LADDER, at_least, points
from queuesim.resources.memory import SLACK

TOLERANCE = 2e-7
MOST_CELLS = 2**19
_NEGLIGIBLE = math.log(1e-30)


class Solution(NamedTuple):
    """The chance of each number present, and the shares of arrivals (or of their size) with each fate."""

    levels: Array
    accurate_levels: int
    lost: float
    lost_size: float
    admitted: float
    admitted_to_busy: float
    memory: float
    fits_alone: float


class _Sizes(NamedTuple):
    """The sizes that fit alone with their chances and loads, and the chance and mean part of all larger ones."""

    values: Array
    chances: Array
    loads: Array
    too_large: float
    too_large_size: float


def solve_product_form(
    rate: float, size: Distribution, service: Service, memory: float, servers: float | None
) -> Solution:
    """Solve for `servers` separate servers, or with None for one shared server."""
    rough = service_edges(size, service, memory)

    def sizes_on(edges: Array) -> _Sizes:
        values, chances = points(size, np.concatenate([edges, rough, memory + size.mean * LADDER]), 4)
        fits = values <= memory * SLACK
        loads = rate * chances[fits] * length_moment(service, values[fits]) if fits.any() else np.zeros(0)
        return _Sizes(values[fits], chances[fits], loads, chances[~fits].sum(), float(chances[~fits] @ values[~fits]))

    sizes = sizes_on(np.array([memory]))
    atoms = size.atoms() is not None
    logs = accurate = None
    if atoms and sizes.loads.any() and (unit := _common_unit(sizes.values, memory)):
        cells = int(memory / unit * (1 + 1e-14))
        logs = _on_lattice(sizes, np.rint(sizes.values / unit), cells, 1.0, servers)
    elif atoms or not sizes.loads.any():
        logs = _by_enumeration(sizes, memory, servers)
    if logs is None:
        if atoms and sizes.chances.max() > 0.05:
            raise NoExactSolution(
                f"the sizes have no common unit above 1/{2 * MOST_CELLS:,} of the memory. Round them."
            )
        logs, accurate = _extrapolated(sizes_on, sizes, memory, servers)
    values = np.exp(logs)
    lost, lost_size, admitted_to_busy, held = values[:4].tolist()
    levels, fits_alone = values[4:], float(sizes.chances.sum())
    lost_share = min(lost_size / size.mean, 1.0) if size.mean else math.nan
    admitted = admitted_to_busy + levels[0] * fits_alone
    return Solution(
        levels,
        accurate or len(levels),
        min(lost, 1.0),
        lost_share,
        admitted,
        admitted_to_busy,
        held,
        fits_alone,
    )


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _log_weight(count: int, servers: float | None) -> float:
    return 0.0 if servers is None else -math.lgamma(count + 1)


def _common_unit(values: Array, memory: float) -> float | None:
    """The largest unit of which every size is a multiple, unless the memory would be too many of them."""
    if not values.any():
        return 2 * memory or 1.0
    unit = values[values > 0].min()
    while memory / unit <= 2 * MOST_CELLS:
        multiples = values / unit
        odd = np.flatnonzero(np.abs(multiples - np.rint(multiples)) > 1e-14 * multiples)
        if not len(odd):
            return float(unit)
        parts = Fraction(multiples[odd[0]]).limit_denominator(2 * MOST_CELLS).denominator
        if parts == 1:
            return None
        unit /= parts
    return None


def _extrapolated(
    sizes_on: Callable[[Array], _Sizes], sizes: _Sizes, memory: float, servers: float | None
) -> tuple[Array, int]:
    """Halve the cells, and remove the errors of order h^2, h^4, ..., until two answers agree."""
    mean = np.average(sizes.values, weights=sizes.chances)
    spread = np.average((sizes.values - mean) ** 2, weights=sizes.chances) ** 0.5
    cells = 2 ** math.ceil(math.log2(max(64, 2 * memory / mean, min(2 * memory / (spread or mean), 2**14))))
    previous: list[Array] = []
    while cells * (1 if previous else 4) <= MOST_CELLS:
        finer = sizes_on(np.linspace(0, memory, cells + 1))
        logs = _on_lattice(finer, finer.values * (cells / memory), cells, 0.5, servers)
        cells *= 2
        if logs is None:
            continue
        row = [np.maximum(logs, -1e4)]
        for gain, coarse in zip((3, 15, 63, 255), previous):
            shared = min(len(row[-1]), len(coarse))
            row.append(row[-1][:shared] + (row[-1][:shared] - coarse[:shared]) / gain)
        if len(previous) > 1:
            best = row[-1]
            settled = (np.abs(best - previous[-1][: len(best)]) < TOLERANCE) | (best < -700)
            if settled[:4].all() and settled[4:][best[4:] > math.log(1e-13)].all():
                return best, int(np.argmin(np.append(settled[4:] | (best[4:] < -700), False))) or len(best) - 4
        previous = row
    raise NoExactSolution(
        f"the convolutions did not settle to 1e-6 on {MOST_CELLS:,} cells: the memory is too many mean sizes "
        f"({memory / mean:.3g}), or the law of the sizes is too rough. Use simulate(), or memory=math.inf."
    )


def _on_lattice(sizes: _Sizes, places: Array, cells: int, edge: float, servers: float | None) -> Array | None:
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


def _by_enumeration(sizes: _Sizes, memory: float, servers: float | None) -> Array | None:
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
        if work > 30_000_000:
            return None
        which, added = np.nonzero(np.arange(len(sizes.values)) < room[:, None])
        products = weights[which] * sizes.loads[added]
        if not products.any() or rows[-1][-1] < max(row[-1] for row in rows) - 700:
            break
        totals = totals[which] + sizes.values[added]
        _, first, group = np.unique(np.rint(totals / (memory or 1) * 1e13), return_index=True, return_inverse=True)
        totals, weights = totals[first], np.bincount(group, products) / products.max()
        scale += math.log(products.max())
    table = np.array(rows)
    return np.append(np.logaddexp.reduce(table[:, :4]), table[:, 4]) - np.logaddexp.reduce(table[:, 4])
