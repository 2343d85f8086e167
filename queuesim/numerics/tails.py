"""The two tails of any distribution, and the integral of the upper one."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.basics.smoothness import gauss
from queuesim.inputs.distribution import Distribution
from queuesim.numerics.counts import at_least
from queuesim.numerics.quadrature import smooth_edges


class Tails:
    """The two tails of a law, alike for one with atoms and for one with a density.

    Each method takes an array of any shape.

    Args:
        law: The distribution.
    """

    def __init__(self, law: Distribution) -> None:
        self._law, self._atoms = law, law.atoms()
        if self._atoms is not None:
            self._below, self._above = np.append(0, np.cumsum(self._atoms[1])), np.append(at_least(self._atoms[1]), 0)

    @cached_property
    def edges(self) -> Array:
        """Values from 0 up, between which the tails are smooth."""
        return np.union1d([0.0], smooth_edges(self._law) if self._atoms is None else self._atoms[0])

    def cdf(self, x: Array) -> Array:
        """P(X <= x)."""
        return self._law.cdf(x.ravel()).reshape(x.shape) if self._atoms is None else self._below[self._reached(x)]

    def sf(self, x: Array) -> Array:
        """P(X > x)."""
        return self._law.sf(x.ravel()).reshape(x.shape) if self._atoms is None else self._above[self._reached(x)]

    def capped_mean(self, x: Array) -> Array:
        """E[min(X, x)], which is the integral of `sf` up to x."""
        cell = np.searchsorted(self.edges, x.ravel(), side="right") - 1
        return (self._up_to_edges[cell] + self._integral(self.edges[cell], x.ravel())).reshape(x.shape)

    @cached_property
    def _up_to_edges(self) -> Array:
        return np.append(0.0, np.cumsum(self._integral(self.edges[:-1], self.edges[1:])))

    def _integral(self, left: Array, right: Array) -> Array:
        values, weights = gauss(left, right, 8 if self._atoms is None else 1)
        with np.errstate(all="ignore"):
            return (weights * np.nan_to_num(self.sf(values))).sum(axis=1)

    def _reached(self, x: Array) -> Array:
        assert self._atoms is not None
        return np.searchsorted(self._atoms[0], x * (1 + TIE), side="right")
