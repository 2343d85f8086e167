"""Draws a large or a dense network as a map of dots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from queuesim.basics.checks import Array
from queuesim.plots.networks.canvas import INK, MOST_NAMED, PAPER, Shading, canvas, clipped, head
from queuesim.plots.networks.layers import distances, following
from queuesim.plots.style import plain
from queuesim.results.chart import Chart

_MOST_HEADS = 1000


def dots(chart: Chart, shading: Shading, ax: Axes | None) -> Axes:
    edges = list({(k.source, k.target): None for k in chart.links if k.source and k.target and k.source != k.target})
    names = [node.name for node in chart.nodes]
    spots, step = _ring(names) if len(names) <= MOST_NAMED else _grid([*chart.starts, *names], edges)
    ax, zoom = canvas(ax, np.array(list(spots.values())), 0.6, bool(shading.values))
    faint = float(np.clip(0.7 * len(names) / (len(edges) + 1), 0.25 if len(edges) < 5000 else 0.03, 0.7))
    tails, heads = (
        np.array([[spots[source], spots[target]] for source, target in edges]).reshape(-1, 2, 2).swapaxes(0, 1)
    )
    ax.add_collection(
        LineCollection([*np.stack([tails, heads], 1)], colors=INK, linewidths=0.6, alpha=faint, zorder=0.5)
    )
    if len(edges) <= _MOST_HEADS:
        ways = (heads - tails) / np.hypot(*(heads - tails).T)[:, None]
        tips = [head(tip, way, 0.06) for tip, way in zip(tails + 0.62 * (heads - tails), ways)]
        ax.add_collection(PolyCollection(tips, facecolors=INK, linewidths=0, alpha=faint, zorder=0.5))
    leaving = {link.source for link in chart.links if link.target is None}
    groups = {
        (">", "customers begin here"): chart.starts,
        ("s", "some leave from here"): [name for name in names if name in leaving and name not in chart.starts],
        ("o", "other nodes"): [name for name in names if name not in leaving and name not in chart.starts],
    }
    handles = []
    for (marker, label), own in groups.items():
        if own:
            area, fills = (min(0.55 * step * zoom, 0.22) * 72) ** 2, [shading.colour(name) for name in own]
            x, y = np.array([spots[name] for name in own]).T
            ax.scatter(x, y, area, fills, marker=marker, ec=INK, lw=0.5)
            handles.append(Line2D([], [], marker=marker, ls="", mfc=PAPER, mec=INK, label=label))
    ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)
    highest = sorted(shading.values, key=lambda name: -shading.values[name])[:3]
    for name in names if len(names) <= MOST_NAMED else highest or chart.starts[:3]:
        weight = "bold" if name in shading.bottlenecks else "normal"
        box = {"fc": "white", "ec": INK, "lw": 0.6, "boxstyle": "round,pad=0.2"}
        place: dict[str, Any] = {"xytext": (0, 14), "textcoords": "offset points", "ha": "center", "va": "bottom"}
        place["arrowprops"] = {"arrowstyle": "-", "color": "black", "shrinkA": 0, "shrinkB": 0}
        ax.annotate(plain(clipped(name)), tuple(spots[name]), size=8, weight=weight, bbox=box, **place)
    return ax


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
