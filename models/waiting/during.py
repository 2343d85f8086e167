"""The customers who arrive in Poisson batches during one service."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from queuesim import Distribution, NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import Update, at_least, condensed, excess, points

_MOST_WORK = 1e12


class During(NamedTuple):
    """One service, during which J customers arrive. Each array has an entry for d = 0, 1, ..., depth."""

    exactly: Array  # P(J = d)
    at_least: Array  # P(J >= d)
    excess: Array  # the mean of max(J - d, 0)
    excess_pairs: Array  # the mean number of pairs among those max(J - d, 0)
    time_at: Array  # the mean time for which d have arrived so far
    time_from: Array  # the same for d or more
    mean: float
    mean_count: float  # E[J]
    queue_area: float  # the mean customer-time of those J


def during(law: Distribution, rate: float, batch: Array, depth: int, update: Update) -> During:
    """`rate` is that of the batches, and `batch` the table of their sizes, which are never 0."""
    if not rate or not law.mean:
        first, none = (np.arange(depth + 1) == 0).astype(float), np.zeros(depth + 1)
        return During(first, first, none, none, law.mean * first, law.mean * first, law.mean, 0.0, 0.0)
    exactly, over, time_at, time_over = _batches(law, rate, depth)
    if len(batch) > 2:
        exactly, over, time_at, time_over = _customers(exactly, over, time_at, time_over, batch, update)
    sizes = np.arange(len(batch))
    flow, square = rate * float(batch @ sizes), law.moment(2)
    time_from = np.append(at_least(time_at), 0.0) + time_over
    # A batch adds to the excess over d all of itself once d have arrived, and before that what does not fit.
    partly = np.convolve(time_at, excess(batch, sizes[: depth + 1]))[: depth + 1]
    beyond = rate * partly + flow * time_from[1:]
    pairs = (flow**2 * square + rate * law.mean * float(batch @ (sizes * (sizes - 1)))) / 2
    # The pairs are the sum of the higher excesses. Those past the depth are what is left of the known total.
    rest = max(pairs - beyond[1:].sum(), 0.0) if beyond[-1] * depth > 1e-15 * pairs or np.isinf(pairs) else 0.0
    return During(
        exactly,
        at_least(exactly) + over,
        beyond,
        np.append(at_least(beyond)[1:], 0.0) + rest,
        time_at,
        time_from[:-1],
        law.mean,
        flow * law.mean,
        flow * square / 2,
    )


def _batches(law: Distribution, rate: float, depth: int) -> tuple[Array, float, Array, float]:
    """The chance of each number of batches and of more than `depth`, and the mean time spent with each so far."""
    from scipy.special import gammainc, gammaln, xlogy

    grid = (np.arange(4 * depth**0.5 + 160) / 4) ** 2
    lengths, weights = points(law, np.append(grid / rate, grid / (rate + 1 / law.mean)), 8)
    # Lengths so close that a Poisson probability hardly changes between them are merged.
    expected = rate * lengths
    groups = 500 * np.log(expected + 1e-9 * rate * law.mean) + 100 * np.sqrt(np.minimum(expected, grid[-1]))
    expected, weights = condensed(expected, weights, np.floor(groups))
    chances, near = np.zeros(depth + 1), np.flatnonzero(expected < grid[-1])
    for part in np.array_split(near, 1 + len(near) // 200):
        if not len(part):
            continue
        means = expected[part]
        low, high = means.min(), means.max()  # Outside these counts, the probabilities underflow.
        counts = np.arange(int(max(low - 39 * low**0.5, 0)), int(min(high + 39 * high**0.5 + 250, depth)) + 1)
        logs = xlogy(counts[:, None], means) - means - gammaln(counts + 1)[:, None]
        chances[counts] += np.exp(logs) @ weights[part]
    beyond = gammainc(depth + 1, expected)
    more = np.append(at_least(chances)[1:], 0) + weights @ beyond  # P(more than k batches)
    time_beyond = max(weights @ (expected * beyond - (depth + 1) * gammainc(depth + 2, expected)), 0) / rate
    return chances, more[-1], more / rate, time_beyond


def _customers(
    chances: Array, over: float, times: Array, time_over: float, batch: Array, update: Update
) -> tuple[Array, float, Array, float]:
    """The same four for the customers in the batches."""
    depth = len(chances) - 1
    exactly, time_at, arrived, spilled = np.zeros(depth + 1), np.zeros(depth + 1), np.ones(1), 0.0
    sizes = np.append(batch[1 : depth + 1], batch[depth + 1 :].sum())  # A batch past the depth is just too large.
    least, counts = 0, min(int(np.count_nonzero(times > 1e-305 * times[0])) + 1, depth + 1)
    if counts * depth * len(sizes) > _MOST_WORK:
        raise NoExactSolution(
            f"adding up to {counts:,} batches of up to {len(sizes):,} over {depth:,} places would take more than "
            f"{_MOST_WORK:.0e} steps. Use simulate()."
        )
    for count in range(counts):
        span = slice(least, least + len(arrived))
        exactly[span] += chances[count] * arrived
        time_at[span] += times[count] * arrived
        over, time_over = over + chances[count] * spilled, time_over + times[count] * spilled
        if len(arrived):
            arrived = np.convolve(arrived, sizes)
            arrived, spilled = arrived[: depth - least], spilled + arrived[depth - least :].sum()
            kept = np.flatnonzero(arrived > 1e-305)
            arrived, least = (arrived[kept[0] : kept[-1] + 1], least + 1 + kept[0]) if len(kept) else (arrived[:0], 0)
        update(count / counts)
    return exactly, over, time_at, time_over
