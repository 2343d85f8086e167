"""Draws from tabulated laws. `facts[law]` describes one, and `tables[law]` holds its hazards and its values."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.engines.particle import ATOMS, CONSTANT, EXPONENTIAL, FORM, LENGTH, LOG_SCALE, MEAN, SCALE, TAIL
from queuesim.kernels.tools import borrowing

_STRETCH = 10.0


@borrowing
def draw(law: int, facts: Array, tables: Array, rng: np.random.Generator) -> tuple[float, float]:
    """A value, and the log of its likelihood ratio."""
    if facts[law, FORM] == CONSTANT:
        return facts[law, MEAN], 0.0
    hazard, ratio = _draw_hazard(law, facts, rng)
    return _value_at(law, facts, tables, hazard), ratio


@borrowing
def draw_above(law: int, facts: Array, tables: Array, rng: np.random.Generator, least: float) -> tuple[float, float]:
    """The same, given that the value exceeds `least`. The law must not be constant."""
    hazard, ratio = _draw_hazard(law, facts, rng)
    return _value_at(law, facts, tables, _hazard_at(law, facts, tables, least) + hazard), ratio


@borrowing
def _draw_hazard(law: int, facts: Array, rng: np.random.Generator) -> tuple[float, float]:
    """A hazard, and the log of its likelihood ratio.

    Half of the draws whose hazard passes the `TAIL` go ten times as far past it. A huge customer is then met often,
    with a small weight, and no weight more than doubles. `SCALE` then multiplies the hazard, to push towards a loss.
    """
    hazard, tail, ratio = rng.standard_exponential(), facts[law, TAIL], facts[law, LOG_SCALE]
    if hazard > tail:
        excess = (hazard - tail) * (_STRETCH if rng.random() < 0.5 else 1.0)
        hazard = tail + excess
        ratio += math.log(2 / (1 + math.exp(excess - excess / _STRETCH) / _STRETCH))
    scaled = hazard * facts[law, SCALE]
    return scaled, ratio + hazard - scaled


@borrowing
def _value_at(law: int, facts: Array, tables: Array, hazard: float) -> float:
    """The value with this hazard."""
    if facts[law, FORM] == EXPONENTIAL:
        return facts[law, MEAN] * hazard
    last = int(facts[law, LENGTH]) - 1
    if facts[law, FORM] == ATOMS:
        return tables[law, 1, _first_above(tables, law, 0, last, hazard)]
    place = min(math.sqrt(hazard / tables[law, 0, last]), 1.0) * last  # The knots are even in the hazard's root.
    knot = min(int(place), last - 1)
    return tables[law, 1, knot] + (place - knot) * (tables[law, 1, knot + 1] - tables[law, 1, knot])


@borrowing
def _hazard_at(law: int, facts: Array, tables: Array, value: float) -> float:
    """The hazard that a draw must pass to exceed this value."""
    if facts[law, FORM] == EXPONENTIAL:
        return value / facts[law, MEAN]
    last = int(facts[law, LENGTH]) - 1
    knot = _first_above(tables, law, 1, last, value) - 1
    if knot < 0:
        return 0.0
    if facts[law, FORM] == ATOMS:
        return tables[law, 0, knot]
    low, high = tables[law, 1, knot], tables[law, 1, knot + 1]
    place = knot + ((value - low) / (high - low) if value < high else 1.0)
    return tables[law, 0, last] * (place / last) ** 2


@borrowing
def _first_above(tables: Array, law: int, row: int, last: int, value: float) -> int:
    low, high = 0, last
    while low < high:
        middle = (low + high) >> 1
        if tables[law, row, middle] > value:
            high = middle
        else:
            low = middle + 1
    return low
