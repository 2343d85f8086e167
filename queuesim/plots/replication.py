"""Plots of simulated, exact and published values side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from queuesim.plots.style import BLUE, MARKERS, PALETTE, axes, error_bars, plain
from queuesim.results.table import Row

_KEYS: dict[str, dict[str, Any]] = {
    "simulated, 95%": {"marker": "o", "ls": "", "ms": 4},
    "exact": {},
    "published": {"marker": "x", "ls": ""},
}


def series(
    rows: Sequence[Row],
    *,
    curves: Mapping[str, tuple[Sequence[float], Sequence[float]]] | None = None,
    log: bool = False,
    bands: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Rows of a replication or sweep: a colour for each `column`, along the `row`.

    Simulated values have interval bars or `bands`, exact ones are a line, and printed ones are crosses.
    Drawing again on the same axes adds further series.
    """
    ax = axes(ax, *((ax.get_xlabel(), ax.get_ylabel()) if ax else ()))
    columns = list(dict.fromkeys(row["column"] for row in rows))
    named = list(dict.fromkeys(row["row"] for row in rows)) if any(isinstance(row["row"], str) for row in rows) else []
    earlier = [line for line in ax.lines if line.get_gid() == "series"]
    for number, column in enumerate(columns):
        own = [row for row in rows if row["column"] == column]
        colour, marker = (cycle[(number + len(earlier)) % len(cycle)] for cycle in (PALETTE, MARKERS))
        shift = (number - (len(columns) - 1) / 2) * 0.6 / len(columns)
        x = np.array([named.index(row["row"]) + shift if named else row["row"] for row in own], float)
        mean, low, high, exact, printed = (
            np.array([math.nan if row.get(name, "") == "" else float(row[name]) for row in own])
            for name in ("simulated", "low", "high", "exact", "printed")
        )
        if log:
            mean, exact, printed = (np.where(values > 0, values, np.nan) for values in (mean, exact, printed))
        ax.plot(x, mean, marker, ms=4, color=colour, gid="series", label=plain(column))
        if bands and not named:
            ax.fill_between(x, low, high, where=np.isfinite(mean + high).tolist(), color=colour, alpha=0.22, lw=0)
        else:
            ax.errorbar(x, mean, error_bars(mean, low, high), fmt="none", lw=1, color=colour)
        curve = (curves or {}).get(column, (x, exact))
        ax.plot(*curve, "_" if named else "-", ms=14, lw=1.2, color=colour, gid="exact")
        ax.plot(x, printed, "x", ms=8, mew=1, color=colour, gid="published")
    if named:
        ax.set_xlim(-0.5, len(named) - 0.5)
        crowded = sum(len(str(name)) for name in named) > 80
        ax.set_xticks(range(len(named)), map(plain, named), rotation=20 * crowded, ha="right" if crowded else "center")
    if log:
        ax.set_yscale("log")
        drawn = np.concatenate([np.ravel(line.get_ydata()) for line in ax.lines]).astype(float)
        if (drawn := drawn[drawn > 0]).size:
            ax.set_ylim(drawn.min() / 2, drawn.max() * 2)
    shown = {line.get_gid() for line in ax.lines if np.isfinite(np.asarray(line.get_ydata(), float)).any()}
    handles = [
        Line2D([], [], color=line.get_color(), marker=line.get_marker(), ms=4, label=line.get_label())
        for line in ax.lines
        if line.get_gid() == "series" and not str(line.get_label()).startswith("_")
    ]
    key_colour = "0.4" if handles else BLUE
    for gid, (label, look) in zip(("series", "exact", "published"), _KEYS.items()):
        if gid in shown:
            handles.append(Line2D([], [], color=key_colour, label=label, **look))
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    return ax
