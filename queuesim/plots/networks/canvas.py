"""What the drawings of a network share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from queuesim.basics.checks import Array
from queuesim.basics.names import at_place, split, without_symbol
from queuesim.results.bottleneck import bottlenecks
from queuesim.results.chart import Chart
from queuesim.results.report import unknown_measure

MOST_NAMED = 40
INK, PAPER = "0.3", "#EEF2F6"
_WIDEST = 16  # inches


class Shading:
    """The colour of each node, from one measure of a result."""

    def __init__(self, chart: Chart, measures: Mapping[str, Any] | None, measure: str) -> None:
        held = measures or {}
        measure = without_symbol(measure, held)
        found = {node.name: float(held.get(at_place(measure, node.name), math.nan)) for node in chart.nodes}
        self.values = {name: value for name, value in found.items() if math.isfinite(value)}
        if held and not self.values and measure != "utilization":
            of_a_node = [stem for stem, parts in map(split, held) if parts[:1] == [chart.nodes[0].name]]
            raise unknown_measure(measure, dict.fromkeys(of_a_node))
        self._most = 1 if measure == "utilization" else max(self.values.values(), default=0) or 1
        self.scale, self.measure = ScalarMappable(Normalize(0, self._most), "YlOrRd"), measure
        self.bottlenecks = [load.node.name for load in bottlenecks(held, chart)]

    def colour(self, name: str) -> Any:
        return self.scale.to_rgba(np.array(self.values[name])) if name in self.values else PAPER

    def ink(self, name: str) -> str:
        return "white" if self.values.get(name, 0) > 0.65 * self._most else "black"


def canvas(ax: Axes | None, points: Array, margin: float, has_bar: bool) -> tuple[Axes, float]:
    """Bare axes that hold these points, and the inches on the page for each of their units."""
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    spare = np.maximum(np.array([3, 1.6]) - (high - low), 0) / 2
    low, high = low - spare, high + spare
    size = high - low
    if ax is None:
        from matplotlib import pyplot

        inner = size * min(1, _WIDEST / size.max())
        whole = inner + [1.0 if has_bar else 0.1, 0.5]
        ax = pyplot.figure(figsize=tuple(whole)).add_axes((0.05 / whole[0], 0.1 / whole[1], *(inner / whole)))
    ax.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal")
    ax.set_axis_off()
    return ax, float((ax.bbox.size / (ax.figure.dpi * size)).min())


def clipped(name: str) -> str:
    """A name that is short enough for a box."""
    return name if len(name) <= 24 else f"{name[:12]}…{name[-11:]}"


def head(tip: Array, way: Array, length: float) -> Array:
    """The corners of an arrow's head that points along the unit vector `way`."""
    across = 0.35 * way[::-1] * [1, -1]
    return tip - length * np.array([[0, 0], way + across, way - across])
