"""Finds the simplest laws that keep what matters in a record: its batches, and how length goes with size."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.inputs.arrivals import Poisson, Renewal
from queuesim.inputs.discrete import Empirical
from queuesim.inputs.paired import Paired
from queuesim.inputs.service import Linear, Service


def fit_arrivals(time: Array, rate: float, form: str) -> Poisson | Renewal:
    """Arrivals of the form "poisson" or "renewal", in batches if the times show them."""
    instants, counts = np.unique(time, return_counts=True)
    # A coarse clock on random arrivals gives counts whose variance is at least their mean less 1.
    is_booked = form == "renewal" and len(counts) >= 20 and counts.var() < (counts.mean() - 1) / 4
    if not (is_booked or come_in_batches(instants, counts)):
        return Poisson(rate=rate) if form == "poisson" else Renewal(gap=Empirical(np.diff(time)))
    if form == "poisson":
        return Poisson(rate=rate / counts.mean(), batch=Empirical(counts))
    return Renewal(gap=Empirical(np.diff(instants)), batch=Empirical(counts))


def fit_service(size: Array, service: Array) -> Service:
    """The lengths alone if they are independent of size, `Linear` if what a slope leaves is, or else `Paired`."""
    if not np.ptp(size) or not np.ptp(service):
        return Empirical(service)
    sized = size > 0
    steepest = (service[sized] / size[sized]).min()  # A steeper slope would leave a negative remainder.
    slope = min(np.cov(size, service)[0, 1] / size.var(ddof=1), steepest)
    rest = np.maximum(service - slope * size, 0)
    if slope > 0 and np.ptp(rest) <= 1e-9 * service.mean():
        return Linear(per_size=slope, plus=Empirical(rest))
    if look_independent(size, service):
        return Empirical(service)
    if slope > 0 and look_independent(size, rest):
        return Linear(per_size=slope, plus=Empirical(rest))
    return Paired(sizes=size, lengths=service)


def look_independent(one: Array, other: Array) -> bool:
    """Whether no test finds a dependence: not in the values, their squares, their ranks or a table of quantiles.

    A false alarm costs only a simpler law, so a short record, in which little can be shown, needs less evidence.
    """
    from scipy import stats

    count = len(one)
    if count < 10:
        return False
    ranks = stats.rankdata(one), stats.rankdata(other)
    pairs = [(one, other), (one**2, other**2), ranks]
    chances = [stats.pearsonr(*pair).pvalue for pair in pairs]
    for bins in {max(2, min(most, math.isqrt(count // 5))) for most in (4, 12, 50)}:
        table = stats.contingency.crosstab(*(rank * bins // (count + 1) for rank in ranks)).count
        chances.append(stats.chi2_contingency(table).pvalue)
    return bool(min(chances) > max(1e-3, 1 / count))


def come_in_batches(instants: Array, counts: Array) -> bool:
    """Whether `counts` of customers at equal times are batches, and not just the work of a coarse clock.

    A clock that rounds puts as many pairs of customers in one tick as in two successive ticks. Batches put more
    in one. The excess must be 4 standard errors, and must give a customer 0.02 companions or more.
    """
    gaps = np.diff(instants)
    together = float(counts @ (counts - 1.0))
    successive = float((counts[:-1] * counts[1:].astype(float))[gaps < 1.5 * gaps.min()].sum())
    return together - successive > max(4 * math.sqrt(3 * successive), 0.02 * counts.sum())
