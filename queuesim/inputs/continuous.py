"""Distributions with a density. Those that need scipy import it on first use, to keep start-up short."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.errors import InputError
from queuesim.inputs.distribution import Distribution, PhaseType

_MOST_PHASES = 1000


class _GammaLaw(Distribution):
    """The shared mathematics of the exponential, Erlang and gamma laws."""

    _shape = 1.0

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        drawn = rng.standard_exponential(count) if self._shape == 1 else rng.standard_gamma(self._shape, count)
        drawn *= self._scale
        return drawn

    @property
    def _scale(self) -> float:
        return self.mean / self._shape

    def moment(self, order: int) -> float:
        return math.prod((self._shape + k) * self._scale for k in range(order))

    def pdf(self, x: Array) -> Array:
        from scipy.special import xlogy

        y = x / self._scale
        return np.exp(xlogy(self._shape - 1, y) - y - math.lgamma(self._shape)) / self._scale

    def cdf(self, x: Array) -> Array:
        from scipy.special import gammainc

        return gammainc(self._shape, x / self._scale)

    def sf(self, x: Array) -> Array:
        from scipy.special import gammaincc

        return gammaincc(self._shape, x / self._scale)

    def phase_type(self) -> PhaseType | None:
        if self._shape % 1 or self._shape > _MOST_PHASES:
            return None
        count, rate = int(self._shape), 1 / self._scale
        stage = np.eye(count)
        return PhaseType(stage[0], rate * np.eye(count, k=1), rate * stage[-1])


class Exponential(_GammaLaw):
    """The memoryless law. Give either its `mean` or its `rate`."""

    mean: float = None  # type: ignore[assignment]
    rate: float = None  # type: ignore[assignment]

    def check(self) -> None:
        if (self.mean is None) == (self.rate is None):
            raise InputError("Exponential needs exactly one of mean= and rate=")
        given, other = ("mean", "rate") if self.rate is None else ("rate", "mean")
        setattr(self, given, checks.number(given, getattr(self, given), positive=True))
        setattr(self, other, 1 / getattr(self, given))

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        replaced = {"mean", "rate"} if changes.keys() & {"mean", "rate"} else set()
        return {name: value for name, value in self._arguments.items() if name not in replaced}


class Erlang(_GammaLaw):
    """The sum of `phases` equal exponential phases, with a total of `mean`."""

    phases: int
    mean: float

    def check(self) -> None:
        self._shape = self.phases = checks.whole("phases", self.phases, least=1)
        self.mean = checks.number("mean", self.mean, positive=True)


class Gamma(_GammaLaw):
    """The gamma law. Its squared coefficient of variation is 1 / `shape`."""

    shape: float
    mean: float

    def check(self) -> None:
        self._shape = self.shape = checks.number("shape", self.shape, positive=True)
        self.mean = checks.number("mean", self.mean, positive=True)


class Uniform(Distribution):
    """Uniform between `low` and `high`."""

    low: float
    high: float

    def check(self) -> None:
        self.low, self.high = checks.number("low", self.low), checks.number("high", self.high)
        if self.high <= self.low:
            raise InputError(f"high ({self.high:g}) must be above low ({self.low:g})")
        self.mean = (self.low + self.high) / 2

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return rng.uniform(self.low, self.high, count)

    def moment(self, order: int) -> float:
        return sum(self.low**k * self.high ** (order - k) for k in range(order + 1)) / (order + 1)

    def pdf(self, x: Array) -> Array:
        return ((x >= self.low) & (x <= self.high)) / (self.high - self.low)

    def cdf(self, x: Array) -> Array:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)

    def sf(self, x: Array) -> Array:
        return np.clip((self.high - x) / (self.high - self.low), 0, 1)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high


class HyperExponential(Distribution):
    """Exponential with mean `means[i]`, chosen with probability `probabilities[i]`."""

    probabilities: Numbers
    means: Numbers

    def check(self) -> None:
        self.probabilities = checks.probabilities("probabilities", self.probabilities)
        self.means = checks.values("means", self.means)
        if len(self.means) != len(self.probabilities):
            raise InputError(f"there are {len(self.probabilities)} probabilities for {len(self.means)} means")
        checks.number("means", self.means.min(), positive=True)
        self.mean = self.moment(1)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        branch = np.searchsorted(np.cumsum(self.probabilities[:-1]), rng.random(count), side="right")
        return self.means[branch] * rng.standard_exponential(count)

    def moment(self, order: int) -> float:
        return math.factorial(order) * float(self.probabilities @ self.means**order)

    def pdf(self, x: Array) -> Array:
        return np.exp(-np.divide.outer(x, self.means)) @ (self.probabilities / self.means)

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-np.divide.outer(x, self.means)) @ self.probabilities

    def sf(self, x: Array) -> Array:
        return np.exp(-np.divide.outer(x, self.means)) @ self.probabilities

    def phase_type(self) -> PhaseType:
        return PhaseType(self.probabilities, np.zeros((len(self.means),) * 2), 1 / self.means)


class LogNormal(Distribution):
    """The lognormal law. `mean` and `std` are those of the values, not of their logarithms."""

    mean: float
    std: float

    def check(self) -> None:
        self.mean = checks.number("mean", self.mean, positive=True)
        self.std = checks.number("std", self.std, positive=True)
        self._sigma = math.sqrt(math.log1p((self.std / self.mean) ** 2))
        self._median = self.mean * math.exp(-(self._sigma**2) / 2)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._median * np.exp(self._sigma * rng.standard_normal(count))

    def moment(self, order: int) -> float:
        return self._median**order * math.exp((order * self._sigma) ** 2 / 2)

    def _score(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(x / self._median) / self._sigma

    def pdf(self, x: Array) -> Array:
        return np.exp(-(self._score(x) ** 2) / 2) / (np.maximum(x, 1e-300) * self._sigma * math.tau**0.5)

    def cdf(self, x: Array) -> Array:
        from scipy.special import ndtr

        return ndtr(self._score(x))

    def sf(self, x: Array) -> Array:
        from scipy.special import ndtr

        return ndtr(-self._score(x))


class Pareto(Distribution):
    """P(X > x) = (least / x) ** `shape`, with the least value set by `mean`.

    `shape` must exceed 1. Up to 2 the variance is infinite.
    """

    shape: float
    mean: float

    def check(self) -> None:
        self.shape = checks.number("shape", self.shape)
        if self.shape <= 1:
            raise InputError(f"shape must be above 1 for the mean to be finite, but is {self.shape:g}")
        self.mean = checks.number("mean", self.mean, positive=True)
        self._least = self.mean * (self.shape - 1) / self.shape

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._least * np.exp(rng.standard_exponential(count) / self.shape)

    def moment(self, order: int) -> float:
        return self.shape * self._least**order / (self.shape - order) if order < self.shape else math.inf

    def pdf(self, x: Array) -> Array:
        return (x >= self._least) * self.shape * self.sf(x) / np.maximum(x, self._least)

    def cdf(self, x: Array) -> Array:
        return 1 - self.sf(x)

    def sf(self, x: Array) -> Array:
        return (self._least / np.maximum(x, self._least)) ** self.shape

    @property
    def support(self) -> tuple[float, float]:
        return self._least, math.inf
