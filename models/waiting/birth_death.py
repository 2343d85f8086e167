"""M/M/n/m, with balking and exponential patience: Erlang C and Erlang A among others."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import Array, limits
from queuesim.numerics import (
    MOST_LEVELS,
    at_least,
    level_measures,
    mean_measures,
    normalised,
    numbered_measures,
    progress,
    ratio,
)
from queuesim_models.waiting.queue import Queue

Balking = Callable[[int], float]


def solve_birth_death(
    queue: Queue, abandon_rate: float = 0.0, balks: Balking | Sequence[float] | None = None
) -> dict[str, float]:
    """`abandon_rate` is that of one waiting customer.

    `balks` is the chance of leaving on finding n present: a function of n, or a list whose last entry holds on.
    """
    rate, servers, mean = queue.arrivals.customer_rate, queue.servers, queue.service.mean
    if not callable(balks):
        chances = list(balks or [0.0])
        if math.isinf(queue.capacity) and math.isfinite(servers) and not abandon_rate and 1 not in chances:
            return _with_geometric_tail(rate, mean, int(servers), chances)
        balks = partial(_listed, chances) if any(chances) else None
    logs, refuses = _weights(queue, abandon_rate, balks)
    levels, present = normalised(logs), np.arange(len(logs))
    joining = rate * levels * (1 - refuses)
    measures = level_measures(levels, servers, joining.sum(), float(levels @ refuses), joining[0])
    if present[-1] < queue.capacity:
        for level in range(np.flatnonzero(levels > 1e-30)[-1] + 1, min(len(levels), limits.REPORTED_LEVELS)):
            del measures[f"prob_in_system[{level}]"]
    measures["wait_probability"] = ratio(joining[present >= servers].sum(), joining.sum())
    if abandon_rate:
        measures["throughput"] = measures["mean_busy_servers"] / mean
        measures["abandon_probability"] = abandon_rate * (levels @ np.maximum(present - servers, 0)) / rate
    return measures


def _weights(queue: Queue, abandon_rate: float, balks: Balking | None) -> tuple[Array, Array]:
    """The logarithm of each level's weight, and the chance of being refused there, until the weights underflow."""
    rate, servers, mean = queue.arrivals.customer_rate, queue.servers, queue.service.mean
    refuses, count = np.zeros(0), 256
    while True:
        refuses = np.append(refuses, _refusals(balks, len(refuses), count, queue.capacity))
        present = np.arange(1, len(refuses))
        leaving = np.minimum(present, servers) / mean + np.maximum(present - servers, 0) * abandon_rate
        logs = _summed_from_peak(np.log(rate * (1 - refuses[:-1]) / leaving))
        if refuses[-1] == 1 or (logs[-1] < -750 and logs[-1] < logs[-2]):
            return logs, refuses
        # Each level costs a call of `balks`, so a queue that nothing else limits is given up sooner if it still grows.
        unlimited = math.isinf(queue.capacity) and not abandon_rate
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


def _listed(chances: list[float], present: int) -> float:
    return chances[min(present, len(chances) - 1)]


def _with_geometric_tail(rate: float, mean: float, servers: int, balks: list[float]) -> dict[str, float]:
    """Erlang C, and the same with a list for balking. The last level stands for the whole tail."""
    top = max(servers, len(balks) - 1)
    refuses = np.pad(balks, (0, top + 1 - len(balks)), "edge")
    load = rate * (1 - refuses[-1]) * mean / servers
    logs = _summed_from_peak(np.log(rate * (1 - refuses[:-1]) * mean / np.minimum(np.arange(1, top + 1), servers)))
    logs[-1] -= math.log1p(-load)
    lumped = normalised(logs)
    joining = rate * lumped * (1 - refuses)
    measures = level_measures(lumped, servers, joining.sum(), float(lumped @ refuses), joining[0])
    in_queue = measures["mean_in_queue"] + lumped[-1] * load / (1 - load)
    tail = lumped[-1] * (1 - load) * load ** np.arange(min(math.ceil(-46 / math.log(load)) + 1, 20_000))
    return (
        measures
        | mean_measures(joining.sum(), in_queue, measures["mean_busy_servers"])
        | {"wait_probability": joining[servers:].sum() / joining.sum()}
        | numbered_measures("prob_in_system", np.append(lumped[:-1], tail))
    )
