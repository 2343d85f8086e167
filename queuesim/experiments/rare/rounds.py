"""Repeats the particles' tally until the estimate can be trusted, and then for as long as more precision is wanted."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoReliableEstimate
from queuesim.results.estimate import Estimate

if TYPE_CHECKING:
    from queuesim.experiments.rare.particles import Particles, Tally

SMALLEST = 1e-20  # The laws' tables leave out too much for a loss below this.
_FEWEST_TALLIES = 32
_MOST_SPREAD = 0.7  # the largest coefficient of variation of tallies that are trusted
_MOST_SHARE = 0.15  # of their sum, that any one may hold
_MOST_PARTICLES = 65_536
_BARREN_WORK = 20_000_000  # With no loss in this many arrivals, no more are tried.


class TooSmall(NoReliableEstimate):
    """The particles found the loss to be below `SMALLEST`. That is an answer for sizing, but not for a user."""


def estimates(particles: Particles, most: int) -> Iterator[Estimate]:
    """Ever more precise estimates, each from a quarter more tallies, until `most` arrivals have been simulated.

    Uneven tallies show that a few lucky particles carry the sum, and that others may be missing from it. They are all
    thrown away, and a larger population begins again.
    """
    particles.warm_up()
    count, work, doubt = particles.fewest, 0, ""
    tallies: list[Tally] = []
    while True:
        for _ in range(max(_FEWEST_TALLIES - len(tallies), len(tallies) // 4)):
            if work + count * particles.stride_cost > most:
                raise NoReliableEstimate(f"{most:,} customers were too few{doubt}. Give more with customers=.")
            tallies.append(particles.tally(count))
            work += tallies[-1].work
        lost, offered, _, unresolved = np.array(tallies).T
        loss = lost.sum() / offered.sum()
        if loss + unresolved.sum() / offered.sum() < SMALLEST and np.mean(lost + unresolved > 0) > 0.9:
            raise TooSmall(f"the loss seems to be below {SMALLEST:g}, which is too small to estimate.")
        if loss and _are_even(lost):
            doubt = ""
            yield _estimate(float(loss), (lost - loss * offered) / offered.mean(), work)
            continue
        cause = "a few lucky particles carry the estimate" if loss else "no particle came to a loss"
        if 4 * count > min(_MOST_PARTICLES, particles.most) or (not loss and work > _BARREN_WORK):
            outcome = "its interval could not be trusted" if loss else "it may be impossible, but that is not shown"
            raise NoReliableEstimate(f"even in populations of {count:,}, {cause}, so {outcome}.")
        count, tallies, doubt = 4 * count, [], f": so far {cause}"


def _are_even(lost: Array) -> bool:
    """Whether no few of the tallies stand far out."""
    return bool(lost.std() <= _MOST_SPREAD * lost.mean() and lost.max() <= _MOST_SHARE * lost.sum())


def _estimate(loss: float, deviations: Array, work: int) -> Estimate:
    count, spread = len(deviations), float(deviations.std(ddof=1))
    skewness = float(np.mean((deviations / spread) ** 3)) / math.sqrt(count) if spread else 0.0
    draft = Estimate(loss, spread / math.sqrt(count), math.nan, math.nan, count - 1, fraction=True, customers=work)
    draft = replace(draft, non_negative=True, skewness=max(skewness, 0.0))
    low, high = draft.interval(0.95)
    return replace(draft, low=low, high=high)
