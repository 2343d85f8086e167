"""Plots of one simulation."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.basics.names import at_place, split, standard_name
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST
from queuesim.plots.style import BLUE, GREEN, LEGEND_ABOVE, PALETTE, RED, axes, error_bars, plain, wants_log, words
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result

_PARTS = ("mean", "low", "high")


def of_result(result: Result, kind: str, **options: Any) -> Axes:
    """The plot of this name."""
    return KINDS[checks.choice("kind", kind, KINDS)](result, **options)


def _records(result: Result, resource: str | None = None) -> Array:
    """The customers' records, or the visits to a resource. What never ended is left out."""
    if resource is not None:
        records = result.visits.get(checks.choice("resource", resource, result.resources))
    else:
        records = result.records
    if records is None or not len(records):
        raise InputError("this plot needs the customers' records: use simulate(records=True)")
    return records[~np.isinf(records["departure"])]


def _subject(result: Result, resource: str | None) -> str | None:
    """The resource to draw, or None for the whole stays. A model with no arrivals needs one, unless it has only one."""
    visited = [name for name in result.resources if at_place("mean_wait", name) in result]
    if resource is not None:
        return checks.choice("resource", resource, visited) if visited else resource
    if "mean_wait" in result or not visited:
        return None
    if len(own := [name for name in visited if not name.endswith(".put")]) == 1:
        return own[0]
    raise InputError(f"this model has no arrivals, so give resource=. {checks.suggest('', visited)}")


def _is_stock(result: Result, resource: str) -> bool:
    """Whether it is a container, a store or a memory, where a visit is only a wait."""
    return at_place("mean_level", resource.removesuffix(".put")) in result


def _is_lost(records: Array) -> Array:
    return records["outcome"] == LOST if "outcome" in (records.dtype.names or ()) else np.isnan(records["departure"])


def _measure(name: str, resource: str | None) -> str:
    return name if resource is None else at_place(name, resource)


def _number_at(result: Result, resource: str | None) -> str:
    if resource is None:
        return "number in the system"
    return plain(f"number waiting at {resource}" if _is_stock(result, resource) else f"number at {resource}")


def resources(result: Result, *, measure: str = "utilization", ax: Axes | None = None) -> Axes:
    """One measure for each resource that has it, with its interval."""
    names = [name for name in result.resources if at_place(measure, name) in result]
    if not names:
        stems = {split(name)[0]: None for name in result if set(split(name)[1]) & set(result.resources)}
        raise unknown_measure(measure, stems) if stems else InputError("this plot needs resources from system.add")
    mean, low, high = ([getattr(result[at_place(measure, name)], part) for name in names] for part in _PARTS)
    ax = axes(ax, f"{words(measure)}, with 95% interval", "resource")
    if measure == "utilization":
        names = [f"{name} (how full)" if _is_stock(result, name) else name for name in names]
    ax.barh([plain(name) for name in names], mean, 0.6, xerr=error_bars(mean, low, high), color=BLUE, capsize=4)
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
    resource = _subject(result, resource)
    family = _measure("prob_in_system", resource)
    estimates = result.series(family)
    mean, low, high = (np.array([getattr(e, name) for e in estimates]) for name in _PARTS)
    levels = np.flatnonzero(mean > 0)
    ax = axes(ax, _number_at(result, resource), "probability")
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
    ax.legend(**LEGEND_ABOVE)
    return ax


def path(result: Result, *, customers: int = 100, resource: str | None = None, ax: Axes | None = None) -> Axes:
    """The number present, and the memory used if there are sizes, while the first `customers` arrive."""
    resource = _subject(result, resource)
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

    ax = axes(ax, "time", _number_at(result, resource))
    drawn = ax.step(times[order], level(np.ones(len(admitted))), where="post", color=BLUE, label="number present")
    lost = shown["arrival"][np.isnan(shown["departure"])]
    if len(lost):
        drawn += ax.plot(lost, np.zeros(len(lost)), "x", color=RED, clip_on=False, zorder=4, label="lost")
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    if "size" in (shown.dtype.names or ()) and shown["size"].any():
        twin = ax.twinx()
        twin.spines["top"].set_visible(False)
        used = level(admitted["size"])
        twin.fill_between(times[order], used, step="post", color=GREEN, alpha=0.18, lw=0)
        drawn += twin.step(times[order], used, where="post", color=GREEN, lw=0.7, label="memory used")
        twin.set(ylabel="memory used", ylim=(0, None))
    ax.legend(handles=drawn, **LEGEND_ABOVE)
    return ax


