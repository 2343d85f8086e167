"""The exact companions of the channel routers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim import Distribution, Exact, LowestFree, Model, NoExactSolution, RandomAny, RandomFree, Router
from queuesim.authoring import Array, RenewalProcess
from queuesim.numerics import (
    count_table,
    excess,
    flow_measures,
    level_measures,
    may_take_no_time,
    mean_measures,
    normalised,
    numbered_measures,
    without_periods,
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
    arrivals, are_equal = queue.arrivals, len(set(channels)) == 1
    if arrivals.is_single_poisson and (rule is not LowestFree or are_equal):
        return Exact(_insensitive(arrivals.customer_rate, channels, rule))
    try:
        return Exact(solve_by_phases(arrivals, channels, rule))
    except NoExactSolution as reason:
        batch = count_table(arrivals.batch, 1e-40)
        covers_all_channels = not batch[1:count].any()
        if arrivals.is_poisson and (rule is RandomAny or covers_all_channels):
            measures = _each_channel_alone(arrivals, batch, channels, rule)
            return Exact(measures, [f"The other measures are missing because {reason}"])
        if are_equal and rule is not RandomAny:
            solved = solve_queue(queue)  # Equal channels need only be counted.
            each = [solved["utilization"]] * count if rule is RandomFree else []
            return Exact(solved.measures | numbered_measures("utilization", each))
        raise


def _insensitive(rate: float, channels: Sequence[Distribution], rule: type[Router]) -> dict[str, float]:
    """Every measure under single Poisson arrivals, for which only the mean of each channel's service matters."""
    count, loads = len(channels), rate * np.array([law.mean for law in channels])
    if rule is RandomAny:
        levels, use, admitted, loss = _all_channels(loads / count)
    else:
        levels, use = _free_channels(loads)
        admitted, loss = levels[:-1].sum(), levels[-1]
        if rule is LowestFree:
            use = _overflow(loads[0], count)
    measures = level_measures(
        levels,
        servers=count,
        admitted_rate=rate * admitted,
        start_rate=rate * levels[0],
        wait_probability=0.0,
        loss=loss,
    )
    if any(may_take_no_time(None, law) for law in set(channels)):
        measures = without_periods(measures)
    return measures | numbered_measures("utilization", use)


def _each_channel_alone(
    arrivals: RenewalProcess, batch: Array, channels: Sequence[Distribution], rule: type[Router]
) -> dict[str, float]:
    """The flows where each channel sees Poisson offers, whatever the others do, and so is an M/G/1/0 (Remark 1.2)."""
    count, means = len(channels), np.array([law.mean for law in channels])
    if rule is RandomAny:
        offered, surplus = hit_chance(batch, count), clashes(batch, count)
    else:
        offered, surplus = batch[1:].sum(), excess(batch, count)
    offer_rate = offered / arrivals.gap.mean
    use = offer_rate * means / (1 + offer_rate * means)
    served = float((offer_rate / (1 + offer_rate * means)).sum())
    loss = (offer_rate * use.sum() + surplus / arrivals.gap.mean) / arrivals.customer_rate
    measures = flow_measures(served, use.sum(), count, loss) | mean_measures(served, 0, use.sum())
    return measures | numbered_measures("utilization", use)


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
    """Independent channels, each an M/G/1/0: the levels, the utilizations, and the shares admitted and lost."""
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
