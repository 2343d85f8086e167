"""Chooses how to draw a network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from queuesim.plots.networks.arrows import is_small
from queuesim.plots.networks.boxes import boxes
from queuesim.plots.networks.canvas import INK, Shading
from queuesim.plots.networks.dots import dots
from queuesim.plots.style import words
from queuesim.results.chart import Chart


def network(
    chart: Chart, *, measures: Mapping[str, Any] | None = None, measure: str = "utilization", ax: Axes | None = None
) -> Axes:
    """Draw a network as boxes and arrows, or as a map of dots if it is too large or too dense for those.

    Args:
        chart: The nodes and the routes, such as the `chart` of a network's result.
        measures: The measures of a result. With them the nodes are coloured, and the bottleneck stands out.
        measure: The measure that gives the colours, without its brackets.
        ax: The axes to draw on. By default a new figure is made, of a size that suits the network.

    Returns:
        The axes that were drawn on.
    """
    shading = Shading(chart, measures, measure)
    ax = (boxes if is_small(chart) else dots)(chart, shading, ax)
    if shading.values:
        width, height = np.minimum(np.array([0.12, 2.5]) * ax.figure.dpi / ax.bbox.size, 0.8)
        bar = ax.inset_axes((1 + width / 2, (1 - height) / 2, width, height))
        ax.figure.colorbar(shading.scale, cax=bar, label=words(measure))
    if chart.remark:
        ax.set_title(chart.remark, size=9, color=INK, loc="right")
    return ax
