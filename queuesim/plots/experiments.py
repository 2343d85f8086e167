"""Plots of many simulations: sweeps and comparisons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from queuesim.basics.names import standard_name
from queuesim.plots.replication import series
from queuesim.plots.style import (
    BLUE,
    RED,
    axes,
    means_and_bars,
    plain,
    wants_log,
    whole_ticks,
    with_interval,
    words,
)
from queuesim.results.table import cell_text

_COMPARED = (
    "loss_probability",
    "lost_size_fraction",
    "mean_memory_used",
    "mean_in_system",
    "mean_sojourn",
    "mean_wait",
    "discrimination_frequency",
    "utilization",
)
_BY_RESOURCE = ("mean_wait[", "mean_level[", "mean[")


def sweep(
    swept: Any,
    measure: str | None = None,
    *,
    published: Mapping[float, float] | None = None,
    label: str = "",
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One measure against the first swept parameter, with a series for each value of the others.

    `published` gives points `{x: value}` to mark. Small probabilities get a log scale unless `log` is False.
    Simulated points have their intervals as a band. Those that have none, as in a replay, are joined by a dotted line.
    """
    if measure is None:
        lossy = "loss_probability" in swept.measures and any(
            row["simulated"] > 0 or row["exact"] > 0 for row in swept["loss_probability"]
        )
        measure = "mean_sojourn" if "mean_sojourn" in swept.measures and not lossy else swept.measures[0]
    x, *others = swept.points[0].parameters
    rows = [
        row
        | {
            "row": row[x],
            "column": ", ".join(filter(None, [label, *(f"{words(n)} = {cell_text(row[n])}" for n in others)])),
        }
        for row in swept[measure]
    ]
    rows += [{"row": at, "column": rows[0]["column"], "printed": value} for at, value in (published or {}).items()]
    if log is None:
        log = wants_log([row.get(name, 0) for row in rows for name in ("simulated", "exact")])
        log = log or (ax is not None and ax.get_yscale() == "log")
    ax = series(rows, log=log, bands=True, ax=axes(ax, words(x), words(standard_name(measure, swept.measures))))
    if all(isinstance(row["row"], int) for row in rows) and len(swept.points) > 1:
        whole_ticks(ax.xaxis)
    return ax


def comparison(compared: Any, measures: Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
    """Each difference with its interval, as a percentage of the second model's value, beside the two values.

    A measure that is 0 in the second model has no percentage, and so no point.
    """
    names = list(measures or _usual_measures(compared))
    first, second = (np.array([run[name].mean for name in names]) for run in (compared.first, compared.second))
    mean, bars = means_and_bars([compared[name] for name in names])
    percent, lanes = 100 / np.where(second != 0, abs(second), np.nan), range(len(names))
    one, other = compared.names
    ax = axes(ax, with_interval(f"{one} against {other}\ndifference in %", bars), "measure")
    ax.axvline(0, color=RED, lw=1)
    ax.errorbar(mean * percent, lanes, xerr=bars * percent, fmt="o", capsize=4, color=BLUE)
    ax.set_yticks(lanes, [plain(words(standard_name(name, compared.first))) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    reach = max(map(abs, ax.get_xlim()))
    ax.set_xlim(-reach, reach)
    ax.set_title(plain(f"← lower with {one}"), loc="left", size="small")
    ax.set_title("higher →", loc="right", size="small")
    values = ax.secondary_yaxis("right")
    values.set_yticks(lanes, [f"{a:.4g} against {b:.4g}" for a, b in zip(first, second)], size="small")
    values.tick_params(length=0)
    values.spines["right"].set_visible(False)
    return ax


def _usual_measures(compared: Any) -> list[str]:
    """The main measures that have a percentage, of the whole and of each resource."""
    usual = [name for name in _COMPARED if name in compared]
    if compared.first.resources:
        usual += [name for name in compared if name.startswith(_BY_RESOURCE) and name.count("[") == 1]
    return [name for name in usual if compared.second[name].mean > 0]
