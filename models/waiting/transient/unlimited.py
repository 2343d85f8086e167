"""M(t)/G/infinity. One who came x ago is still there with the chance P(service > x), whatever the others do.

The number present is therefore Poisson, with the mean ∫ rate(t - x) P(service > x) dx, plus a binomial number of
those who were there at time 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection

import numpy as np

from queuesim import Distribution, NoExactSolution
from queuesim.authoring import Array, RateCurve, limits, number_in
from queuesim.numerics import MOST_LEVELS, OverTime, Window, at_least, gauss, points, smooth_edges


class UnlimitedServers(OverTime):
    """It needs no state, since each value is an integral over the whole past."""

    def __init__(self, curve: RateCurve, service: Distribution, initial: int) -> None:
        self._curve, self._service, self._initial = curve, service, initial
        self._atoms = service.atoms()
        self._edges = smooth_edges(service) if self._atoms is None else self._atoms[0]
        values, weights = points(service)  # This also checks the law against its own mean.
        matters = self._edges[self._edges <= values[at_least(weights * values) >= 1e-17 * service.mean].max()]
        self._longest = float(self._edges[min(len(matters), len(self._edges) - 1)])
        self.measures = [*self._measures(0.0, 1.0), "throughput"]

    def advanced(self, state: None, begin: float, end: float) -> None:
        return None

    def values(self, state: None, time: float) -> dict[str, float]:
        return self._measures(self._newcomers(time) + self._initial * self._stay(time), 1.0)

    def levels(self, state: None, time: float) -> Array:
        from scipy import signal, stats

        mean = self._newcomers(time)
        if (top := int(mean + 10 * math.sqrt(mean)) + 30) > MOST_LEVELS:
            raise NoExactSolution(f"the number present reaches beyond {MOST_LEVELS:,}, which is the limit")
        newcomers = stats.poisson.pmf(np.arange(min(top, limits.REPORTED_LEVELS)), mean)
        stayers = np.arange(min(self._initial + 1, limits.REPORTED_LEVELS))
        return signal.convolve(newcomers, stats.binom.pmf(stayers, self._initial, self._stay(time)), method="direct")

    def service_level(self, state: None, time: float, within: float) -> float:
        return 1.0

    def window(self, state: None, begin: float, end: float, names: Collection[str]) -> Window:
        expected, first = self._curve.expected, self._initial if begin == 0 else 0
        area = self._integral(lambda ago: expected(end - ago) - expected(begin - ago), begin, end)
        area += self._initial * self._integral(lambda ago: ago > begin, begin, end)
        arrived = float(expected(end) - expected(begin)) + first
        before = self.values(None, begin)["mean_in_system"] if begin else 0.0
        left = max(before + arrived - self.values(None, end)["mean_in_system"], 0.0)
        known = 1.0 if arrived else math.nan
        levels = {name: known for name in names if number_in(name) is not None}
        return Window(self._measures(area / (end - begin), known) | {"throughput": left / (end - begin)} | levels, None)

    def _measures(self, present: float, known: float) -> dict[str, float]:
        """`known` is 1, or NaN if there are no customers to average over."""
        of_customers = {
            "loss_probability": 0,
            "wait_probability": 0,
            "mean_wait": 0,
            "mean_sojourn": self._service.mean,
        }
        of_time = {"mean_in_system": present, "mean_in_queue": 0.0, "mean_busy_servers": present}
        return of_time | {name: known * value for name, value in of_customers.items()}

    def _newcomers(self, time: float) -> float:
        return self._integral(lambda ago: self._curve(time - ago), time)

    def _stay(self, time: float) -> float:
        return float(self._longer_than(np.array([time]))[0])

    def _longer_than(self, lengths: Array) -> Array:
        if self._atoms is None:
            with np.errstate(all="ignore"):
                return np.nan_to_num(self._service.sf(lengths))
        values, chances = self._atoms
        return np.minimum(np.append(at_least(chances), 0.0), 1.0)[np.searchsorted(values, lengths, "right")]

    def _integral(self, weight: Callable[[Array], Array], *times: float) -> float:
        """∫ weight(x) P(service > x) dx up to the last time. The weight bends where the rate did, seen from each."""
        reach = min(times[-1], self._longest)
        if reach / self._curve.period * len(self._curve.starts) > limits.TRANSIENT_STATES:
            raise NoExactSolution("the rate changes too often within the longest services. Use simulate().")
        bends = [time - self._curve.changes(max(time - reach, 0.0), time) for time in times]
        edges = np.unique(np.clip(np.concatenate([[0.0], times, self._edges, *bends]), 0, reach))
        ago, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:]))
        return float((weights * self._longer_than(ago)) @ weight(ago))
