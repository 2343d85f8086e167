"""Chooses the exact solver for a first-come-first-served queue."""

from __future__ import annotations

import math

from queuesim import Exact, NoExactSolution
from queuesim.numerics import erlang_levels, flow_measures, level_measures, may_take_no_time, mean_measures
from queuesim_models.waiting.birth_death import solve_birth_death
from queuesim_models.waiting.embedded import solve_embedded
from queuesim_models.waiting.phase_chain import solve_by_phases
from queuesim_models.waiting.queue import Queue


def solve_queue(queue: Queue) -> Exact:
    """The simplest solver that applies, or else what the balance equations fix."""
    try:
        measures = _solve(queue)
    except NoExactSolution as reason:
        if math.isfinite(queue.capacity) or (queue.switches and queue.block_input):
            raise
        return Exact(_balance(queue), [f"The other measures are missing because {reason}"])
    if any(may_take_no_time(None, law) for law in (queue.service, queue.overload_service) if law):
        # The formulas would count a wait or a busy period of no length, which the monitors do not.
        measures = {k: v for k, v in measures.items() if k != "wait_probability" and not k.endswith("_period")}
    return Exact(measures)


def _solve(queue: Queue) -> dict[str, float]:
    arrivals, rate = queue.arrivals, queue.arrivals.customer_rate
    if arrivals.is_single_poisson and not queue.switches:
        if queue.capacity == queue.servers:
            levels = erlang_levels(rate * queue.service.mean, queue.servers)
            loss, admitted = (levels[-1], levels[:-1].sum()) if math.isfinite(queue.servers) else (0.0, 1.0)
            return {"wait_probability": 0.0} | level_measures(
                levels, queue.servers, rate * admitted, loss, rate * levels[0]
            )
        if queue.service.is_exponential:
            return solve_birth_death(queue)
    return solve_embedded(queue) if arrivals.is_poisson and queue.servers == 1 else solve_by_phases(queue)


def _balance(queue: Queue) -> dict[str, float]:
    """With unlimited room everyone is served, so the work done equals the work that arrives."""
    rate, mean = queue.arrivals.customer_rate, queue.service.mean
    if queue.switches:
        return {"loss_probability": 0.0, "throughput": rate}
    measures = flow_measures(rate, rate * mean, queue.servers)
    if math.isinf(queue.servers):
        return measures | mean_measures(rate, 0.0, rate * mean)
    return measures | ({"prob_in_system[0]": 1 - rate * mean} if queue.servers == 1 else {})
