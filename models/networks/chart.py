"""A network as the chart that its results print and draw."""

from __future__ import annotations

import math
from collections.abc import Iterator

from queuesim import Shifts
from queuesim.authoring import Chart, ChartLink, ChartNode
from queuesim_models.networks.layout import Layout, Turn
from queuesim_models.networks.node import Node


def chart_of(layout: Layout) -> Chart:
    """The nodes, and every route that a class can take."""
    starts = [name for kind in sorted(layout.kinds, key=lambda kind: not kind.population) for name in kind.entry.nodes]
    return Chart(
        nodes=[_node(layout, name, node) for name, node in layout.nodes.items()],
        links=[ChartLink(*ends, ", ".join(filter(None, labels))) for ends, labels in _links(layout).items()],
        classes=layout.class_names,
        starts=list(dict.fromkeys(starts)),
        remark="A hook may send customers off these routes." if layout.free_roaming else "",
    )


def _links(layout: Layout) -> dict[tuple[str | None, str | None, str], list[str]]:
    """The labels of each source, target and class. A list that comes to a node twice has its moves numbered."""
    links: dict[tuple[str | None, str | None, str], list[str]] = {}
    for kind, entry in zip(layout.kinds, layout.entries):
        if not kind.population:
            for target, label in _options(layout, entry):
                links.setdefault((None, target, kind.name), []).append(label)
    for number, step in enumerate(layout.steps):
        kind = layout.kinds[step.kind]
        move = number - layout.entries[step.kind].steps[0] + 1
        listed = kind.routes if isinstance(kind.routes, tuple) else ()
        repeats = len(set(listed)) < len(listed) and move <= len(listed)
        for target, label in _options(layout, step.then):
            if target is not None or not kind.population:
                links.setdefault((step.node, target, kind.name), []).append(f"#{move}" if repeats else label)
    return links


def _options(layout: Layout, turn: Turn) -> Iterator[tuple[str | None, str]]:
    targets = [layout.steps[step].node for step in turn.steps]
    for target, chance in [*zip(targets, turn.chances), (None, turn.leaving)]:
        if chance == 1:
            yield target, ""
        elif chance:
            yield target, _probability(chance) if turn.rule == "chance" else turn.rule


def _probability(chance: float) -> str:
    return f"{chance:.4g}" if chance < 0.9999 else f"{chance:.9g}"


def _node(layout: Layout, name: str, node: Node) -> ChartNode:
    servers = _servers(node)
    details = [{"delay": "delay", "shared": "sharing", "1": "1 server"}.get(servers, f"{servers} servers")]
    limits = []
    if math.isfinite(node.waiting_room) and not node.is_delay:
        limits.append(f"room {node.waiting_room:.0f}")
    if math.isfinite(node.memory):
        limits.append(f"memory {node.memory:g}")
    if limits:
        details.append(", ".join([*limits, "blocks" if node.blocks else "loses"]))
    if jobs := sum(kind.population for kind in layout.kinds if kind.entry.nodes[0] == name):
        details.append(f"home of {jobs:,} job{'s' if jobs > 1 else ''}")
    return ChartNode(name, servers, node.is_delay, node.breakdowns.availability if node.breakdowns else 1.0, details)


def _servers(node: Node) -> str:
    if isinstance(node.servers, Shifts):
        fewest, most = node.servers.servers.min(), node.servers.most
        return f"{most}" if fewest == most else f"{fewest} to {most}"
    if node.is_delay:
        return "delay"
    return "shared" if node.shares else f"{node.servers:.0f}"
