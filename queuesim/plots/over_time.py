"""Plots of a measure over time: exact values, the windows of a simulation, or both."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.basics.names import standard_name
from queuesim.plots.style import (
    LEGEND_ABOVE,
    RED,
    SIMULATED,
    axes,
    error_bars,
    next_colour,
    plain,
    with_interval,
    words,
)
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result
from queuesim.results.table import Row
from queuesim.results.transient import Transient
from queuesim.results.window_validation import WindowValidation


def transient(solved: Transient, measure: str = "mean_in_system", *, label: str = "", ax: Axes | None = None) -> Axes:
    """One measure over time. Drawing again on the same axes adds a further curve."""
    values, order = solved[measure], np.argsort(solved.times)
    ax = axes(ax, "time", words(standard_name(measure, solved)))
    colour, marker = next_colour(ax), "o" if len(order) < 30 else ""
    ax.plot(solved.times[order], values[order], marker=marker, ms=4, color=colour, label=plain(label or "exact"))
    ax.legend(**LEGEND_ABOVE)
    return ax


def windows(result: Result, *, measure: str = "mean_in_system", label: str = "", ax: Axes | None = None) -> Axes:
    """A measure in each window of time, with its intervals, after `simulate(windows=)`."""
    if not result.window_rows:
        raise InputError("this plot needs windows of time: use simulate(until=, windows=, replications=)")
    begin, end, *values = _columns(result.window_rows, measure, "begin", "end", "mean", "low", "high")
    edges = np.append(begin[0], end)
    mean, low, high = (np.append(column, column[-1]) for column in values)
    ax = axes(ax, "time", words(standard_name(measure, result)))
    colour = next_colour(ax)
    ax.step(edges, mean, where="post", color=colour, label=plain(label or with_interval("mean", high - low)))
    ax.fill_between(edges, low, high, step="post", color=colour, alpha=0.25, lw=0)
    ax.legend(**LEGEND_ABOVE)
    return ax


def windows_against_exact(
    checked: WindowValidation, measure: str = "mean_in_system", *, ax: Axes | None = None
) -> Axes:
    """The exact course of a measure, its exact average in each window, and the simulated one with its interval."""
    names = ("begin", "end", "exact", "simulated", "low", "high")
    begin, end, exact, mean, low, high = _columns(checked.rows, measure, *names)
    ax = axes(ax, "time", words(standard_name(measure, checked.transient)))
    if measure in checked.transient:
        ax.plot(checked.transient.times, checked.transient[measure], color="0.55", lw=1, label="exact")
    ax.hlines(exact, begin, end, color=RED, lw=1.5, label="exact, over the window")
    bars = error_bars(mean, low, high)
    ax.errorbar((begin + end) / 2, mean, bars, label=with_interval("simulated", bars), **SIMULATED)
    ax.legend(**LEGEND_ABOVE)
    return ax


def _columns(rows: Sequence[Row], measure: str, *names: str) -> list[Array]:
    """These columns of one measure's windows."""
    held = dict.fromkeys(row["measure"] for row in rows)
    if (known := standard_name(measure, held)) not in held:
        raise unknown_measure(measure, held)
    own = [row for row in rows if row["measure"] == known]
    return [np.array([row[name] for row in own], float) for name in names]
