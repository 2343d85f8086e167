"""Service lengths for servers that each have a distribution of their own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim.inputs.distribution import Distribution
from queuesim.inputs.streams import Streams


class Supply:
    """A stock of draws for each distinct law. Servers with equal laws share one.

    Server i's next length is `values[law_of[i], taken[law_of[i]]]`. A kernel reads the arrays itself.
    """

    def __init__(self, laws: Sequence[Distribution], streams: Streams) -> None:
        numbers: dict[Distribution, int] = {}
        self.law_of = np.array([numbers.setdefault(law, len(numbers)) for law in laws])
        self._laws, self._streams = list(numbers), streams
        depth = min(max(2**20 // len(numbers), 16), 4096)
        self.values = np.empty((len(numbers), depth))
        self.taken = np.full(len(numbers), depth)
        self.restock()

    def restock(self) -> None:
        """Draw afresh for every law that has run out."""
        depth = self.values.shape[1]
        for law in np.flatnonzero(self.taken == depth):
            self.values[law] = self._streams.draw(f"service law {law}", self._laws[law], depth)
            self.taken[law] = 0

    def take(self, server: int) -> float:
        """The next length at this server."""
        law = self.law_of.item(server)
        taken = self.taken.item(law)
        value = self.values.item(law, taken)
        self.taken[law] = taken + 1
        if taken + 1 == self.values.shape[1]:
            self.restock()
        return value
