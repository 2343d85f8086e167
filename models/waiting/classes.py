"""Chooses the exact solver for a queue with classes of customers."""

from __future__ import annotations

import math
from dataclasses import replace

from queuesim import Distribution, Exact, NoExactSolution
from queuesim.numerics import Delays, flow_measures, time_law
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.mixture import Mixture
from queuesim_models.waiting.overtaking import solve_priorities
from queuesim_models.waiting.priorities import class_means, priority_means
from queuesim_models.waiting.queue import Kind, Queue


def solve_classes(queue: Queue, kinds: list[Kind], preemptive: bool) -> Exact:
    """The service and patience of `queue` are replaced by those of the classes."""
    services, patiences = [kind.service for kind in kinds], [kind.patience for kind in kinds]
    same_service, same_patience = _all_same(services), _all_same(patiences)
    service = services[0] if same_service else Mixture(shares=[kind.share for kind in kinds], laws=services)
    queue = queue._replace(service=service, patience=next(filter(None, patiences), None))
    ranked = len({kind.priority for kind in kinds}) > 1 and not queue.never_waits
    preemptive = preemptive and ranked
    is_blind_to_lengths = queue.order == "fifo" or (queue.order != "shortest" and not preemptive)

    if queue.never_waits or (not ranked and same_patience and (same_service or _lengths_unseen(queue))):
        solved = _with_equal_treatment(queue, kinds, same_service)
        if "mean_wait" in solved or not _suits_cobham(queue):
            return solved
    if queue.is_erlang_c and is_blind_to_lengths:
        measures, delays = solve_priorities(queue, kinds, preemptive)
        solved = solve_queue(queue)
        return solved.adding(measures | _for_each(kinds, solved, "loss_probability")).with_delays(delays)
    if _suits_cobham(queue) and is_blind_to_lengths:
        return Exact(priority_means(queue.arrivals.customer_rate, kinds, preemptive))
    swaps_matter = preemptive and (queue.patience or not service.is_exponential)
    if same_service and same_patience and not (swaps_matter or queue.breakdowns or queue.order == "shortest"):
        return _whole_alone(queue, kinds, preemptive)
    if not queue.serves_all or queue.breakdowns:
        raise NoExactSolution(
            "classes that differ in patience, or in both priority and service, or in service where some abandon or "
            "servers fail, are solved only for M/G/1 with unlimited room. Use simulate()."
        )
    note = "The other measures of these classes are known only for one server with single Poisson arrivals."
    return Exact(flow_measures(queue.arrivals.customer_rate, queue.load, queue.servers), [note])


def _all_same(laws: list[Distribution] | list[Distribution | None]) -> bool:
    first = laws[0]
    if first and all(law and law.is_exponential for law in laws):
        return all(law and math.isclose(law.mean, first.mean, rel_tol=1e-14) for law in laws)
    return all(law == first for law in laws)


def _lengths_unseen(queue: Queue) -> bool:
    """Whether everyone who is admitted is served without a break, after a wait that its own length does not affect."""
    return queue.order != "shortest" and not (queue.patience or queue.breakdowns)


def _suits_cobham(queue: Queue) -> bool:
    return queue.is_poisson and queue.servers == 1 and queue.serves_all and not queue.breakdowns


def _for_each(kinds: list[Kind], solved: Exact, *names: str) -> dict[str, float]:
    """Measures that are the same for every class as for the whole."""
    return {f"{name}[{kind.name}]": solved[name] for name in names if name in solved for kind in kinds}


def _with_equal_treatment(queue: Queue, kinds: list[Kind], same_service: bool) -> Exact:
    """A class has no say in who is admitted or served next, so the whole is a queue with the mixed service."""
    solved = solve_queue(queue)
    measures = _for_each(kinds, solved, "loss_probability", "abandon_probability")
    delays, whole = {}, solved.delays()
    for kind in kinds:
        if "mean_wait" in solved:
            wait, admitted_rate = solved["mean_wait"], solved["throughput"]
            if solved.get("abandon_probability"):
                admitted_rate = solved["mean_in_system"] / solved["mean_sojourn"]
            sojourn = solved["mean_sojourn"] if same_service else wait + kind.service.mean
            measures |= class_means(kind, admitted_rate, wait, sojourn)
        if same_service:
            delays[kind.name] = whole
        else:
            missing = whole.missing or "the law is not known for a class with a service of its own. Use simulate()."
            delays[kind.name] = whole._replace(
                sojourn=time_law(kind.service) if queue.never_waits else None, missing=missing
            )
    return solved.adding(measures).with_delays(delays)


def _whole_alone(queue: Queue, kinds: list[Kind], preemptive: bool) -> Exact:
    """Among classes with the same laws, a priority is one more order that is blind to lengths."""
    solved = solve_queue(queue._replace(order="random"))
    changed = ("mean_wait", "wait_probability") if preemptive else ()
    solved = replace(solved, measures={name: value for name, value in solved.items() if name not in changed})
    note = "With these priorities, the waits of each class are known only for M/M/n and M/G/1 with unlimited room."
    unknown = Delays(missing="the law is not known for these priorities. Use simulate().")
    return solved.adding(_for_each(kinds, solved, "loss_probability"), [note]).with_delays(unknown)
