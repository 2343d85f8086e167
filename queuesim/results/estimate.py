"""A simulated value with its uncertainty."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from queuesim.basics import checks
from queuesim.basics.habits import ExplainsAttributes
from queuesim.results.arithmetic import Operation, Operator, PlainNumber, Uncertain
from queuesim.results.intervals import bounds, unseen_share

NEVER_SEEN, ALWAYS_SEEN = "never seen", "always seen"
ONE_SIDED = (NEVER_SEEN, ALWAYS_SEEN)  # the cautions for which the interval itself allows


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Uncertain, ExplainsAttributes):
    """A simulated value with its 95% interval. It can be used wherever a number can.

    Adding, subtracting, multiplying or dividing by a constant gives another estimate, with the interval, the standard
    error and the caution carried along. Anything else gives a plain number: the interval of a sum or a ratio of two
    estimates depends on how they are correlated, which they do not know. Comparisons and `round` use the mean alone,
    so ask `agrees_with` whether a difference is more than noise. Two estimates are equal only if all their attributes
    are, and `if estimate:` is true even for a mean of 0.

    Attributes:
        mean: The estimated value.
        stderr: Its standard error. Where no interval can be given, this, `low` and `high` are NaN.
        low: The lower end of the 95% interval.
        high: The upper end of the 95% interval.
        degrees_of_freedom: One less than the number of batches or replications.
        fraction: Whether the measure lies from 0 to 1. So does its interval.
        rare: Whether under 12 batches, and under half, saw the event.
        customers: The number that the estimate rests on, which for a class or a resource is its own.
        caution: Why the interval cannot be trusted, or "" if nothing speaks against it.
        non_negative: Whether the measure lies from 0 up. So does its interval.
        skewness: That of the estimate. The interval is longer on that side.

    Example:
        >>> hours = Estimate(0.5, 0.01, 0.48, 0.52)
        >>> 60 * hours
        30 (95%: 28.8 to 31.2)
        >>> hours < 1, round(hours, 1), hours / hours
        (True, 0.5, 1.0)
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
        """The estimate with its 95% interval worked out.

        :meta private:
        """
        draft = cls(mean, stderr, math.nan, math.nan, batches - 1, fraction, rare, customers)
        low, high = draft.interval(0.95)
        return replace(draft, low=low, high=high)

    def interval(self, confidence: float) -> tuple[float, float]:
        """Work out the interval at another confidence than 95%.

        Args:
            confidence: The share of such intervals that would hold the true value, such as 0.99.

        Returns:
            The lower and the upper end.
        """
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
        """Whether there is a caution, other than "never seen" or "always seen", for which the interval allows."""
        return self.caution not in ("", *ONE_SIDED)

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
        """Tell whether a value, such as a textbook's, lies within the interval.

        The interval is widened by two customers' share of the value, for the edges of the run.

        Args:
            value: The value to compare with.
            confidence: That of the interval.

        Returns:
            True or False. It is None if there is no interval, or if the event is too rare to judge because most
            batches missed it and `value` expects fewer than 1,000 of them.
        """
        value = float(value)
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

    def _in_place_of(self, name: str) -> str | None:
        if name in ("value", "ci", "confidence_interval", "lower", "upper", "std", "error", "se"):
            return "Its value is .mean, its 95% interval is from .low to .high, and its standard error is .stderr."
        return None

    def __float__(self) -> float:
        return float(self.mean)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Estimate):
            return type(self) is type(other) and self._values() == other._values()
        return self.mean == other if isinstance(other, numbers.Real) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.mean)

    def _values(self) -> list[object]:
        return [getattr(self, field.name) for field in fields(self)]

    def _combined(self, operation: Operation, left: Any, right: Any) -> Any:
        plain = super()._combined(operation, left, right)
        other = right if left is self else left
        linear = [operator.add, operator.sub, operator.mul] + ([operator.truediv] if left is self else [])
        if plain is NotImplemented or isinstance(other, Uncertain) or operation not in linear:
            return plain
        constant = float(other)

        def line(value: float) -> float:
            return operation(value, constant) if left is self else operation(constant, value)

        factor = line(1.0) if operation in (operator.mul, operator.truediv) else 1.0
        if operation is operator.sub and right is self:
            factor = -1.0
        return self._along(line, factor) if factor and math.isfinite(factor + constant) else plain

    def _along(self, line: Callable[[float], float], factor: float) -> Estimate:
        """The estimate of `line(measure)`, where the line is straight and has this slope."""
        source, slope, offset = self._origin
        slope, offset = slope * factor, line(offset) + 0.0
        if (slope, offset) == (1, 0):
            return source
        ends = (0, 1) if source.fraction else (0, math.inf) if source.non_negative else (-math.inf, math.inf)
        least, most = sorted(slope * end + offset for end in ends)
        low, high = (line(end) + 0.0 for end in ((self.low, self.high) if factor > 0 else (self.high, self.low)))
        caution = source.caution
        if source.fraction and offset == -slope and caution in ONE_SIDED:  # It is the share of all the others.
            caution = ALWAYS_SEEN if caution == NEVER_SEEN else NEVER_SEEN
        return ScaledEstimate(
            mean=line(self.mean) + 0.0,
            stderr=self.stderr * abs(factor),
            low=low,
            high=high,
            degrees_of_freedom=self.degrees_of_freedom,
            fraction=least >= 0 and most <= 1,
            rare=self.rare,
            customers=self.customers,
            caution=caution,
            non_negative=least >= 0,
            skewness=self.skewness if factor > 0 else -self.skewness,
            source=source,
            factor=slope,
            offset=offset,
        )

    @property
    def _origin(self) -> tuple[Estimate, float, float]:
        """The estimate that a simulation gave, and the factor and the offset that lead from it to this one."""
        return self, 1.0, 0.0

    if TYPE_CHECKING:  # With a constant, these give an estimate.
        __add__: ClassVar[Operator[Estimate]]  # type: ignore[assignment, misc]
        __radd__: ClassVar[Operator[Estimate]]  # type: ignore[assignment, misc]
        __sub__: ClassVar[Operator[Estimate]]  # type: ignore[assignment, misc]
        __rsub__: ClassVar[Operator[Estimate]]  # type: ignore[assignment, misc]
        __mul__: ClassVar[Operator[Estimate]]  # type: ignore[assignment, misc]
        __rmul__: ClassVar[Operator[Estimate]]  # type: ignore[assignment, misc]
        __truediv__: ClassVar[Operator[Estimate]]  # type: ignore[assignment, misc]

    def __neg__(self) -> Estimate:
        return self._along(operator.neg, -1.0)

    def __pos__(self) -> Estimate:
        return self

    def __abs__(self) -> Estimate | PlainNumber:
        """An interval that holds values of both signs does not carry over."""
        if self.low >= 0:
            return self
        return -self if self.high <= 0 else PlainNumber(abs(self.mean))

    def __format__(self, spec: str) -> str:
        return format(self.mean, spec) if spec else repr(self)

    def __repr__(self) -> str:
        if math.isnan(self.stderr):
            return f"{self.mean:.6g} (no interval)"
        caution = f"; caution: {self.caution}" if self.caution else ""
        return f"{self.mean:.6g} (95%: {self.low:.6g} to {self.high:.6g}{caution})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScaledEstimate(Estimate):
    """The estimate of `factor * measure + offset`.

    How an interval bends, and what bounds an event that was never seen, depend on the measure's own range. So the
    `source` answers each such question, and the answer is scaled.
    """

    source: Estimate
    factor: float
    offset: float

    @property
    def _origin(self) -> tuple[Estimate, float, float]:
        return self.source, self.factor, self.offset

    @property
    def never_seen(self) -> bool:
        return self.source.never_seen

    def interval(self, confidence: float) -> tuple[float, float]:
        ends = self.source.interval(confidence)
        if ends == (self.source.low, self.source.high):
            return self.low, self.high
        low, high = sorted(self.factor * end + self.offset for end in ends)
        return low, high

    def agrees_with(self, value: float, confidence: float = 0.95) -> bool | None:
        unscaled = (float(value) - self.offset) / self.factor
        for landmark in (self.source.mean, 0.0, 1.0):  # Rounding must not move a value off the end of its range.
            if math.isclose(value, self.factor * landmark + self.offset, rel_tol=1e-15):
                unscaled = landmark
        return self.source.agrees_with(unscaled, confidence)
