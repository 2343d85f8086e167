"""One server with Poisson batches and any service laws, by the chain embedded at the starts of service.

The starts with up to `high + 1` present are solved as a small chain. Higher ones follow one by one from the
balance of level crossings, which never subtracts. With unlimited room, the sum and mean of the tail come from the
zero drift of n and n^2, so a heavy tail is not cut off.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuesim import Distribution, NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import (
    at_least,
    count_table,
    excess,
    flow_measures,
    mean_measures,
    numbered_measures,
    period_measures,
    points,
)
from queuesim_models.waiting.queue import Queue

MOST_PLACES = 20_000
HIGHEST_THRESHOLD = 2_000
_REPORTED_TAIL = 3_000


class _Service(NamedTuple):
    """One service, during which J customers arrive. Each array has an entry for d = 0, 1, ..."""

    exactly: Array  # P(J = d)
    at_least: Array  # P(J >= d)
    time_at: Array  # the mean time for which d have arrived so far
    time_from: Array  # the same for d or more
    mean: float
    mean_count: float  # E[J]
    mean_square: float  # E[J^2]
    queue_area: float  # the mean customer-time of those J


def _during(law: Distribution, rate: float, batch: Array, depth: int) -> _Service:
    from scipy.special import gammainc, gammaln, xlogy

    counts = np.arange(depth + 1)
    if not rate or not law.mean:
        first = (counts == 0).astype(float)
        return _Service(first, first, law.mean * first, law.mean * first, law.mean, 0.0, 0.0, 0.0)
    grid = (np.arange(4 * depth**0.5 + 60) / 4) ** 2
    lengths, weights = points(law, np.append(grid / rate, grid / (rate + 1 / law.mean)), 8)
    expected = rate * lengths
    near = expected < grid[-1]
    rows = np.array_split(counts[:, None], 1 + len(counts) * near.sum() // 2**22)
    batches = np.concatenate(
        [np.exp(xlogy(k, expected[near]) - expected[near] - gammaln(k + 1)) @ weights[near] for k in rows]
    )
    beyond = gammainc(depth + 1, expected)
    more = np.append(at_least(batches)[1:], 0) + weights @ beyond  # P(more than k batches)
    time_beyond = max(weights @ (expected * beyond - (depth + 1) * gammainc(depth + 2, expected)), 0) / rate
    exactly, time_at = batches, more / rate
    over, time_over = more[-1], time_beyond
    if len(batch) > 2:
        exactly, time_at, arrived, spilled = np.zeros(depth + 1), np.zeros(depth + 1), np.ones(1), 0.0
        for count in range(np.count_nonzero(more > 1e-300) + 1 if more[-1] <= 1e-300 else depth + 1):
            span = slice(count, count + len(arrived))  # Each batch brings at least one customer.
            exactly[span] += batches[count] * arrived
            time_at[span] += more[count] / rate * arrived
            over, time_over = over + batches[count] * spilled, time_over + more[count] / rate * spilled
            arrived = np.convolve(arrived, batch[1:])
            arrived, spilled = arrived[: depth - count], spilled + arrived[depth - count :].sum()
    sizes = np.arange(len(batch))
    flow, square = rate * float(batch @ sizes), law.moment(2)
    mean_square = rate * float(batch @ sizes**2) * law.mean + flow**2 * square
    tails = at_least(exactly) + over, at_least(time_at) + time_over
    return _Service(exactly, tails[0], time_at, tails[1], law.mean, flow * law.mean, mean_square, flow * square / 2)


def solve_embedded(queue: Queue) -> dict[str, float]:
    """Every measure of M^X/G/1/m, with or without thresholds."""
    if MOST_PLACES < queue.capacity < math.inf or (queue.switches and queue.high > HIGHEST_THRESHOLD):
        raise NoExactSolution(
            f"the solver takes up to {MOST_PLACES:,} places and thresholds up to {HIGHEST_THRESHOLD:,}. Use simulate()."
        )
    if math.isfinite(queue.capacity):
        return _solve(queue, int(queue.capacity))
    top = int(queue.high) if queue.switches else 0
    mean = _solve(queue, top + 2)["mean_in_system"]
    return _solve(queue, top + int(min(50 * mean + 60, _REPORTED_TAIL)))


def _solve(queue: Queue, depth: int) -> dict[str, float]:
    batch = count_table(queue.arrivals.batch, 1e-40)
    rate, capacity = batch[1:].sum() / queue.arrivals.gap.mean, queue.capacity
    batch = np.append(0, batch[1:] / batch[1:].sum())
    blocks = queue.switches and queue.block_input
    modes = [_during(queue.service, rate, batch, depth)]
    if queue.switches and queue.overload_service:
        modes.append(_during(queue.overload_service, 0.0 if blocks else rate, batch, depth))
    top = int(queue.high) + 1 if queue.switches else 1

    starts = np.zeros((len(modes), depth + 1))
    starts[:, 1 : top + 1] = _boundary(queue, modes, batch, top)
    opening = np.append(at_least(batch), np.zeros(depth))

    def emptied() -> float:
        return starts[0, 1] * (modes[0].exactly[0] if capacity > 1 else 1.0)

    for level in range(top + 1, depth + 1):
        up, down = emptied() * opening[level], 1.0
        if level < capacity:
            up += sum(row[1:level] @ mode.at_least[level:1:-1] for row, mode in zip(starts, modes))
            down = modes[-1].exactly[0]
        if up > down:
            starts *= down / up
        starts[-1, level] = up and up / max(up, down)

    served, queued = starts.sum(axis=1), starts @ np.maximum(np.arange(depth + 1) - 1, 0)
    if math.isinf(capacity) and starts[-1, -1] + max(mode.at_least[-1] for mode in modes) + opening[depth] > 1e-20:
        tail, tail_queued = _tail(modes, starts[:, : top + 1], emptied(), batch)
        served[-1], queued[-1] = (
            starts[-1, : top + 1].sum() + tail,
            starts[-1, 1 : top + 1] @ np.arange(top) + tail_queued,
        )
    busy = served * [mode.mean for mode in modes]
    total = emptied() / rate + busy.sum()
    time = np.array([np.convolve(row, mode.time_at)[: depth + 1] for row, mode in zip(starts, modes)]) / total
    time[0, 0], throughput = emptied() / rate / total, served.sum() / total
    loss = busy[-1] / total if blocks else 0.0
    if math.isfinite(capacity):
        time[:, -1] = [row @ mode.time_from[::-1] / total for row, mode in zip(starts, modes)]
        in_queue = time.sum(axis=0)[1:] @ np.arange(depth)
        open_time = time[0] if blocks else time.sum(axis=0)
        loss += open_time @ excess(batch, np.arange(depth, -1, -1)) / excess(batch, 0)
    else:
        in_queue = sum(q * mode.mean + s * mode.queue_area for q, s, mode in zip(queued, served, modes) if s) / total
    return (
        flow_measures(throughput, busy.sum() / total, 1, loss)
        | mean_measures(throughput, in_queue, busy.sum() / total)
        | {"wait_probability": max(1 - emptied() / served.sum(), 0.0)}
        | ({"overload_fraction": busy[-1] / total} if queue.switches else {})
        | period_measures(time[0, 0], busy.sum() / total, emptied() / total)
        | numbered_measures("prob_in_system", time.sum(axis=0))
    )


def _boundary(queue: Queue, modes: list[_Service], batch: Array, top: int) -> Array:
    """The starts with 1 to `top` present, by mode. Whatever goes higher comes back through the top."""
    from queuesim.numerics import stationary

    if top == 1:
        return np.ones((1, 1))
    levels = np.arange(1, top + 1)
    opening = np.append(batch, np.zeros(top))
    opening = np.append(opening[1:top], opening[top:].sum())
    last = int(min(top, queue.capacity - 1))
    moves = np.zeros((2, top, 2, top))
    for overloaded, mode in enumerate(modes):
        after = np.array([queue.mode_after(level, bool(overloaded)) for level in levels.tolist()], np.int64)
        for level in range(1, top + 1):
            left, kept = np.zeros(top + 1), min(level - 1, last)  # how many the departure leaves behind
            left[kept:last], left[last] = mode.exactly[: last - kept], mode.at_least[last - kept]
            moves[overloaded, level - 1, after, levels - 1] = left[1:] + left[0] * opening
    return stationary(moves.reshape(2 * top, -1)).reshape(2, top)


def _tail(modes: list[_Service], starts: Array, emptied: float, batch: Array) -> tuple[float, float]:
    """The starts above the boundary and the queue that they leave, since neither q nor q^2 drifts."""
    waiting, sizes = np.arange(starts.shape[1]) - 1, np.arange(len(batch))
    # A batch that ends an idle period takes the queue from -1 to its size less 1.
    drift, square_drift = emptied * float(batch @ sizes), emptied * float(batch @ (sizes - 1) ** 2 - 1)
    steps = [(mode.mean_count - 1, mode.mean_square - 2 * mode.mean_count + 1) for mode in modes]
    for row, (step, square) in zip(starts, steps):
        if row.any():
            drift += row.sum() * step
            square_drift += 2 * (row @ waiting) * step + row.sum() * square
    step, square = steps[-1]
    tail = max(drift / -step, 0.0)
    return tail, max((square_drift + (tail and tail * square)) / (-2 * step), 0.0)
