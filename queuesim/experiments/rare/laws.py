"""A law as a function of its cumulative hazard, -log P(X > x), which is exponential with mean 1.

In that form any law can be drawn far into its tail, or given that it exceeds some value.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution, NoReliableEstimate
from queuesim.basics.quiet import hushed
from queuesim.engines.particle import ATOMS, CONSTANT, CURVE, EXPONENTIAL
from queuesim.inputs.distribution import Distribution

DEPTH = 64.0  # Values with a chance below exp(-DEPTH) are left out.
_KNOTS = DEPTH * np.linspace(0, 1, 8193) ** 2
_FAR = np.array([100.0, 300.0, 400.0, 600.0])


class Tabulated(NamedTuple):
    """`values[i]` is the value at the hazard `hazards[i]`, or for atoms from the hazard before up to that one."""

    form: int
    mean: float
    hazards: Array
    values: Array

    def nodes(self, most: int = 256) -> tuple[Array, Array]:
        """Values and their chances that stand in for the law, tail included, in a rough expectation."""
        chances = -np.diff(np.exp(-self.hazards), prepend=1.0)
        values = self.values if self.form in (CONSTANT, ATOMS) else np.convolve(self.values, [0.5, 0.5])[:-1]
        if len(values) > most:
            groups = (np.sqrt(np.minimum(self.hazards, DEPTH) / DEPTH) * most).astype(int)
            chances, totals = np.bincount(groups, chances), np.bincount(groups, chances * values)
            values = totals / np.maximum(chances, 1e-300)
        return values[chances > 0], chances[chances > 0] / chances.sum()

    def scale_for(self, tilt: float) -> float:
        """The factor on the hazard that comes nearest to weighting the law by exp(tilt * x)."""
        values, chances = self.nodes()
        beyond = np.cumsum(chances[::-1])[::-1]
        covariance = -float(np.diff(values, prepend=0) @ (beyond * np.log(beyond)))  # of the value and its hazard
        return 1 / (1 - min(max(tilt * covariance, -0.5), 0.4))


def tabulate(name: str, law: Distribution, *, light: bool = True) -> Tabulated:
    """The table of the input with this name, which with `light` must have a tail no heavier than an exponential."""
    try:
        with hushed(), np.errstate(all="ignore"):
            return _tabulate(law, light)
    except (NoExactSolution, NoReliableEstimate) as reason:
        raise NoReliableEstimate(f"the law of the {name}, {law!r}, cannot be used: {reason}.") from None


@functools.lru_cache(maxsize=16)
def _tabulate(law: Distribution, light: bool) -> Tabulated:
    low, high = law.support
    if low == high:
        return Tabulated(CONSTANT, low, np.array([math.inf]), np.array([low], float))
    if law.is_exponential:
        return Tabulated(EXPONENTIAL, law.mean, _KNOTS, law.mean * _KNOTS)
    if math.isinf(law.moment(2)):
        raise NoReliableEstimate("it has a heavy tail")
    light = light and math.isinf(high)
    if (atoms := law.atoms()) is not None:
        values, chances = (np.asarray(column, float) for column in atoms)
        hazards = -np.log(np.append(np.cumsum(chances[:0:-1])[::-1], 0) / chances.sum())
        if light:
            _require_light(np.interp(_FAR * min(hazards[-2] / 700, 1), hazards[:-1], values[:-1]))
        count = int(np.searchsorted(hazards, DEPTH)) + 1
        return Tabulated(ATOMS, law.mean, np.append(hazards[: count - 1], math.inf), values[:count])
    if light:
        far = _quantiles(law, _FAR)
        if not np.allclose(-np.log(law.sf(far)), _FAR, rtol=1e-3):
            raise NoReliableEstimate("its tail is heavy, or its sf() is not accurate far out")
        _require_light(far)
    table = Tabulated(CURVE, law.mean, _KNOTS, np.append(low, _quantiles(law, _KNOTS[1:])))
    if not math.isclose(np.dot(*table.nodes()), law.mean, rel_tol=2e-5):
        raise NoReliableEstimate("it is too uneven to be tabulated")
    return table


def _require_light(far: Array) -> None:
    """An exponential tail gains equally over the two stretches of hazard, and a heavy one more over the later."""
    if not far[3] - far[2] <= 1.05 * (far[1] - far[0]):
        raise NoReliableEstimate("it has a heavy tail")


def _quantiles(law: Distribution, hazards: Array) -> Array:
    """The values at these hazards, by bisection."""
    tails, (least, most) = np.exp(-hazards), law.support
    rungs = np.minimum(least + np.append(0, (law.mean - least) * 2.0 ** np.arange(-40, 80)), most)
    above = np.searchsorted(-np.minimum.accumulate(law.sf(rungs)), -tails).clip(1, len(rungs) - 1)
    low, high = rungs[above - 1], rungs[above]
    for _ in range(30):
        middle = (low + high) / 2
        short = law.sf(middle) > tails
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
