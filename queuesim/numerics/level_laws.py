"""The laws of the number present that many queues share."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution

#: The greatest number of levels that a solver lists.
MOST_LEVELS = 8_000_000


def normalised(logs: Array) -> Array:
    """Probabilities in proportion to exp(logs), without overflow."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def erlang_levels(load: float, servers: float) -> Array:
    """The law of the number present in M/G/n/0, whose last entry is Erlang B, or in M/G/infinity.

    The chance of k is in proportion to load ** k / k!, whatever the law of a service.
    """
    from scipy.special import gammaln, xlogy

    top = servers if math.isfinite(servers) else load + 10 * load**0.5 + 30
    if top > MOST_LEVELS:
        raise NoExactSolution(f"the number present reaches beyond {MOST_LEVELS:,}, which is the limit")
    busy = np.arange(int(top) + 1)
    return normalised(xlogy(busy, load) - gammaln(busy + 1))


def geometric_tail(decay: float) -> Array:
    """1, decay, decay ** 2, ... until they are below 1e-20, or are as many as a result lists."""
    if not decay:
        return np.ones(1)
    count = 1 + math.ceil(-46 / math.log(decay)) if decay < 1 else limits.REPORTED_LEVELS
    return decay ** np.arange(min(count, limits.REPORTED_LEVELS))
