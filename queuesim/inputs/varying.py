"""Poisson arrivals whose rate changes over time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError
from queuesim.basics.smoothness import gauss, subdivided
from queuesim.inputs.arrivals import SINGLE, Arrivals, RenewalProcess, as_batch, running_sums, with_batches
from queuesim.inputs.continuous import Exponential
from queuesim.inputs.distribution import Law
from queuesim.inputs.rates import RateCurve, fitted_curve, rates_at
from queuesim.inputs.recorded import Recorded
from queuesim.inputs.streams import Streams


class VaryingPoisson(Recorded):
    """Poisson arrivals whose rate changes over time, in steps or smoothly.

    Give `starts` and `rates` for steps. Or give a function as `rate`, with either a `period` or an `until`.

    Args:
        starts: The times at which the steps begin, in increasing order. The first is 0.
        rates: The rate from each start on. Without a period the last holds for ever, and it may be 0.
        period: The time after which the pattern repeats.
        batch: The number of customers who come together, as a number or a distribution on the whole numbers.
        rate: A function that gives the rate at any time.
        until: With a function, the time after which nobody comes.

    Example:
        >>> VaryingPoisson(starts=[0, 12], rates=[1, 3], period=24).customer_rate
        2.0
    """

    starts: Numbers = None
    rates: Numbers = None
    period: float = math.inf
    batch: Law = SINGLE
    rate: Callable[[float], float] | None = None
    until: float | None = None
    _yielded = ("rate", "until")

    def check(self) -> None:
        self.period = checks.number("period", self.period, unlimited=True)
        self.batch = as_batch(self.batch)
        self._function = self.rate if self.starts is None and self.rates is None else None
        self._curve = self._steps() if self._function is None else self._smooth(self._function)
        if not self._curve.terms.any():
            raise InputError("rates must not all be 0" if self._function is None else "rate must not be 0 all the time")
        self._ceiling = self._curve if self._function is None else _ceiling(self._curve)

    def _steps(self) -> RateCurve:
        if callable(self.rates):
            raise InputError("rates must be numbers, one for each of the starts. Give a function of time as rate=.")
        if is_built_in(type(self)) and (self.rate is not None or self.until is not None):
            raise InputError("give either starts= and rates=, or a function as rate=. Only the function takes until=.")
        for name in ("starts", "rates"):
            if getattr(self, name) is None:
                raise InputError(f"{type(self).__name__} is missing its parameter {name!r}, or a function as rate=")
        self.starts, self.rates = checks.values("starts", self.starts), checks.values("rates", self.rates)
        checks.steps(self.starts, len(self.rates), "rates", self.period)
        return RateCurve(self.starts, self.rates[:, None], self.period)

    def _smooth(self, function: Callable[[float], float]) -> RateCurve:
        if not callable(function):
            raise InputError(f"rate must be a function of the time, not {function!r}. For a constant, use Poisson.")
        if math.isfinite(self.period) == (self.until is not None):
            raise InputError("rate needs one of period=, after which it repeats, and until=, after which nobody comes")
        name, end = ("period", self.period) if self.until is None else ("until", self.until)
        return fitted_curve(function, checks.number(name, end, positive=True), repeats=self.until is None)

    @property
    def customer_rate(self) -> float:
        curve = self._curve
        rate = curve.terms[-1, 0] if math.isinf(self.period) else curve.expected(self.period) / self.period
        return float(rate * self.batch.mean)

    def times(self, streams: Streams) -> Iterator[Array]:
        instants = _stepped_instants(self._ceiling, streams)
        if self._function is not None:
            instants = (self._thinned(self._function, times, streams) for times in instants)
        return with_batches(instants, self.batch, streams)

    def _thinned(self, function: Callable[[float], float], times: Array, streams: Streams) -> Array:
        """Each instant is kept with the chance rate / ceiling, which gives exactly the function's own process."""
        rates, ceilings = rates_at(function, times % self.period), self._ceiling(times)
        if (rates > ceilings).any():
            raise InputError(
                f"rate is higher at {times[np.argmax(rates > ceilings)]:g} than it was found to be there at first. "
                "It has changed since, or has a peak too narrow to find. Give such a peak by starts= and rates=."
            )
        return times[streams["thinning"].random(len(times)) * ceilings < rates]


def poisson_curve(arrivals: Arrivals | None) -> RateCurve | None:
    """The rate of arrivals whose batches form a Poisson process, or None for any others."""
    if isinstance(arrivals, VaryingPoisson):
        return arrivals._curve
    if isinstance(arrivals, RenewalProcess) and arrivals.is_poisson:
        return RateCurve.constant(1 / arrivals.gap.mean)
    return None


def _ceiling(curve: RateCurve) -> RateCurve:
    """Steps that stay a little above a smooth rate."""
    edges = subdivided(np.append(curve.starts, curve.period) if math.isfinite(curve.period) else curve.starts, 8)
    edges = np.unique(edges)
    times = gauss(edges[:-1], edges[1:], 16)[0]
    highest = curve(times.ravel()).reshape(times.shape).max(axis=1)
    # A jump lies somewhere within its tiny piece, whose neighbours tell how high it goes.
    tiny = np.diff(edges) < 1e-12 * edges[-1]
    highest = np.where(tiny, highest.max(), 1.1 * highest + 1e-9 * highest.max())
    if math.isfinite(curve.period):
        return RateCurve(edges[:-1], highest[:, None], curve.period)
    return RateCurve(edges, np.append(highest, 0)[:, None], math.inf)


def _stepped_instants(steps: RateCurve, streams: Streams) -> Iterator[Array]:
    """A unit-rate Poisson process, mapped through the inverse of the cumulative rate."""
    rates, expected = steps.terms[:, 0], steps.before
    for points in running_sums(Exponential(rate=1), streams):
        offset: Any = 0.0
        if math.isfinite(steps.period):
            cycles, points = np.divmod(points, expected[-1])
            offset = cycles * steps.period
        inside = points[points < expected[-1]]
        step = np.searchsorted(expected, inside, side="right") - 1
        yield offset + steps.starts[step] + (inside - expected[step]) / rates[step]
        if len(inside) < len(points):
            return
