"""Draws a small network as boxes and arrows."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch

from queuesim.plots.networks.arrows import Arrows
from queuesim.plots.networks.canvas import INK, Shading, canvas, clipped
from queuesim.plots.style import LEGEND_ABOVE, plain
from queuesim.results.chart import Chart

_LINE, _PADDING = 0.155, 0.08  # inches, at full size
_TITLE_LETTER, _LETTER = 0.0825, 0.06


def boxes(chart: Chart, shading: Shading, ax: Axes | None) -> Axes:
    """A box for each node, with its name, its details and the value of the measure."""
    details = {node.name: list(node.details) for node in chart.nodes}
    for name, value in shading.values.items():
        details[name].append(f"{value:.1%}" if shading.measure == "utilization" else f"{value:.3g}")
    heights = {name: _LINE * (1 + len(lines)) + 2 * _PADDING for name, lines in details.items()}
    longest_title = max(len(clipped(name)) for name in details)
    longest_line = max(len(line) for lines in details.values() for line in lines)
    width = 0.2 + max(_TITLE_LETTER * longest_title, _LETTER * longest_line)
    arrows = Arrows(chart, heights, width)
    ax, zoom = canvas(ax, arrows.extent(), 0.35, bool(shading.values))

    for name, lines in details.items():
        x, top = arrows.diagram.centre(name) - [0, heights[name] / 2]
        edge, thickness = ("black", 2.6) if name in shading.bottlenecks else (INK, 0.9)
        box = FancyBboxPatch((x - width / 2, top), width, heights[name], "round,pad=0,rounding_size=0.07")
        box.set(facecolor=shading.colour(name), edgecolor=edge, linewidth=thickness * zoom)
        ax.add_patch(box)
        for row, line in enumerate([clipped(name), *lines]):
            text = ax.text(x, top + _PADDING + _LINE * (row + 0.5), plain(line), ha="center", va="center")
            text.set(color=shading.ink(name), size=(7.5 if row else 9) * zoom, weight="normal" if row else "bold")
    arrows.draw(ax, zoom)
    if keys := arrows.colours:
        if any(not link.kind for link in arrows.links):
            keys = keys | {"all classes": INK}
        handles = [Line2D([], [], color=colour, label=plain(kind)) for kind, colour in keys.items()]
        ax.legend(handles=handles, **LEGEND_ABOVE | {"ncols": 7, "fontsize": 9})
    return ax
