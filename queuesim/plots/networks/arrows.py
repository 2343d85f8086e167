"""The routes of a small network, as arrows between its boxes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from queuesim.basics.checks import Array
from queuesim.plots.networks.canvas import INK, MOST_NAMED, head
from queuesim.plots.networks.diagram import Diagram
from queuesim.plots.style import PALETTE, plain
from queuesim.results.chart import Chart, ChartLink

_MOST_ARROWS, _MOST_COLOURS = 90, 6


def is_small(chart: Chart) -> bool:
    """Whether boxes and arrows would be readable."""
    return len(chart.nodes) <= MOST_NAMED and len({(link.source, link.target) for link in chart.links}) <= _MOST_ARROWS


class Arrows:
    """The `links` that are drawn, the `colours` of their classes, and the `diagram` that places them and the boxes."""

    def __init__(self, chart: Chart, heights: Mapping[str, float], width: float) -> None:
        self._heights = {name: heights[name] for name in [*chart.starts, *(node.name for node in chart.nodes)]}
        self._width = width
        self.links, self.colours = _merged(chart)
        self.diagram = Diagram(self._heights, self.links, width)
        shifts = {kind: 0.07 * (rank - (len(self.colours) - 1) / 2) for rank, kind in enumerate(self.colours)}
        self._curves = {link: self.diagram.curve(link, shifts.get(link.kind, 0)) for link in self.links}

    def extent(self) -> Array:
        """Points that reach as far as the boxes and the arrows do."""
        corners = [
            self.diagram.centre(name) + [side * self._width / 2, side * height / 2]
            for name, height in self._heights.items()
            for side in (-1, 1)
        ]
        return np.vstack([*corners, *(piece for pieces in self._curves.values() for piece in pieces)])

    def route(self, source: str | None, target: str | None, kind: str) -> Array | None:
        """The points of the arrow that a class takes between two nodes, if there is one."""
        for link, pieces in self._curves.items():
            if (link.source, link.target) == (source, target) and link.kind in (kind, ""):
                return np.vstack(pieces)
        return None

    def draw(self, ax: Axes, zoom: float) -> None:
        """Draw them with their labels, and the words "in" and "out"."""
        taken: list[Array] = []
        for link, pieces in self._curves.items():
            colour = self.colours.get(link.kind, INK)
            _arrow(ax, np.vstack(pieces), colour, zoom)
            if link.label:
                box = {"fc": "white", "ec": "none", "pad": 0.8 * zoom}
                x, y = _free_spot(self.diagram.label_spots(link, pieces), taken)
                ax.text(x, y, plain(link.label), size=7.5 * zoom, color=colour, ha="center", va="center", bbox=box)
        curves = self._curves.items()
        ends = {("in", link.kind): pieces[0][:2] for link, pieces in curves if link.source is None}
        ends |= {("out", str(link.source)): pieces[-1][:-3:-1] for link, pieces in curves if link.target is None}
        for (word, _), (end, inner) in ends.items():
            way = np.sign(end[0] - inner[0])
            side = "left" if way > 0 else "right"
            ax.text(end[0] + 0.05 * way, end[1], word, size=8 * zoom, color=INK, ha=side, va="center")


def _merged(chart: Chart) -> tuple[list[ChartLink], dict[str, str]]:
    """The arrows, and the colour of each class. A route that all take, or any with very many classes, is drawn once."""
    between: dict[tuple[str | None, str | None], list[ChartLink]] = defaultdict(list)
    for link in chart.links:
        between[link.source, link.target].append(link)
    links = []
    for (source, target), own in between.items():
        labels = {link.label for link in own}
        if len(chart.classes) > _MOST_COLOURS or (len(own) >= len(chart.classes) and len(labels) == 1):
            own = [ChartLink(source, target, "", labels.pop() if len(labels) == 1 else "by class")]
        links += own
    return links, dict(zip(chart.classes, PALETTE)) if any(link.kind for link in links) else {}


def _arrow(ax: Axes, points: Array, colour: str, zoom: float) -> None:
    tip = points[-1]
    points = points[: np.flatnonzero(np.hypot(*(points - tip).T) > 0.08)[-1] + 1]
    way = (tip - points[-1]) / math.dist(points[-1], tip)
    ax.plot(*np.vstack([points, tip - 0.05 * way]).T, color=colour, lw=1.1 * zoom, zorder=0.5)
    ax.add_patch(Polygon(head(tip, way, 0.1), fc=colour, lw=0, zorder=2))


def _free_spot(spots: Array, taken: list[Array]) -> Array:
    """The first of these spots that is clear of the labels so far, or else the clearest."""
    clearance = [min([1.0, *(np.abs((spot - other) / [0.36, 0.14]).max() for other in taken)]) for spot in spots]
    taken.append(spots[np.argmax(clearance)])
    return taken[-1]
