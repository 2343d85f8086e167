"""Turns what a user passes for a distribution, a scipy.stats one included, into a `Distribution`."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.inputs.continuous import Gamma
from queuesim.inputs.discrete import MOST_ATOMS, NEGLIGIBLE_TAIL, Deterministic, Discrete, Geometric
from queuesim.inputs.distribution import Distribution, PhaseType


class ScipyLaw(Distribution):
    """A scipy.stats distribution: a classic frozen one, or one of the newer random variables."""

    law: Any

    def check(self) -> None:
        self._classic = hasattr(self.law, "rvs")
        self._family = getattr(self.law, "dist", None)
        self.mean = float(self.law.mean())

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        drawn = self.law.rvs(size=count, random_state=rng) if self._classic else self.law.sample(count, rng=rng)
        return np.asarray(drawn, dtype=float)

    def moment(self, order: int) -> float:
        # Where a moment diverges, scipy may give NaN, an impossible number, or a warning from its integral.
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            value = float(self.law.moment(order))
        diverges = any("divergent" in str(complaint.message) for complaint in complaints)
        return value if value >= self.mean**order * (1 - 1e-9) and not diverges else math.inf

    def pdf(self, x: Array) -> Array:
        return self.law.pdf(x)

    def cdf(self, x: Array) -> Array:
        return self.law.cdf(x)

    def sf(self, x: Array) -> Array:
        return self.law.sf(x) if self._classic else self.law.ccdf(x)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.law.support()
        return float(low), float(high)

    @property
    def is_discrete(self) -> bool:
        """Whether the law sits on separate values."""
        if self._classic:
            return hasattr(self._family, "pmf")
        return any("Discrete" in base.__name__ for base in type(self.law).__mro__)

    def atoms(self) -> tuple[Array, Array] | None:
        if not self.is_discrete:
            return None
        low, high = self.support
        if self._family is not None and hasattr(self._family, "xk"):
            return self._family.xk + (low - self._family.xk[0]), self._family.pk
        count = 16
        while low + count <= high and (low + count < self.mean or self._matters(low + count)):
            count *= 2
            if count > MOST_ATOMS:
                raise NoExactSolution(f"{self!r} has more than {MOST_ATOMS:,} values that matter")
        values = low + np.arange(count + 1.0)
        weights = self.law.pmf(values)
        return values[weights > 0], weights[weights > 0]

    def _matters(self, value: float) -> bool:
        return bool(self.law.pmf(value) > NEGLIGIBLE_TAIL or self.sf(np.array(value)) > 1e-13)

    def phase_type(self) -> PhaseType | None:
        if getattr(self._family, "name", "") not in ("expon", "gamma", "erlang") or self.support[0]:
            return None
        return Gamma(shape=round(self.mean**2 / self.law.var(), 10), mean=self.mean).phase_type()

    def __repr__(self) -> str:
        if self._family is None:
            return f"scipy.stats.{self.law}"
        arguments = [*map(str, self.law.args), *(f"{key}={value}" for key, value in self.law.kwds.items())]
        return f"scipy.stats.{self._family.name}({', '.join(arguments)})"


def is_scipy(value: object) -> bool:
    """Whether `value` is a scipy.stats distribution, found out without importing scipy."""
    from_scipy = any(base.__module__.startswith("scipy.stats") for base in type(value).__mro__)
    return from_scipy and hasattr(value, "support")


def as_distribution(name: str, value: Any, *, constant: bool = False) -> Distribution:
    """`value` as a distribution. `constant` allows a bare number, where it cannot be taken for a rate."""
    if isinstance(value, Mapping):
        value = Discrete(value)
    elif isinstance(value, numbers.Real):
        if not constant:
            raise InputError(
                f"{name} must be a distribution, not the bare number {value}: "
                f"write Deterministic({value}), Exponential(mean={value}) or Exponential(rate={value})"
            )
        value = Deterministic(checks.number(name, value))
    elif is_scipy(value):
        try:
            value = ScipyLaw(law=value() if hasattr(value, "freeze") else value)
        except TypeError as error:
            raise InputError(f"{name} is a scipy.stats distribution without its parameters: {error}") from None
    if not isinstance(value, Distribution):
        raise InputError(f"{name} must be a distribution, such as Exponential(mean=1), not {value!r}")
    if value.support[0] < 0:
        raise InputError(f"{name} must not go negative, but {value!r} reaches down to {value.support[0]:g}")
    if not math.isfinite(getattr(value, "mean", math.nan)):
        raise InputError(f"{name} needs valid parameters and a finite mean, which {value!r} does not have")
    return value


def as_count(name: str, value: Any) -> Distribution:
    """`value` as a distribution on the whole numbers that is not always zero."""
    law = as_distribution(name, value, constant=True)
    if isinstance(law, ScipyLaw) and law.is_discrete and math.isinf(law.support[1]):
        whole = law.support[0] % 1 == 0
    else:
        whole = isinstance(law, Geometric) or ((atoms := law.atoms()) is not None and not (atoms[0] % 1).any())
    if not whole:
        raise InputError(f"{name} must take whole numbers only, which {law!r} does not")
    if law.mean == 0:
        raise InputError(f"{name} must not always be 0")
    return law
