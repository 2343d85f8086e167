"""Queues whose number present is a birth-and-death process: M/M/n/m, with patience, balking or a finite source.

Erlang's B, C and A formulas, Engset's and the machine repair model are among them. Where nobody waits, only the mean
of the service matters. Of a source's idle time, only the mean matters too.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from queuesim import Exact, NoExactSolution
from queuesim.authoring import Array, balking_chance, limits
from queuesim.numerics import (
    MOST_LEVELS,
    NO_WAIT,
    Delays,
    Tails,
    at_least,
    delays_on_demand,
    erlang_levels,
    exponential_delays,
    geometric_tail,
    level_measures,
    normalised,
    progress,
    ratio,
    time_law,
)
from queuesim_models.waiting.patience import delays_with_patience, fates
from queuesim_models.waiting.queue import Balking, Queue
from queuesim_models.waiting.stages import delays_behind


def erlang_b_measures(rate: float, load: float, servers: float) -> dict[str, float]:
    """Every measure of M/G/n/0 and of M/G/infinity."""
    levels = erlang_levels(load, servers)
    loss, admitted = (levels[-1], levels[:-1].sum()) if math.isfinite(servers) else (0.0, 1.0)
    return level_measures(
        levels,
        servers=servers,
        admitted_rate=rate * admitted,
        start_rate=rate * levels[0],
        wait_probability=0.0,
        loss=loss,
    )


def solve_erlang_b(queue: Queue) -> dict[str, float]:
    """A queue with Poisson arrivals in which nobody waits."""
    return erlang_b_measures(queue.arrivals.customer_rate, queue.load, queue.servers)


def solve_birth_death(queue: Queue) -> Exact:
    """Every measure, and the laws of delay in order of arrival."""
    _check(queue)
    chances = [] if callable(queue.balking) else list(queue.balking or [0.0])
    endless = math.isinf(queue.most_present) and math.isfinite(queue.servers) and not queue.patience
    if endless and chances and 1 not in chances:
        return _with_geometric_tail(queue, chances)
    levels, refuses, gives_up = _levels(queue)
    offered = _offered(queue, len(levels)) * levels
    joining, loss = offered * (1 - refuses), offered @ refuses / offered.sum()
    first_wait = int(min(queue.servers, len(levels)))
    measures = level_measures(
        levels,
        servers=queue.servers,
        admitted_rate=joining.sum(),
        start_rate=joining[0],
        wait_probability=ratio(joining[first_wait:].sum(), joining.sum()),
        loss=loss,
    )
    if len(levels) <= queue.most_present:  # The list was cut off, so its negligible end is not shown.
        for level in range(np.flatnonzero(levels > 1e-30)[-1] + 1, min(len(levels), limits.REPORTED_LEVELS)):
            del measures[f"prob_in_system[{level}]"]
    if queue.patience:
        measures["wait_probability"] *= Tails(queue.patience).sf(np.zeros(1))[0]  # With no patience, one never waits.
        measures["throughput"] = measures["mean_busy_servers"] / queue.service.mean
        measures["abandon_probability"] = joining[first_wait:] @ gives_up / offered.sum()
    if not joining.any():
        return Exact(measures).with_delays(Delays(answered=NO_WAIT, admitted=0.0, missing="nobody is admitted."))
    delays = _delays(queue, joining / joining.sum())
    return Exact(measures).with_delays(delays._replace(admitted=joining.sum() / offered.sum()))


def _check(queue: Queue) -> None:
    """Refuse what the insensitivity to the laws does not cover."""
    if not queue.service.mean or (queue.patience and not queue.patience.mean):
        raise NoExactSolution("the solver needs a service and a patience with a mean above 0. Use simulate().")
    takes_any_patience = queue.order == "fifo" and queue.arrivals.is_poisson
    if queue.patience and not (queue.patience.is_exponential or takes_any_patience):
        raise NoExactSolution(
            "a patience that is not exponential is solved only in order of arrival, and for a finite source only "
            "with exponential idle times. Use simulate()."
        )
    if queue.arrivals.gap.atoms() is not None and queue.service.atoms() is not None:
        raise NoExactSolution("with no density for idle time or service, a source may fall into step. Use simulate().")


def _delays(queue: Queue, found: Array) -> Delays:
    """`found` is the law of the number that an admitted customer finds."""
    first_wait = int(min(queue.servers, len(found)))
    at_once, behind = found[:first_wait].sum(), np.trim_zeros(found[first_wait:], "b")
    if not len(behind):
        return Delays(NO_WAIT, time_law(queue.service))
    if queue.patience:
        return delays_with_patience(queue, at_once, behind)
    return delays_behind(queue, at_once, behind)


def _offered(queue: Queue, count: int) -> Array:
    """The rate of arrivals with 0, 1, ... present."""
    sources = queue.population - np.arange(count) if queue.has_source else np.ones(count)
    return queue.arrivals.customer_rate * sources


def _levels(queue: Queue) -> tuple[Array, Array, Array]:
    """The chance of each level until it underflows, that of being refused there, and that of giving up later.

    The last begins at the level at which all servers are busy.
    """
    balks = queue.balking
    if balks is not None and not callable(balks):
        balks = partial(balking_chance, list(balks)) if any(balks) else None
    refuses, count = np.zeros(0), 256
    while True:
        refuses = np.append(refuses, _refusals(balks, len(refuses), count, queue.most_present))
        first_wait = int(min(queue.servers, len(refuses)))
        served, gives_up = fates(queue, len(refuses) - first_wait)
        # Of those who arrive at a level, the ones who are served balance the services that end one level higher.
        rising = _offered(queue, len(refuses)) * (1 - refuses) * np.append(np.ones(first_wait), served)
        with np.errstate(divide="ignore"):
            steps = np.log(rising[:-1] * queue.service.mean / np.minimum(np.arange(1, len(refuses)), queue.servers))
        logs = _summed_from_peak(steps)
        if refuses[-1] == 1 or (logs[-1] < -750 and steps[-1] < 0):
            return normalised(logs), refuses, gives_up
        # Each level costs a call of `balks`, so a queue that nothing else limits is given up sooner if it still grows.
        unlimited = math.isinf(queue.most_present) and not queue.patience
        if count == MOST_LEVELS or (balks and unlimited and count > MOST_LEVELS // 8 and logs[-1] == 0):
            remark = "and may be unstable" if unlimited else "which is the solver's limit"
            raise NoExactSolution(f"the queue reaches beyond {count:,} customers, {remark}")
        count = min(4 * count, MOST_LEVELS)


def _refusals(balks: Balking | None, first: int, end: int, capacity: float) -> Array:
    """The chances of being refused at these levels. They stop at a 1, since no higher level can be reached."""
    chances = np.zeros(int(min(end, capacity + 1)) - first)
    if end > capacity:
        chances[-1] = 1.0
    if balks:
        with progress("Asking about balking") as update:
            for level in range(first, int(min(end, capacity))):
                chances[level - first] = chance = balks(level)
                if chance == 1:
                    return chances[: level - first + 1]
                if level % 4096 == 0:
                    update(level / end)
    return chances


def _summed_from_peak(steps: Array) -> Array:
    """The running sums less the largest. They are added up from there, so the likely levels keep their digits."""
    peak = int(np.argmax(np.append(0, np.cumsum(steps))))
    return np.concatenate([-at_least(steps[:peak]), [0.0], np.cumsum(steps[peak:])])


def _with_geometric_tail(queue: Queue, balks: list[float]) -> Exact:
    """Erlang C, and the same with a list for balking. The last level stands for the whole tail."""
    rate, mean, servers = queue.arrivals.customer_rate, queue.service.mean, int(queue.servers)
    top = max(servers, len(balks) - 1)
    refuses = np.pad(balks, (0, top + 1 - len(balks)), "edge")
    load = rate * (1 - refuses[-1]) * mean / servers
    logs = _summed_from_peak(np.log(rate * (1 - refuses[:-1]) * mean / np.minimum(np.arange(1, top + 1), servers)))
    logs[-1] -= math.log1p(-load)
    lumped = normalised(logs)
    joining = rate * lumped * (1 - refuses)
    at_once, waiting = joining[:servers].sum() / joining.sum(), joining[servers:].sum() / joining.sum()
    present = np.arange(top + 1)
    measures = level_measures(
        np.append(lumped[:-1], lumped[-1] * (1 - load) * geometric_tail(load)),
        servers=servers,
        admitted_rate=joining.sum() if refuses.any() else rate,
        start_rate=joining[0],
        wait_probability=waiting,
        loss=float(lumped @ refuses),
        busy=float(lumped @ np.minimum(present, servers)),
        in_queue=lumped @ np.maximum(present - servers, 0) + lumped[-1] * load / (1 - load),
        occupied=lumped[1:].sum(),
    )
    if top > servers:  # The wait is then not exponential, and needs the levels one by one.
        one_by_one = queue._replace(balking=partial(balking_chance, balks))
        delays = delays_on_demand(lambda: solve_birth_death(one_by_one).delays(), mean)
    else:
        delays = exponential_delays(at_once, waiting, servers / mean * (1 - load), mean)
    return Exact(measures).with_delays(delays._replace(admitted=joining.sum() / rate))
