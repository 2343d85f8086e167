"""Whether a network has a steady state, as far as that is known.

It has none if a node is overloaded even by the least that can reach it. Loads under 1 do not prove the contrary:
where classes come back to a node, some orders of service starve the nodes in turn (Lu and Kumar, 1991; Bramson, 1994).
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from queuesim import Shifts, Stability
from queuesim.authoring import ALWAYS_STABLE
from queuesim.numerics import may_take_no_time
from queuesim_models.networks.theory.conditions import against_product_form
from queuesim_models.networks.theory.overload import capacity_at, loses_at, overload, reached_from
from queuesim_models.networks.theory.workload import Workload


def stability_of(work: Workload) -> Stability | None:
    """The overloaded node, or else the busiest of a network that is known to be stable, or else None."""
    if work.layout.free_roaming:
        return None
    if overloaded := overload(work):
        return overloaded
    return None if doubt(work) else _busiest(work)


def doubt(work: Workload) -> str | None:
    """Why a network without an overloaded node is still not known to be stable."""
    if circles := [names for names in _circles(work.blocked_by) if len(names) > 1]:
        return f"blocking among {_listed(circles[0])} may end in a deadlock"
    for name in work.at:
        if work.blocked_by[name] and _is_unlimited(work, name):
            return f"blocking lowers what {name!r} can serve"
        if work.open_at(name) and work.is_delay(name) and not np.isfinite(work.means[work.at[name]]).all():
            return f"the mean service at {name!r} is infinite or not known"
    queues = _queues(work)
    if queues and "shortest" in work.rules:
        return "ShortestOf shares the customers unevenly"
    for name in queues:
        if not _load(work, name) < 1 - 1e-12:
            return f"what reaches {name!r} may be more than it can serve"
    if against_product_form(work) is None:
        return None
    for name in queues:
        if len(work.open_at(name)) < len(work.at[name]) and not _is_fair(work, name):
            return f"the jobs of a closed class may keep the open classes from {name!r}"
    for names in _circles(work.leads_to):
        own = [name for name in names if name in queues]
        if not _is_safe(work, names, own):
            return f"customers who come back to {_listed(own)} can make a network unstable with every load under 1"
    return None


def _is_unlimited(work: Workload, name: str) -> bool:
    """Whether nothing at a node, but its service, keeps the number there from growing."""
    node = work.layout.nodes[name]
    if math.isfinite(work.room_at(name)):
        return False
    sizes = [work.layout.steps[number].need.size for number in work.open_at(name)]
    if math.isfinite(node.memory) and all(size and not may_take_no_time(None, size) for size in sizes):
        return False  # Nobody has a size of 0.
    return not all(map(work.gives_up, work.open_at(name)))


def _queues(work: Workload) -> list[str]:
    return [name for name in work.at if _is_unlimited(work, name) and not work.is_delay(name)]


def _load(work: Workload, name: str) -> float:
    """The load per server if nobody is lost on the way, or NaN."""
    load = work.load(name)
    return math.nan if math.isnan(load) else load / (capacity_at(work, name, load) or math.nan)


def _busiest(work: Workload) -> Stability:
    loads = {name: _load(work, name) for name in _queues(work)}
    if not loads:
        return ALWAYS_STABLE
    name = max(loads, key=loads.__getitem__)
    thinned = reached_from(work.leads_to, {own for own, steps in work.at.items() if any(loses_at(work, steps))})
    remark = ", before losses" if name in thinned else ""
    return Stability(loads[name], 1.0, f"the load per server at the node {name!r}{remark}")


def _is_fair(work: Workload, name: str) -> bool:
    """Whether a few closed jobs get a vanishing share of a node as its queue grows."""
    return work.layout.nodes[name].discipline in ("fifo", "random", "sharing") and len(work.priorities(name)) == 1


def _is_safe(work: Workload, names: list[str], queues: list[str]) -> bool:
    """Whether loads under 1 are enough for the `queues` among these nodes, which all lead to each other.

    They are with one queue, with one kind of visit to each (Dai, 1995), or if they add up to under 1. So they are in
    order of arrival, if each node has one mean service for all (Bramson, 1996).
    """
    steps = {name: work.open_at(name) for name in queues}
    if len(queues) < 2 or all(len(own) == 1 for own in steps.values()) or sum(_load(work, n) for n in queues) < 1:
        return True
    for name, own in steps.items():
        node = work.layout.nodes[name]
        if node.discipline != "fifo" or len(work.priorities(name)) > 1 or np.ptp(work.means[own]):
            return False
        if isinstance(node.servers, Shifts) or node.breakdowns:
            return False
    return not any(any(loses_at(work, work.at[name])) for name in names)


def _circles(leads_to: Mapping[str, set[str]]) -> list[list[str]]:
    """The nodes, in groups within which each leads to each."""
    from scipy import sparse
    from scipy.sparse import csgraph

    numbers = {name: number for number, name in enumerate(leads_to)}
    pairs = np.array([(numbers[name], numbers[to]) for name in leads_to for to in leads_to[name]], np.int32)
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.reshape(-1, 2).T)), shape=(len(numbers),) * 2)
    circles: dict[int, list[str]] = {}
    for name, circle in zip(numbers, csgraph.connected_components(links, connection="strong")[1]):
        circles.setdefault(circle, []).append(name)
    return list(circles.values())


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:8])) + (" and others" if len(names) > 8 else "")
