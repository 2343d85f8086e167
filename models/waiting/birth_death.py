"""M/M/n/m, with balking and exponential patience: Erlang C and Erlang A among others."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from queuesim import NoExactSolution
from queuesim.numerics import level_measures, mean_measures, normalised, numbered_measures, ratio
from queuesim_models.waiting.queue import Queue

_MOST_LEVELS = 8_000_000


def solve_birth_death(
    queue: Queue, abandon_rate: float = 0.0, balks: Callable[[int], float] | None = None
) -> dict[str, float]:
    """`abandon_rate` is that of one waiting customer, and `balks(n)` the chance of leaving on finding n."""
    rate, servers, mean = queue.arrivals.customer_rate, queue.servers, queue.service.mean
    if math.isinf(queue.capacity) and not abandon_rate and not balks:
        return _erlang_c(rate, mean, int(servers))
    count = 1024
    while True:
        present = np.arange(int(min(count, queue.capacity)) + 1)
        refuses = np.array([balks(n) for n in present.tolist()]) if balks else np.zeros(len(present))
        refuses[present == queue.capacity] = 1.0
        leaving = np.minimum(present, servers) / mean + np.maximum(present - servers, 0) * abandon_rate
        with np.errstate(divide="ignore"):
            logs = np.append(0, np.cumsum(np.log(rate * (1 - refuses[:-1]) / leaving[1:])))
        if count >= queue.capacity or logs[-1] < logs.max() - 750:
            break
        count *= 4
        if count > _MOST_LEVELS:
            raise NoExactSolution(f"the queue reaches beyond {_MOST_LEVELS:,} customers, and may be unstable")
    levels = normalised(logs)
    joining = rate * levels * (1 - refuses)
    shown = len(levels) if count >= queue.capacity else np.flatnonzero(levels > 1e-30)[-1] + 1
    measures = level_measures(levels[:shown], servers, joining.sum(), float(levels @ refuses), joining[0])
    measures["wait_probability"] = ratio(joining[present >= servers].sum(), joining.sum())
    if abandon_rate:
        measures["throughput"] = measures["mean_busy_servers"] / mean
        measures["abandon_probability"] = abandon_rate * (levels @ np.maximum(present - servers, 0)) / rate
    return measures


def _erlang_c(rate: float, mean: float, servers: int) -> dict[str, float]:
    load = rate * mean / servers
    logs = np.append(0, np.cumsum(np.log(rate * mean / np.arange(1, servers + 1))))
    logs[-1] -= math.log1p(-load)  # The last entry stands for the whole geometric tail.
    lumped = normalised(logs)
    waits = lumped[-1]
    tail = waits * (1 - load) * load ** np.arange(min(math.ceil(-46 / math.log(load)) + 1, 20_000))
    measures = level_measures(lumped, servers, rate, 0.0, rate * lumped[0])
    measures |= mean_measures(rate, waits * load / (1 - load), rate * mean) | {"wait_probability": waits}
    return measures | numbered_measures("prob_in_system", np.append(lumped[:-1], tail))
