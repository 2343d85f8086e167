"""Mean waits under priorities, and under shortest job first, which is a priority for every length."""

from __future__ import annotations

import math

import numpy as np

from queuesim import Distribution, NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import at_least, flow_measures, mean_measures, points, points_between, smooth_edges, subdivided
from queuesim_models.waiting.queue import Kind

_MOST_CELLS = 4_000_000


def class_means(kind: Kind, admitted_rate: float, wait: float, sojourn: float) -> dict[str, float]:
    """The means of one class. `admitted_rate` is that of all classes together."""
    means = {"mean_wait": wait, "mean_sojourn": sojourn, "mean_in_system": kind.share * admitted_rate * sojourn}
    return {f"{measure}[{kind.name}]": value for measure, value in means.items()}


def priority_means(rate: float, kinds: list[Kind], preemptive: bool) -> dict[str, float]:
    """Cobham's formula for M/G/1, or the pre-emptive-resume one.

    The wait ends at the first start, but an interrupted customer counts as in the queue again.
    """
    rates = rate * np.array([kind.share for kind in kinds])
    ranks = np.array([kind.priority for kind in kinds])
    means = np.array([kind.service.mean for kind in kinds])
    residual = rates * [kind.service.moment(2) / 2 for kind in kinds]
    above = (rates * means * (ranks < ranks[:, None])).sum(axis=1)  # the load of the more urgent classes
    up_to = (rates * means * (ranks <= ranks[:, None])).sum(axis=1)  # the same with the equally urgent ones
    ahead = np.array([residual[ranks <= rank].sum() if preemptive else residual.sum() for rank in ranks])
    waits = ahead / ((1 - above) * (1 - up_to))
    pauses = means * above / (1 - above) if preemptive else np.zeros(len(means))
    load, waiting = float(rates @ means), float(rates @ waits)
    measures = flow_measures(rate, load, 1) | mean_measures(rate, waiting + float(rates @ pauses), load)
    measures["mean_wait"] = waiting / rate
    for kind, wait, stay in zip(kinds, waits, means + pauses):
        measures |= class_means(kind, rate, wait, wait + stay) | {f"loss_probability[{kind.name}]": 0.0}
    return measures | {"prob_in_system[0]": 1 - load}


def shortest_first_means(rate: float, service: Distribution) -> dict[str, float]:
    """Phipps's formula for M/G/1 without pre-emption."""
    load, residual = rate * service.mean, rate * service.moment(2) / 2
    wait = residual * _stretch(rate, service) if math.isfinite(residual) else math.inf
    measures = flow_measures(rate, load, 1) | mean_measures(rate, rate * float(wait), load)
    return measures | {"prob_in_system[0]": 1 - load}


def _stretch(rate: float, service: Distribution) -> float:
    """The mean of 1 / (1 - load of the shorter jobs)^2.

    A density is taken as separate lengths, on ever finer cells, and the error of order h^2 is extrapolated away.
    """

    def over(lengths: Array, chances: Array) -> float:
        free = 1 - rate * service.mean + np.append(at_least(rate * lengths * chances), 0.0)
        return float(chances @ (1 / (free[:-1] * free[1:])))

    if service.atoms() is not None:
        return over(*points(service))
    edges, coarse, before = smooth_edges(service), math.nan, math.nan
    while len(edges) < _MOST_CELLS:
        fine = over(*points_between(service, edges, 4))
        best = fine + (fine - coarse) / 3
        if abs(best - before) < 1e-8 * best:
            return best
        edges, coarse, before = subdivided(edges, 2), fine, best
    raise NoExactSolution(f"the mean wait did not settle to 1e-6 on {_MOST_CELLS:,} cells. Use simulate().")
