"""The legend of a plot of simulated, exact and published values."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from queuesim.plots.style import BLUE, LEGEND_BESIDE

#: The style of the line that joins simulated points which have no intervals.
NO_INTERVALS = ":"


def name_what_is_drawn(ax: Axes) -> None:
    """A legend that shows each series as it looks, and explains only the kinds of value that are there."""
    handles, simulated = [], [points for points in _lines(ax, "series") if _is_drawn(points)]
    for points, curve in zip(_lines(ax, "series"), _lines(ax, "exact")):
        if not (label := str(points.get_label())).startswith("_"):
            only_a_curve = _is_drawn(curve) and points not in simulated
            marker = "" if only_a_curve else points.get_marker()
            style = "-" if _is_drawn(curve) else points.get_linestyle()
            handles.append(Line2D([], [], color=points.get_color(), marker=marker, ls=style, ms=4, label=label))
    joined = [points.get_linestyle() == NO_INTERVALS for points in simulated]
    keys = [
        (not all(joined), "simulated, 95%", "o", ""),
        (any(joined), "one run, no interval", "o", NO_INTERVALS),
        (any(map(_is_drawn, _lines(ax, "exact"))), "exact", "", "-"),
        (any(map(_is_drawn, _lines(ax, "published"))), "published", "x", ""),
    ]
    colour = "0.4" if handles else BLUE
    for shown, label, marker, dashes in keys:
        if shown:
            handles.append(Line2D([], [], color=colour, marker=marker, ls=dashes, ms=4, label=label))
    ax.legend(handles=handles, **LEGEND_BESIDE)


def _lines(ax: Axes, kind: str) -> list[Line2D]:
    """The lines of one kind that `series` drew, which are one for each series."""
    return [line for line in ax.lines if line.get_gid() == kind]


def _is_drawn(line: Line2D) -> bool:
    return bool(np.isfinite(np.asarray(line.get_ydata(), float)).any())
