"""Plots of one simulation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.basics.names import at_place, split
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST
from queuesim.plots.style import BLUE, GREEN, PALETTE, RED, axes, error_bars, plain, wants_log, words
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result

_PARTS = ("mean", "low", "high")
_LEGEND_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4, "frameon": False}


def of_result(result: Result, kind: str, **options: Any) -> Axes:
    """The plot of this name."""
    return KINDS[checks.choice("kind", kind, KINDS)](result, **options)


def _records(result: Result, resource: str | None = None) -> Array:
    """The customers' records, or the visits to a resource. What never ended is left out."""
    if resource is not None:
        records = result.visits.get(checks.choice("resource", resource, result.resources))
    elif result.records is None and result.visits:
        raise InputError(f"this model has no customers, so give resource=. {checks.suggest('', result.visits)}")
    else:
        records = result.records
    if records is None or not len(records):
        raise InputError("this plot needs the customers' records: use simulate(records=True)")
    return records[~np.isinf(records["departure"])]


def _is_lost(records: Array) -> Array:
    return records["outcome"] == LOST if "outcome" in (records.dtype.names or ()) else np.isnan(records["departure"])


def _measure(name: str, resource: str | None) -> str:
    return name if resource is None else at_place(name, resource)


def _number_at(resource: str | None) -> str:
    return "number in the system" if resource is None else f"number at {resource}"


def resources(result: Result, *, measure: str = "utilization", ax: Axes | None = None) -> Axes:
    """One measure for each resource that has it, with its interval."""
    names = [name for name in result.resources if at_place(measure, name) in result]
    if not names:
        stems = {split(name)[0]: None for name in result if set(split(name)[1]) & set(result.resources)}
        raise unknown_measure(measure, stems) if stems else InputError("this plot needs resources from system.add")
    mean, low, high = ([getattr(result[at_place(measure, name)], part) for name in names] for part in _PARTS)
    ax = axes(ax, f"{words(measure)}, with 95% interval", "resource")
    ax.barh([plain(name) for name in names], mean, 0.6, xerr=error_bars(mean, low, high), color=BLUE, capsize=4)
    ax.set_xlim(0, max(1, *mean) if measure == "utilization" else None)
    ax.yaxis.set_inverted(True)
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
    family = _measure("prob_in_system", resource)
    estimates = result.series(family)
    mean, low, high = (np.array([getattr(e, name) for e in estimates]) for name in _PARTS)
    levels = np.flatnonzero(mean > 0)
    ax = axes(ax, _number_at(resource), "probability")
    bars = error_bars(mean, low, high)[:, levels]
    ax.errorbar(levels, mean[levels], bars, fmt="o", ms=4, lw=1, color=BLUE, label="simulated, 95% interval")
    if exact is not None:
        known = [exact.get(f"{family}[{level}]", np.nan) for level in levels]
        ax.plot(levels, known, "_-", ms=9, lw=1, color=RED, label="exact", zorder=3)
    if wants_log(mean) if log is None else log:
        ax.set_yscale("log")
        ax.set_ylim(mean[levels].min() / 10, min(mean.max() * 3, 1.2))
    else:
        ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(**_LEGEND_ABOVE)
    return ax


def path(result: Result, *, customers: int = 100, resource: str | None = None, ax: Axes | None = None) -> Axes:
    """The number present, and the memory used if there are sizes, while the first `customers` arrive."""
    records = _records(result, resource)
    shown = records[: checks.whole("customers", customers, least=1)]
    admitted = shown[~np.isnan(shown["departure"])]
    end = (
        records["arrival"][len(shown)]
        if len(shown) < len(records)
        else admitted["departure"].max(initial=shown["arrival"][-1])
    )
    times = np.concatenate([shown["arrival"][:1], admitted["departure"], admitted["arrival"], [end]])
    order = np.argsort(times, kind="stable")
    order = order[times[order] <= end]

    def level(amounts: Array) -> Array:
        return np.cumsum(np.concatenate([[0], -amounts, amounts, [0]])[order])

    ax = axes(ax, "time", _number_at(resource))
    drawn = ax.step(times[order], level(np.ones(len(admitted))), where="post", color=BLUE, label="number present")
    lost = shown["arrival"][np.isnan(shown["departure"])]
    if len(lost):
        drawn += ax.plot(lost, np.zeros(len(lost)), "x", color=RED, clip_on=False, zorder=4, label="lost")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    if "size" in (shown.dtype.names or ()) and shown["size"].any():
        twin = ax.twinx()
        twin.spines["top"].set_visible(False)
        used = level(admitted["size"])
        twin.fill_between(times[order], used, step="post", color=GREEN, alpha=0.18, lw=0)
        drawn += twin.step(times[order], used, where="post", color=GREEN, lw=0.7, label="memory used")
        twin.set(ylabel="memory used", ylim=(0, None))
    ax.legend(handles=drawn, **_LEGEND_ABOVE)
    return ax


