"""The size of a network's Markov chain, judged before any state is made."""

from __future__ import annotations

import math

import numpy as np

from queuesim.authoring import Array, limits
from queuesim_models.networks.theory.rules import phases_at
from queuesim_models.networks.theory.workload import Workload

_TOO_MANY = limits.CHAIN_STATES + 1


def about_how_many_states(work: Workload) -> float:
    """A rough count, which is usually somewhat too low. It stops once it is past the limit."""
    count = 1.0
    for name in work.at:
        if steps := work.open_at(name):
            room = int(min(work.room_at(name), _TOO_MANY))
            # Where the next node is full and this one is not empty, there is one more state, with someone blocked.
            full = max((1 / (work.room_at(other) + 1) for other in work.blocked_by[name]), default=0.0)
            count = min(count * _ways_at(work, name, steps, room).sum() * (1 + full * room / (room + 1)), _TOO_MANY)
    for group, population in enumerate(work.populations):
        count = min(count * _ways_of_group(work, group, min(population, _TOO_MANY)), _TOO_MANY)
    return max(count, *(_orders_of_groups(work, name) for name in work.at))


def _ways_at(work: Workload, name: str, steps: list[int], most: int) -> Array:
    """For each number of customers, the ways to fill the servers with phases, and the line with these steps."""
    from scipy.special import comb

    node, present = work.layout.nodes[name], np.arange(most + 1)
    phases = sum(len(phases_at(work.layout.steps[step]).exits) for step in steps)
    waiting = np.maximum(present - (math.inf if node.shares else node.servers), 0)
    if node.discipline == "random" or len(work.priorities(name)) > 1 or work.groups[steps[0]] >= 0:
        lines = comb(waiting + len(steps) - 1, waiting)
    else:
        lines = float(len(steps)) ** np.minimum(waiting, 20)
    return np.minimum(comb(present - waiting + phases - 1, phases - 1) * lines, _TOO_MANY)


def _ways_of_group(work: Workload, group: int, population: int) -> float:
    """The ways to spread the jobs of a group over its nodes."""
    from scipy.signal import convolve

    ways = np.ones(population + 1 if work.source else 1)
    for name in work.at:
        if steps := [step for step in work.at[name] if work.groups[step] == group]:
            own = _ways_at(work, name, steps, int(min(work.room_at(name), population)))
            ways = np.clip(convolve(ways, own)[: population + 1].round(), 0, _TOO_MANY)
    return ways[-1]


def _orders_of_groups(work: Workload, name: str) -> float:
    """The orders in which the jobs of several groups can stand at a node that has room for all of them."""
    node, groups = work.layout.nodes[name], set(work.groups[work.at[name]]) - {-1}
    if node.discipline != "fifo" or len(work.priorities(name)) > 1 or work.can_fill(name):
        return 1.0
    if all(len(following) == 1 for following in work.leads_to.values()):
        return 1.0  # In a ring the jobs may never change their order.
    waiting = [max(work.populations[group] - node.servers, 0) for group in groups]
    return math.exp(min(math.lgamma(sum(waiting) + 1) - sum(math.lgamma(count + 1) for count in waiting), 100))
