"""Plots of simulated, exact and published values side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.plots.legend import NO_INTERVALS, name_what_is_drawn
from queuesim.plots.style import LEGEND_BESIDE, MARKERS, PALETTE, axes, error_bars, plain
from queuesim.results.published import CLOSE, ours, rounding
from queuesim.results.table import Row, cell_text

_LEAST_PERCENT = 0.1  # The least scale of an axis, so that a solver's last digits do not look like a gap.
_MOST_DIGITS = 26  # What fits along a narrow axis.


def series(
    rows: Sequence[Row],
    *,
    curves: Mapping[str, tuple[Sequence[float], Sequence[float]]] | None = None,
    log: bool = False,
    bands: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the rows of a replication or a sweep, with a colour for each `column` and the `row` along the axis.

    Simulated values are dots with their intervals, exact ones are a line, and published ones are crosses.
    Drawing again on the same axes adds further series.

    Args:
        rows: The rows of one table, such as `replicate("finite-memory", table=4).rows`.
        curves: Exact curves `{column: (x, y)}` that are finer than the rows.
        log: Whether the axis of the values is logarithmic.
        bands: Whether the intervals are drawn as bands instead of bars.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    ax = axes(ax, *((ax.get_xlabel(), ax.get_ylabel()) if ax else ()))
    columns = list(dict.fromkeys(row["column"] for row in rows))
    named = list(dict.fromkeys(row["row"] for row in rows)) if any(isinstance(row["row"], str) for row in rows) else []
    earlier = [line for line in ax.lines if line.get_gid() == "series"]
    for number, column in enumerate(columns):
        own = [row for row in rows if row["column"] == column]
        colour, marker = (cycle[(number + len(earlier)) % len(cycle)] for cycle in (PALETTE, MARKERS))
        shift = _shift(number, len(columns))
        x = np.array([named.index(row["row"]) + shift if named else row["row"] for row in own], float)
        mean, low, high, exact, printed = (
            np.array([math.nan if row.get(name, "") == "" else float(row[name]) for row in own])
            for name in ("simulated", "low", "high", "exact", "printed")
        )
        if log:
            mean, exact, printed = (np.where(values > 0, values, np.nan) for values in (mean, exact, printed))
        (points,) = ax.plot(x, mean, marker, ms=4, color=colour, gid="series", label=plain(column))
        if bands and not (high > low).any():
            points.set(linestyle=NO_INTERVALS, linewidth=1.2)
        if bands and not named:
            ax.fill_between(x, low, high, where=np.isfinite(mean + high).tolist(), color=colour, alpha=0.22, lw=0)
        else:
            ax.errorbar(x, mean, error_bars(mean, low, high), fmt="none", lw=1, color=colour)
        curve = (curves or {}).get(column, (x, exact))
        ax.plot(*curve, "_" if named or len(curve[0]) == 1 else "-", ms=14, lw=1.2, color=colour, gid="exact")
        ax.plot(x, printed, "x", ms=8, mew=1, color=colour, gid="published")
    if named:
        _name_the_places(ax, named)
    if log:
        ax.set_yscale("log")
        drawn = np.concatenate([np.ravel(line.get_ydata()) for line in ax.lines]).astype(float)
        if (drawn := drawn[drawn > 0]).size:
            ax.set_ylim(drawn.min() / 2, drawn.max() * 2)
    name_what_is_drawn(ax)
    return ax


def differences(rows: Sequence[Row], against: float | str = "theory", *, ax: Axes | None = None) -> Axes:
    """Draw the gaps that are too small to see in a plot of the values, in percent and with their intervals.

    A ring marks each number that disagrees with theory, or on which the paper differs. Where the gaps span several
    orders of magnitude, the axis is logarithmic on both sides of zero. A gap from a value of zero is left out.

    Args:
        rows: The rows of one table of a replication.
        against: `"theory"` sets our simulation against the exact values. `"paper"` sets the published values against
            ours, with bars that hold both their rounding and our interval. The name of a row or a column sets our
            other values against that one.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    label, gaps = _gaps(rows, against)
    ax = axes(ax, ax.get_xlabel() if ax else "", label)
    columns, places = (list(dict.fromkeys(row[key] for row in rows)) for key in ("column", "row"))
    if not any(isinstance(place, str) for place in places):
        places.sort()
    ax.axhline(0, color="0.3", lw=0.8)
    for number, column in enumerate(columns):
        own = [index for index, row in enumerate(rows) if row["column"] == column and np.isfinite(gaps[index, 0])]
        if not own:
            continue
        x = np.array([places.index(rows[index]["row"]) for index in own]) + _shift(number, len(columns))
        mean, low, high = gaps[own].T
        colour, marker = (cycle[number % len(cycle)] for cycle in (PALETTE, MARKERS))
        ax.errorbar(x, mean, error_bars(mean, low, high), fmt=marker, ms=3, lw=1, color=colour, label=plain(column))
        ringed = [
            against in ("paper", "theory") and rows[index][str(against)] in ("differs", "DISAGREES") for index in own
        ]
        ax.plot(x[ringed], mean[ringed], "o", ms=7, mfc="none", mec="black", mew=0.8, gid="flagged", zorder=3)
    _name_the_places(ax, places)
    _scale_to_percents(ax, gaps)
    if against == "paper":
        ax.axhspan(-100 * CLOSE, 100 * CLOSE, color="0.5", alpha=0.15, lw=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**LEGEND_BESIDE)
    return ax


