"""Geo/G/1 and Geo/Geo/1: at most one arrival at each slot mark, and services of whole slots.

A departure at a mark comes before the arrival there, so a customer who finds the server free starts at once.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from queuesim import Distribution, Exact, NoExactSolution
from queuesim.authoring import Array, RenewalProcess
from queuesim.numerics import (
    Chances,
    Delays,
    TimeLaw,
    at_least,
    count_table,
    delays_on_demand,
    geometric_tail,
    level_measures,
    solve_long_renewal,
)
from queuesim_models.waiting.queue import Queue

_MOST_SLOTS = 2**22


def is_slotted(queue: Queue) -> bool:
    """Whether a customer comes at each mark with one and the same chance, and needs a whole number of slots."""
    try:
        lengths = queue.service.atoms()
        return queue.load < 1 and lengths is not None and not (lengths[0] % 1).any() and _by_coin(queue.arrivals)
    except NoExactSolution:
        return False


def _by_coin(arrivals: RenewalProcess) -> bool:
    if arrivals.gap.support == (1, 1):
        return arrivals.batch.support[1] == 1
    return arrivals.is_single and arrivals.gap.support[0] == 1 and _is_geometric(arrivals.gap)


def _is_geometric(law: Distribution) -> bool:
    """Whether this is the geometric law on 0, 1, ... or on 1, 2, ..."""
    if (atoms := law.atoms()) is None or (first := law.support[0]) not in (0, 1):
        return False
    ends, steps = 1 / (1 + law.mean - first), np.arange(len(atoms[0]))
    geometric = ends * (1 - ends) ** steps
    return np.array_equal(atoms[0], first + steps) and np.allclose(atoms[1], geometric, rtol=1e-9, atol=1e-30)


def solve_slotted(queue: Queue) -> Exact:
    """The work that an arrival finds follows Lindley's recursion, from one mark to the next."""
    chance, load, service = queue.arrivals.customer_rate, queue.load, queue.service
    wait = chance * max(service.moment(2) - service.mean, 0.0) / (2 * (1 - load))
    waiting = (load - chance) / (1 - chance) if service.support[0] else math.nan
    levels = np.array([1 - load])
    if load and _is_geometric(service):
        decay = wait / (wait + service.mean)  # The number present is then geometric too, apart from 0.
        levels = np.append(levels, load * (1 - decay) * geometric_tail(decay))
    measures = level_measures(
        levels,
        servers=1,
        admitted_rate=chance,
        start_rate=chance * (1 - load),
        wait_probability=waiting,
        busy=load,
        in_queue=chance * wait,
        occupied=load,
    )
    return Exact(measures).with_delays(delays_on_demand(lambda: _delays(queue), service.mean or 1.0))


def _delays(queue: Queue) -> Delays:
    chance, lengths = queue.arrivals.customer_rate, count_table(queue.service)
    longer = np.append(at_least(lengths)[1:], [0.0, 0.0])  # P(S > k)
    # The work rises past a level as often as it falls past it, which it does at a mark that brings none.
    rises = np.append(0.0, chance * longer[1:] / (1 - chance * longer[0]))

    @cache
    def tails(count: int) -> tuple[Array, Array]:
        from scipy.signal import fftconvolve

        wait = solve_long_renewal(np.append(at_least(rises)[1:], np.zeros(count))[:count], rises)
        return wait, np.append(longer, np.zeros(count))[:count] + fftconvolve(wait, lengths[:count])[:count]

    def law(which: int) -> TimeLaw:
        def chances(time: float) -> Chances:
            count = 1024
            while count <= time and tails(count)[which][-1] > 1e-14 and count < _MOST_SLOTS:
                count *= 4
            beyond = tails(count)[which][int(min(time, count - 1))]
            return Chances.of_tail(beyond, 1e-15 / (1 - queue.load) + (abs(beyond) if time >= count else 0.0))

        return TimeLaw(chances, queue.service.mean or 1.0)

    return Delays(law(0), law(1))
