"""Open, closed and mixed networks whose law is a product over their nodes.

Jackson (1957) found it for open networks, Gordon and Newell (1967) for closed ones, and Baskett, Chandy, Muntz and
Palacios (1975) for several classes, shared processors and delays.
"""

from __future__ import annotations

import math

import numpy as np

from queuesim import Distribution, Exact, UnstableSystem
from queuesim.authoring import Array, limits
from queuesim.numerics import NO_WAIT, Delays, exponential_delays, time_law
from queuesim_models.networks.theory.conditions import jumps_the_line
from queuesim_models.networks.theory.convolution import Jobs, check_populations, convolve
from queuesim_models.networks.theory.factor import NEGLIGIBLE, Factor, trimmed
from queuesim_models.networks.theory.tally import Tally
from queuesim_models.networks.theory.workload import Workload

_MOST_TERMS_FOR_THE_WHOLE = 1e9


def solve_product_form(work: Workload) -> Exact:
    """Every mean, each node's law of the number present, and the laws of the waits that are known."""
    check_populations(work.populations)
    factors, scales = _factors(work)
    closed = {name: factor for name, factor in factors.items() if factor.most}
    jobs = dict.fromkeys(factors, Jobs(np.ones(1), []))
    tally = Tally(work.layout)
    tally.served = work.flows.copy()
    if closed:
        cycles, found = convolve(list(closed.values()), work.populations)
        jobs |= dict(zip(closed, found))
        tally.served += work.visits * np.append(cycles / scales, 0.0)[work.groups]
    tally.in_service = tally.served * work.means
    for name in work.at:
        _add_node(tally, work, name, factors[name], jobs[name])
    if work.source:
        tally.levels[""] = trimmed(jobs[""].present[::-1])
    elif not closed:
        tally.levels[""] = _whole_levels(list(factors.values()), float((tally.in_service + tally.in_queue).sum()))
    delays = {whose: laws for name in work.at for whose, laws in _delays(work, name, factors[name]).items()}
    return Exact(tally.measures()).with_delays(delays)


def _factors(work: Workload) -> tuple[dict[str, Factor], Array]:
    """Each node's factor, with a finite source as the delay "". Each group's demands are divided by a scale."""
    nodes: dict[str, tuple[float, float, Array]] = {}
    for name, steps in work.at.items():
        servers, load = math.inf if work.is_delay(name) else work.layout.nodes[name].servers, work.load(name)
        if load >= servers:
            raise UnstableSystem(f"the system is unstable: the load per server at {name!r} is {load / servers:.6g}")
        demands = np.bincount(work.groups[steps] + 1, work.visits[steps] * work.means[steps], len(work.populations) + 1)
        nodes[name] = servers, load, demands[1:]
    if work.source:
        nodes[""] = math.inf, 0.0, np.array([work.source.idle.mean])
    # With its busiest node near a weight of 1, a group's logarithms stay small and so keep their digits.
    scales = np.max([own / np.minimum(servers - load, work.populations) for servers, load, own in nodes.values()], 0)
    factors = {}
    for name, (servers, load, demands) in nodes.items():
        most = sum(population for population, demand in zip(work.populations, demands) if demand)
        factors[name] = Factor(servers, load, demands / scales, most)
    return factors, scales


def _add_node(tally: Tally, work: Workload, name: str, factor: Factor, jobs: Jobs) -> None:
    """A newcomer waits for those ahead of it. At a shared processor it is slowed by just as much instead."""
    shares = work.layout.nodes[name].shares
    tally.busy[name], tally.waited[name] = tally.in_service[work.at[name]].sum(), 0.0
    tally.levels[name] = factor.levels(jobs.present)
    for number in work.at[name]:
        found = jobs.found[work.groups[number]] if jobs.found and work.groups[number] >= 0 else jobs.present
        held_up = tally.in_service[number] * (found @ factor.ahead) / factor.servers
        if shares:
            tally.in_service[number] += held_up
        else:
            tally.in_queue[number] = held_up
            tally.waited[name] += tally.served[number] * (found @ factor.waiting)
    if jumps_the_line(work, name):
        del tally.waited[name]


def _whole_levels(factors: list[Factor], mean: float) -> Array:
    """In an open network the nodes are independent. The law is left out if it is too long to be worth its time."""
    count = 64 + 4 * math.ceil(min(mean, limits.REPORTED_LEVELS))
    while count <= limits.REPORTED_LEVELS and len(factors) * count**2 <= _MOST_TERMS_FOR_THE_WHOLE:
        levels = np.ones(1)
        for factor in factors:
            levels = np.convolve(levels, factor.levels(np.ones(1), count))[:count]
        if levels[-1] <= NEGLIGIBLE:
            return trimmed(levels)
        count *= 2
    return np.zeros(0)


def _delays(work: Workload, name: str, factor: Factor) -> dict[str, Delays]:
    """The laws at a node, and of each class there. Where only open classes come, a FIFO node is M/M/m."""
    layout, node, steps = work.layout, work.layout.nodes[name], work.at[name]

    def of(steps: list[int]) -> Delays:
        laws = [layout.steps[number].need.service for number in steps]
        if math.isinf(factor.servers) and isinstance(laws[0], Distribution) and laws.count(laws[0]) == len(laws):
            return Delays(NO_WAIT, time_law(laws[0]))
        if math.isinf(factor.servers) or node.shares:
            return Delays(NO_WAIT)
        if factor.most or node.discipline != "fifo":
            return Delays(missing="the laws are known at a FIFO node to which only open classes come. Use simulate().")
        mean = work.means[steps[0]]
        return exponential_delays(factor.at_once[0], factor.waiting[0], (factor.servers - factor.load) / mean, mean)

    by_class = {f"{name},{whose}": [number] for number in steps if (whose := layout.kinds[work.kinds[number]].name)}
    return {whose: of(own) for whose, own in ({name: steps} | by_class).items() if own}
