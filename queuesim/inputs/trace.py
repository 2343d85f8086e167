"""Recorded arrivals: replayed as they were, summarised, or turned into textbook inputs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.errors import InputError
from queuesim.inputs.arrivals import Arrivals, Poisson, Renewal
from queuesim.inputs.discrete import Empirical
from queuesim.inputs.fitting import come_in_batches, fit_service
from queuesim.inputs.streams import Streams


class Trace(Arrivals):
    """Customers who arrive at the given times, with their `service` lengths and `size`s if known.

    Rows are put in order of time, and equal times keep their order. A model uses the trace's service and
    size where it is given none of its own.
    """

    time: Numbers
    service: Numbers = None
    size: Numbers = None

    def check(self) -> None:
        time = checks.values("time", self.time)
        order = np.argsort(time, kind="stable")
        for name in ("time", "service", "size"):
            if getattr(self, name) is not None:
                column = checks.values(name, getattr(self, name))
                if len(column) != len(time):
                    raise InputError(f"{name} has {len(column)} values, but time has {len(time)}")
                setattr(self, name, checks.values(name, column[order]))

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"Trace({len(self):,} customers over {self.time[-1] - self.time[0]:.6g})"

    @property
    def customer_rate(self) -> float:
        span = float(self.time[-1] - self.time[0])
        return (len(self) - 1) / span if span else math.inf

    def times(self, streams: Streams) -> Iterator[Array]:
        yield self.time

    def summary(self) -> dict[str, float]:
        """The rate, how bursty the arrivals are, and the means of size and service.

        `gap_cv2` is the squared coefficient of variation of the gaps. `burstiness` is the variance of the
        count in a window over its mean, for windows of about sqrt(n) customers. Both are 1 for Poisson
        arrivals. `peak_rate` is the highest rate over sqrt(n) successive customers.
        """
        rate, span = self._rate(), float(self.time[-1] - self.time[0])
        gaps = np.diff(self.time)
        counts = np.histogram(self.time, bins=max(2, math.isqrt(len(self))))[0]
        stretch = math.isqrt(len(self))
        shortest = float((self.time[stretch:] - self.time[:-stretch]).min())
        facts = {
            "customers": len(self),
            "duration": span,
            "rate": rate,
            "peak_rate": stretch / shortest if shortest else math.inf,
            "gap_cv2": float(gaps.var() / gaps.mean() ** 2),
            "burstiness": float(counts.var(ddof=1) / counts.mean()),
        }
        for name, column in (("size", self.size), ("service", self.service)):
            if column is not None:
                facts[f"mean_{name}"] = float(column.mean())
                facts[f"{name}_cv2"] = float(column.var() / column.mean() ** 2) if column.any() else 0.0
        if self.size is not None and self.service is not None and np.ptp(self.size) and np.ptp(self.service):
            facts["size_service_correlation"] = float(np.corrcoef(self.size, self.service)[0, 1])
        return facts

    def fit(self, arrivals: str = "poisson") -> dict[str, Any]:
        """Textbook inputs with the trace's rate and laws, as arguments for `model.replace(**fitted)`.

        `arrivals` is "poisson", or "renewal" to resample the gaps. Customers with equal times become batches,
        unless a coarse clock explains them. Sizes and lengths are resampled, and keep their joint law.
        """
        fitted: dict[str, Any] = {"arrivals": self._fit_arrivals(arrivals)}
        if self.size is not None:
            fitted["size"] = Empirical(self.size)
        if self.service is not None:
            fitted["service"] = Empirical(self.service) if self.size is None else fit_service(self.size, self.service)
        return fitted

    def _fit_arrivals(self, form: str) -> Arrivals:
        form, rate = checks.choice("arrivals", form, ("poisson", "renewal")), self._rate()
        instants, counts = np.unique(self.time, return_counts=True)
        if not come_in_batches(instants, counts):
            return Poisson(rate=rate) if form == "poisson" else Renewal(gap=Empirical(np.diff(self.time)))
        if form == "poisson":
            return Poisson(rate=rate / counts.mean(), batch=Empirical(counts))
        return Renewal(gap=Empirical(np.diff(instants)), batch=Empirical(counts))

    def _rate(self) -> float:
        if math.isinf(self.customer_rate):
            raise InputError("the trace needs at least two different times to have a rate")
        return self.customer_rate
