"""Machines with exponential uptimes and one repairer, whose repairs may have any law (Takács, 1957).

With N machines that each fail at the rate f, and B the Laplace transform of a repair, the mean number of repairs in a
busy period is the sum over k < N of C(N - 1, k) (1/B(f) - 1) (1/B(2f) - 1) ... (1/B(kf) - 1). The rest follows from
that by balance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from queuesim import Distribution, Exact, NoExactSolution
from queuesim.numerics import level_measures, points
from queuesim_models.waiting.queue import Queue

MOST_MACHINES = 10_000
NO_LEVELS = "The law of the number present is not worked out for a repair of this law."
_LIGHTEST = 1e-6  # The wait is a difference, which at a lighter load than this would lose its digits.


class RepairShop(NamedTuple):
    """The `rate` of repairs, the mean `wait` for one, the chance of a wait, and the share of the time `idle`."""

    rate: float
    wait: float
    wait_probability: float
    idle: float


def repair_shop(machines: int, uptime: float, repair: Distribution) -> RepairShop:
    """Takács's formula, for machines with this mean `uptime`."""
    from scipy.special import logsumexp

    if machines > MOST_MACHINES or machines * repair.mean < _LIGHTEST * uptime:
        raise NoExactSolution(
            f"one repairer with a repair of this law is solved for up to {MOST_MACHINES:,} machines, and for a load "
            f"of at least {_LIGHTEST:g}. Use simulate()."
        )
    times, weights = points(repair, np.geomspace(uptime / machines / 100, 1000 * uptime, 400))
    counts = np.arange(1, machines)
    with np.errstate(divide="ignore"):
        log_odds = [  # of 1/B(kf) - 1
            np.log(weights @ -np.expm1(-count * times / uptime)) - logsumexp(-count * times / uptime, b=weights)
            for count in counts
        ]
    # The repairs of a busy period that come after its first are just those that were waited for.
    further = np.exp(min(logsumexp(np.cumsum(log_odds + np.log((machines - counts) / counts))), 600.0))
    busy_period, idle_period = (1 + further) * repair.mean, uptime / machines
    return RepairShop(
        rate=(1 + further) / (busy_period + idle_period),
        wait=(machines - 1) * repair.mean - uptime * further / (1 + further),
        wait_probability=further / (1 + further),
        idle=idle_period / (busy_period + idle_period),
    )


def solve_one_repairer(queue: Queue) -> Exact:
    """The means and the periods of M/G/1/N/N."""
    machines, uptime = int(queue.population), queue.arrivals.gap.mean
    shop = repair_shop(machines, uptime, queue.service)
    busy = shop.rate * queue.service.mean
    measures = level_measures(
        np.array([shop.idle]),
        servers=1,
        admitted_rate=shop.rate,
        start_rate=shop.idle * machines / uptime,
        wait_probability=shop.wait_probability,
        busy=busy,
        in_queue=shop.rate * shop.wait,
        occupied=busy,
    )
    return Exact(measures, [NO_LEVELS])
