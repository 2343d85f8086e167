"""Distributions with a density. Those that need scipy import it on first use, to keep start-up short."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.description import declared
from queuesim.basics.errors import InputError
from queuesim.inputs.distribution import Distribution, PhaseType

_MOST_PHASES = 1000


class _EitherOr(Distribution):
    """A law that takes one of two parameters, and works out the other."""

    _either: ClassVar[tuple[str, str]]

    @classmethod
    def _forms(cls) -> list[list[str]]:
        return [[name for name in declared(cls) if name != left_out] for left_out in reversed(cls._either)]

    def _the_one_given(self) -> str:
        given = [name for name in self._either if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError("{} needs exactly one of {}= and {}=".format(type(self).__name__, *self._either))
        setattr(self, given[0], checks.number(given[0], getattr(self, given[0]), positive=True))
        return given[0]

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        replaced = self._either if changes.keys() & self._either else ()
        return {name: value for name, value in self._arguments.items() if name not in replaced}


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


class Exponential(_GammaLaw, _EitherOr):
    """The memoryless distribution, which is the M of M/M/1. Give either its mean or its rate.

    Args:
        mean: The mean of the values.
        rate: One over the mean, such as the services that a server does in a unit of time.

    Example:
        >>> Exponential(rate=4).mean
        0.25
    """

    mean: float = None  # type: ignore[assignment]
    rate: float = None  # type: ignore[assignment]

    _either = ("mean", "rate")

    def check(self) -> None:
        if self._the_one_given() == "mean":
            self.rate = 1 / self.mean
        else:
            self.mean = 1 / self.rate


class Erlang(_GammaLaw):
    """The sum of some equal exponential phases. The more phases there are, the less it varies.

    Args:
        phases: The number of phases. The variance is the square of the mean over this.
        mean: The mean of the whole sum, and not of one phase.
    """

    phases: int
    mean: float

    def check(self) -> None:
        self._shape = self.phases = checks.whole("phases", self.phases, least=1)
        self.mean = checks.number("mean", self.mean, positive=True)


class Gamma(_GammaLaw):
    """The gamma distribution, which is an `Erlang` whose number of phases need not be whole.

    Args:
        shape: The square of the mean over the variance. Below 1, the values vary more than exponential ones.
        mean: The mean of the values.
    """

    shape: float
    mean: float

    def check(self) -> None:
        self._shape = self.shape = checks.number("shape", self.shape, positive=True)
        self.mean = checks.number("mean", self.mean, positive=True)


class Uniform(Distribution):
    """Every value between two ends is equally likely.

    Args:
        low: The least value.
        high: The greatest value.
    """

    low: float
    high: float

    def check(self) -> None:
        self.low, self.high = _ends(self.low, self.high)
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


class Triangular(Distribution):
    """A density that rises in a straight line from `low` to `mode`, and falls in one to `high`.

    It is the usual choice where there is no data, but someone can name the shortest, the likeliest and the longest
    time. The mean is the average of the three.

    Args:
        low: The least value.
        mode: The likeliest value, which may equal `low` or `high`.
        high: The greatest value.

    Example:
        >>> Triangular(low=1, mode=2, high=6).mean
        3.0
    """

    low: float
    mode: float
    high: float

    def check(self) -> None:
        self.low, self.high = _ends(self.low, self.high)
        self.mode = checks.number("mode", self.mode)
        if not self.low <= self.mode <= self.high:
            raise InputError(f"mode ({self.mode:g}) must be from low ({self.low:g}) to high ({self.high:g})")
        self.mean = (self.low + self.mode + self.high) / 3

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return rng.triangular(self.low, self.mode, self.high, count)

    def moment(self, order: int) -> float:
        powers = ((i, j, order - i - j) for i in range(order + 1) for j in range(order + 1 - i))
        return sum(self.low**i * self.mode**j * self.high**k for i, j, k in powers) / math.comb(order + 2, 2)

    def pdf(self, x: Array) -> Array:
        rising = (x - self.low) / (self.mode - self.low) if self.mode > self.low else 1.0
        falling = (self.high - x) / (self.high - self.mode) if self.mode < self.high else 1.0
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, np.minimum(rising, falling), 0) * 2 / (self.high - self.low)

    def cdf(self, x: Array) -> Array:
        return _triangle_up_to(x - self.low, self.mode - self.low, self.high - self.low)

    def sf(self, x: Array) -> Array:
        return _triangle_up_to(self.high - x, self.high - self.mode, self.high - self.low)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high


def _ends(low: object, high: object) -> tuple[float, float]:
    least, most = checks.number("low", low), checks.number("high", high)
    if most <= least:
        raise InputError(f"high ({most:g}) must be above low ({least:g})")
    return least, most


def _triangle_up_to(distance: Array, peak: float, width: float) -> Array:
    """The share of a triangle within this distance of one corner, as a sum, so that a tiny share keeps its digits."""
    before, after = np.clip(distance, 0, peak), np.clip(distance - peak, 0, width - peak)
    return (before**2 / (peak or 1) + after * (2 - after / (width - peak or 1))) / width


class Weibull(_EitherOr):
    """The law with P(X > x) = exp(-(x / scale) ** shape), often used for lifetimes and for patience.

    A shape of 1 is the exponential law. Above 1 the values bunch around the mean. Below 1 the tail is heavy, and a
    simulation needs a longer run. Give either `mean` or `scale`, and the other is worked out.

    Args:
        shape: The exponent, from 0.05 up.
        mean: The mean of the values.
        scale: The value that is exceeded with probability 1 / e.

    Example:
        >>> Weibull(shape=0.5, scale=3).mean
        6.0
    """

    shape: float
    mean: float = None  # type: ignore[assignment]
    scale: float = None  # type: ignore[assignment]

    _either = ("mean", "scale")

    def check(self) -> None:
        self.shape = checks.number("shape", self.shape)
        if self.shape < 0.05:
            raise InputError(f"shape must be at least 0.05, or the moments overflow, but is {self.shape:g}")
        if self._the_one_given() == "mean":
            self.scale = self.mean / math.gamma(1 + 1 / self.shape)
        else:
            self.mean = self.moment(1)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.scale * rng.standard_exponential(count) ** (1 / self.shape)

    def moment(self, order: int) -> float:
        return self.scale**order * math.gamma(1 + order / self.shape)

    def _hazard(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return (np.maximum(x, 0) / self.scale) ** self.shape

    def pdf(self, x: Array) -> Array:
        from scipy.special import xlogy

        y = np.clip(x / self.scale, 0, 1e300)
        return np.where(x < 0, 0, np.exp(xlogy(self.shape - 1, y) - self._hazard(x))) * self.shape / self.scale

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-self._hazard(x))

    def sf(self, x: Array) -> Array:
        return np.exp(-self._hazard(x))

    def phase_type(self) -> PhaseType | None:
        return Exponential(mean=self.mean).phase_type() if self.shape == 1 else None


class HyperExponential(Distribution):
    """A random choice among several exponential distributions. It varies more than a single one does.

    Args:
        probabilities: The chance of each branch. They add up to 1.
        means: The mean of each branch.

    Example:
        >>> HyperExponential(probabilities=[0.75, 0.25], means=[1, 5]).mean
        2.0
    """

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
    """A distribution whose logarithm is normal. It has a hump and a long tail, as many measured services do.

    Args:
        mean: The mean of the values, and not of their logarithms.
        std: The standard deviation of the values, and not of their logarithms.
    """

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
    """A heavy tail, with P(X > x) = (least / x) ** shape. The least value follows from the mean.

    Args:
        shape: The exponent, which must exceed 1. Up to 2 the variance is infinite.
        mean: The mean of the values.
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
