"""The unlimited part of a chain whose level falls by one at a time, by the matrix-analytic method."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution, UnstableSystem
from queuesim.numerics.elimination import stationary

TAIL_ERROR = 1e-12
_MOST_NUMBERS = 30_000_000


class RepeatingLevels:
    """`moves[d + 1][i, j]` is the rate from phase i to phase j that changes the level by d >= -1.

    `descent[i, j]` (Neuts's G) is the chance that the level below is first reached in phase j.
    """

    def __init__(self, moves: Array) -> None:
        flow = moves.sum(axis=2) @ stationary(moves.sum(axis=0))
        rising = float(flow[1:] @ np.arange(len(flow) - 1))
        if rising >= flow[0] * (1 - 1e-12):
            raise UnstableSystem(f"the level rises at rate {rising:.6g}, which must be below {flow[0]:.6g}")
        self._moves, size = moves, moves.shape[1]
        # Starting from a stochastic matrix keeps the convergence fast however high the load.
        self.descent = np.full((size, size), 1 / size)
        for _ in range(20_000):
            self._fold()
            before, self.descent = self.descent, np.maximum(self._stay @ moves[0], 0)
            self.descent /= self.descent.sum(axis=1, keepdims=True)
            if np.abs(self.descent - before).max() < 4e-15:
                return
        raise NoExactSolution("the matrix equation of the unlimited queue did not converge. Use simulate().")

    def _fold(self) -> None:
        """Work out the rates into each level, direct or from above, and the time spent in a level."""
        self._into = self.from_above(self._moves[1:])
        within = self._into[0] - np.diag(np.diag(self._into[0]))
        self._stay = np.linalg.inv(np.diag(within.sum(axis=1) + self._moves[0].sum(axis=1)) - within)

    def from_above(self, entries: Array) -> Array:
        """Add to what enters each level all that enters higher ones and comes down to it."""
        total = entries.copy()
        for level in range(len(total) - 2, -1, -1):
            total[level] += total[level + 1] @ self.descent
        return total

    def tail(self, inflow: Array) -> Array:
        """The probabilities by level and phase, given the flow from the boundary into each (Ramaswami).

        It stops where the levels that are left hold less than `TAIL_ERROR` of the tail.
        """
        reach, size = max(len(self._into) - 1, 1), len(self.descent)
        steps = self._into[:0:-1] if len(self._into) > 1 else np.zeros((1, size, size))
        step = np.maximum(steps @ self._stay, 0).reshape(-1, size)
        direct = np.maximum(self.from_above(inflow) @ self._stay, 0)
        law, level = np.vstack([np.zeros((reach, size)), direct]), reach
        while law.size < _MOST_NUMBERS:
            law = np.vstack([law, np.zeros((max(len(law) // 4, 16), size))])
            for row in range(level, len(law)):
                law[row] += law[row - reach : row].ravel() @ step
            level = len(law)
            if law[-reach:].sum() * level <= TAIL_ERROR * law.sum():
                return law[reach:]
        raise NoExactSolution("the load is so near its limit that the queue's tail is too long to add up")
