"""Whether a `MultiServerQueue` has a steady state, as far as that is known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from queuesim import NoExactSolution, Stability
from queuesim.authoring import ALWAYS_STABLE, capacity_for

if TYPE_CHECKING:
    from queuesim_models.waiting.multi_server import MultiServerQueue


def stability_of(model: MultiServerQueue) -> Stability | None:
    """The load per server of those who would still join a very long queue, or None if that does not settle it."""
    if math.isfinite(model.waiting_room) or all(model._patiences):
        return ALWAYS_STABLE
    if model._impatient or callable(model.balking):
        return _overload_by_the_patient(model)
    load = _joining_a_long_queue(model.balking) * model.offered_load
    residual = _residual(model) if model._needs_watching else 0.0
    capacity = capacity_for(load, model.servers, model._breakdowns, residual)
    if capacity is None:
        return None
    nothing_is_random = model.is_clockwork and not model.classes and not model.balking
    name = "the load per server at hand" if model._needs_watching else "the load per server"
    return Stability(load / capacity, 1 + 1e-9 if nothing_is_random else 1.0, name)


def _joining_a_long_queue(balking: Sequence[float] | None) -> float:
    """The share of the arrivals that does. A queue never grows past a length at which everyone balks."""
    if not balking:
        return 1.0
    return 0.0 if 1 in balking else 1 - balking[-1]


def _overload_by_the_patient(model: MultiServerQueue) -> Stability | None:
    """Classes that never leave unserved can overload the servers alone. A lower load of theirs settles nothing."""
    if not model.classes or model.balking is not None or model._traced("patience") is not None:
        return None
    groups = zip(model._groups, model.service_laws, model._patiences)
    work = sum(group.share * service.mean for group, service, patience in groups if not patience)
    load = model.arrivals.customer_rate * work
    capacity = capacity_for(load, model.servers, model._breakdowns)
    if not capacity or load <= capacity:
        return None
    return Stability(load / capacity, 1.0, "the load per server of the classes that never abandon")


def _residual(model: MultiServerQueue) -> float:
    """The greatest E[service ** 2] / E[service], which bounds the mean overtime of a server whose shift ends."""
    try:
        return max(law.moment(2) / law.mean for law in model.service_laws if law.mean)
    except (NoExactSolution, ValueError):
        return math.inf
