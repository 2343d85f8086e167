"""Service lengths that go with sizes as they did in a record."""

from __future__ import annotations

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.description import Description
from queuesim.basics.errors import InputError


class Paired(Description):
    """A service that goes with the customer's size as it did in a record.

    A customer gets one of the lengths that were recorded with its size, or with the nearest size. Beside
    `size=Empirical(sizes)` this resamples whole rows, so it keeps any dependence between the two.

    Args:
        sizes: The recorded sizes.
        lengths: The length of the service that was recorded with each.
    """

    sizes: Array
    lengths: Array

    def check(self) -> None:
        self.sizes, self.lengths = checks.values("sizes", self.sizes), checks.values("lengths", self.lengths)
        if len(self.sizes) != len(self.lengths):
            raise InputError(f"there are {len(self.sizes)} sizes for {len(self.lengths)} lengths")
        order = np.lexsort((self.lengths, self.sizes))
        distinct, self._first, self._count = np.unique(self.sizes[order], return_index=True, return_counts=True)
        self._distinct, self._sorted = distinct, self.lengths[order]

    def __call__(self, sizes: Array, rng: np.random.Generator) -> Array:
        group = self._nearest(sizes)
        return self._sorted[self._first[group] + rng.integers(self._count[group])]

    def moment(self, sizes: Array, order: int) -> Array:
        """E[length ** order | size] at each size."""
        return (np.add.reduceat(self._sorted**order, self._first) / self._count)[self._nearest(sizes)]

    def chance_of_zero(self, sizes: Array) -> Array:
        """P(length = 0 | size) at each size.

        :meta private:
        """
        return (np.add.reduceat(self._sorted == 0, self._first, dtype=int) / self._count)[self._nearest(sizes)]

    def _nearest(self, sizes: Array) -> Array:
        above = np.minimum(np.searchsorted(self._distinct, sizes), len(self._distinct) - 1)
        below = np.maximum(above - 1, 0)
        return np.where(sizes - self._distinct[below] < self._distinct[above] - sizes, below, above)
