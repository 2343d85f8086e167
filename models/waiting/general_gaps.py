"""G/M/n/m with any gaps, by the chain embedded at the arrivals.

The number that an arrival finds follows from the balance of level crossings, from the top down, which never
subtracts. With unlimited room it is geometric once every server is busy.
"""

from __future__ import annotations

import math

import numpy as np

from queuesim import Exact, NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import (
    Update,
    at_least,
    exponential_delays,
    geometric_tail,
    level_measures,
    points,
    progress,
    solve_renewal,
)
from queuesim_models.waiting.during import during
from queuesim_models.waiting.queue import Queue
from queuesim_models.waiting.stages import delays_behind

MOST_PLACES = 20_000
_MOST_TICKS = 300_000


def solve_general_gaps(queue: Queue) -> Exact:
    """Every measure, and the laws of delay in order of arrival."""
    servers, unlimited = int(queue.servers), math.isinf(queue.capacity)
    if (servers if unlimited else queue.capacity) > MOST_PLACES:
        raise NoExactSolution(f"G/M/n/m is solved for up to {MOST_PLACES:,} servers and places. Use simulate().")
    with progress("Solving the embedded chain") as update:
        return _solve_unlimited(queue, update) if unlimited else _solve_limited(queue, update)


def _solve_unlimited(queue: Queue, update: Update) -> Exact:
    mean, servers = queue.service.mean, int(queue.servers)
    root, rest = _root(queue)
    if servers == 1:
        found, waiting, empty = np.array([rest]), root, 1 - queue.load
    else:
        ticks = _ticks(queue, math.ceil(45 / rest), update)
        from_above = np.array([solve_renewal(row[::-1], np.array([0, root]), len(row))[::-1] for row in ticks])
        lower, scale, empty = _with_free_servers(queue, ticks, from_above, update)
        total = lower.sum() + scale / rest
        found, waiting, empty = np.append(lower, scale) / total, scale * root / rest / total, empty / total
    listed = np.append(found, waiting * rest * geometric_tail(root)) if 0 < root < 1 else found
    measures = _measures(queue, listed, empty, 1.0, 0.0, waiting, waiting * mean / (servers * rest))
    return Exact(measures).with_delays(exponential_delays(found.sum(), waiting, servers / mean * rest, mean))


def _solve_limited(queue: Queue, update: Update) -> Exact:
    servers, room = int(queue.servers), int(queue.capacity - queue.servers)
    ticks = _ticks(queue, room, update)
    enough = np.append(at_least(ticks[0]), np.zeros(room + 2))
    upper = np.zeros(room + 2)  # for finding servers - 1, servers, ..., capacity present
    upper[-1] = 1.0
    for place in range(room, -1, -1):
        down = upper[place + 1 : -1] @ enough[2 : room + 2 - place] + upper[-1] * enough[room + 1 - place]
        factor, weight = _balanced(down, ticks[0, 0])
        upper *= factor
        upper[place] = weight
    queued = np.append(upper[:-2], upper[-2:].sum())  # just after an arrival that leaves no server free
    from_above = np.array([np.correlate(row, queued, "full")[room:] for row in ticks])
    lower, scale, empty = _with_free_servers(queue, ticks, from_above, update)
    found = np.append(lower, scale * upper)
    found, loss, empty = found[:-1] / found.sum(), found[-1] / found.sum(), empty / found.sum()
    admitted = found.sum()
    behind = found[servers:] / admitted
    wait = behind @ np.arange(1, room + 1) * queue.service.mean / servers
    measures = _measures(queue, found, empty, admitted, loss, behind.sum(), wait)
    delays = delays_behind(queue, found[:servers].sum() / admitted, behind)
    return Exact(measures).with_delays(delays._replace(admitted=admitted))


def _measures(
    queue: Queue, found: Array, empty: float, admitted: float, loss: float, wait_probability: float, wait: float
) -> dict[str, float]:
    """The arrivals that find k present balance the services that end with k + 1 present."""
    rate = queue.arrivals.customer_rate
    levels = np.append(empty, queue.load * found / np.minimum(np.arange(1, len(found) + 1), queue.servers))
    return level_measures(
        levels,
        servers=queue.servers,
        admitted_rate=rate * admitted,
        start_rate=rate * found[0],
        wait_probability=wait_probability,
        loss=loss,
        busy=queue.load * admitted,
        in_queue=rate * admitted * wait,
        occupied=1 - empty if empty < 0.999 else levels[1:].sum(),
    )


