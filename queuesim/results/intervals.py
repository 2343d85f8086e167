"""The ends of an interval: Student's, lengthened for skew and bent to stay within a measure's range."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from queuesim.basics.checks import Array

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
