"""Chooses the exact solver for a queue with one class of customers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from queuesim import Exact, NoExactSolution
from queuesim.numerics import NO_WAIT, Delays, flow_measures, may_take_no_time, mean_measures, time_law, without_periods
from queuesim_models.waiting.birth_death import solve_birth_death, solve_erlang_b
from queuesim_models.waiting.breakdowns import downtime, solve_by_completion_times, solve_failing_servers
from queuesim_models.waiting.constant import is_constant, solve_clockwork, solve_constant_service
from queuesim_models.waiting.embedded import solve_embedded
from queuesim_models.waiting.general_gaps import solve_general_gaps
from queuesim_models.waiting.general_service import solve_general_service
from queuesim_models.waiting.mixture import Mixture
from queuesim_models.waiting.overtaking import overtaken_delays
from queuesim_models.waiting.phase_chain import solve_by_phases
from queuesim_models.waiting.priorities import shortest_first_means
from queuesim_models.waiting.queue import Queue
from queuesim_models.waiting.repair import solve_one_repairer
from queuesim_models.waiting.slotted import is_slotted, solve_slotted

Solver = Callable[[Queue], Exact | dict[str, float]]


def solve_queue(queue: Queue) -> Exact:
    """The answer of the first solver that applies and succeeds, or else what the balance equations fix."""
    if queue.never_waits and queue.patience:
        return solve_queue(queue._replace(patience=None)).adding({"abandon_probability": 0.0})
    if queue.never_waits or (queue.most_present == queue.servers + 1 and queue.is_poisson and not queue.breakdowns):
        queue = queue._replace(order="fifo")  # There is never a choice, as there would be within a batch.
    reasons = []
    for solver in _solvers(queue):
        try:
            solved = solver(queue)
        except NoExactSolution as reason:
            reasons.append(reason)
        else:
            return _finished(queue, solved if isinstance(solved, Exact) else Exact(solved))
    if not queue.serves_all:
        raise reasons[0]
    return _finished(queue, Exact(_balance(queue), [f"The other measures are missing because {reasons[0]}"]))


def _solvers(queue: Queue) -> Iterator[Solver]:
    """The solvers that apply, best first. An order that is blind to lengths leaves the number present as it is."""
    poisson, exponential, one_server = queue.is_poisson, queue.service.is_exponential, queue.servers == 1
    turns_away = queue.patience or queue.balking is not None

    if queue.breakdowns:
        if poisson and not turns_away and queue.order == "fifo":
            laws = queue.breakdowns.uptime, queue.breakdowns.repair
            if exponential and all(law.is_exponential for law in laws):
                yield solve_failing_servers
            if one_server and queue.serves_all and laws[0].is_exponential:
                yield solve_by_completion_times
        yield _refusal(
            "breakdowns are solved for M/G/1 with an exponential uptime, and for M/M/n/m with an exponential uptime "
            "and repair, in order of arrival and with no patience or balking"
        )
    elif queue.order == "shortest":
        if poisson and one_server and queue.serves_all:
            yield lambda queue: shortest_first_means(queue.arrivals.customer_rate, queue.service)
        yield _refusal("shortest-first is solved for M/G/1 with unlimited room, and no patience or balking")
    elif queue.has_source or turns_away:
        if (poisson or queue.has_source) and (exponential or queue.never_waits):
            yield solve_birth_death
        room_for_all = queue.population <= queue.capacity
        if queue.has_source and queue.arrivals.is_poisson and one_server and room_for_all and not turns_away:
            yield solve_one_repairer
        yield _refusal(
            "abandonment and balking are solved for single Poisson arrivals or a finite source, and these need "
            "exponential service wherever customers wait. A source with exponential idle times may have any service, "
            "if there is one server, room for all, and no patience or balking"
        )
    else:
        if not queue.switches:
            yield from _plain_solvers(queue)
        yield solve_embedded if queue.arrivals.is_poisson and one_server else solve_by_phases


def _plain_solvers(queue: Queue) -> Iterator[Solver]:
    """The same for G/G/n/m with no further feature."""
    poisson, exponential, one_server = queue.is_poisson, queue.service.is_exponential, queue.servers == 1
    single, constant, unlimited = queue.arrivals.is_single, is_constant(queue.service), math.isinf(queue.capacity)

    if poisson and queue.never_waits:
        yield solve_erlang_b  # M/G/n/0 and M/G/infinity
    if poisson and exponential:
        yield solve_birth_death  # M/M/n/m
    if poisson and constant and unlimited and not queue.never_waits:
        yield solve_constant_service  # M/D/n
    if poisson and one_server and unlimited:
        yield solve_general_service  # M/G/1
    if single and exponential and math.isfinite(queue.servers):
        yield solve_general_gaps  # G/M/n/m
    if single and constant and is_constant(queue.arrivals.gap):
        yield solve_clockwork  # D/D/n
    if one_server and unlimited and is_slotted(queue):
        yield solve_slotted  # Geo/G/1


def _refusal(scope: str) -> Solver:
    """A last solver, which only says what the others cover."""

    def refuse(queue: Queue) -> Exact:
        raise NoExactSolution(f"{scope}. Use simulate().")

    return refuse


def _finished(queue: Queue, solved: Exact) -> Exact:
    """Leaves out what the monitors would count otherwise, and puts the laws of delay right for the order."""
    services = queue.service.laws if isinstance(queue.service, Mixture) else [queue.service]
    times = [*services, queue.overload_service, queue.arrivals.gap if queue.has_source else None]
    if any(may_take_no_time(None, law) for law in times if law):
        # The formulas would count a wait or a busy period of no length, which the monitors do not.
        kept = without_periods(solved.measures)
        kept.pop("wait_probability", None)
        solved = replace(solved, measures=kept)
    if queue.never_waits and not queue.switches:
        return solved.with_delays(Delays(NO_WAIT, time_law(queue.service), 1 - solved["loss_probability"]))
    if queue.order == "fifo":
        return solved
    if queue.order == "lifo" and queue.is_erlang_c and "wait_probability" in solved:
        return solved.with_delays(overtaken_delays(queue, solved["wait_probability"], 0.0, queue.load / queue.servers))
    return solved.with_delays(
        Delays(missing=f"the law is not known for the discipline {queue.order!r}. Use simulate().")
    )


def _balance(queue: Queue) -> dict[str, float]:
    """Everyone is served, so the work done equals the work that arrives."""
    rate = queue.arrivals.customer_rate
    if queue.switches:
        return {"loss_probability": 0.0, "throughput": rate}
    measures = flow_measures(rate, queue.load, queue.servers)
    if queue.breakdowns:
        return measures | {"downtime": downtime(queue.breakdowns, measures["utilization"])}
    if math.isinf(queue.servers):
        return measures | mean_measures(rate, 0.0, queue.load)
    if queue.servers == 1:
        measures["prob_in_system[0]"] = 1 - queue.load
    return measures
