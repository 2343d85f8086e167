"""How near a particle is to a loss. `experiments.rare.scores` makes the tables, and explains them."""

from __future__ import annotations

import math

from queuesim.basics.checks import Array
from queuesim.engines.particle import FIFO, HEADER, LISTED, POOL, WAITING, Rules
from queuesim.kernels.tools import borrowing

Curves = tuple[Array, Array, Array]


@borrowing
def score(row: Array, rules: Rules, curves: Curves) -> float:
    """Roughly the log of the chance that a loss comes of this state, apart from a constant."""
    if rules.kind == POOL:
        return _pool(row, rules, curves[0], curves[1])
    if rules.kind == FIFO:
        return _fifo(row, rules, curves[0], curves[1], curves[2])
    return _sharing(row, rules, curves[0], curves[1])


@borrowing
def _pool(row: Array, rules: Rules, by_busy: Array, by_age: Array) -> float:
    per_waiting, age_step, near = rules.numbers
    busy = row[LISTED]
    if len(by_age) > 1:
        excess = 0.0
        for cell in range(HEADER + 1, HEADER + 2 * int(busy), 2):
            excess += by_age[min(int(-row[cell] / age_step), len(by_age) - 1)] - 1
        busy += excess * (1 - math.exp((busy + row[WAITING] - rules.limit - 1) / near))
    full = by_busy[-1] + per_waiting * (rules.limit - rules.servers)
    return min(_along(by_busy, busy) + per_waiting * row[WAITING], full + 2)


@borrowing
def _fifo(row: Array, rules: Rules, per_size: Array, per_time: Array, coming: Array) -> float:
    last = HEADER + 2 * int(row[LISTED]) - 2
    work, free, best = row[last] if last >= HEADER else 0.0, rules.limit, 0.0
    for pair in range(len(coming)):
        best = min(best, per_time[pair] * work - per_size[pair] * free + coming[pair])
    tightest = 0
    for cell in range(last, HEADER - 1, -2):
        free -= row[cell + 1]
        if per_time[tightest] * row[cell] - per_size[tightest] * free > best:
            bound = 0.0
            for pair in range(len(coming)):
                exponent = per_time[pair] * row[cell] - per_size[pair] * free
                if exponent < bound:
                    bound, tightest = exponent, pair
            best = max(best, bound)
    return best


@borrowing
def _sharing(row: Array, rules: Rules, slowing: Array, time_left: Array) -> float:
    per_size, step, _ = rules.numbers
    end, used, total = HEADER + 2 * int(row[LISTED]), 0.0, 0.0
    for cell in range(HEADER + 1, end, 2):
        used += row[cell]
    left = max(_along(time_left, used / rules.limit * (len(time_left) - 1)), 1e-9 * step)
    whole, per_step, per_left = _along(slowing, left / step), 1 / step, 1 / left
    for cell in range(HEADER, end, 2):
        stays = min(max(row[cell] * per_left - 0.5, 0.0), 1.0)  # The time that is left is itself uncertain.
        total += per_size * row[cell + 1] * stays + whole - _along(slowing, max(left - row[cell], 0.0) * per_step)
    return total


@borrowing
def _along(curve: Array, place: float) -> float:
    """The curve between its points, and straight on past the last."""
    point = max(min(int(place), len(curve) - 2), 0)
    return curve[point] + (place - point) * (curve[point + 1] - curve[point])
