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
from queuesim.authoring import SLACK, Array, Service, length_moment
from queuesim.numerics import LADDER, Update, points, points_between, progress, service_edges, smooth_edges
from queuesim_models.finite_memory.sums import ADMITTED_TO_BUSY, SUMS, TOLERANCE, Sizes, by_enumeration, on_lattice
from queuesim_models.finite_memory.ties import round_sizes_tie, spikes_tie

MOST_CELLS = 2**19


class Solution(NamedTuple):
    """What the product form gives.

    Attributes:
        levels: The chance of each number present.
        accurate_levels: How many of those have settled to 1e-6.
        lost: The share of the arrivals that is lost.
        lost_size: The share of their total size that is lost.
        admitted: The share of the arrivals that is admitted.
        admitted_to_busy: The share that is admitted and finds somebody there.
        memory: The mean memory that is held.
        fits_alone: The share that would fit in an empty system.
    """

    levels: Array
    accurate_levels: int
    lost: float
    lost_size: float
    admitted: float
    admitted_to_busy: float
    memory: float
    fits_alone: float


def solve_product_form(
    rate: float, size: Distribution, service: Service, memory: float, servers: float | None
) -> Solution:
    """Solve for `servers` separate servers, or with None for one shared server."""
    atoms = size.atoms() is not None
    rough = np.zeros(0) if atoms else np.append(smooth_edges(size), service_edges(size, service, memory))

    def sizes_on(edges: Array) -> Sizes:
        edges = np.concatenate([edges, rough, memory + size.mean * LADDER])
        values, chances = points(size) if atoms else points_between(size, edges, 4)
        fits = values <= (memory * SLACK if atoms else memory)
        loads = rate * chances[fits] * length_moment(service, values[fits]) if fits.any() else np.zeros(0)
        return Sizes(values[fits], chances[fits], loads, chances[~fits].sum(), float(chances[~fits] @ values[~fits]))

    sizes = sizes_on(np.array([memory]))
    logs = accurate = None
    if atoms and sizes.loads.any() and (unit := _common_unit(sizes.values, memory)):
        cells = int(memory / unit * (1 + 1e-14))
        logs = on_lattice(sizes, np.rint(sizes.values / unit), cells, 1.0, servers)
    elif atoms or not sizes.loads.any():
        logs = by_enumeration(sizes, memory, servers)
    if logs is None:
        if atoms and (sizes.chances.max() > 0.05 or round_sizes_tie(sizes, memory, servers)):
            raise NoExactSolution(
                f"the sizes have no common unit above 1/{2 * MOST_CELLS:,} of the memory. Round them."
            )
        with progress("Convolving the sizes") as update:
            logs, accurate = _extrapolated(sizes_on, size, sizes, memory, servers, update)
    values = np.exp(logs)
    lost, lost_size, admitted_to_busy, held = values[:SUMS].tolist()
    levels, fits_alone = values[SUMS:], float(sizes.chances.sum())
    lost_share = min(lost_size / size.mean, 1.0) if size.mean else math.nan
    admitted = admitted_to_busy + levels[0] * fits_alone
    return Solution(
        levels=levels,
        accurate_levels=accurate or len(levels),
        lost=min(lost, 1.0),
        lost_size=lost_share,
        admitted=admitted,
        admitted_to_busy=admitted_to_busy,
        memory=held,
        fits_alone=fits_alone,
    )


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


def _first_cells(size: Distribution, sizes: Sizes, memory: float) -> int:
    """Enough cells to resolve the law, with the ends of its range on their edges if that is cheap."""
    mean = np.average(sizes.values, weights=sizes.chances)
    spread = np.average((sizes.values - mean) ** 2, weights=sizes.chances) ** 0.5
    wanted = max(64, 2 * memory / mean, min(2 * memory / (spread or mean), 2**14))
    unit = _common_unit(np.minimum([memory, *size.support], memory), memory)
    base = round(memory / unit) if unit and memory / unit <= 8 * wanted else 1
    return base * 2 ** max(math.ceil(math.log2(wanted / base)), 0)


def _extrapolated(
    sizes_on: Callable[[Array], Sizes],
    size: Distribution,
    sizes: Sizes,
    memory: float,
    servers: float | None,
    update: Update,
) -> tuple[Array, int]:
    """Halve the cells and remove the errors of order h^2, h^4, ... until two answers agree.

    Gives the logarithms, and how many of the levels have settled. Many separate values make the error
    erratic, so for them two fine lattices are compared as they are.
    """
    smooth = size.atoms() is None
    cells = _first_cells(size, sizes, memory) if smooth else MOST_CELLS // 8
    # As many of the least size as fill the memory have no chance, though a lattice gives them a little.
    least = sizes.values[0] if sizes.values[0] > 1e-9 * memory else 0.0
    most = math.ceil(memory / least * (1 - 1e-12)) - 1 if smooth and least else 10**9
    gains = (3, 15, 63, 255) if smooth else ()  # Richardson's 4 ** k - 1
    previous: list[Array] = []
    while cells * (1 if previous else 4) <= MOST_CELLS:
        finer = sizes_on(np.linspace(0, memory, cells + 1))
        logs = on_lattice(finer, finer.values * (cells / memory), cells, 0.5, servers)
        update(cells / MOST_CELLS)
        cells *= 2
        if logs is None:
            continue
        row = [np.maximum(logs[: SUMS + 1 + max(most, 1)], -1e4)]
        if most < 2:
            row[0][ADMITTED_TO_BUSY] = -1e4
        for gain, coarse in zip(gains, previous):
            shared = min(len(row[-1]), len(coarse))
            row.append(row[-1][:shared] + (row[-1][:shared] - coarse[:shared]) / gain)
        if len(previous) >= (2 if smooth else 1):
            best = row[-1][: len(previous[-1])]
            change = np.where(best < -700, 0, np.abs(best - previous[-1][: len(best)]))
            last_try = cells > MOST_CELLS or not smooth
            settled = change < (1e-6 if last_try else TOLERANCE)
            if last_try:  # It will do if the means are right. Levels that have not settled are then left out.
                levels_settled = bool(np.exp(best[SUMS:]) @ change[SUMS:] < 1e-6)
            else:
                levels_settled = bool(settled[SUMS:][best[SUMS:] > -30].all())
            is_done = settled[: SUMS + 1].all() and levels_settled
            if is_done and not (smooth and spikes_tie(finer, cells // 2, memory, servers)):
                return best, int(np.argmin(np.append(settled[SUMS:], False)))
        previous = row
    cause = "the memory is too many mean sizes, or the density is too rough. Use simulate(), or memory=math.inf"
    if not smooth:
        cause = "the sizes have no common unit. Round them, or use simulate()"
    raise NoExactSolution(f"the convolutions did not settle to 1e-6 on {MOST_CELLS:,} cells: {cause}.")
