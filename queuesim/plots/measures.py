"""Plots of a simulation's estimates, which need no records."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from queuesim.basics.errors import InputError
from queuesim.basics.names import at_place, split, standard_name
from queuesim.plots.style import (
    BLUE,
    LEGEND_ABOVE,
    RED,
    SIMULATED,
    axes,
    means_and_bars,
    plain,
    wants_log,
    whole_ticks,
    with_interval,
    words,
)
from queuesim.plots.subject import is_stock, number_label, resource_to_draw
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result


def resources(result: Result, *, measure: str = "utilization", ax: Axes | None = None) -> Axes:
    """One measure for each resource that has it, with its interval."""
    measure = standard_name(measure, result)
    names = [name for name in result.resources if at_place(measure, name) in result]
    if not names:
        stems = {split(name)[0]: None for name in result if set(split(name)[1]) & set(result.resources)}
        raise unknown_measure(measure, stems) if stems else InputError("this plot needs resources from system.add")
    mean, bars = means_and_bars([result[at_place(measure, name)] for name in names])
    ax = axes(ax, with_interval(words(measure), bars), "resource")
    if measure == "utilization":
        names = [f"{name} (how full)" if is_stock(result, name) else name for name in names]
    ax.barh([plain(name) for name in names], mean, 0.6, xerr=bars, color=BLUE, capsize=4)
    spare = max(4 - len(names), 0) / 2  # A bar or two should not fill the picture.
    ax.set_ylim(len(names) - 0.5 + spare, -0.5 - spare)
    ax.set_xlim(0, max(1, *mean) if measure == "utilization" else None)
    return ax


def distribution(
    result: Result,
    *,
    exact: Mapping[str, float] | None = None,
    log: bool | None = None,
    resource: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The simulated distribution of the number present with its intervals, against the exact one if given."""
    resource = resource_to_draw(result, resource)
    family = "prob_in_system" if resource is None else at_place("prob_in_system", resource)
    mean, bars = means_and_bars(result.series(family))
    levels = np.flatnonzero(mean > 0)
    ax = axes(ax, number_label(result, resource), "probability")
    ax.errorbar(levels, mean[levels], bars[:, levels], label=with_interval("simulated", bars), **SIMULATED)
    if exact is not None:
        known = [exact.get(f"{family}[{level}]", np.nan) for level in levels]
        ax.plot(levels, known, "_-", ms=9, lw=1, color=RED, label="exact", zorder=3)
    if wants_log(mean) if log is None else log:
        ax.set_yscale("log")
        ax.set_ylim(mean[levels].min() / 10, min(mean.max() * 3, 1.2))
    else:
        ax.set_ylim(bottom=0)
    whole_ticks(ax.xaxis)
    ax.legend(**LEGEND_ABOVE)
    return ax
