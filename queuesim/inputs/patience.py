"""Patience, estimated from waits. One who gave up shows its patience, and one who was served only a lower bound."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.inputs.discrete import _Table

_TAIL_POINTS = 200


def mean_if_exponential(wait: Array, abandoned: Array) -> float:
    """The most likely mean of an exponential patience: all the time waited, over the number who gave up."""
    return float(wait.sum() / abandoned.sum())


class KaplanMeier(_Table):
    """The Kaplan-Meier estimate of the law of patience, from each customer's `wait` and whether it `abandoned`.

    The record says nothing of patience beyond its longest wait. What is left of the law there gets an exponential
    tail, at the rate at which customers gave up over all the time waited.
    """

    wait: Array
    abandoned: Array

    def check(self) -> None:
        if not self.abandoned.any():
            raise InputError("nobody in the trace gave up, so it says nothing of patience")
        times, gave_up = np.unique(self.wait[self.abandoned], return_counts=True)
        still_waiting = len(self.wait) - np.searchsorted(np.sort(self.wait), times)
        surviving = np.append(1.0, np.cumprod(1 - gave_up / still_waiting))
        # If nobody waited at all, those who were served show no limit, and any long patience will do.
        scale = mean_if_exponential(self.wait, self.abandoned) or 1e9
        tail = self.wait.max() - scale * np.log((np.arange(_TAIL_POINTS) + 0.5) / _TAIL_POINTS)
        chances = np.append(-np.diff(surviving), np.full(_TAIL_POINTS, surviving[-1] / _TAIL_POINTS))
        self._tabulate(np.append(times, tail), chances)

    def __repr__(self) -> str:
        return f"KaplanMeier({self.abandoned.sum():,} of {len(self.wait):,} gave up)"


def likely_patience(wait: Array, abandoned: Array, rng: np.random.Generator) -> Array:
    """A patience for each customer: its wait if it gave up, or else a draw from the estimate beyond its wait."""
    values, chances = KaplanMeier(wait=wait, abandoned=abandoned).atoms()
    below = np.append(0, np.cumsum(chances))
    first = np.searchsorted(values, wait, side="right")
    drawn = np.searchsorted(below, rng.uniform(below[first], below[-1]), side="right") - 1
    return np.where(abandoned, wait, values[np.minimum(drawn, len(values) - 1)])