def timeline(
    result: Result, *, customers: int = 25, by: str = "server", resource: str | None = None, ax: Axes | None = None
) -> Axes:
    """The first `customers` on their servers, or `by="customer"` each on its own line, with losses marked.

    Where a server is shared, or servers have no numbers, it is always by customer.
    """
    shown = _records(result, resource)[: checks.whole("customers", customers, least=1)]
    columns, served = shown.dtype.names or (), ~np.isnan(shown["start"])
    by_server = checks.choice("by", by, ("server", "customer")) == "server" and "server" in columns
    if by_server:
        ordered = np.sort(shown[served], order=["server", "start"])
        overlap = (ordered["start"][1:] < ordered["departure"][:-1] * (1 - 1e-9)) & (np.diff(ordered["server"]) == 0)
        by_server = not overlap.any()
    lanes = shown["server"] if by_server else np.arange(len(shown))
    ax = axes(ax, "time", "server" if by_server else "customer")
    kinds = shown["kind"] if "kind" in columns else np.zeros(len(shown), int)
    plain_label = "from its first service on" if result.resources and resource is None else "in service"
    for rank, kind in enumerate(np.unique(kinds[served])):
        own, colour = served & (kinds == kind), PALETTE[2 * (rank if isinstance(kind, str) else kind) % len(PALETTE)]
        spans = (shown["departure"] - shown["start"])[own]
        label = plain(f"class {kind}") if np.count_nonzero(kinds) else plain_label
        ax.barh(lanes[own], spans, 0.6, shown["start"][own], color=colour, edgecolor="white", label=label)
    if by_server:
        for number in np.flatnonzero(served & (shown["departure"] - shown["start"] > np.ptp(ax.get_xlim()) / 50)):
            middle = (shown["start"][number] + shown["departure"][number]) / 2
            ax.text(middle, lanes[number], str(number), color="white", size=8, ha="center", va="center")
        ax.plot(shown["arrival"][served], np.full(served.sum(), -1), "|", ms=10, color="0.3", label="arrival")
        ticks = np.unique(np.linspace(0, max(lanes.max(), 0), 12).round()).astype(int)
        ax.set_yticks([-1, *ticks], ["arrivals", *map(str, ticks)])
    else:
        left = np.fmin(shown["start"], shown["departure"])
        if (waited := left > shown["arrival"]).any():
            ax.hlines(lanes[waited], shown["arrival"][waited], left[waited], color="0.5", label="waiting")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    lost = _is_lost(shown)
    outcome = shown["outcome"] if "outcome" in columns else np.where(served | lost, 0, ABANDONED)
    ends = np.fmax(shown["arrival"], shown["departure"])
    for which, marker, label in (
        (lost, "x", "lost"),
        (outcome == ABANDONED, "o", "abandoned"),
        (outcome == INTERRUPTED, "s", "interrupted"),
    ):
        if which.any():
            ax.plot(ends[which], lanes[which], marker, color=RED, mfc="none", label=label)
    ax.use_sticky_edges = False
    ax.yaxis.set_inverted(True)
    ax.legend(**_LEGEND_ABOVE)
    return ax


def convergence(
    result: Result,
    *,
    measure: str = "mean_sojourn",
    exact: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How the running value of "mean_sojourn", "mean_wait" or "loss_probability" settles, also at a resource."""
    stem, place = split(measure)
    records = _records(result, place[0] if place else None)
    values = {
        "mean_sojourn": records["departure"] - records["arrival"],
        "mean_wait": np.fmin(records["start"], records["departure"]) - records["arrival"],
        "loss_probability": _is_lost(records).astype(float),
    }
    if "wait" in (records.dtype.names or ()):
        values["mean_wait"] = np.where(np.isnan(records["departure"]), np.nan, records["wait"])
    value = values[checks.choice("measure", stem if len(place) < 2 else measure, values)]
    counts = np.unique(np.geomspace(1, len(value), 600).round().astype(int))
    running = np.nancumsum(value)[counts - 1] / np.maximum(np.cumsum(~np.isnan(value))[counts - 1], 1)
    ax = axes(ax, "visits so far" if place else "customers so far", words(measure))
    ax.plot(counts, running, color=BLUE, label="running mean")
    if result.warmup and not place:
        ax.axvspan(1, result.warmup, color="0.5", alpha=0.13, lw=0, label="warm-up")
    estimate = result[measure]
    ax.errorbar(
        [len(value)],
        [estimate.mean],
        error_bars([estimate.mean], [estimate.low], [estimate.high]),
        fmt="o",
        color=GREEN,
        capsize=3,
        label="estimate, 95%",
    )
    if exact is not None:
        ax.axhline(exact[measure], color=RED, ls="--", label="exact")
    ax.set_xscale("log")
    ax.legend(**_LEGEND_ABOVE)
    return ax


def windows(result: Result, *, measure: str = "mean_in_system", label: str = "", ax: Axes | None = None) -> Axes:
    """A measure in each window of time, with its intervals, after `simulate(windows=)`."""
    if not result.window_rows:
        raise InputError("this plot needs windows of time: use simulate(until=, windows=, replications=)")
    rows = [row for row in result.window_rows if row["measure"] == measure]
    if not rows:
        raise unknown_measure(measure, {row["measure"]: None for row in result.window_rows})
    edges = [rows[0]["begin"], *(row["end"] for row in rows)]
    mean, low, high = ([*(row[name] for row in rows), rows[-1][name]] for name in ("mean", "low", "high"))
    ax = axes(ax, "time", words(measure))
    colour = PALETTE[len(ax.lines) % len(PALETTE)]
    ax.step(edges, mean, where="post", color=colour, label=plain(label or "mean, with 95% interval"))
    ax.fill_between(edges, low, high, step="post", color=colour, alpha=0.25, lw=0)
    ax.legend(**_LEGEND_ABOVE)
    return ax


KINDS: dict[str, Callable[..., Axes]] = {
    plot.__name__: plot for plot in (distribution, resources, path, timeline, convergence, windows)
}
