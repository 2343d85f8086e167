"""The exact companions of the channel routers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim import Distribution, Exact, LowestFree, Model, NoExactSolution, RandomAny, RandomFree, Router
from queuesim.authoring import Array
from queuesim.numerics import (
    count_table,
    excess,
    flow_measures,
    level_measures,
    may_take_no_time,
    mean_measures,
    normalised,
    numbered_measures,
)
from queuesim_models.channels.phase_chain import clashes, hit_chance, solve_by_phases
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.queue import Queue

MOST_CHANNELS = 5_000


def solve_channels(model: Model, channels: Sequence[Distribution], router: Router) -> Exact:
    """A formula that holds for any service laws where there is one, and otherwise the method of phases."""
    queue, rule, count = Queue.of(model, channels[0]), type(router), len(channels)
    if rule not in (RandomFree, RandomAny, LowestFree):
        raise NoExactSolution(f"no exact solution is known for the router {router!r}. Use simulate().")
    if count > MOST_CHANNELS:
        raise NoExactSolution(f"the solvers take up to {MOST_CHANNELS:,} channels. Use simulate().")
    arrivals, means = queue.arrivals, np.array([law.mean for law in channels])
    rate, equal = arrivals.customer_rate, len(set(channels)) == 1
    if arrivals.is_single_poisson and (rule is not LowestFree or equal):
        if rule is RandomAny:
            levels, use, admitted, loss = _all_channels(rate * means / count)
        else:
            levels, use = _free_channels(rate * means)
            use = _overflow(rate * means[0], count) if rule is LowestFree else use
            admitted, loss = levels[:-1].sum(), levels[-1]
        measures = level_measures(levels, count, rate * admitted, loss, rate * levels[0])
        if any(may_take_no_time(None, law) for law in set(channels)):
            del measures["mean_busy_period"], measures["mean_idle_period"]
        return Exact({"wait_probability": 0.0} | measures | numbered_measures("utilization", use))
    try:
        return Exact(solve_by_phases(arrivals, channels, rule))
    except NoExactSolution as reason:
        note = [f"The other measures are missing because {reason}"]
        batch = count_table(arrivals.batch, 1e-40)
        if arrivals.is_poisson and (rule is RandomAny or not batch[1:count].any()):
            # Each channel alone then sees Poisson offers, whatever the others do.
            offers = (hit_chance(batch, count) if rule is RandomAny else batch[1:].sum()) / arrivals.gap.mean
            use, served = offers * means / (1 + offers * means), float((offers / (1 + offers * means)).sum())
            surplus = clashes(batch, count) if rule is RandomAny else excess(batch, count)
            loss = (offers * use.sum() + surplus / arrivals.gap.mean) / rate
            measures = flow_measures(served, use.sum(), count, loss) | mean_measures(served, 0, use.sum())
            return Exact(measures | numbered_measures("utilization", use), note)
        if equal and rule is not RandomAny:
            solved = solve_queue(queue)  # Equal channels need only be counted.
            each = [solved["utilization"]] * count if rule is RandomFree else []
            return Exact(solved.measures | numbered_measures("utilization", each))
        raise


def _free_channels(loads: Array) -> tuple[Array, Array]:
    """Theorem 1.1 and (1.7), in logarithms and O(n^2).

    The weight of k busy channels is the k-th elementary symmetric polynomial of the loads, over n!/(n-k)!.
    A channel's utilization joins the polynomials of the channels before it to the weights of those after it.
    """
    from scipy.special import gammaln

    count, logs = len(loads), np.log(np.maximum(loads, 1e-300))
    before = [np.zeros(1)]
    for log in logs:
        before.append(np.logaddexp(np.append(before[-1], -np.inf), np.append(-np.inf, before[-1] + log)))
    after = gammaln(count + 1 - np.arange(count + 1))
    weights = before[-1] + after
    total, use = np.logaddexp.reduce(weights), np.zeros(count)
    for channel in reversed(range(count)):
        use[channel] = np.exp(before[channel] + logs[channel] + after[1:] - total).sum()
        after = np.logaddexp(after[:-1], logs[channel] + after[1:])
    return normalised(weights), use


def _all_channels(loads: Array) -> tuple[Array, Array, float, float]:
    """Independent channels, each an M/G/1/0."""
    levels, use, idle = np.ones(1), loads / (1 + loads), 1 / (1 + loads)
    for free, busy in zip(idle, use):
        levels = np.convolve(levels, [free, busy])
    return levels, use, float(idle.mean()), float(use.mean())


def _overflow(load: float, count: int) -> Array:
    """Equal channels in order: each carries what overflows the ones before it, by Erlang's recursion."""
    use, overflow, idle = np.zeros(count), load, 0.0  # `idle` is the mean number free among the channels so far.
    for number in range(1, count + 1):
        share = (idle + 1) / (number + overflow)
        use[number - 1], idle = overflow * share, number * share
        overflow *= load / (number + overflow)
    return use
