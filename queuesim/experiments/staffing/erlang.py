"""The usual plan: Erlang C for each period on its own, as if that period's mean rate had held for ever."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from queuesim.basics import limits
from queuesim.basics.asked import number_in
from queuesim.basics.checks import Array
from queuesim.basics.description import parts
from queuesim.basics.errors import NoExactSolution
from queuesim.experiments.sizing.targets import Target
from queuesim.experiments.staffing.day import Day, Staff
from queuesim.inputs.shifts import Shifts
from queuesim.modelling.model import Model
from queuesim.numerics.joint import joint_moment
from queuesim.numerics.level_laws import erlang_levels


def _mean_service(day: Day) -> float:
    """The mean service of a model with one station and arrivals from outside, and otherwise NaN."""
    model = day.model
    if not isinstance(model, Model) or day.path != "servers" or model.arrivals.returning:
        return math.nan
    if (traced := model._traced("service")) is not None and None in model.service_laws:
        return float(traced.mean())
    shares = [group.share for group in model._drawn_classes.values()]
    try:
        means = [joint_moment(model.size, law, 0, 1) for law in model.service_laws if law is not None]
    except (NoExactSolution, AttributeError):
        return math.nan
    return float(np.average(means, weights=shares if len(shares) == len(means) else None))


def loads(day: Day) -> Array:
    """The work that arrives in a unit of time, in each period."""
    return day.arrivals / np.diff(day.edges) * _mean_service(day)


def erlang_c_plan(day: Day) -> Staff | None:
    """The fewest servers for the targets that the formula can judge, or None if it has no answer."""
    mean, plan = _mean_service(day), []
    targets = [target for target in day.helped if _has_formula(target)]
    if not mean > 0 or not targets or loads(day).max() > limits.SERVERS / 2:
        return None
    for load, fewest in zip(loads(day).tolist(), day.fewest):
        enough = (
            servers
            for servers, waits in _chances_of_waiting(load)
            if all(target.is_met_by(_value(target, load, mean, servers, waits)) for target in targets)
        )
        servers = next(enough, None) if load else 0
        if servers is None:
            return None
        plan.append(max(servers, fewest))
    return tuple(plan) if any(plan) else None


def first_guess(day: Day, usual: Staff | None) -> Staff:
    """The `usual` plan. Failing that, the load plus its square root, or else the model's own staff."""
    guess, own = usual or np.ceil(loads(day) + np.sqrt(loads(day))), parts(day.model).get(day.path)
    if np.isnan(guess).any():
        guess = [own.at(start) if isinstance(own, Shifts) else own for start in day.edges[:-1]]
        guess = [servers if isinstance(servers, int) else 1 for servers in guess]
    staff = np.clip(guess, day.fewest, day.high).astype(int)
    return tuple((staff if staff.any() else staff + 1).tolist())


def _chances_of_waiting(load: float) -> Iterator[tuple[int, float]]:
    """Erlang C for each stable number of servers, from Erlang B by its recursion."""
    lost = float(erlang_levels(load, int(load))[-1])
    for servers in range(int(load) + 1, int(20 * load) + 100):
        lost = load * lost / (servers + load * lost)
        yield servers, servers * lost / (servers - load * (1 - lost))


def _has_formula(target: Target) -> bool:
    """Whether `_value` knows the measure, which any stable system shows."""
    return not math.isnan(_value(target, load=1.0, mean=1.0, servers=2, waits=1 / 3))


def _value(target: Target, load: float, mean: float, servers: int, waits: float) -> float:
    """A measure of M/M/n from the chance that one `waits`, or NaN if it has no such measure."""
    scale, number = mean / (servers - load), number_in(target.measure)
    if number is not None and target.measure.count("[") == 1:
        if target.family == "service_level":
            return 1 - waits * math.exp(-number / scale)
        if target.family == "wait_quantile":
            return scale * math.log(max(waits / (1 - number), 1))
    return {
        "wait_probability": waits,
        "mean_wait": waits * scale,
        "mean_sojourn": waits * scale + mean,
        "mean_in_queue": waits * scale * load / mean,
        "mean_in_system": waits * scale * load / mean + load,
        "utilization": load / servers,
    }.get(target.measure, math.nan)
