"""The measures that follow from others by balance and by Little's law."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array


def ratio(top: float, bottom: float) -> float:
    """top / bottom, or NaN (which `exact()` leaves out) if the bottom is 0 or too small to have its digits."""
    return float(top) / float(bottom) if abs(bottom) > 1e-305 else math.nan


def flow_measures(throughput: float, busy: float, servers: float, loss: float = 0.0) -> dict[str, float]:
    """What is known from the flow of customers and work alone."""
    measures = {"loss_probability": loss, "throughput": throughput, "mean_busy_servers": busy}
    if math.isfinite(servers):
        measures["utilization"] = busy / servers
    return measures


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
    """The values under the names `name[0]`, `name[1]` and so on, up to the most that a result lists."""
    return {f"{name}[{index}]": float(value) for index, value in enumerate(values[: limits.REPORTED_LEVELS])}


def without_periods(measures: Mapping[str, float]) -> dict[str, float]:
    """For a system in which a service may take no time, since a simulation counts no busy period of no length."""
    return {name: value for name, value in measures.items() if not name.endswith("_period")}


def level_measures(
    levels: Array,
    *,
    servers: float,
    admitted_rate: float,
    start_rate: float,
    wait_probability: float,
    loss: float = 0.0,
    shared: bool = False,
    busy: float | None = None,
    in_queue: float | None = None,
    occupied: float | None = None,
) -> dict[str, float]:
    """The flows, the means, the periods and `prob_in_system[k]` of one station, from its law of the number present.

    The last three arguments are by default added up from the levels. That is right if the list is whole and no server
    idles beside a queue. A solver that lists only the first levels gives them itself.

    Args:
        levels: The chances of 0, 1, 2, ... present.
        servers: The number of servers, which may be infinite.
        admitted_rate: The rate of the customers who are not lost.
        start_rate: The rate at which busy periods start.
        wait_probability: The share of the admitted who have to wait.
        loss: The share of the arrivals that is lost. By default nobody is.
        shared: Whether all who are present share the servers, so that nobody counts as waiting.
        busy: The mean number of busy servers.
        in_queue: The mean number present beyond those.
        occupied: The chance that anybody is present.
    """
    present = np.arange(len(levels))
    if busy is None:
        busy = float(levels @ np.minimum(present, servers))
    if in_queue is None:
        in_queue = float(levels @ np.maximum(present - servers, 0))
    if occupied is None:
        occupied = levels[1:].sum()
    waiting, in_service = (0.0, busy + in_queue) if shared else (in_queue, busy)
    return (
        flow_measures(admitted_rate, busy, servers, loss)
        | mean_measures(admitted_rate, waiting, in_service)
        | {"wait_probability": wait_probability}
        | period_measures(levels[0], occupied, start_rate)
        | numbered_measures("prob_in_system", levels)
    )
