"""The exponential moments of a system's inputs. They only steer the particles, so a few digits are enough."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from queuesim.basics.checks import Array
from queuesim.experiments.rare.laws import Tabulated
from queuesim.experiments.rare.system import LossSystem


class Cumulants:
    """Holds the joint law of size and length as nodes. A customer who can never fit counts as having neither."""

    def __init__(self, system: LossSystem, laws: list[Tabulated]) -> None:
        self.system = system
        self._gap, self._batch, (sizes, chances), self._plus = (law.nodes() for law in laws)
        fits = sizes <= system.limit
        self._size = sizes * fits, chances
        self.sizes = np.repeat(sizes * fits, len(self._plus[0]))
        self.lengths = (np.add.outer(system.per_size * sizes, self._plus[0]) * fits[:, None]).ravel()
        self.chances = np.outer(chances, self._plus[1]).ravel()
        self.rate = system.batch.mean / system.gap.mean
        self.mean_length = max(float(self.chances @ self.lengths), 1e-9 / self.rate)
        # No batch or service counts for more than it takes to fill the system. A rare one far beyond that would make
        # every exponent small, and the scores too flat to show the gradual way to a loss.
        full = system.limit / system.size.mean
        self.longest = max(full / self.rate, 10 * self.mean_length)
        self._batch = np.minimum(self._batch[0], max(full, 10 * system.batch.mean)), self._batch[1]
        self._plus = np.minimum(self._plus[0], self.longest), self._plus[1]
        # The chance of a wait above w falls as exp(-decay * w).
        self.decay = self.last_price(lambda price: self.growth(self.customer(0, price / system.servers), price))

    def customer(self, per_size: float, per_length: float) -> float:
        """log E exp(per_size * size + per_length * length)."""
        return _cumulant(self._size, per_size + per_length * self.system.per_size) + _cumulant(self._plus, per_length)

    def growth(self, per_customer: float, per_time: float) -> float:
        """log E exp(per_customer * batch - per_time * gap)."""
        return _cumulant(self._batch, per_customer) + _cumulant(self._gap, -per_time)

    def size_price(self, per_time: float) -> float:
        """The exponent for a unit of size that balances this one for a unit of time."""
        largest = float(self._size[0].max()) or 1.0
        return last_negative(lambda price: self.growth(self.customer(price, 0), per_time), 2000 / largest)

    def last_price(self, function: Callable[[float], float]) -> float:
        """The exponent for a unit of time at which a convex function turns positive."""
        return last_negative(function, 30 * self.system.servers / self.mean_length)

    @property
    def pace(self) -> float:
        """About how many arrival instants pass while the chance of a loss changes by a factor of e."""
        return max(1 / (self.decay * self.system.gap.mean * (1 - self.system.load)), 1.0)


def last_negative(function: Callable[[float], float], most: float) -> float:
    """Where, up to `most`, a function that starts out negative stops being so."""
    low, high = math.log(most) - 28, math.log(most)
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if function(math.exp(middle)) < 0 else (low, middle)
    return math.exp(low)


def _cumulant(nodes: tuple[Array, Array], exponent: float) -> float:
    values, chances = nodes
    powers = exponent * values
    top = float(powers.max())
    return top + math.log(chances @ np.exp(powers - top))
