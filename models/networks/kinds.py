"""Reads the nodes and the classes of a network from its parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from queuesim import InputError
from queuesim.authoring import Arrivals, checked_label, checks, limits, rows_of
from queuesim_models.networks.flow import Flow
from queuesim_models.networks.layout import Kind
from queuesim_models.networks.node import Node, is_by_class
from queuesim_models.networks.routes import as_choice, as_routes

if TYPE_CHECKING:
    from queuesim_models.networks.network import Network


def as_table(name: str, table: Any, wanted: type, example: str, limit: int) -> dict[str, Any]:
    """A checked copy of the `nodes` or the `classes`."""
    if not isinstance(table, Mapping) or not table:
        raise InputError(f"{name} must be like {example}, not {table!r}")
    if len(table) > limit:
        raise InputError(f"there are {len(table):,} {name}, and the limit is {limit:,}")
    for key, item in table.items():
        checked_label(f"the name of one of the {name}", key)
        if not isinstance(item, wanted):
            raise InputError(f"{name}[{key!r}] must be a {wanted.__name__}, as in {example}, not {item!r}")
    return dict(table)


def read_kinds(network: Network, arrivals: Arrivals | None) -> list[Kind]:
    """Each class, with the network's own `arrivals`, entry and routes where it has none."""
    rows = rows_of(arrivals)
    if network.classes is not None:
        if network.population is not None:
            raise InputError("with classes, give each Flow its population, and the network none")
        flows = dict(network.classes)
    elif (arrivals is None) == (network.population is None):
        raise InputError(
            "a Network needs either arrivals or a population. For both, give "
            "classes={'open': Flow(arrivals=...), 'closed': Flow(population=...)}."
        )
    elif rows is not None and rows.class_names:
        flows = dict.fromkeys(rows.class_names, Flow())
    else:
        flows = {"": Flow(share=1) if network.population is None else Flow(population=network.population)}
    _check_sources(flows, arrivals)
    _check_names(network.nodes, flows)
    return [_kind(network, name, flow, arrivals) for name, flow in flows.items()]


def _check_sources(flows: Mapping[str, Flow], arrivals: Arrivals | None) -> None:
    rows = rows_of(arrivals)
    traced = rows is not None and bool(rows.class_names)
    for name, flow in flows.items():
        has_own = flow.arrivals is not None or flow.population is not None
        if arrivals is None and not has_own:
            raise InputError(f"the class {name!r} needs arrivals or a population, or the network arrivals to share")
        if arrivals is not None and has_own:
            raise InputError(
                f"the class {name!r} has its own arrivals or population, so the network must have no arrivals. "
                "Give every class its own, or every class a share."
            )
        if arrivals is not None and flow.share is None and not traced and len(flows) > 1:
            raise InputError(f"the class {name!r} needs a share of the network's arrivals")
    if rows is not None and traced:
        rows.check_classes(list(flows))
    elif arrivals is not None:
        checks.probabilities("the shares of classes", [1 if f.share is None else f.share for f in flows.values()])


def _check_names(nodes: Mapping[str, Node], flows: Mapping[str, Flow]) -> None:
    if len(flows) > limits.CLASSES:
        raise InputError(f"there are {len(flows):,} classes, and the limit is {limits.CLASSES:,}")
    for name, node in nodes.items():
        if name in flows:
            raise InputError(f"{name!r} is both a node and a class, so mean_wait[{name}] would have two meanings")
        for parameter in ("service", "size", "patience", "priority", "initial"):
            value = getattr(node, parameter)
            if not is_by_class(value):
                continue
            for key in value:
                if key not in flows or not key:
                    hint = "The network has no classes." if "" in flows else checks.suggest(key, flows)
                    raise InputError(f"the {parameter} of the node {name!r} names {key!r}, which is no class. {hint}")
        if len(flows) > 1 and node.initial and not is_by_class(node.initial):
            raise InputError(f"initial at {name!r} must say of which class, as in {{{next(iter(flows))!r}: 1}}")


def _kind(network: Network, name: str, flow: Flow, arrivals: Arrivals | None) -> Kind:
    def either(parameter: str) -> tuple[str, Any]:
        """Where a parameter was given, for an error, and its value: the class's own, or else the network's."""
        if getattr(flow, parameter) is None:
            return parameter, getattr(network, parameter)
        return f"classes[{name!r}].{parameter}", getattr(flow, parameter)

    nodes = network.nodes
    where, target = either("entry")
    routes = as_routes(*either("routes"), nodes)
    if isinstance(routes, tuple):
        is_given_for_these_routes = flow.entry is not None or flow.routes is None
        if target not in (None, routes[0]) and is_given_for_these_routes:
            raise InputError(f"{where} is {target!r}, but the list of routes begins at {routes[0]!r}")
        target = routes[0]
    entry = as_choice(where, next(iter(nodes)) if target is None else target, nodes)
    if entry.leaving:
        raise InputError(f"the probabilities in {where} must add up to 1, but add up to {1 - entry.leaving:.10g}")
    if flow.population and len(entry.nodes) > 1:
        raise InputError(f"{where} must be one node, since the cycles of a population begin and end there")
    own = flow.arrivals if flow.arrivals is not None else arrivals
    rows = rows_of(own)
    share = 1.0 if flow.share is None else flow.share
    if flow.arrivals is None and rows is not None and rows.class_names:
        share = math.nan  # The rows of the trace decide.
    return Kind(name, own, share, flow.population or 0, entry, routes, flow.priority, rows)
