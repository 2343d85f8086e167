"""One server with Poisson batches and any service laws, by the chain embedded at the starts of service.

The starts with up to `high + 1` present are solved as a small chain. Higher ones follow one by one from the
balance of level crossings, which never subtracts. With unlimited room, that balance is also summed over all
levels in closed form, so a heavy tail is not cut off.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import (
    Update,
    at_least,
    count_table,
    excess,
    level_measures,
    progress,
    solve_with_batches,
    stationary,
)
from queuesim_models.waiting.during import During, during
from queuesim_models.waiting.queue import Queue

MOST_PLACES = 20_000
HIGHEST_THRESHOLD = 2_000
_REPORTED_TAIL = 3_000


def solve_embedded(queue: Queue) -> dict[str, float]:
    """Every measure of M^X/G/1/m, with or without thresholds."""
    if MOST_PLACES < queue.capacity < math.inf or (queue.switches and queue.high > HIGHEST_THRESHOLD):
        raise NoExactSolution(
            f"the solver takes up to {MOST_PLACES:,} places and thresholds up to {HIGHEST_THRESHOLD:,}. Use simulate()."
        )
    with progress("Solving the embedded chain") as update:
        depth = int(queue.capacity) if math.isfinite(queue.capacity) else _reported_depth(queue, update)
        return solve_with_batches(queue.arrivals.batch, partial(_solve, queue, depth, update))


def _reported_depth(queue: Queue, update: Update) -> int:
    """How many levels of an unlimited queue to list, judged by its mean."""
    top = int(queue.high) if queue.switches else 0
    mean = _solve(queue, top + 2, update, count_table(queue.arrivals.batch))["mean_in_system"]
    return top + int(min(50 * mean + 60, _REPORTED_TAIL))


def _solve(queue: Queue, depth: int, update: Update, batch: Array) -> dict[str, float]:
    rate, capacity = batch[1:].sum() / queue.arrivals.gap.mean, queue.capacity
    batch = np.append(0, batch[1:] / batch[1:].sum())
    blocks = queue.switches and queue.block_input
    modes = [during(queue.service, rate, batch, depth, update)]
    if queue.switches and queue.overload_service:
        modes.append(during(queue.overload_service, 0.0 if blocks else rate, batch, depth, update))
    top = int(queue.high) + 1 if queue.switches else 1
    starts = _starts(queue, modes, batch, top, depth, update)
    emptied = _emptied(queue, modes, starts)

    # By mode: the services, and the customers whom they leave waiting as they start. `later` start with a line.
    served, queued = starts.sum(axis=1), starts @ np.maximum(np.arange(depth + 1) - 1, 0)
    later = starts[:, 2:].sum()
    if math.isinf(capacity):
        low = starts[-1, : top + 1]
        tail, tail_queued = _tail(modes, starts[:, : top + 1], emptied, batch)
        served[-1], queued[-1] = low.sum() + tail, low[1:] @ np.arange(top) + tail_queued
        later = starts[:, 2 : top + 1].sum() + tail
    # All starts follow a wait but those that end an idle period, which are as many as the services that begin one.
    waited = later + (starts[0, 1] * modes[0].at_least[1] if capacity > 1 else 0.0)

    # From the weights of the starts to shares of the time, by mode and by the number present.
    busy = served * [mode.mean for mode in modes]
    total = emptied / rate + busy.sum()
    time = np.array([np.convolve(row, mode.time_at)[: depth + 1] for row, mode in zip(starts, modes)]) / total
    time[0, 0], throughput = emptied / rate / total, served.sum() / total
    loss = busy[-1] / total if blocks else 0.0
    if math.isfinite(capacity):
        time[:, -1] = [row @ mode.time_from[::-1] / total for row, mode in zip(starts, modes)]
        in_queue = time.sum(axis=0)[1:] @ np.arange(depth)
        open_time = time[0] if blocks else time.sum(axis=0)
        loss += open_time @ excess(batch, np.arange(depth, -1, -1)) / excess(batch, 0)
    else:
        in_queue = 0.0
        for left_waiting, services, mode in zip(queued, served, modes):
            if services and mode.mean:
                in_queue += (left_waiting * mode.mean + services * mode.queue_area) / total
    measures = level_measures(
        time.sum(axis=0),
        servers=1,
        admitted_rate=throughput,
        start_rate=emptied / total,
        wait_probability=waited / served.sum(),
        loss=loss,
        busy=busy.sum() / total,
        in_queue=in_queue,
        occupied=busy.sum() / total,
    )
    if queue.switches:
        measures["overload_fraction"] = busy[-1] / total
    return measures


def _starts(queue: Queue, modes: list[During], batch: Array, top: int, depth: int, update: Update) -> Array:
    """A weight for the starts of service with 0 to `depth` present, with a row for each mode."""
    starts = np.zeros((len(modes), depth + 1))
    starts[:, 1 : top + 1] = _boundary(queue, modes, batch, top)
    opening = np.append(at_least(batch), np.zeros(depth))
    for level in range(top + 1, depth + 1):
        # The starts cross up to this level as often as they come down from it.
        up, chance_down = _emptied(queue, modes, starts) * opening[level], 1.0
        if level < queue.capacity:
            up += sum(row[1:level] @ mode.at_least[level:1:-1] for row, mode in zip(starts, modes))
            chance_down = modes[-1].exactly[0]
        update(level / depth)
        if up > chance_down:  # No weight is let above 1, so that none overflows.
            starts *= chance_down / up
        if up:
            starts[-1, level] = up / max(up, chance_down)
    return starts


def _emptied(queue: Queue, modes: list[During], starts: Array) -> float:
    """The weight of the services that leave nobody behind, and so of the idle periods."""
    return starts[0, 1] * (modes[0].exactly[0] if queue.capacity > 1 else 1.0)


def _boundary(queue: Queue, modes: list[During], batch: Array, top: int) -> Array:
    """The starts with 1 to `top` present, by mode. Whatever goes higher comes back through the top."""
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


def _tail(modes: list[During], starts: Array, emptied: float, batch: Array) -> tuple[float, float]:
    """The starts above the boundary, and the queue that they leave behind.

    The balance of level crossings is summed over those levels, as it is and then weighted by the height. What
    feeds the tail is the amount by which a service or an opening batch overshoots the boundary.
    """
    top = starts.shape[1] - 1
    over = np.maximum(np.arange(len(batch)) - top, 0)
    fed, fed_pairs = emptied * float(batch @ over), emptied * float(batch @ (over * (over - 1) / 2))
    for row, mode in zip(starts, modes):
        levels = np.flatnonzero(row)
        fed += row[levels] @ mode.excess[top + 1 - levels]
        fed_pairs += row[levels] @ mode.excess_pairs[top + 1 - levels]
    slack = 1 - modes[-1].mean_count
    tail = fed / slack
    if not tail:
        return 0.0, 0.0
    return tail, top * tail + (fed_pairs + tail * modes[-1].excess_pairs[0]) / slack