def _gaps(rows: Sequence[Row], against: float | str) -> tuple[str, Array]:
    """The axis's label, and for each row its gap in percent with the two ends of its bar, or NaN."""
    nothing = (math.nan,) * 3
    if against == "theory":
        label = "simulated minus exact"
        pairs = [((row["simulated"], row["low"], row["high"]), (row["exact"],) * 3) for row in rows]
    elif against == "paper":
        label = "published minus ours"
        pairs = [(_printed_range(row["printed"]) if row["printed"] else nothing, ours(row)) for row in rows]
    else:
        label = "change from the baseline"
        key, other = ("row", "column") if any(row["row"] == against for row in rows) else ("column", "row")
        bases = {row[other]: ours(row) for row in rows if row[key] == against}
        if not bases:
            raise InputError(
                f'the baseline must be "theory", "paper", or a row or column of the table, not {against!r}'
            )
        pairs = [(nothing if row[key] == against else ours(row), bases.get(row[other], nothing)) for row in rows]
    values, references = np.array(pairs, float).reshape(-1, 2, 3).transpose(1, 0, 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The low end of a gap is the value's low end minus the reference's high end.
        gaps = 100 * (values - references[:, [0, 2, 1]]) / np.abs(references[:, :1])
    return label, np.where(np.isfinite(gaps), gaps, np.nan)


def _printed_range(printed: str) -> tuple[float, float, float]:
    return float(printed), float(printed) - rounding(printed), float(printed) + rounding(printed)


def _scale_to_percents(ax: Axes, gaps: Array) -> None:
    """Fit the axis to the gaps and to zero. It turns logarithmic where a few wide gaps would flatten all the others."""
    reaches = np.nan_to_num(np.abs(gaps)).max(axis=1, initial=0)
    widest = max(reaches.max(initial=0), _LEAST_PERCENT)
    narrow = np.quantile(reaches[reaches > 0], 0.25) if reaches.any() else widest
    top = math.floor(math.log10(widest * 1.5))
    first = max(math.ceil(math.log10(max(narrow, _LEAST_PERCENT))), top - 3)
    low, high = np.nan_to_num(gaps).min(initial=0), np.nan_to_num(gaps).max(initial=0)
    if widest > 5 * 10.0**first:
        ax.set_yscale("symlog", linthresh=10.0**first)
        ax.set_yticks([0, *(sign * 10.0**power for power in range(first, top + 1) for sign in (-1, 1))])
        ax.set_ylim(2 * min(low, -(10.0**first)), 2 * max(high, 10.0**first))
    else:
        ax.set_ylim(1.1 * min(low, -widest / 4), 1.1 * max(high, widest / 4))
        ax.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:+g}%".replace("-", "−") if abs(y) > 1e-12 else "0"))


def _shift(number: int, count: int) -> float:
    """How far a series stands aside, so that those at one place do not hide each other."""
    return (number - (count - 1) / 2) * 0.6 / count


def _name_the_places(ax: Axes, places: Sequence[float | str]) -> None:
    """Label evenly spaced places. Of many numbers only some are written, and long names are slanted."""
    names = [plain(cell_text(place)) for place in places]
    step = 1 if any(isinstance(place, str) for place in places) else 1 + sum(map(len, names)) // _MOST_DIGITS
    crowded = sum(map(len, names[::step])) > 80
    ax.set_xlim(-0.5, max(len(names), 1) - 0.5)
    ax.set_xticks(range(0, len(names), step), names[::step], rotation=20 * crowded, ha="right" if crowded else "center")
