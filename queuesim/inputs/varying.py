"""Poisson arrivals whose rate changes over time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.errors import InputError
from queuesim.inputs.arrivals import SINGLE, as_batch, running_sums, with_batches
from queuesim.inputs.continuous import Exponential
from queuesim.inputs.distribution import Law
from queuesim.inputs.recorded import Recorded
from queuesim.inputs.streams import Streams


class VaryingPoisson(Recorded):
    """Poisson arrivals at `rates[i]` from `starts[i]` on. The first start is 0.

    With a `period` the pattern repeats. Without one the last rate holds for ever, and may be 0.
    For a smooth rate, pass its values on a fine grid.
    """

    starts: Numbers
    rates: Numbers
    period: float = math.inf
    batch: Law = SINGLE

    def check(self) -> None:
        self.starts, self.rates = checks.values("starts", self.starts), checks.values("rates", self.rates)
        self.period = checks.number("period", self.period, unlimited=True)
        self.batch = as_batch(self.batch)
        checks.steps(self.starts, len(self.rates), "rates", self.period)
        if not self.rates.any():
            raise InputError("rates must not all be 0")
        last = self.rates[-1] * (self.period - self.starts[-1]) if self.rates[-1] else 0.0
        self._expected = np.cumsum([0.0, *(self.rates[:-1] * np.diff(self.starts)), last])

    @property
    def customer_rate(self) -> float:
        rate = self.rates[-1] if math.isinf(self.period) else self._expected[-1] / self.period
        return float(rate * self.batch.mean)

    def times(self, streams: Streams) -> Iterator[Array]:
        return with_batches(self._instants(streams), self.batch, streams)

    def _instants(self, streams: Streams) -> Iterator[Array]:
        """A unit-rate Poisson process, mapped through the inverse of the cumulative rate."""
        total = self._expected[-1]
        for points in running_sums(Exponential(rate=1), streams):
            offset: Any = 0.0
            if math.isfinite(self.period):
                cycles, points = np.divmod(points, total)
                offset = cycles * self.period
            inside = points[points < total]
            step = np.searchsorted(self._expected, inside, side="right") - 1
            yield offset + self.starts[step] + (inside - self._expected[step]) / self.rates[step]
            if len(inside) < len(points):
                return
