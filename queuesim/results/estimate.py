"""A simulated value with its uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from queuesim.basics import checks


@lru_cache(maxsize=256)
def t_quantile(degrees_of_freedom: int, confidence: float) -> float:
    """How many standard errors make the half-width of a two-sided interval."""
    from scipy.special import stdtrit

    return float(-stdtrit(degrees_of_freedom, (1 - confidence) / 2))


@dataclass(frozen=True)
class Estimate:
    """A `mean`, its standard error, and the 95% interval from `low` to `high`.

    The interval of a `fraction` is symmetric in log-odds, so it stays between 0 and 1. `rare` says that under
    12 batches, and under half, saw the event. `customers` is the number that the estimate rests on. Where no
    interval can be given, `stderr`, `low` and `high` are NaN.
    """

    mean: float
    stderr: float
    low: float
    high: float
    degrees_of_freedom: int = 0
    fraction: bool = False
    rare: bool = False
    customers: int = 0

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
        mean = self.mean
        if self.degrees_of_freedom < 1 or not math.isfinite(self.stderr):
            return self.low, self.high
        if self.rare and mean in ((0, 1) if self.fraction else (0,)):
            # Never seen: at 95% this is the rule of three. Nothing bounds a mean in the same way.
            bound = -math.expm1(math.log(max(1 - confidence, 1e-300)) / max(self.customers, 1))
            return (1 - bound, 1.0) if mean else (0.0, bound if self.fraction else math.inf)
        half = t_quantile(self.degrees_of_freedom, confidence) * self.stderr
        if self.fraction and 0 < mean < 1 and half:
            factor = math.exp(min(half / (mean * (1 - mean)), 300))
            return mean / (mean + (1 - mean) * factor), mean / (mean + (1 - mean) / factor)
        return mean - half, mean + half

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
        expected = (min(value, 1 - value) if self.fraction else math.inf) * self.customers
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
        return f"{self.mean:.6g} (95%: {self.low:.6g} to {self.high:.6g})"
