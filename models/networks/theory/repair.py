"""Machines with exponential uptimes and one repairer, whose repairs may have any law (Takács, 1957)."""

from __future__ import annotations

import numpy as np

from queuesim import Distribution, Exact, Shifts
from queuesim.numerics import points
from queuesim_models.networks.theory.tally import Tally
from queuesim_models.networks.theory.workload import Workload

MOST_MACHINES = 10_000
_LIGHTEST = 1e-6  # The wait is a difference, which at a lighter load than this would lose its digits.


def solve_repair_shop(work: Workload) -> Exact | None:
    """The means, or None for any other network.

    With N machines that each fail at the rate f, and B the Laplace transform of a repair, the mean number of repairs
    in a busy period is the sum over k < N of C(N - 1, k) (1/B(f) - 1) (1/B(2f) - 1) ... (1/B(kf) - 1).
    """
    from scipy.special import logsumexp

    if (found := _shop(work)) is None:
        return None
    (step, uptime, repair), machines = found, work.populations[0]
    if machines > MOST_MACHINES or machines * repair.mean < _LIGHTEST * uptime:
        return None
    times, weights = points(repair, np.geomspace(uptime / machines / 100, 1000 * uptime, 400))
    down = np.arange(1, machines)
    with np.errstate(divide="ignore"):
        odds = [
            np.log(weights @ -np.expm1(-count * times / uptime)) - logsumexp(-count * times / uptime, b=weights)
            for count in down
        ]
    further = np.exp(min(logsumexp(np.cumsum(odds + np.log((machines - down) / down))), 600.0))
    busy_period = (1 + further) * repair.mean
    busy = busy_period / (busy_period + uptime / machines)
    rate, wait = busy / repair.mean, (machines - 1) * repair.mean - uptime * further / (1 + further)

    tally, shop = Tally(work.layout), work.layout.steps[step].node
    tally.served[work.live] = rate
    tally.in_service, tally.in_queue[step] = tally.served * work.means, rate * wait
    tally.busy = {name: tally.in_service[steps].sum() for name, steps in work.at.items()}
    tally.waited = dict.fromkeys(work.at, 0.0) | {shop: rate * further / (1 + further)}
    return Exact(tally.measures(), ["The law of the number present is not worked out for a repair of this law."])


def _shop(work: Workload) -> tuple[int, float, Distribution] | None:
    """The step of the repair, the mean uptime and the law of a repair, if the network is such a shop."""
    layout, queues = work.layout, [name for name in work.at if not work.is_delay(name)]
    if len(work.populations) != 1 or len(layout.kinds) != 1 or len(queues) != 1 or len(work.at[queues[0]]) != 1:
        return None
    node, step = layout.nodes[queues[0]], work.at[queues[0]][0]
    uptimes = [layout.steps[number].need.service for number in work.live if number != step]
    uptimes += [work.source.idle] if work.source else []
    if len(uptimes) != 1 or (work.visits[work.live] != 1).any() or work.rules or work.gives_up(step):
        return None
    if any(work.can_fill(name) or layout.nodes[name].balking is not None for name in work.at):
        return None
    if isinstance(node.servers, Shifts) or node.servers != 1 or node.breakdowns:
        return None
    uptime, repair = uptimes[0], layout.steps[step].need.service
    if not (isinstance(uptime, Distribution) and uptime.is_exponential and isinstance(repair, Distribution)):
        return None
    return (step, uptime.mean, repair) if node.discipline in ("fifo", "lifo", "random") else None
