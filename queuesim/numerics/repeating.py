"""The unlimited part of a chain whose level falls by one at a time, by the matrix-analytic method."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution, UnstableSystem
from queuesim.basics.progress import progress
from queuesim.numerics.elimination import stationary

TAIL_ERROR = 1e-12
MOST_NUMBERS = 30_000_000
_ROUNDING = 8e-17
_MOST_ROUNDS = 20_000


class RepeatingLevels:
    """`moves[d + 1][i, j]` is the rate from phase i to phase j that changes the level by d >= -1.

    `descent[i, j]` (Neuts's G) is the chance that the level below is first reached in phase j.
    """

    def __init__(self, moves: Array) -> None:
        flow = moves.sum(axis=2) @ stationary(moves.sum(axis=0))
        rising = float(flow[1:] @ np.arange(len(flow) - 1))
        if rising >= flow[0] * (1 - 1e-12):
            raise UnstableSystem(f"the level rises at rate {rising:.6g}, which must be below {flow[0]:.6g}")
        self._moves = moves
        # Rounding builds up over the rounds, and the answer magnifies it by 1 / (1 - load).
        slack = 1 - rising / flow[0]
        if _ROUNDING * (self._find_descent() + 100) > 1e-6 * slack:
            raise NoExactSolution(f"the load is within {slack:.1g} of its limit, where rounding spoils the answer")

    def _find_descent(self) -> float:
        """Iterate until the large entries have settled, and then for a while longer until the tiny ones have.

        Gives the number of rounds that the large ones took.
        """
        size = self._moves.shape[1]
        # Starting from a stochastic matrix keeps the convergence fast however high the load.
        self.descent, settled_at = np.full((size, size), 1 / size), math.inf
        with progress("Solving the unlimited queue") as update:
            for done in range(_MOST_ROUNDS):
                self._fold()
                before, self.descent = self.descent, np.maximum(self._stay @ self._moves[0], 0)
                self.descent /= self.descent.sum(axis=1, keepdims=True)
                change = np.abs(self.descent - before)
                update(math.log(change.max() + 1e-15) / math.log(1e-15))
                if change.max() < 4e-15:
                    settled_at = min(settled_at, done)
                    tiny_ones_settled = (change <= 1e-11 * self.descent).all()
                    if done > (1.2 if tiny_ones_settled else 20) * settled_at:
                        break
        if math.isinf(settled_at):
            raise NoExactSolution("the matrix equation of the unlimited queue did not converge. Use simulate().")
        self._fold()
        return settled_at

    def _fold(self) -> None:
        """Work out the rates into each level, direct or from above, and the time spent in a level."""
        self._into = self.from_above(self._moves[1:])
        within = self._into[0] - np.diag(np.diag(self._into[0]))
        leaving = np.diag(within.sum(axis=1) + self._moves[0].sum(axis=1)) - within
        self._stay = np.linalg.inv(leaving.T).T  # The transpose needs no pivots, which would swamp tiny entries.

    def from_above(self, entries: Array) -> Array:
        """Add to what enters each level all that enters higher ones and comes down to it."""
        total = entries.copy()
        for level in range(len(total) - 2, -1, -1):
            total[level] += total[level + 1] @ self.descent
        return total

    def tail(self, inflow: Array) -> Tail:
        """The probabilities of these levels, given the flow from the boundary into each level and phase."""
        size = len(self.descent)
        steps = self._into[1:] if len(self._into) > 1 else np.zeros((1, size, size))
        return Tail(np.maximum(self.from_above(inflow) @ self._stay, 0), np.maximum(steps @ self._stay, 0))


class Tail:
    """The probabilities by level and phase (Ramaswami): p[n] = direct[n] + the sum of p[n - d] @ steps[d - 1].

    `totals` is the sum of p[n] and `heights` that of n p[n]. They come in closed form, however long the tail is.
    """

    def __init__(self, direct: Array, steps: Array) -> None:
        self._reach, self._size = steps.shape[:2]
        self._step = steps[::-1].reshape(-1, self._size)
        self._rows, self._done = np.vstack([np.zeros((self._reach, self._size)), direct]), self._reach
        visits = np.maximum(np.linalg.inv(np.eye(self._size) - steps.sum(axis=0)), 0)
        rise = np.tensordot(np.arange(1, self._reach + 1), steps, 1)
        self.totals = direct.sum(axis=0) @ visits
        self.heights = (np.arange(len(direct)) @ direct + self.totals @ rise) @ visits

    def rows(self, count: int) -> Array:
        """The lowest `count` levels."""
        self._check(count)
        reach, end = self._reach, self._reach + count
        if end > len(self._rows):
            self._rows = np.vstack([self._rows, np.zeros((end - len(self._rows), self._size))])
        if end > self._done:
            with progress("Listing the levels") as update:
                for row in range(self._done, end):
                    self._rows[row] += self._rows[row - reach : row].ravel() @ self._step
                    self._done = row + 1
                    if row % 1024 == 0:
                        update(row / end)
        return self._rows[reach:end]

    def length(self, most: float = math.inf) -> int:
        """How many levels hold all but `TAIL_ERROR` of the tail, or `most` if that is fewer."""
        total = self.totals.sum()
        if total and math.isinf(most):  # A geometric tail with this mean would need as many.
            self._check((4 - math.log(TAIL_ERROR)) * self.heights.sum() / total)
        count = self._reach + 16
        while count < most:
            rows = self.rows(count)
            if rows[-self._reach :].sum() * count <= TAIL_ERROR * total and rows.sum() >= total * (1 - 1e-3):
                return count
            count += max(count // 4, 16)
        return int(most)

    def _check(self, count: float) -> None:
        if count * self._size > MOST_NUMBERS:
            raise NoExactSolution(
                f"the load is so near its limit that more than {MOST_NUMBERS:,} states would have to be listed. "
                "mean_level(), total() and levels(most=) need no such list."
            )
