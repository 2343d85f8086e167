"""Plots of many simulations: sweeps and comparisons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from queuesim.plots.replication import series
from queuesim.plots.style import BLUE, RED, axes, error_bars, plain, wants_log, words
from queuesim.results.table import cell_text

_COMPARED = ("loss_probability", "lost_size_fraction", "mean_memory_used", "mean_in_system", "mean_sojourn")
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
    return series(rows, log=log, bands=True, ax=axes(ax, words(x), words(measure)))


def comparison(compared: Any, measures: Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
    """Each difference with its interval, as a percentage of the second model's value."""
    usual = [name for name in (*_COMPARED, "mean_wait", "discrimination_frequency", "utilization") if name in compared]
    usual += [
        name for name in compared if name.startswith(_BY_RESOURCE) and compared.first.resources and name.count("[") == 1
    ]
    names = [name for name in measures or usual if compared.second[name].mean > 0]
    mean, low, high = (
        np.array([100 * getattr(compared[name], part) / compared.second[name].mean for name in names])
        for part in ("mean", "low", "high")
    )
    ax = axes(ax, "first minus second, in % of the second (95% intervals)", "measure")
    ax.axvline(0, color=RED, lw=1)
    ax.errorbar(mean, np.arange(len(names)), xerr=error_bars(mean, low, high), fmt="o", capsize=4, color=BLUE)
    ax.set_yticks(range(len(names)), [plain(words(name)) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    return ax
