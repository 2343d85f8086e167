"""Mean waits under priorities, and under shortest job first, which is a priority for every length."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from queuesim import CustomerClass, Distribution
from queuesim.numerics import flow_measures, mean_measures, points


def priority_means(
    rate: float, classes: Mapping[str, CustomerClass], laws: list[Distribution], preemptive: bool
) -> dict[str, float]:
    """Cobham's formula for M/G/1, or the pre-emptive-resume one. The wait ends at the first start."""
    rates = rate * np.array([group.share for group in classes.values()])
    ranks = np.array([group.priority for group in classes.values()])
    means = np.array([law.mean for law in laws])
    residual = np.array([share and share * law.moment(2) / 2 for share, law in zip(rates, laws)])
    above, up_to = (
        (rates * means * compare(ranks, ranks[:, None])).sum(axis=1) for compare in (np.less, np.less_equal)
    )
    ahead = np.array([residual[ranks <= rank].sum() if preemptive else residual.sum() for rank in ranks])
    waits = ahead / ((1 - above) * (1 - up_to))
    stays = means / (1 - above) if preemptive else means
    load, active = float(rates @ means), rates > 0
    measures = flow_measures(rate, load, 1) | mean_measures(
        rate, float(rates[active] @ waits[active]), float(rates @ stays)
    )
    for name, share, wait, stay in zip(classes, rates, waits, stays):
        if share:
            measures |= {f"mean_wait[{name}]": wait, f"mean_sojourn[{name}]": wait + stay}
            measures[f"mean_in_system[{name}]"] = share * (wait + stay)
    return measures | {"prob_in_system[0]": 1 - load}


def shortest_first_means(rate: float, service: Distribution) -> dict[str, float]:
    """Phipps's formula for M/G/1 without pre-emption."""
    lengths, chances = points(service, service.mean * np.geomspace(1e-3, 1e4, 60_000), 2)
    loads = rate * lengths * chances
    up_to = np.cumsum(loads)
    wait = rate * service.moment(2) / 2 * (chances @ (1 / ((1 - up_to + loads) * (1 - up_to))))
    load = rate * service.mean
    return (
        flow_measures(rate, load, 1) | mean_measures(rate, rate * float(wait), load) | {"prob_in_system[0]": 1 - load}
    )
