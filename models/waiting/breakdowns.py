"""Servers that fail, after which a service resumes: M/G/1 by its completion times, and M/M/n/m by its chain."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from queuesim import Breakdowns, solve_chain
from queuesim.authoring import limits
from queuesim.numerics import (
    MOST_REPEATING_PHASES,
    check_states,
    level_measures,
    points,
)
from queuesim_models.waiting.queue import Queue

# The number present, the servers that are down, and the customers present whose service has begun.
State = tuple[int, int, int]


def downtime(breakdowns: Breakdowns, utilization: float) -> float:
    """The share of the time for which a server is down, with any laws."""
    lost = breakdowns.repair.mean / breakdowns.uptime.mean
    return utilization * lost if breakdowns.when == "busy" else lost / (1 + lost)


def solve_by_completion_times(queue: Queue) -> dict[str, float]:
    """M/G/1 with an exponential uptime and any repair.

    A service with the repairs that interrupt it is the service of an ordinary M/G/1. If the server also fails while
    it is idle, a customer may first have to wait for the rest of such a repair.
    """
    assert queue.breakdowns
    rate, service, repair = queue.arrivals.customer_rate, queue.service, queue.breakdowns.repair
    failing = 1 / queue.breakdowns.uptime.mean
    idle_failing = failing if queue.breakdowns.when == "always" else 0.0
    stretch, spread = 1 + failing * repair.mean, failing * repair.moment(2)
    free = 1 - queue.load * stretch
    wait = rate * (service.moment(2) * stretch**2 + service.mean * spread) / (2 * free)
    ready = empty = free
    if idle_failing:
        wait += spread / (2 * stretch)
        ready = free / stretch
        lengths, weights = points(repair)
        empty = ready * (1 - failing * (weights @ np.expm1(-rate * lengths)) / rate)
    measures = level_measures(
        np.array([empty]),
        servers=1,
        admitted_rate=rate,
        start_rate=rate * empty,
        wait_probability=1 - ready,
        busy=queue.load,
        in_queue=rate * wait + queue.load * failing * repair.mean,  # One who is interrupted is in the queue again.
        occupied=1 - empty,
    )
    return measures | {"mean_wait": wait, "downtime": downtime(queue.breakdowns, queue.load)}


def solve_failing_servers(queue: Queue) -> dict[str, float]:
    """M/M/n/m with an exponential uptime and an exponential repair."""
    assert queue.breakdowns
    rate, servers, breakdowns = queue.arrivals.customer_rate, int(queue.servers), queue.breakdowns
    unlimited = math.isinf(queue.capacity)
    if unlimited:
        check_states((servers + 1) * (servers + 2) // 2, MOST_REPEATING_PHASES)

    def busy(state: State) -> int:
        return min(state[0], servers - state[1])

    def settled(present: int, down: int, begun: int) -> State:
        return present, down, max(begun, busy((present, down, begun)))

    def transitions(state: State) -> Iterator[tuple[State, float]]:
        present, down, begun = state
        at_risk = busy(state) if breakdowns.when == "busy" else servers - down
        if present < queue.capacity:
            yield settled(present + 1, down, begun), rate
        yield settled(present - 1, down, begun - 1), busy(state) / queue.service.mean
        yield settled(present, down + 1, begun), at_risk / breakdowns.uptime.mean
        yield settled(present, down - 1, begun), down / breakdowns.repair.mean

    law = solve_chain((0, 0, 0), transitions, repeats_above=servers if unlimited else None)
    admitted, working = law.total(lambda state: state[0] < queue.capacity), law.total(busy)
    beyond, levels = law.mean_level(above=servers), law.levels(most=limits.REPORTED_LEVELS)
    measures = level_measures(
        levels,
        servers=servers,
        admitted_rate=rate * admitted,
        start_rate=rate * levels[0],
        wait_probability=law.total(lambda state: servers - state[1] <= state[0] < queue.capacity) / admitted,
        loss=law.total(lambda state: state[0] == queue.capacity),
        busy=working,
        in_queue=beyond + law.total(lambda state: min(state[0], servers) - busy(state)),
        occupied=law.total(lambda state: state[0] > 0),
    )
    # One who is interrupted is in the queue again, but its wait ended when its service began.
    not_begun = beyond + law.total(lambda state: min(state[0], servers) - state[2])
    return measures | {"mean_wait": not_begun / (rate * admitted), "downtime": downtime(breakdowns, working / servers)}
