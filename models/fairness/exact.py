"""Exact discrimination frequencies and means. `docs/fairness.md` derives them."""

from __future__ import annotations

import numpy as np

from queuesim import (
    Erlang,
    Exact,
    Model,
    NoExactSolution,
    Poisson,
    RandomAny,
    Renewal,
    RoundRobin,
    Router,
    ShortestQueue,
)
from queuesim.authoring import limits
from queuesim.numerics import erlang_levels, flow_measures, mean_measures, numbered_measures
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.queue import Queue

ONLY_MARKOVIAN = "The discrimination frequency is exact only for M/M/c, and for M/M/1 queues chosen at random."


def is_markovian(model: Model) -> bool:
    """Whether single Poisson arrivals meet exponential service."""
    return Queue.of(model).arrivals.is_single_poisson and model.service.is_exponential


def _discrimination(overtakes: float, large_jobs: float) -> dict[str, float]:
    return {
        "overtakes": overtakes,
        "large_jobs": large_jobs,
        "discrimination_frequency": overtakes + large_jobs,
    }


def combined(model: Model, erlang_c: float) -> dict[str, float]:
    """E[OV] = E[min(N, c - 1)] / 2 and E[LJ] = C / (2 (1 - load)). For c = 2 this is Theorem 3.1."""
    servers, load = int(model.servers), model.offered_load / model.servers
    below = erlang_levels(model.offered_load, servers - 1) * (1 - erlang_c)
    others = float(below @ np.arange(servers)) + erlang_c * (servers - 1)
    return _discrimination(others / 2, erlang_c / (2 * (1 - load)))


def separate(model: Model, router: Router) -> Exact:
    """Each queue alone is M/G/1 under random routing, and E_c/G/1 under round robin."""
    rule, arrivals, servers = type(router), Queue.of(model).arrivals, int(model.servers)
    if rule not in (RandomAny, RoundRobin, ShortestQueue):
        raise NoExactSolution(f"no exact solution is known for the router {router!r}. Use simulate().")
    rate, load = arrivals.customer_rate, model.offered_load / servers
    measures, notes = flow_measures(rate, model.offered_load, servers), [ONLY_MARKOVIAN]
    if rule is not ShortestQueue and servers > 1:
        measures |= numbered_measures("utilization", [load] * servers)
    at_random = rule is RandomAny or servers == 1
    if not (arrivals.is_single_poisson and (at_random or rule is RoundRobin)):
        return Exact(measures, ["Only the flows are known exactly for these arrivals and this routing."])
    own = Poisson(rate=rate / servers) if at_random else Renewal(gap=Erlang(phases=servers, mean=servers / rate))
    one = solve_queue(Queue(own, model.service, 1, np.inf))
    measures |= mean_measures(rate, servers * one.get("mean_in_queue", np.nan), model.offered_load)
    measures["wait_probability"] = one.get("wait_probability", np.nan)
    if at_random and model.service.is_exponential:
        from scipy.stats import nbinom

        total = nbinom(servers, 1 - load)  # the sum of independent geometric numbers
        large = (load + (servers - 1) * load**2) / (2 * (1 - load))
        measures |= _discrimination((servers - 1) * load / (2 * (1 - load)), large)
        measures |= numbered_measures(
            "prob_in_system", total.pmf(np.arange(min(total.isf(1e-15), limits.REPORTED_LEVELS) + 1))
        )
        notes = []
    return Exact(measures, notes + one.notes)
