"""Which node of a network is nearest to the most work that it could do."""

from __future__ import annotations

import math
from typing import NamedTuple

from queuesim.basics.names import at_place
from queuesim.results.chart import Chart, ChartNode
from queuesim.results.report import listed
from queuesim.results.wide_table import Values, caution_of

_EQUAL = 1e-7
_WORTH_SAYING = 0.05


class Load(NamedTuple):
    """A node's utilization over the share of the time for which its servers can be up, with the interval of that.

    A blocked server is not at work, so a node is not blamed for waiting for another.
    """

    node: ChartNode
    mean: float
    low: float
    high: float


def loads(measures: Values, chart: Chart) -> list[Load]:
    """The load of each node that has one, from the highest down, and among equals the fullest first."""
    found = []
    for node in chart.nodes:
        value = measures.get(at_place("utilization", node.name), math.nan)
        if not node.is_delay and not math.isnan(mean := float(value)):
            ends = (getattr(value, end, mean) for end in ("low", "high"))
            found.append(Load(node, *(share / node.availability for share in (mean, *ends))))
    present = {load.node.name: float(measures.get(at_place("mean_in_system", load.node.name), 0)) for load in found}
    return sorted(found, key=lambda load: (-round(load.mean, 10), -round(present[load.node.name], 6)))


def bottlenecks(measures: Values, chart: Chart) -> list[Load]:
    """The busiest node, and all whose intervals reach its own. There is none unless every load is known."""
    ranked = loads(measures, chart)
    visited = {link.target for link in chart.links}
    unknown = [n for n in chart.nodes if not n.is_delay and at_place("utilization", n.name) not in measures]
    if not ranked or ranked[0].mean == 0 or any(node.name in visited for node in unknown):
        return []
    least = _or(ranked[0].low, ranked[0].mean) * (1 - _EQUAL)
    return [load for load in ranked if _or(load.high, load.mean) >= least]


def findings(measures: Values, chart: Chart) -> list[str]:
    """The bottleneck in words, and where else the want of room holds customers back."""
    found = bottlenecks(measures, chart)
    return [*([_verdict(measures, found)] if found else []), *_want_of_room(measures, chart)]


def _verdict(measures: Values, found: list[Load]) -> str:
    first, names = found[0], [repr(load.node.name) for load in found]
    share = f"{first.mean:.1%} of {'the time' if first.node.availability == 1 else 'the time that it can be up'}"
    if math.isnan(first.low):
        return f"The busiest node in this run is {names[0]}, at work {share}. Without intervals, that may be chance."
    if len(found) == 1:
        doubt = caution_of(measures[at_place("utilization", first.node.name)])
        verb = f"seems to be {names[0]} (caution: {doubt})" if doubt else f"is {names[0]}"
        return f"The bottleneck {verb}, at work {share}."
    if all(load.high - load.low <= _EQUAL for load in found):
        return f"The bottlenecks are {listed(names)}, each at work {share}."
    return f"This run cannot tell which of {listed(names)} is the bottleneck. The first was at work {share}."


def _want_of_room(measures: Values, chart: Chart) -> list[str]:
    def value(stem: str, node: str) -> float:
        return _or(float(measures.get(at_place(stem, node), 0.0)), 0.0)

    def blocked(node: str) -> float:
        held = value("mean_blocked_servers", node)
        return held / (held + value("mean_busy_servers", node)) if held else 0.0

    names, said = [node.name for node in chart.nodes], []
    if (share := blocked(name := max(names, key=blocked))) >= _WORTH_SAYING:
        said.append(f"At {name!r}, {share:.0%} of the time at a server is spent blocked, for want of room further on.")
    name = max(names, key=lambda node: value("loss_probability", node))
    if (share := value("loss_probability", name)) >= _WORTH_SAYING:
        said.append(f"{name!r} turns away {share:.0%} of those who come, so it would have more work with more room.")
    return said


def _or(number: float, default: float) -> float:
    return default if math.isnan(number) else number
