"""Draws a small network as boxes and arrows."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Polygon

from queuesim.basics.checks import Array
from queuesim.plots.networks.canvas import INK, Shading, canvas, clipped, head
from queuesim.plots.networks.diagram import Diagram
from queuesim.plots.style import PALETTE, plain
from queuesim.results.chart import Chart, ChartLink

_MOST_COLOURS = 6
_LINE, _LETTER = 0.155, 0.075  # inches, at full size


def boxes(chart: Chart, shading: Shading, ax: Axes | None) -> Axes:
    lines = {node.name: [clipped(node.name), *node.details] for node in chart.nodes}
    for name, value in shading.values.items():
        lines[name].append(f"{value:.1%}" if shading.measure == "utilization" else f"{value:.3g}")
    sizes = {name: _LINE * len(lines[name]) + 0.16 for name in dict.fromkeys([*chart.starts, *lines])}
    width = 0.2 + max(
        _LETTER * (1.1 if row == 0 else 0.8) * len(t) for own in lines.values() for row, t in enumerate(own)
    )
    links, colours = _merged(chart)
    diagram = Diagram(sizes, links, width)
    shifts = {kind: 0.07 * (rank - (len(colours) - 1) / 2) for rank, kind in enumerate(colours)}
    curves = [diagram.curve(link, shifts.get(link.kind, 0)) for link in links]
    corners = [diagram.centre(name) + [x * width / 2, x * sizes[name] / 2] for name in sizes for x in (-1, 1)]
    ax, zoom = canvas(ax, np.vstack([*corners, *(p for own in curves for p in own)]), 0.35, bool(shading.values))

    for name, own in lines.items():
        x, y = diagram.centre(name) - [0, sizes[name] / 2]
        edge: dict[str, Any] = (
            {"ec": "black", "lw": 2.6 * zoom} if name in shading.bottlenecks else {"ec": INK, "lw": 0.9 * zoom}
        )
        style = "round,pad=0,rounding_size=0.07"
        ax.add_patch(FancyBboxPatch((x - width / 2, y), width, sizes[name], style, fc=shading.colour(name), **edge))
        for row, text in enumerate(own):
            font = {"size": 7.5 * zoom} if row else {"size": 9 * zoom, "weight": "bold"}
            ax.text(
                x,
                y + 0.08 + _LINE * (row + 0.5),
                plain(text),
                color=shading.ink(name),
                ha="center",
                va="center",
                **font,
            )
    taken: list[Array] = []
    for link, pieces in zip(links, curves):
        colour = colours.get(link.kind, INK)
        _arrow(ax, np.vstack(pieces), colour, zoom)
        if link.label:
            box = {"fc": "white", "ec": "none", "pad": 0.8 * zoom}
            x, y = _free_spot(diagram.label_spots(link, pieces), taken)
            ax.text(x, y, plain(link.label), size=7.5 * zoom, color=colour, ha="center", va="center", bbox=box)
    ends = {("in", k.kind): own[0][:2] for k, own in zip(links, curves) if k.source is None}
    ends |= {("out", str(k.source)): own[-1][:-3:-1] for k, own in zip(links, curves) if k.target is None}
    for (word, _), (end, inner) in ends.items():
        way = np.sign(end[0] - inner[0])
        ax.text(
            end[0] + 0.05 * way, end[1], word, size=8 * zoom, color=INK, ha="left" if way > 0 else "right", va="center"
        )
    if colours:
        keys = {**colours, "all classes": INK} if any(not link.kind for link in links) else colours
        handles = [Line2D([], [], color=colour, label=plain(kind)) for kind, colour in keys.items()]
        ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=7, frameon=False, fontsize=9)
    return ax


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
