"""The classes of successive customers, which are independent or form a Markov chain. Class A is 0, and B is 1."""

from __future__ import annotations

import numpy as np

from queuesim.authoring import Array


def chances_of_a(share_a: float, correlation: float) -> tuple[float, float]:
    """The chance of class A after a customer of class A, and after one of class B."""
    return share_a + correlation * (1 - share_a), share_a * (1 - correlation)


class ClassSequence:
    """Draws the classes a block at a time, and remembers the last of each block for the next."""

    def __init__(self, share_a: float, correlation: float, rng: np.random.Generator) -> None:
        self._correlation, self._rng = correlation, rng
        self._after_a, self._after_b = chances_of_a(share_a, correlation)
        self._last = int(rng.random() >= share_a)

    def draw(self, count: int) -> Array:
        """The classes of the next customers.

        One whose draw gives the same class after either class is an anchor. Each of the others copies the class of
        the one before it, or under a negative correlation takes the opposite. That needs no loop.
        """
        uniforms = self._rng.random(count)
        kinds = (uniforms >= self._after_a).astype(np.int64)
        if not self._correlation or not count:
            return kinds
        places = np.arange(count + 1)  # Place 0 is the last customer of the block before.
        is_anchor = np.append(True, kinds == (uniforms >= self._after_b))
        latest_anchor = np.maximum.accumulate(places * is_anchor)
        flips = places - latest_anchor if self._correlation < 0 else 0
        kinds = (np.append(self._last, kinds)[latest_anchor] + flips)[1:] % 2
        self._last = kinds[-1]
        return kinds
