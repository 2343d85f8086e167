"""A simulated value with its uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array

NEVER_SEEN = "never seen"
_HIDDEN_SKEW = 2.5  # The runs that miss are those that lack the largest values, and so show only part of the skew.


@lru_cache(maxsize=256)
def t_quantile(degrees_of_freedom: int, confidence: float) -> float:
    """How many standard errors make the half-width of a two-sided interval."""
    from scipy.special import stdtrit

    return float(-stdtrit(degrees_of_freedom, (1 - confidence) / 2))


def reaches(stderr: Any, degrees_of_freedom: int, confidence: float, skewness: Any) -> tuple[Array, Array]:
    """How far an interval goes below its estimate, and how far above.

    Student's interval is lengthened on the side to which the estimate is skewed, by the first term of the
    Cornish-Fisher expansion of the t statistic.
    """
    half = np.multiply(t_quantile(degrees_of_freedom, confidence), stderr)
    z = max(t_quantile(10**9, confidence), 1.0)
    stretch = np.multiply(skewness, _HIDDEN_SKEW * (2 * z**2 + 1) / (6 * z))
    return half * (1 + np.maximum(-stretch, 0)), half * (1 + np.maximum(stretch, 0))


def bounds(
    mean: Any, stderr: Any, degrees_of_freedom: int, confidence: float, fraction: Any, non_negative: Any, skewness: Any
) -> tuple[Array, Array]:
    """The two ends of one estimate's interval, or of many at once, bent to stay within the measure's range."""
    below, above = reaches(stderr, degrees_of_freedom, confidence, skewness)
    half = np.minimum(below, above)
    with np.errstate(all="ignore"):
        odds = np.exp(np.minimum(half / (mean * (1 - mean)), 300))
        least, most = mean / (mean + (1 - mean) * odds), mean / (mean + (1 - mean) / odds)
        least = np.where(below > half, np.clip(mean - below, 0, least), least)
        most = np.where(above > half, np.clip(mean + above, most, 1), most)
        low = np.where(np.logical_and(non_negative, mean > 0), mean * np.exp(-below / mean), mean - below)
    is_share = np.logical_and(fraction, (mean > 0) & (mean < 1) & (half > 0))
    return np.where(is_share, least, low), np.where(is_share, most, mean + above)


def unseen_share(trials: Any, confidence: float = 0.95) -> Array:
    """The largest chance that may well never come up in this many trials. At 95% it is about 3 / `trials`."""
    return -np.expm1(math.log(max(1 - confidence, 1e-300)) / np.maximum(trials, 1))


@dataclass(frozen=True)
class Estimate:
    """A `mean`, its standard error, and the 95% interval from `low` to `high`.

    Where no interval can be given, `stderr`, `low` and `high` are NaN.

    Attributes:
        fraction, non_negative: whether the measure lies from 0 to 1, or from 0 up. So does its interval.
        rare: whether under 12 batches, and under half, saw the event.
        customers: the number that the estimate rests on, which for a class or a resource is its own.
        caution: why the interval cannot be trusted, or "" if nothing speaks against it.
        skewness: of the estimate. The interval is longer on that side.
    """

    mean: float
    stderr: float
    low: float
    high: float
    degrees_of_freedom: int = 0
    fraction: bool = False
    rare: bool = False
    customers: int = 0
    caution: str = ""
    non_negative: bool = False
    skewness: float = 0.0

    @classmethod
    def of(
        cls,
        mean: float,
        stderr: float,
        batches: int,
        customers: int,
        fraction: bool = False,
        rare: bool = False,
    ) -> Estimate:
        """The estimate with its 95% interval worked out."""
        draft = cls(mean, stderr, math.nan, math.nan, batches - 1, fraction, rare, customers)
        low, high = draft.interval(0.95)
        return replace(draft, low=low, high=high)

    def interval(self, confidence: float) -> tuple[float, float]:
        """The two-sided interval at another confidence."""
        checks.probability("confidence", confidence)
        mean, known = self.mean, not math.isnan(self.low)
        if self.degrees_of_freedom < 1 or not math.isfinite(self.stderr) or (known and confidence == 0.95):
            return self.low, self.high
        if self.never_seen:
            if not self.fraction:
                return 0.0, math.inf  # The rule of three bounds a share, and nothing bounds a mean in that way.
            bound = float(unseen_share(self._trials, confidence))
            return (1 - bound, 1.0) if mean else (0.0, bound)
        shape = self.fraction, self.non_negative, self.skewness
        low, high = bounds(np.float64(mean), self.stderr, self.degrees_of_freedom, confidence, *shape)
        low = np.maximum(low, 0) if self.non_negative else low
        if known and confidence > 0.95:  # That of a quantile comes from the sample, and may be the wider.
            return min(float(low), self.low), max(float(high), self.high)
        return float(low), float(high)

    @property
    def in_doubt(self) -> bool:
        """Whether there is a caution, other than that the event was never seen, for which the bound allows."""
        return self.caution not in ("", NEVER_SEEN)

    @property
    def never_seen(self) -> bool:
        """Whether the measure never left 0, or as a share never left 1."""
        return self.rare and self.mean in ((0, 1) if self.fraction else (0,))

    @property
    def _trials(self) -> float:
        """How many independent chances a rare event had. Its interval tells, if it was never seen."""
        width = self.high - self.low
        return math.log(0.05) / math.log1p(-width) if self.never_seen and 0 < width < 1 else self.customers

    @property
    def half_width(self) -> float:
        """Half the width of the 95% interval."""
        return (self.high - self.low) / 2

    def agrees_with(self, value: float, confidence: float = 0.95) -> bool | None:
        """Whether `value` is within the interval. None if there is none, or the event is too rare to judge.

        An event is too rare if most batches missed it and `value` expects fewer than 1,000 of them. The
        interval is widened by two customers' share of the value, for the edges of the run.
        """
        if not (math.isfinite(self.mean) and math.isfinite(self.stderr) and math.isfinite(value)):
            return None
        low, high = self.interval(confidence)
        slack = abs(value) * (1e-9 + 2 / max(self.customers, 1))
        expected = (min(value, 1 - value) if self.fraction else math.inf) * self._trials
        if self.rare and abs(value - self.mean) > 1e-9 * abs(value) and (value == 0 or expected < 1000):
            return False if value == 0 else None
        if self.rare and math.isinf(high):
            return True if value == 0 else None
        return low - slack <= value <= high + slack

    def __float__(self) -> float:
        return self.mean

    def __format__(self, spec: str) -> str:
        return format(self.mean, spec) if spec else repr(self)

    def __repr__(self) -> str:
        if math.isnan(self.stderr):
            return f"{self.mean:.6g} (no interval)"
        caution = f"; caution: {self.caution}" if self.caution else ""
        return f"{self.mean:.6g} (95%: {self.low:.6g} to {self.high:.6g}{caution})"
