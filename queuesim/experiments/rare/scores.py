"""The tables from which the kernel scores a state: roughly, the log of the chance that a loss comes of it.

Any score leaves the estimate unbiased. A good one makes it precise, and has to know every likely way to a loss.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.engines.particle import FIFO, POOL
from queuesim.experiments.rare.cumulants import Cumulants, last_negative

_POINTS = 256
_NEVER = 1e300


class Score(NamedTuple):
    """Three numbers and three curves, whose meaning depends on the kind of system."""

    numbers: tuple[float, float, float]
    curves: tuple[Array, Array, Array]


def score_for(inputs: Cumulants) -> Score:
    """The tables for this system."""
    if inputs.system.kind == POOL:
        return _pool(inputs)
    return _fifo(inputs) if inputs.system.kind == FIFO else _sharing(inputs)


def _pool(inputs: Cumulants) -> Score:
    """Each customer who waits adds the same. One in service counts for more if its age promises a long remainder.

    The numbers are the score of one who waits, the step of the ages, and the distance from full within which ages
    cease to matter. The curves are the score by the number in service, and what a service counts for by its age.
    """
    system, lengths, chances = inputs.system, inputs.lengths, inputs.chances
    servers, price = int(system.servers), inputs.decay / system.servers
    waiting = inputs.customer(0, price)
    ages = np.linspace(0, min(lengths.max(), 100 * inputs.mean_length) or 1.0, 4 * _POINTS)
    left = lengths - ages[:, None]
    alive = (left > 0) * chances
    shares = alive.sum(axis=1)
    gains = price * left.clip(0, inputs.longest)
    worth = np.log1p((alive * np.expm1(gains.clip(0, 600))).sum(axis=1) / (shares + 1e-300))
    typical = float(shares @ worth / shares.sum()) if shares.any() else 1.0
    if system.plus.is_exponential:
        worth, typical = np.full(1, waiting), waiting
    busy, load = np.arange(1, servers + 1), max(system.load, 1e-9)
    slopes = typical * np.log(busy / (servers * load)).clip(0) / -math.log(load)
    near = max(0.7 * servers * (1 - load), 1e-9)
    return Score((waiting, ages[1], near), (np.append(0, np.cumsum(slopes)), worth / typical, np.zeros(1)))


def _fifo(inputs: Cumulants) -> Score:
    """The memory overflows while some customer is in service, and holds that one and all who came after.

    For each customer, Chernoff's bound says how likely the arrivals are to fill the rest before it leaves. So a huge
    customer scores high, as does a long queue. The curves are pairs of exponents for size and time, and for each pair
    what to add for a customer who has yet to come.
    """
    times = inputs.decay * np.array([1, 0.85, 0.7, 0.55, 0.4, 0.3, 0.2, 0.1, 0.03, 1.2, 1.5, 2, 3, 5, 10])
    sizes = np.array([inputs.size_price(price) for price in times])
    coming = [inputs.customer(*pair) if pair[1] <= inputs.decay else _NEVER for pair in zip(sizes, times)]
    return Score((0.0, 0.0, 0.0), (sizes, times, np.array(coming)))


def _sharing(inputs: Cumulants) -> Score:
    """With Poisson arrivals, the likeliest way to a full memory is the way in which one drains, run backwards.

    Time is counted in the service that each customer gets. The fuller the memory, the less time is left. A customer
    scores for its size if it will stay that long, and for slowing the others while it stays. Other arrivals only
    change the scale. The numbers are the score of a unit of size and the step of time. The curves are the score for
    slowing by the time left, and the time left by the share of the memory that is used.
    """
    sizes, lengths, flow = inputs.sizes, inputs.lengths, inputs.rate * inputs.chances
    limit, largest = inputs.system.limit, float(sizes.max()) or 1.0
    price = last_negative(lambda price: flow @ (lengths * np.exp(price * sizes)) - 1, 200 / largest)
    decay = inputs.last_price(lambda price: inputs.rate * math.expm1(min(inputs.customer(0, price), 600)) - price)
    full = flow * np.exp(price * sizes)
    span = (2 + math.log1p(limit / inputs.system.size.mean)) / decay + 2 * inputs.mean_length
    times = np.linspace(0, span, _POINTS)
    order = np.argsort(lengths)
    first = np.searchsorted(lengths[order], times)

    def beyond(weights: Array) -> Array:
        """At each time, the weighted sum of the lengths' excess over it."""
        total, mass = (np.append(np.cumsum(w[order][::-1])[::-1], 0)[first] for w in (weights * lengths, weights))
        return (total - times * mass).clip(0)

    present, stays, holds = beyond(full) + 1e-200, -np.diff(beyond(flow)), -np.diff(beyond(flow * sizes))
    for step in range(1, _POINTS):  # Those who are there at first, and those who join as the memory drains.
        earlier = present[step - 1 :: -1]
        joined = stays[:step] @ earlier + stays[1:step] @ earlier[:-1]
        present[step] = (present[step] + joined / 2) / (1 - stays[0] / 2)
    used = beyond(full * sizes) + np.append(0, np.convolve(holds, (present[1:] + present[:-1]) / 2)[: _POINTS - 1])
    used = np.minimum.accumulate(used + 1e-200)
    left = np.interp(np.linspace(0, 1, _POINTS), used[::-1] / used[0], times[::-1])
    scale = inputs.decay / decay
    return Score((scale * price, times[1], 0.0), (scale * np.log(present[0] / present), left, np.zeros(1)))
