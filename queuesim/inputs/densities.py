"""What a density alone says of its law: which moments are finite, their values, and the distribution function."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.basics.quiet import hushed
from queuesim.basics.smoothness import ROUGH, gauss, halved, roughness
from queuesim.inputs.discrete import MOST_ATOMS

Density = Callable[[Array], Array]


def _quietly(function: Density, values: Array) -> Array:
    """The function far outside its usual range, with NaN if it breaks down there."""
    with hushed(), np.errstate(all="ignore"):
        try:
            return np.asarray(function(values.ravel()), dtype=float).reshape(values.shape)
        except (ArithmeticError, ValueError):
            return np.full(values.shape, np.nan)


def tail_power(log_density: Density, discrete: bool) -> float:
    """The a for which P(X > x) falls as x^-a, or infinity if it follows no power. Moments from a up are infinite."""
    values = 2.0 ** (np.arange(8, 32) if discrete else np.arange(0, 1000, 8))
    logs = _quietly(log_density, values)
    usable = np.isfinite(logs) & ((logs > -700) | (logs < -750))  # Between these, a density has lost its digits.
    powers = -np.diff(logs[usable]) / np.diff(np.log(values[usable])) - 1
    if len(powers) < 3:
        return math.inf
    changes = np.maximum(np.abs(np.diff(powers[:-1])), np.abs(np.diff(powers[1:])))
    steadiest = int(np.argmin(np.where(powers[2:] > 0, changes, np.inf)))
    power, doubt = float(powers[steadiest + 2]), float(changes[steadiest])
    steepens = not discrete and powers[-1] > power + 1  # as a power law with an exponential cut-off does
    return power - 2 * doubt if power > 0 and doubt < 1e-5 and not steepens else math.inf


class Integral:
    """A density on cells within which it is smooth."""

    def __init__(self, pdf: Density, edges: Array) -> None:
        self._pdf, self._edges = pdf, edges
        self._values, self._weights = self._points(edges[:-1], edges[1:])
        mass = self._weights.sum(axis=1)
        self._below, self._above = np.append(0, np.cumsum(mass)), np.append(np.cumsum(mass[::-1])[::-1], 0)
        self.total = float(mass.sum())

    def _points(self, left: Array, right: Array) -> tuple[Array, Array]:
        values, weights = gauss(left, right)
        return values, weights * np.nan_to_num(_quietly(self._pdf, values), posinf=0.0)

    def moment(self, order: int) -> float | None:
        """E[X ** order], or None if too much of it lies where the density underflows or was not followed."""
        values, weights = self._values[self._weights > 0], self._weights[self._weights > 0]
        with np.errstate(over="ignore"):
            terms = weights * values**order
        total = float(terms.sum())
        has_tail = self._edges[-1] > 2 * values[-1] or values[-1] > 1e50 * values[np.argmax(weights)]
        cut_short = has_tail and terms[values > values[-1] / 1.1].sum() > 1e-15 * total
        return total if math.isfinite(total) and not cut_short else None

    def cdf(self, x: Array) -> Array:
        """P(X <= x)."""
        inside, cell = self._locate(x)
        return (self._below[cell] + self._points(self._edges[cell], inside)[1].sum(axis=1)).reshape(np.shape(x))

    def sf(self, x: Array) -> Array:
        """P(X > x)."""
        inside, cell = self._locate(x)
        return (self._above[cell + 1] + self._points(inside, self._edges[cell + 1])[1].sum(axis=1)).reshape(np.shape(x))

    def _locate(self, x: Array) -> tuple[Array, Array]:
        inside = np.clip(np.ravel(x), self._edges[0], self._edges[-1])
        return inside, np.searchsorted(self._edges[1:-1], inside)


def integrate(pdf: Density, low: float, high: float, scale: float) -> Integral | None:
    """The integral of a density, or None if it does not come to 1, as when a spike has been missed."""
    if not 0 < scale < math.inf:
        return None
    steps = scale * 2.0 ** np.arange(-200, 200, 0.5)
    edges = np.concatenate([[low, high], low + steps, high - steps])
    edges = np.unique(edges[(edges >= low) & (edges <= high) & np.isfinite(edges)])

    def too_wide(left: Array, right: Array) -> Array:
        if len(left) > 5_000:
            raise NoExactSolution("the density is noisy")
        with np.errstate(all="ignore"):
            rough = roughness(lambda values: _quietly(pdf, values), left, right)
            height = np.fmax(_quietly(pdf, left), _quietly(pdf, right))
        return (rough > ROUGH) & (rough * (right - left) > 1e-15 * right) & ~(height * right < 1e-60)

    try:
        integral = Integral(pdf, halved("the density", edges, too_wide))
    except NoExactSolution:
        return None
    return integral if abs(integral.total - 1) < 1e-12 else None


def summed_moment(pmf: Density, low: float, high: float, shift: float, order: int) -> float | None:
    """E[(X + shift) ** order] for X on the whole numbers, or None if the sum does not settle.

    Each block of values is as long as all before it, so under a power law the blocks fall geometrically.
    """
    mass, blocks, estimates, done = 0.0, [], [math.nan], 0
    while done < MOST_ATOMS:
        values = low + np.arange(done, min(max(2 * done, 64), high - low + 1))
        chances = _quietly(pmf, values)
        mass, done = mass + float(chances.sum()), done + len(values)
        blocks.append(float(chances @ (values + shift) ** order))
        if low + done > high or (mass > 1 - 1e-10 and blocks[-1] <= 1e-16 * sum(blocks)):
            return sum(blocks) if abs(mass - 1) < 1e-9 else None
        ratio = blocks[-1] / blocks[-2] if len(blocks) > 1 and blocks[-2] else math.inf
        estimates.append(sum(blocks) + blocks[-1] * ratio / (1 - ratio) if ratio < 1 else math.nan)
    return estimates[-1] if abs(mass - 1) < 1e-6 and abs(estimates[-1] / estimates[-2] - 1) < 1e-7 else None
