"""Recognises a network that is a repair shop: machines with exponential uptimes, and one repairer."""

from __future__ import annotations

from queuesim import Distribution, Exact, NoExactSolution, Shifts
from queuesim_models.networks.theory.tally import Tally
from queuesim_models.networks.theory.workload import Workload
from queuesim_models.waiting.repair import NO_LEVELS, repair_shop


def solve_repair_shop(work: Workload) -> Exact | None:
    """The means by Takács's formula, or None for a network that it does not solve."""
    if (found := _shop(work)) is None:
        return None
    step, uptime, repair = found
    try:
        shop = repair_shop(work.populations[0], uptime, repair)
    except NoExactSolution:
        return None
    tally = Tally(work.layout)
    tally.served[work.live] = shop.rate
    tally.in_service = tally.served * work.means
    tally.in_queue[step] = shop.rate * shop.wait
    tally.busy = {name: tally.in_service[steps].sum() for name, steps in work.at.items()}
    tally.waited = dict.fromkeys(work.at, 0.0)
    tally.waited[work.layout.steps[step].node] = shop.rate * shop.wait_probability
    return Exact(tally.measures(), [NO_LEVELS])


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