def _root(queue: Queue) -> tuple[float, float]:
    """The root r = E[exp(-(1 - r) x)] below 1, where x is the services that busy servers end in a gap, and 1 - r."""
    from scipy.optimize import brentq
    from scipy.special import exprel, gammainc

    gaps, weights = points(queue.arrivals.gap, order=8)
    services, load = gaps * queue.servers / queue.service.mean, queue.load / queue.servers

    def mismatch(rest: float) -> float:
        spans = np.maximum(services * rest, 1e-300)
        if load < 0.5:
            return 1 - weights @ (services * exprel(-spans))
        # The same, with the mean taken out of both sides, which keeps the digits near a load of 1.
        return weights @ (services * (-np.expm1(-spans) - gammainc(2, spans) / spans)) - (1 - load) / load

    if mismatch(1e-100) >= 0:
        raise NoExactSolution("the gaps have too heavy a tail for this load. Use simulate().")
    rest = math.exp(brentq(lambda log: mismatch(math.exp(log)), math.log(1e-100), 0.1, xtol=1e-15))
    return float(weights @ np.exp(-services * rest)), min(rest, 1.0)


def _ticks_to_empty(queue: Queue) -> int:
    """A clock ticks at the rate at which busy servers end services. After so many ticks, all of them have ended."""
    return math.ceil(queue.servers * (math.log(queue.servers) + 42))


def _ticks(queue: Queue, room: int, update: Update) -> Array:
    """Two rows: the chance of each number of ticks in a gap, and the mean time for which there have been so many.

    The last number stands for all higher ones, and is enough to clear a queue of `room` too.
    """
    pace = queue.servers / queue.service.mean
    most = pace * points(queue.arrivals.gap)[0][-1]
    depth = int(min(_ticks_to_empty(queue) + room, most + 39 * most**0.5 + 250))
    if depth > _MOST_TICKS:
        raise NoExactSolution(
            f"one gap may hold more than {_MOST_TICKS:,} services, which is the limit. Use simulate()."
        )
    gap = during(queue.arrivals.gap, pace, np.array([0.0, 1.0]), depth, update)
    return np.array([np.append(gap.exactly[:-1], gap.at_least[-1]), np.append(gap.time_at[:-1], gap.time_from[-1])])


def _with_free_servers(queue: Queue, ticks: Array, from_above: Array, update: Update) -> tuple[Array, float, float]:
    """The weights of finding 0 to servers - 2 present, the factor for the higher ones, and the weight of no customer.

    `from_above` is like `ticks`, for the gaps that begin with every server busy, and counts from when none waits.
    """
    servers = int(queue.servers)
    busy, rows = np.arange(servers + 1), np.vstack([ticks, from_above])
    after_ticks = (busy == servers).astype(float)  # the law of the number busy, after so many ticks with no arrival
    ends, last = np.zeros((4, servers + 1)), _ticks_to_empty(queue)
    for count, column in enumerate(rows.T[:last]):
        ends += column[:, None] * after_ticks
        ending = after_ticks * busy / servers
        after_ticks = after_ticks * (servers - busy) / servers + np.append(ending[1:], 0.0)
        update(count / min(last, rows.shape[1]))
    ends[:, 0] += rows[:, last:].sum(axis=1)

    one_gap, flows = ends[:2], ends[2:]  # by the number left: of one gap with so many busy, and of all gaps so far
    weights = np.append(np.zeros(servers - 1), 1.0)
    for present in range(servers - 1, 0, -1):
        left = np.arange(present + 1)  # To begin with one fewer is to disregard one customer at random.
        one_gap = (one_gap[:, :-1] * (present + 1 - left) + one_gap[:, 1:] * (left + 1)) / (present + 1)
        factor, weight = _balanced(flows[0, :present].sum(), one_gap[0, present])
        weights *= factor
        weights[present - 1], flows = weight, factor * flows[:, : present + 1] + weight * one_gap
    return weights[:-1], weights[-1], flows[1, 0] * queue.arrivals.customer_rate


def _balanced(down: float, chance_up: float) -> tuple[float, float]:
    """A factor for the weights so far and the next weight, neither above 1, with weight * chance_up = factor * down."""
    if down > chance_up:
        return chance_up / down, 1.0
    return 1.0, down / chance_up if down else 0.0
