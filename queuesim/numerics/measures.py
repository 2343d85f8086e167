"""The measures that follow from others by balance and by Little's law."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution

MOST_LEVELS = 8_000_000


def ratio(top: float, bottom: float) -> float:
    """top / bottom, or NaN (which `exact()` leaves out) if the bottom is 0 or too small to have its digits."""
    return float(top) / float(bottom) if abs(bottom) > 1e-305 else math.nan


def flow_measures(throughput: float, busy: float, servers: float, loss: float = 0.0) -> dict[str, float]:
    """What is known from the flow of customers and work alone."""
    share = {} if math.isinf(servers) else {"utilization": busy / servers}
    return {"loss_probability": loss, "throughput": throughput, "mean_busy_servers": busy} | share


def mean_measures(admitted_rate: float, in_queue: float, in_service: float) -> dict[str, float]:
    """The mean numbers, and the mean times that Little's law gives from them."""
    return {
        "mean_in_system": in_queue + in_service,
        "mean_sojourn": ratio(in_queue + in_service, admitted_rate),
        "mean_in_queue": in_queue,
        "mean_wait": ratio(in_queue, admitted_rate),
    }


def period_measures(empty: float, occupied: float, start_rate: float) -> dict[str, float]:
    """The mean busy and idle periods, from the shares of time and the rate at which busy periods start."""
    return {"mean_busy_period": ratio(occupied, start_rate), "mean_idle_period": ratio(empty, start_rate)}


def numbered_measures(name: str, values: Array | list[float]) -> dict[str, float]:
    """`name[0]`, `name[1]`, ..."""
    return {f"{name}[{index}]": float(value) for index, value in enumerate(values[: limits.REPORTED_LEVELS])}


def level_measures(
    levels: Array, servers: float, admitted_rate: float, loss: float, start_rate: float, shared: bool = False
) -> dict[str, float]:
    """All that follows from the whole distribution of the number present, if no server idles beside a queue."""
    present = np.arange(len(levels))
    busy = float(levels @ np.minimum(present, servers))
    in_queue = float(levels @ np.maximum(present - servers, 0))
    return (
        flow_measures(admitted_rate, busy, servers, loss)
        | (
            mean_measures(admitted_rate, 0.0, busy + in_queue)
            if shared
            else mean_measures(admitted_rate, in_queue, busy)
        )
        | period_measures(levels[0], levels[1:].sum(), start_rate)
        | numbered_measures("prob_in_system", levels)
    )


def normalised(logs: Array) -> Array:
    """Probabilities in proportion to exp(logs), without overflow."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def erlang_levels(load: float, servers: float) -> Array:
    """The number of busy servers in M/G/n/0, whose last entry is Erlang B, or in M/G/infinity."""
    from scipy.special import gammaln, xlogy

    top = servers if math.isfinite(servers) else load + 10 * load**0.5 + 30
    if top > MOST_LEVELS:
        raise NoExactSolution(f"the number present reaches beyond {MOST_LEVELS:,}, which is the limit")
    busy = np.arange(int(top) + 1)
    return normalised(xlogy(busy, load) - gammaln(busy + 1))
