"""What every distribution offers: samples for the engines, and its law for the exact solvers."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.description import Description, is_built_in
from queuesim.basics.errors import NoExactSolution


class PhaseType(NamedTuple):
    """A duration made of exponential phases.

    It starts in phase i with probability `initial[i]`, moves to phase j at `rates[i, j]`, and ends at
    `exits[i]`.
    """

    initial: Array
    rates: Array
    exits: Array


class _WithMean:
    """Every law has a `mean`, which is a parameter of only some."""

    if TYPE_CHECKING:
        mean: float


class Distribution(Description, _WithMean):
    """The base class of the distributions. Each is that of a quantity that is never negative.

    A subclass needs `sample` and a `mean` to be simulated. To be solved exactly it also needs `moment`, and
    either `atoms` or all of `pdf`, `cdf` and `sf`. In a process, draw one value with `system.draw(law)`.

    Attributes:
        mean: The mean of the values.
    """

    def __init_subclass__(cls, kw_only: bool = True) -> None:
        super().__init_subclass__(kw_only=kw_only)
        if not is_built_in(cls.sample) and is_built_in(cls.phase_type):
            cls.phase_type = Distribution.phase_type  # type: ignore[method-assign]  # Its draws are no longer those phases.

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw `count` independent values from the numpy generator `rng`, and return them as an array."""
        raise NotImplementedError(f"{type(self).__name__} must define sample(rng, count)")

    def moment(self, order: int) -> float:
        """Return the mean of the values raised to the power `order`. It may be infinite."""
        raise self._lacks("moment")

    def pdf(self, x: Array) -> Array:
        """Return the density at each value of the array `x`."""
        raise self._lacks("pdf")

    def cdf(self, x: Array) -> Array:
        """Return P(X <= x) at each value of the array `x`."""
        raise self._lacks("cdf")

    def sf(self, x: Array) -> Array:
        """Return P(X > x) at each value of the array `x`. Unlike `1 - cdf(x)`, it keeps its digits far in the tail."""
        raise self._lacks("sf")

    def atoms(self) -> tuple[Array, Array] | None:
        """The values in increasing order and their probabilities, or None if there is a density."""
        return None

    def phase_type(self) -> PhaseType | None:
        """The exponential phases that make up this law, or None if it has none."""
        return None

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        return 0.0, math.inf

    @property
    def variance(self) -> float:
        """The variance, which may be infinite."""
        return max(self.moment(2) - self.mean**2, 0.0)

    @property
    def is_exponential(self) -> bool:
        """Whether the law is memoryless."""
        phases = self.phase_type()
        return phases is not None and not phases.rates.any() and len(set(phases.exits)) == 1

    def _lacks(self, method: str) -> NoExactSolution:
        return NoExactSolution(f"{type(self).__name__} does not define {method}(), which the solver needs")


#: The type of a parameter that is kept as a `Distribution`, and may be given as a scipy.stats law or a table.
Law = Distribution | Any
