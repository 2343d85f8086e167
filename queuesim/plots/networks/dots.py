"""Draws a large or a dense network as a map of dots."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from queuesim.basics.checks import Array
from queuesim.plots.networks.canvas import INK, MOST_NAMED, PAPER, Shading, canvas, clipped, head
from queuesim.plots.networks.layers import distances, following
from queuesim.plots.style import LEGEND_ABOVE, plain
from queuesim.results.chart import Chart

_MOST_HEADS = 1000


def dots(chart: Chart, shading: Shading, ax: Axes | None) -> Axes:
    """A dot for each node. Of many nodes, only the three with the highest values are named."""
    pairs = dict.fromkeys((link.source, link.target) for link in chart.links)
    edges = [(source, target) for source, target in pairs if source and target and source != target]
    names = [node.name for node in chart.nodes]
    are_few = len(names) <= MOST_NAMED
    spots, step = _ring(names) if are_few else _grid([*chart.starts, *names], edges)
    ax, zoom = canvas(ax, np.array(list(spots.values())), 0.6, bool(shading.values))
    _draw_routes(ax, spots, edges)
    _draw_nodes(ax, chart, spots, shading, width=min(0.55 * step * zoom, 0.22))
    highest = sorted(shading.values, key=lambda name: -shading.values[name])[:3]
    for name in names if are_few else highest or chart.starts[:3]:
        ax.annotate(
            plain(clipped(name)),
            tuple(spots[name]),
            xytext=(0, 14),
            textcoords="offset points",
            ha="center",
            va="bottom",
            size=8,
            weight="bold" if name in shading.bottlenecks else "normal",
            bbox={"fc": "white", "ec": INK, "lw": 0.6, "boxstyle": "round,pad=0.2"},
            arrowprops={"arrowstyle": "-", "color": "black", "shrinkA": 0, "shrinkB": 0},
        )
    return ax


def _draw_routes(ax: Axes, spots: dict[str, Array], edges: list[tuple[str, str]]) -> None:
    """Straight lines, which are fainter the more there are."""
    alpha = float(np.clip(0.7 * len(spots) / (len(edges) + 1), 0.25 if len(edges) < 5000 else 0.03, 0.7))
    lines = [(spots[source], spots[target]) for source, target in edges]
    ax.add_collection(LineCollection(lines, colors=INK, linewidths=0.6, alpha=alpha, zorder=0.5))
    if len(lines) <= _MOST_HEADS:
        heads = [head(a + 0.62 * (b - a), (b - a) / math.dist(a, b), 0.06) for a, b in lines]
        ax.add_collection(PolyCollection(heads, facecolors=INK, linewidths=0, alpha=alpha, zorder=0.5))


def _draw_nodes(ax: Axes, chart: Chart, spots: dict[str, Array], shading: Shading, width: float) -> None:
    """Marks that are `width` inches wide, in shapes that tell where customers begin and leave."""
    leaving = {link.source for link in chart.links if link.target is None}
    later = [node.name for node in chart.nodes if node.name not in chart.starts]
    handles = []
    for marker, label, names in (
        (">", "customers begin here", chart.starts),
        ("s", "some leave from here", [name for name in later if name in leaving]),
        ("o", "other nodes", [name for name in later if name not in leaving]),
    ):
        if names:
            x, y = np.array([spots[name] for name in names]).T
            ax.scatter(x, y, (72 * width) ** 2, [shading.colour(name) for name in names], marker=marker, ec=INK, lw=0.5)
            handles.append(Line2D([], [], marker=marker, ls="", mfc=PAPER, mec=INK, label=label))
    ax.legend(handles=handles, fontsize=9, **LEGEND_ABOVE)


def _ring(names: list[str]) -> tuple[dict[str, Array], float]:
    """For a few nodes with routes between most of them. It gives the spots, and the distance between neighbours."""
    angles = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    return dict(zip(names, -3 * np.column_stack([np.cos(angles), np.sin(angles)]))), 6 * np.pi / len(names)


def _grid(names: list[str], edges: list[tuple[str, str]]) -> tuple[dict[str, Array], float]:
    """Columns by the number of moves from the start. A tall one is split, and many snake in rows."""
    distance = distances(names, edges)
    tallest, columns = math.ceil(1.3 * math.sqrt(len(distance))), []
    before, rank = following((target, source) for source, target in edges), dict[str, float]()
    for moves in range(max(distance.values()) + 1):
        own = [name for name in distance if distance[name] == moves]
        own.sort(key=lambda name: np.mean([rank[other] for other in before[name] if other in rank] or 0))
        rank |= {name: (index + 0.5) / len(own) for index, name in enumerate(own)}
        parts = math.ceil(len(own) / tallest)
        columns += [own[part::parts] for part in range(parts)]
    height = max(map(len, columns))
    pitch = 1 if height == 1 else 2
    rows = max(1, round(math.sqrt(len(columns) * pitch / (1.5 * (height + 0.3)))))
    per_row = math.ceil(len(columns) / rows)
    across, down = 10 / per_row, min(7 / (rows * (height + 0.3)), 0.5)
    spots: dict[str, Array] = {}
    for number, own in enumerate(columns):
        row, place = divmod(number, per_row)
        x = across * (per_row - 1 - place if row % 2 else place)
        spots |= {n: np.array([x, down * (row * (height + 0.3) + i - len(own) / 2)]) for i, n in enumerate(own)}
    return spots, min(across, down)
