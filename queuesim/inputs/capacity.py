"""How much work servers with shifts and breakdowns can do in the long run."""

from __future__ import annotations

import math

import numpy as np

from queuesim.inputs.breakdowns import Breakdowns
from queuesim.inputs.shifts import Shifts


def capacity_for(
    load: float, servers: float | Shifts, breakdowns: Breakdowns | None, residual: float = math.inf
) -> float | None:
    """The mean number of servers at hand, or None where that does not settle whether they can carry this `load`.

    It does not where services restart, which wastes work, nor for a load that overtime might just carry. `residual`
    is E[service ** 2] / E[service], which bounds the mean overtime of a server whose shift ends.
    """
    share = breakdowns.availability if breakdowns else 1.0
    if not isinstance(servers, Shifts):
        return servers * share
    capacity, leaving = servers.mean * share, np.maximum(servers.servers - np.roll(servers.servers, -1), 0).sum()
    if math.isinf(servers.period) or not leaving:
        return capacity
    if load < capacity:
        return None if servers.at_end == "restart" else capacity
    most = servers.mean + (leaving * residual / servers.period if servers.at_end == "finish" else 0.0)
    # Repairs may fall in the time off duty, so a server can be up for more than its share of the rest.
    return capacity if load >= min(most, servers.most * share) else None