def timeline(
    result: Result, *, customers: int = 25, by: str = "server", resource: str | None = None, ax: Axes | None = None
) -> Axes:
    """The first `customers` on their servers, or `by="customer"` each on its own line, with losses marked.

    Where a server is shared, or servers have no numbers, it is always by customer. The stay of a process shows each
    of its visits, in the colour of the resource.
    """
    resource = _subject(result, resource)
    shown = _records(result, resource)[: checks.whole("customers", customers, least=1)]
    columns, served = shown.dtype.names or (), ~np.isnan(shown["start"])
    by_visits = resource is None and "wait" in columns and ("server" not in columns or "station" in result.visits)
    by_server = checks.choice("by", by, ("server", "customer")) == "server" and "server" in columns and not by_visits
    if by_server:
        ordered = np.sort(shown[served], order=["server", "start"])
        overlap = (ordered["start"][1:] < ordered["departure"][:-1] * (1 - 1e-9)) & (np.diff(ordered["server"]) == 0)
        by_server = not overlap.any()
    lanes = shown["server"] if by_server else np.arange(len(shown))
    lane = "customer" if resource is None else plain(f"visit to {resource}")
    ax = axes(ax, "time", "server" if by_server else lane)
    if by_visits:
        _draw_stays(ax, result, shown)
    elif resource is not None and _is_stock(result, resource):
        ax.plot(shown["start"][served], lanes[served], "D", ms=4, color=BLUE, label="granted")
    else:
        _draw_services(ax, shown[served], lanes[served])
    if by_server:
        for number in np.flatnonzero(served & (shown["departure"] - shown["start"] > np.ptp(ax.get_xlim()) / 50)):
            middle = (shown["start"][number] + shown["departure"][number]) / 2
            ax.text(middle, lanes[number], str(number), color="white", size=8, ha="center", va="center")
        ax.plot(shown["arrival"][served], np.full(served.sum(), -1), "|", ms=10, color="0.3", label="arrival")
        ticks = np.unique(np.linspace(0, max(lanes.max(), 0), 12).round()).astype(int)
        ax.set_yticks([-1, *ticks], ["arrivals", *map(str, ticks)])
    else:
        left = np.fmin(shown["start"], shown["departure"])
        if not by_visits and (waited := left > shown["arrival"]).any():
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
    ax.legend(**LEGEND_ABOVE)
    return ax


def _draw_services(ax: Axes, served: Array, lanes: Array) -> None:
    """A bar for each service, in the colour of its class."""
    kinds = served["kind"] if "kind" in (served.dtype.names or ()) else np.zeros(len(served), int)
    for rank, kind in enumerate(np.unique(kinds)):
        own, colour = kinds == kind, PALETTE[2 * (rank if isinstance(kind, str) else kind) % len(PALETTE)]
        spans = (served["departure"] - served["start"])[own]
        label = plain(f"class {kind}") if np.count_nonzero(kinds) else "in service"
        if kind in ("", -1) and np.count_nonzero(kinds):
            label, colour = "no class", "0.6"
        ax.barh(lanes[own], spans, 0.6, served["start"][own], color=colour, edgecolor="white", label=label)


def _draw_stays(ax: Axes, result: Result, stays: Array) -> None:
    """A faint band for each stay, and on it the waits and services of its visits."""
    came = ~np.isnan(stays["departure"])
    spans = (stays["departure"] - stays["arrival"])[came]
    ax.barh(np.flatnonzero(came), spans, 0.8, stays["arrival"][came], color="0.9", label="whole stay")
    lane_of = {number: lane for lane, number in enumerate(stays["customer"].tolist())}
    colours, label = itertools.cycle(colour for colour in PALETTE if colour != RED), "waiting"
    for name, visits in result.visits.items():
        visits = visits[np.isin(visits["customer"], stays["customer"]) & np.isfinite(visits["departure"])]
        lanes = np.array([lane_of[number] for number in visits["customer"].tolist()], int)
        left = np.fmin(visits["start"], visits["departure"])
        if (waited := left > visits["arrival"]).any():
            ax.hlines(lanes[waited], visits["arrival"][waited], left[waited], color="0.3", lw=1, label=label)
            label = ""
        if (held := visits["departure"] > visits["start"]).any():
            spans = (visits["departure"] - visits["start"])[held]
            ax.barh(lanes[held], spans, 0.6, visits["start"][held], color=next(colours), label=plain(name))


def convergence(
    result: Result,
    *,
    measure: str = "mean_sojourn",
    exact: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How the running value of "mean_sojourn", "mean_wait" or "loss_probability" settles, also at a resource."""
    stem, place = split(standard_name(measure, result))
    if not place and (resource := _subject(result, None)):
        measure, place = at_place(stem, resource), [resource]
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
    ax.legend(**LEGEND_ABOVE)
    return ax


def windows(result: Result, *, measure: str = "mean_in_system", label: str = "", ax: Axes | None = None) -> Axes:
    """A measure in each window of time, with its intervals, after `simulate(windows=)`."""
    if not result.window_rows:
        raise InputError("this plot needs windows of time: use simulate(until=, windows=, replications=)")
    known = standard_name(measure, result)
    rows = [row for row in result.window_rows if row["measure"] == known]
    if not rows:
        raise unknown_measure(measure, {row["measure"]: None for row in result.window_rows})
    edges = [rows[0]["begin"], *(row["end"] for row in rows)]
    mean, low, high = ([*(row[name] for row in rows), rows[-1][name]] for name in ("mean", "low", "high"))
    ax = axes(ax, "time", words(measure))
    colour = PALETTE[len(ax.lines) % len(PALETTE)]
    ax.step(edges, mean, where="post", color=colour, label=plain(label or "mean, with 95% interval"))
    ax.fill_between(edges, low, high, step="post", color=colour, alpha=0.25, lw=0)
    ax.legend(**LEGEND_ABOVE)
    return ax


KINDS: dict[str, Callable[..., Axes]] = {
    plot.__name__: plot for plot in (distribution, resources, path, timeline, convergence, windows)
}
