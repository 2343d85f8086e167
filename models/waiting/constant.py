"""Constant service: M/D/n, and D/D/n."""

from __future__ import annotations

import math

import numpy as np

from queuesim import Distribution, Exact, NoExactSolution
from queuesim.authoring import Array, limits
from queuesim.numerics import (
    NO_WAIT,
    Chances,
    Delays,
    TimeLaw,
    at_least,
    delays_on_demand,
    level_measures,
    poisson_table,
    solve_renewal,
    time_law,
)
from queuesim_models.waiting.queue import Queue

MOST_SERVERS = 100_000
_LONGEST_QUEUE = 1_000_000


def is_constant(law: Distribution) -> bool:
    """Whether a law has one value, and that is above 0."""
    return 0 < law.support[0] == law.support[1]


def solve_clockwork(queue: Queue) -> Exact:
    """D/D/n up to a load of 1. Nobody waits, and the number present moves between two neighbours."""
    load = round(queue.load) if math.isclose(queue.load, round(queue.load), rel_tol=1e-14) else queue.load
    if load > queue.servers or (load == queue.servers and queue.initial) or load > limits.POPULATION:
        raise NoExactSolution(
            "with constant gaps and service, the queue depends on the start or on their common unit once the servers "
            "are never idle. Use simulate()."
        )
    levels, rate = np.append(np.zeros(int(load)), [1 - load % 1, load % 1]), queue.arrivals.customer_rate
    measures = level_measures(
        np.trim_zeros(levels, "b"),
        servers=queue.servers,
        admitted_rate=rate,
        start_rate=rate if load < 1 else 0.0,
        wait_probability=0.0,
    )
    return Exact(measures).with_delays(Delays(NO_WAIT, time_law(queue.service)))


def solve_constant_service(queue: Queue) -> Exact:
    """M/D/n, by Crommelin's argument: one service time later, just those who were in service have left.

    The queue is therefore a random walk that is held at 0, and its law is that of the walk's highest point.
    """
    rate, servers, load = queue.arrivals.customer_rate, int(queue.servers), queue.load
    if servers > MOST_SERVERS:
        raise NoExactSolution(f"M/D/n is solved for up to {MOST_SERVERS:,} servers. Use simulate().")
    first, table = poisson_table(load)
    arriving = np.append(np.zeros(first), table / table.sum())
    rises, never_back = _ladder(arriving, servers, load)
    longest = len(rises) + math.ceil(30 / (1 - load / servers))  # Less than exp(-60) lies beyond.

    def queue_tails(count: int) -> tuple[Array, Array]:
        """P(queue = j) and P(queue > j)."""
        return solve_renewal(np.array([never_back]), rises, count), solve_renewal(at_least(rises)[1:], rises, count)

    exactly, more = queue_tails(min(servers + longest, max(servers, limits.REPORTED_LEVELS)))
    levels = np.convolve(exactly, arriving)[: len(exactly)]
    measures = level_measures(
        levels,
        servers=servers,
        admitted_rate=rate,
        start_rate=rate * levels[0],
        wait_probability=_wait_law(queue, exactly, more).chances(0.0).beyond,
        busy=load,
        in_queue=float(rises @ np.arange(len(rises))) / never_back,
        occupied=-math.expm1(-load) + math.exp(-load) * more[0],
    )

    def delays() -> Delays:
        wait, length = _wait_law(queue, *queue_tails(min(longest, _LONGEST_QUEUE))), queue.service.mean
        return Delays(wait, TimeLaw(lambda t: wait.chances(t - length) if t >= length else Chances(0.0, 1.0), length))

    return Exact(measures).with_delays(delays_on_demand(delays, queue.service.mean))


def _ladder(arriving: Array, servers: int, load: float) -> tuple[Array, float]:
    """The chance that the walk first comes back to its start or above it by 0, 1, ..., and that it never does.

    The n roots of z^n = exp(load (z - 1)) in the unit disc give the chance that each depth is a new lowest point.
    """
    from scipy.special import lambertw

    share, steps_up = load / servers, np.append(arriving[servers:], [0.0, 0.0])
    turns = np.exp(2j * np.pi * np.arange(1, servers) / servers)
    roots = -lambertw(-share * math.exp(-share) * turns) / share
    lowest, power_sums, powers = np.ones(len(steps_up)), np.zeros(len(steps_up)), np.ones(len(roots), complex)
    for depth in range(1, len(steps_up)):  # Newton's identities
        powers *= roots
        power_sums[depth] = max(1 + powers.real.sum(), 0.0)
        lowest[depth] = power_sums[depth:0:-1] @ lowest[:depth] / depth
    rises = np.correlate(steps_up, lowest, "full")[len(lowest) - 1 :]
    return rises, (servers - load) * math.exp(-np.log(abs(1 - roots)).sum())


def _wait_law(queue: Queue, exactly: Array, more: Array) -> TimeLaw:
    """Franx's formula: the wait is within t if fewer than k n are queued or arrive in the k D - t before.

    Here k D is the first multiple of the service time above t.
    """
    up_to, length = np.cumsum(exactly), queue.service.mean

    def chances(time: float) -> Chances:
        rounds, rest = divmod(time, length)
        first, arriving = poisson_table(queue.arrivals.customer_rate * (length - rest))
        allowed = (rounds + 1) * queue.servers - 1 - first - np.arange(len(arriving))
        fits, place = allowed >= 0, np.clip(allowed, 0, len(more) - 1).astype(int)
        cut_off = more[-1] if allowed[0] >= len(more) else 0.0
        within, beyond = arriving @ (fits * up_to[place]), arriving @ np.where(fits, more[place], 1.0)
        return Chances(float(within), float(beyond), cut_off)

    return TimeLaw(chances, length)
