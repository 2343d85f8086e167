"""Which method applies to a network. Each `against_` function gives the first reason that one does not, or None."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from queuesim import Distribution, Shifts
from queuesim.authoring import RenewalProcess
from queuesim_models.networks.theory.workload import Workload


def against_product_form(work: Workload) -> str | None:
    """What breaks the product form, if anything does."""
    return _not_poisson(work) or _at_any_node(work, _node_against_product_form)


def against_chain(work: Workload) -> str | None:
    """Why the network is not a finite Markov chain of the kind that is solved, if it is not."""
    if work.source and not work.source.idle.is_exponential:
        return "the idle time of the source is not exponential"
    return _not_poisson(work) or _at_any_node(work, _node_against_chain)


def against_approximation(work: Workload) -> str | None:
    """What the two-moment decomposition would have to ignore, if anything."""
    if work.populations:
        return "it is for open networks, and this one has a finite population"
    if "shortest" in work.rules:
        return "ShortestOf makes the routes depend on the queues"
    for kind in work.layout.kinds:
        if not isinstance(kind.arrivals, RenewalProcess) or not math.isfinite(kind.variation):
            return f"the arrivals of {kind.title} are not Poisson, Renewal or Slotted with a finite variance"
    return _at_any_node(work, _node_against_approximation)


def _not_poisson(work: Workload) -> str | None:
    for kind in work.layout.kinds:
        is_poisson = isinstance(kind.arrivals, RenewalProcess) and kind.arrivals.is_single_poisson
        if not (kind.population or work.source or is_poisson):
            return f"the arrivals of {kind.title} are not single Poisson arrivals"
    return None


def _at_any_node(work: Workload, against: Callable[[Workload, str], str | None]) -> str | None:
    for name in work.at:
        if reason := against(work, name):
            return f"the node {name!r} {reason}"
    return None


def _first_true(features: Mapping[str, object]) -> str | None:
    for feature, is_there in features.items():
        if is_there:
            return feature
    return None


def _node_against_product_form(work: Workload, name: str) -> str | None:
    layout, node, steps = work.layout, work.layout.nodes[name], work.at[name]
    if not steps:
        return None
    if work.can_fill(name):
        return f"{'blocks' if node.blocks else 'loses'} customers when it is full"
    if node.balking is not None:
        return "has balking"
    if not np.isfinite(work.means[steps]).all():
        return "has a service whose mean is infinite or not known"
    choices = [*(layout.steps[number].then for number in steps), *(e for e in layout.entries if e.steps[0] in steps)]
    if any(turn.rule != "chance" and len(set(turn.steps)) > 1 for turn in choices):
        return "is where a rule, and not chance, chooses the route"
    return None if node.shares or work.is_delay(name) else _queue_against_product_form(work, name)


def _queue_against_product_form(work: Workload, name: str) -> str | None:
    node, steps = work.layout.nodes[name], work.at[name]
    laws = [work.layout.steps[number].need.service for number in steps]
    if isinstance(node.servers, Shifts) or node.breakdowns:
        return f"has {'breakdowns' if node.breakdowns else 'shifts'}"
    if any(map(work.gives_up, steps)):
        return "has customers who abandon"
    if len(work.priorities(name)) > 1 or node.discipline == "shortest":
        return f"serves {'the shortest first' if node.discipline == 'shortest' else 'by priority'}"
    if not all(isinstance(law, Distribution) and law.is_exponential for law in laws):
        return "has a queue, and a service that is not exponential"
    if np.ptp(work.means[steps]) > 1e-14 * work.means[steps].max():
        return "has a queue, and classes with different mean services"
    if len(steps) > 1 and jumps_the_line(work, name):
        return "lets some who come straight back go before the others"
    if node.discipline == "lifo":
        for group in set(work.groups[steps]) - {-1}:
            elsewhere = [number for number in work.live if work.groups[number] == group and number not in steps]
            if not (work.source or work.means[elsewhere].any()):
                return "serves the last first, and has jobs that never go elsewhere"
    return None


def jumps_the_line(work: Workload, name: str) -> bool:
    """Whether one who has just been served at a queue may be served again there while others wait."""
    layout = work.layout
    back = [to for number in work.at[name] for to in layout.steps[number].then.steps if layout.steps[to].node == name]
    return bool(back) and layout.nodes[name].discipline in ("lifo", "random") and not work.is_delay(name)


def _node_against_chain(work: Workload, name: str) -> str | None:
    layout, node, steps = work.layout, work.layout.nodes[name], work.layout.steps_at[name]
    unsolved = {
        "shifts": isinstance(node.servers, Shifts),
        "breakdowns": node.breakdowns,
        "pre-emption": node.preemptive,
        "a memory that can fill": math.isfinite(node.memory) and work.can_fill(name),
        "the shortest served first": node.discipline == "shortest",
    }
    if feature := _first_true(unsolved):
        return f"has {feature}"
    if math.isinf(work.room_at(name)):
        return "has no limit on the number present"
    for number in steps:
        service, _, patience, _ = layout.steps[number].need
        if not isinstance(service, Distribution) or service.phase_type() is None:
            return "has a service that is not exponential, Erlang or hyperexponential"
        if work.gives_up(number) and not (patience and patience.is_exponential):
            return "has a patience that is not exponential"
    overtakes = node.discipline in ("lifo", "random") or len(work.priorities(name)) > 1
    if overtakes and len(steps) > 1 and work.blocked_by[name]:
        return "can be blocked, and does not serve its different customers in order of arrival"
    return None


def _node_against_approximation(work: Workload, name: str) -> str | None:
    node, steps = work.layout.nodes[name], work.at[name]
    if not steps:
        return None
    unsolved = {
        "a limited room": work.can_fill(name),
        "balking": node.balking is not None,
        "customers who abandon": any(map(work.gives_up, steps)),
        "shifts": isinstance(node.servers, Shifts),
        "breakdowns": node.breakdowns,
        "pre-emption": node.preemptive,
        "the shortest served first": node.discipline == "shortest",
        "a service without a known, finite variance": not np.isfinite(work.second_moments[steps]).all(),
        "a load of 1 or more": not isinstance(node.servers, Shifts) and work.load(name) >= node.servers,
    }
    feature = _first_true(unsolved)
    return f"has {feature}" if feature else None
