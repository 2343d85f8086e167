"""Whether an estimate agrees with an exact value."""

from __future__ import annotations

import math

from queuesim.results.estimate import Estimate
from queuesim.results.intervals import t_quantile

_SKEW = 1.5  # The share of customers beyond a far quantile is skewed, so its error is understated at times.


def agrees(measure: str, estimate: Estimate, value: float, confidence: float) -> bool | None:
    """Whether the value is within the estimate's interval at this confidence, or None if the run cannot tell."""
    if measure.partition("[")[0].endswith("_quantile"):
        return None if estimate.in_doubt else _quantile_agrees(estimate, value, confidence)
    if estimate.in_doubt and not (value == 0 and estimate.non_negative and estimate.rare):
        return None  # Only an event that cannot happen is refuted by however few of them.
    return estimate.agrees_with(value, confidence)


def _quantile_agrees(estimate: Estimate, value: float, confidence: float) -> bool | None:
    """A quantile's 95% interval is made of sampled values, and is stretched here to the higher confidence.

    On an atom, such as a wait of 0, the interval collapses and does not tell how near the next value is. A value
    outside it is then not judged.
    """
    middle, low, high = estimate.mean, estimate.low, estimate.high
    if estimate.degrees_of_freedom < 1 or not math.isfinite(middle + low + high):
        return None
    rounding = 1e-7 * max(value, high)  # A simulated time is the difference of two readings of a late clock.
    stretch = (
        _SKEW * t_quantile(estimate.degrees_of_freedom, confidence) / t_quantile(estimate.degrees_of_freedom, 0.95)
    )
    if abs(value - middle) <= stretch * max(high - middle, middle - low) + rounding:
        return True
    return None if min(high - middle, middle - low) <= rounding or low == 0 else False
