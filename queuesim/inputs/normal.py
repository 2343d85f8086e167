"""The normal law, cut at zero so that it can be a time or a size."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.inputs.distribution import Distribution

_DEEPEST = 30.0  # The cut may be this many sigmas above mu. What is left by then is all but exponential.


class TruncatedNormal(Distribution):
    """A normal law without its negative part, as if every negative draw were drawn again.

    The cut raises the mean and lowers the spread, so there are two ways to give the law. Give `mean` and `std` for the
    values that are really drawn, after the cut. Or give `mu` and `sigma` for the normal curve before the cut. The
    other pair is worked out, and all four can be read as attributes.

    Args:
        mean: The mean after the cut.
        std: The standard deviation after the cut, which is always less than the mean.
        mu: The mean of the normal law before the cut. It may be negative.
        sigma: The standard deviation of the normal law before the cut.

    Example:
        >>> TruncatedNormal(mean=2, std=1).mean
        2.0
        >>> round(TruncatedNormal(mu=2, sigma=1).mean, 3)
        2.055
    """

    mean: float = None  # type: ignore[assignment]
    std: float = None  # type: ignore[assignment]
    mu: float = None  # type: ignore[assignment]
    sigma: float = None  # type: ignore[assignment]

    def check(self) -> None:
        given = [name for name in ("mean", "std", "mu", "sigma") if getattr(self, name) is not None]
        if given == ["mean", "std"]:
            self._from_the_values()
        elif given == ["mu", "sigma"]:
            self._from_the_curve()
        else:
            raise InputError(
                "TruncatedNormal needs either mean= and std=, which hold after the cut at zero, or mu= and sigma=, "
                "which are those of the normal law before the cut"
            )
        self._cut = -self.mu / self.sigma
        self._kept_share = math.erfc(self._cut / math.sqrt(2)) / 2

    @classmethod
    def _forms(cls) -> list[list[str]]:
        return [["mean", "std"], ["mu", "sigma"]]

    def _from_the_curve(self) -> None:
        self.mu = checks.signed("mu", self.mu)
        self.sigma = checks.number("sigma", self.sigma, positive=True)
        if self.mu < -_DEEPEST * self.sigma:
            raise InputError(f"mu ({self.mu:g}) is over {_DEEPEST:g} sigmas below zero, so the cut leaves nothing")
        mean, std = _mean_and_std(-self.mu / self.sigma)
        self.mean, self.std = self.sigma * mean, self.sigma * std

    def _from_the_values(self) -> None:
        self.mean = checks.number("mean", self.mean, positive=True)
        self.std = checks.number("std", self.std, positive=True)
        wanted = self.std / self.mean
        if wanted > 0.998:
            raise InputError(
                f"a normal law that is cut at zero has a std below 0.998 of its mean, but std is {self.std:g} and mean "
                f"is {self.mean:g}. If those are before the cut, write TruncatedNormal(mu={self.mean:g}, "
                f"sigma={self.std:g}). Otherwise use LogNormal(mean={self.mean:g}, std={self.std:g})."
            )
        low, high = -1 / wanted, _DEEPEST  # The higher the cut, the more what is left varies for its mean.
        for _ in range(100):
            cut = (low + high) / 2
            mean, std = _mean_and_std(cut)
            low, high = (cut, high) if std < wanted * mean else (low, cut)
        self.sigma = self.mean / mean
        self.mu = -cut * self.sigma

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        for pair in (("mean", "std"), ("mu", "sigma")):
            if changes.keys() & pair:
                others = {name: v for name, v in self._arguments.items() if name not in ("mean", "std", "mu", "sigma")}
                return others | {name: getattr(self, name) for name in pair}
        return self._arguments

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        from scipy.special import ndtri

        return np.maximum(self.mu - self.sigma * ndtri((1 - rng.random(count)) * self._kept_share), 0)

    def moment(self, order: int) -> float:
        return math.prod(self.sigma * ratio for ratio in _moment_ratios(self._cut, order))

    def pdf(self, x: Array) -> Array:
        score = np.minimum(x / self.sigma + self._cut, 100)
        return (x >= 0) * np.exp(-(score**2) / 2 - math.log(self._kept_share)) / (self.sigma * math.tau**0.5)

    def cdf(self, x: Array) -> Array:
        from scipy.special import ndtr

        x = np.maximum(x, 0)
        below = (ndtr(x / self.sigma + self._cut) - ndtr(self._cut)) / self._kept_share
        # Close to zero either difference loses its digits, and Simpson's rule is all but exact.
        near = np.minimum(x, 0.01 * self.sigma / (1 + abs(self._cut)))
        simpson = near / 6 * (self.pdf(0 * near) + 4 * self.pdf(near / 2) + self.pdf(near))
        return np.where(x == near, simpson, below if self._cut < 0 else 1 - self.sf(x))

    def sf(self, x: Array) -> Array:
        from scipy.special import log_ndtr

        return np.exp(log_ndtr(-np.maximum(x, 0) / self.sigma - self._cut) - log_ndtr(-self._cut))


def _moment_ratios(cut: float, count: int) -> list[float]:
    """E[Y ** k] / E[Y ** (k - 1)] for k from 1 to `count`, where Y is how far a standard normal is above the cut.

    They obey ratio[k + 1] = k / ratio[k] - cut, which keeps its digits upwards for a low cut, and else downwards.
    """
    if cut < 1:
        ratios = [math.exp(-(cut**2) / 2) * math.sqrt(2 / math.pi) / math.erfc(cut / math.sqrt(2)) - cut]
        for k in range(1, count):
            ratios.append(k / ratios[-1] - cut)
        return ratios[:count]
    ratios = [0.0]
    for k in range(count + 500, 0, -1):
        ratios.append(k / (cut + ratios[-1]))
    return ratios[::-1][:count]


def _mean_and_std(cut: float) -> tuple[float, float]:
    """Those of the distance of a standard normal above the cut."""
    mean = _moment_ratios(cut, 1)[0]
    return mean, math.sqrt(1 - mean * (mean + cut))
