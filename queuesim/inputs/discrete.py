"""Distributions on separate values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.inputs.distribution import Distribution

MOST_ATOMS = 2_000_000
# An endless law is listed down to the first probability, and on to the second as far as `MOST_ATOMS` allows.
NEGLIGIBLE_TAIL, LEAST_PROBABILITY = 1e-40, 1e-305


class _Table(Distribution):
    """A law with a finite table of values."""

    def _tabulate(self, values: Array, weights: Array) -> None:
        keep = weights > 0
        self._values, position = np.unique(values[keep], return_inverse=True)
        self._weights = np.bincount(position, weights[keep]) / weights.sum()
        self.mean = self.moment(1)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._values[np.searchsorted(np.cumsum(self._weights[:-1]), rng.random(count), side="right")]

    def moment(self, order: int) -> float:
        return float(self._weights @ self._values**order)

    def cdf(self, x: Array) -> Array:
        return np.append(0, np.cumsum(self._weights))[np.searchsorted(self._values, x, side="right")]

    def sf(self, x: Array) -> Array:
        tails = np.append(np.cumsum(self._weights[::-1])[::-1], 0)
        return tails[np.searchsorted(self._values, x, side="right")]

    def atoms(self) -> tuple[Array, Array]:
        return self._values, self._weights

    @property
    def support(self) -> tuple[float, float]:
        return float(self._values[0]), float(self._values[-1])


class Deterministic(_Table, kw_only=False):
    """A value that is always the same, which is the D of M/D/1.

    Args:
        value: That value.
    """

    value: float

    def check(self) -> None:
        self.value = checks.number("value", self.value)
        self._tabulate(np.array([self.value]), np.ones(1))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return np.full(count, self.value)


class Discrete(_Table, kw_only=False):
    """A few values, each with its probability. A plain dict may stand in its place.

    Args:
        table: The probability of each value. They add up to 1.

    Example:
        >>> Discrete({1: 0.75, 5: 0.25}).mean
        2.0
    """

    table: Mapping[Any, float]
    _tables = ("table",)

    def check(self) -> None:
        if not isinstance(self.table, Mapping):
            raise InputError(f"Discrete needs a table {{value: probability}}, not {self.table!r}")
        self.table = dict(self.table)
        values = checks.values("the values of Discrete", list(self.table))
        self._tabulate(values, checks.probabilities("probabilities", list(self.table.values())))


class Empirical(_Table, kw_only=False):
    """Draws from observed values, with replacement. It never gives a value that was not observed.

    Args:
        samples: The values, as a list, an array or a column of a table.

    Example:
        >>> Empirical([1, 1, 4]).mean
        2.0
    """

    samples: Numbers

    def check(self) -> None:
        self.samples = checks.values("samples", self.samples)
        self._tabulate(self.samples, np.ones(len(self.samples)))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.samples[rng.integers(len(self.samples), size=count)]


class Geometric(Distribution):
    """The geometric distribution on 0, 1, 2 and so on, which counts the failures before the first success.

    Args:
        mean: The mean of the values. The chance of a success is 1 / (1 + mean).
    """

    mean: float

    def check(self) -> None:
        self.mean = checks.number("mean", self.mean, positive=True)
        self._decay = math.log1p(1 / self.mean)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return np.floor(rng.standard_exponential(count) / self._decay)

    def moment(self, order: int) -> float:
        # By memorylessness, X is 0 or else distributed as 1 + X.
        lower = (math.comb(order, k) * self.moment(k) for k in range(order))
        return self.mean * sum(lower) if order else 1.0

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-self._decay * (np.floor(x) + 1))

    def sf(self, x: Array) -> Array:
        return np.exp(-self._decay * (np.floor(x) + 1))

    def atoms(self) -> tuple[Array, Array]:
        count = math.ceil(-math.log(NEGLIGIBLE_TAIL) / self._decay) + 1
        if count > MOST_ATOMS:
            raise NoExactSolution(f"{self!r} has more than {MOST_ATOMS:,} values that matter")
        values = np.arange(min(1 - math.log(LEAST_PROBABILITY) // self._decay, MOST_ATOMS), dtype=float)
        return values, np.exp(-self._decay * values) / (1 + self.mean)
