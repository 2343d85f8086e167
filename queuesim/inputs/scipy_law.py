"""A scipy.stats distribution as one of queuesim's, with moments and tails that can be trusted."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.basics.quiet import hushed
from queuesim.inputs.continuous import Gamma
from queuesim.inputs.densities import Integral, integrate, summed_moment, tail_power
from queuesim.inputs.discrete import LEAST_PROBABILITY, MOST_ATOMS, NEGLIGIBLE_TAIL
from queuesim.inputs.distribution import Distribution, PhaseType

_SLOW_DENSITIES = ("ksone", "kstwo", "studentized_range")  # Each value is itself a long computation.


class ScipyLaw(Distribution):
    """A scipy.stats distribution: a classic frozen one, or one of the newer random variables."""

    law: Any

    def check(self) -> None:
        self._classic = hasattr(self.law, "rvs")
        self._family = getattr(self.law, "dist", None)
        self._unshifted, self._shift = self._without_shift()
        low, high = map(float, self.law.support())
        # A law that is cut at 0 has its end at loc + scale * a, which rounding may put just below.
        if -math.inf < low < 0 and -low < 1e-12 * float(self.law.median()):
            low = 0.0
        self._support = low, high
        self._power = math.inf
        self._integral: Integral | None = None
        if low >= 0:
            log_density = self._unshifted.logpmf if self.is_discrete else self.law.logpdf
            if getattr(self._family, "name", "") not in _SLOW_DENSITIES:
                self._power = tail_power(log_density, self.is_discrete) if math.isinf(high) else math.inf
                self._integral = None if self.is_discrete else integrate(self.law.pdf, low, high, self._scale())
        self.mean = self._moment(1, self.law.mean)

    def _without_shift(self) -> tuple[Any, float]:
        """A discrete law apart from its `loc`, since scipy rounds shifted draws and misses shifted values."""
        if not hasattr(self._family, "pmf"):
            return self.law, 0.0
        family: Any = self._family
        shapes, named = self.law.args[: family.numargs], dict(self.law.kwds)
        shift = named.pop("loc", sum(self.law.args[family.numargs :]))
        return (family(*shapes, **named), float(shift)) if shift else (self.law, 0.0)

    def _scale(self) -> float:
        """A typical distance from the least value."""
        with hushed():
            return float(self.law.median()) - self._support[0]

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        law = self._unshifted
        drawn = law.rvs(size=count, random_state=rng) if self._classic else law.sample(count, rng=rng)
        return np.clip(np.asarray(drawn, dtype=float) + self._shift, *self._support)

    def moment(self, order: int) -> float:
        value = self.mean if order == 1 else self._moment(order, lambda: self.law.moment(order))
        return value if value >= self.mean**order * (1 - 1e-9) else math.inf

    def _moment(self, order: int, by_scipy: Callable[[], float]) -> float:
        """scipy's value, unless the density shows it to be false.

        Where a moment diverges, scipy may give NaN, a warning, or a formula's value outside its range. Where it
        has no formula, its integral may be good to only a few digits.
        """
        if order >= self._power - 1e-9:
            return math.inf
        if self.is_discrete and self._lacks_moments and self._support[0] >= 0:
            return self._summed(order)
        integrated = self._integral.moment(order) if self._integral else None
        if integrated is not None and (self._lacks_cdf or self._lacks_moments):
            return integrated
        with hushed() as complaints:
            value = float(by_scipy())
        if integrated is not None:
            return value if abs(value - integrated) <= 1e-12 * integrated else integrated
        if self.is_discrete and any("did not converge" in complaint for complaint in complaints):
            return self._summed(order)
        return math.inf if any("divergent" in complaint for complaint in complaints) else value

    @property
    def _lacks_moments(self) -> bool:
        """Whether the law has no formula for them, so that scipy integrates slowly, or adds up only 1,000 terms."""
        if self._family is None or hasattr(self._family, "xk"):
            return False
        return all(getattr(self._family, name).__qualname__.startswith("rv_generic.") for name in ("_stats", "_munp"))

    def _summed(self, order: int) -> float:
        low, high = map(float, self._unshifted.support())
        total = summed_moment(self._unshifted.pmf, low, high, self._shift, order)
        if total is None:
            raise (InputError if order == 1 else NoExactSolution)(
                f"the moment of order {order} of {self!r} cannot be found: within {MOST_ATOMS:,} values, its "
                "probabilities do not add up to 1 or the sum does not settle. Give its class a _munp method."
            )
        return total

    @property
    def _lacks_cdf(self) -> bool:
        """Whether the law has no formula for its cdf, so that scipy integrates the density, slowly and roughly."""
        if not self._classic:
            return _is_cut(self.law)
        method = getattr(type(self._family), "_cdf", None)
        return method is not None and method.__qualname__ in ("rv_continuous._cdf", "geninvgauss_gen._cdf")

    @hushed()
    def pdf(self, x: Array) -> Array:
        return self.law.pdf(x)

    @hushed()
    def cdf(self, x: Array) -> Array:
        return self._integral.cdf(x) if self._integral and self._lacks_cdf else self.law.cdf(x)

    @hushed()
    def sf(self, x: Array) -> Array:
        if self._integral and self._lacks_cdf:
            return self._integral.sf(x)
        return self.law.sf(x) if self._classic else self.law.ccdf(x)

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @property
    def is_discrete(self) -> bool:
        """Whether the law sits on separate values."""
        if self._classic:
            return hasattr(self._family, "pmf")
        return any("Discrete" in base.__name__ for base in type(self.law).__mro__)

    def atoms(self) -> tuple[Array, Array] | None:
        if not self.is_discrete:
            return None
        if self._family is not None and hasattr(self._family, "xk"):
            values, weights = self._family.xk, self._family.pk
        else:
            values = self._whole_values()
            weights = self._unshifted.pmf(values)
        return np.maximum(values[weights > 0] + self._shift, self._support[0]), weights[weights > 0]

    def _whole_values(self) -> Array:
        """The values of the unshifted law, as far as they matter."""
        low, high = map(float, self._unshifted.support())

        def reaches(count: int, probability: float) -> bool:
            value = low + count
            return value <= high and (value + self._shift < self.mean or self._unshifted.pmf(value) > probability)

        count = 16
        while reaches(count, NEGLIGIBLE_TAIL) or self.sf(np.array(low + self._shift + count + 0.5)) > 1e-13:
            count *= 2
            if count > MOST_ATOMS:
                raise NoExactSolution(f"{self!r} has more than {MOST_ATOMS:,} values that matter")
        while reaches(count, LEAST_PROBABILITY) and 2 * count <= MOST_ATOMS:
            count *= 2
        return low + np.arange(count + 1.0)

    def phase_type(self) -> PhaseType | None:
        if getattr(self._family, "name", "") not in ("expon", "gamma", "erlang") or self.support[0]:
            return None
        return Gamma(shape=round(self.mean**2 / self.law.var(), 10), mean=self.mean).phase_type()

    def __repr__(self) -> str:
        if self._family is None:
            return f"scipy.stats.{self.law}"
        arguments = [*map(str, self.law.args), *(f"{key}={value}" for key, value in self.law.kwds.items())]
        return f"scipy.stats.{self._family.name}({', '.join(arguments)})"


def _is_cut(law: Any) -> bool:
    """Whether one of scipy's newer random variables is made with `truncate`, or from one that is."""
    parts = getattr(law, "components", None) or ([law._dist] if hasattr(law, "_dist") else [])
    return type(law).__name__ == "TruncatedDistribution" or any(map(_is_cut, parts))


def is_scipy(value: object) -> bool:
    """Whether `value` is a scipy.stats distribution, found out without importing scipy."""
    from_scipy = any(base.__module__.startswith("scipy.stats") for base in type(value).__mro__)
    return from_scipy and hasattr(value, "support")
