"""Plots of exact values over time, alone or with the windows of a simulation."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from queuesim.basics.names import standard_name
from queuesim.plots.style import BLUE, LEGEND_ABOVE, PALETTE, RED, axes, error_bars, plain, words
from queuesim.results.report import unknown_measure
from queuesim.results.transient import Transient
from queuesim.results.window_validation import WindowValidation


def transient(solved: Transient, measure: str = "mean_in_system", *, label: str = "", ax: Axes | None = None) -> Axes:
    """One measure over time. Drawing again on the same axes adds a further curve."""
    values, order = solved[measure], np.argsort(solved.times)
    ax = axes(ax, "time", words(measure))
    colour, marker = PALETTE[len(ax.lines) % len(PALETTE)], "o" if len(order) < 30 else ""
    ax.plot(solved.times[order], values[order], marker=marker, ms=4, color=colour, label=plain(label or "exact"))
    ax.legend(**LEGEND_ABOVE)
    return ax


def windows_against_exact(
    checked: WindowValidation, measure: str = "mean_in_system", *, ax: Axes | None = None
) -> Axes:
    """The exact course of a measure, its exact average in each window, and the simulated one with its interval."""
    rows = [row for row in checked.rows if row["measure"] == standard_name(measure)]
    if not rows:
        raise unknown_measure(measure, checked.verdicts)
    begin, end, exact, mean, low, high = (
        np.array([row[name] for row in rows], float) for name in ("begin", "end", "exact", "simulated", "low", "high")
    )
    ax = axes(ax, "time", words(measure))
    if measure in checked.transient:
        ax.plot(checked.transient.times, checked.transient[measure], color="0.55", lw=1, label="exact")
    ax.hlines(exact, begin, end, color=RED, lw=1.5, label="exact, over the window")
    bars = error_bars(mean, low, high)
    ax.errorbar((begin + end) / 2, mean, bars, fmt="o", ms=4, lw=1, color=BLUE, label="simulated, 95% interval")
    ax.legend(**LEGEND_ABOVE)
    return ax
