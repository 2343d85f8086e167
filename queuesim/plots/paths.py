"""Plots that follow one run through its records: the number present, and a running mean."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.names import at_place, split, standard_name
from queuesim.plots.style import BLUE, GREEN, LEGEND_ABOVE, RED, axes, means_and_bars, whole_ticks, with_interval, words
from queuesim.plots.subject import end_of_wait, has, is_lost, number_label, records_of, resource_to_draw
from queuesim.results.result import Result


def path(result: Result, *, customers: int = 100, resource: str | None = None, ax: Axes | None = None) -> Axes:
    """The number present, and the memory used if there are sizes, while the first `customers` arrive."""
    resource = resource_to_draw(result, resource)
    records = records_of(result, resource)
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

    ax = axes(ax, "time", number_label(result, resource))
    drawn = ax.step(times[order], level(np.ones(len(admitted))), where="post", color=BLUE, label="number present")
    lost = shown["arrival"][np.isnan(shown["departure"])]
    if len(lost):
        drawn += ax.plot(lost, np.zeros(len(lost)), "x", color=RED, clip_on=False, zorder=4, label="lost")
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    whole_ticks(ax.yaxis)
    if has(shown, "size") and shown["size"].any():
        twin = ax.twinx()
        twin.spines["top"].set_visible(False)
        used = level(admitted["size"])
        twin.fill_between(times[order], used, step="post", color=GREEN, alpha=0.18, lw=0)
        drawn += twin.step(times[order], used, where="post", color=GREEN, lw=0.7, label="memory used")
        twin.set(ylabel="memory used", ylim=(0, None))
    ax.legend(handles=drawn, **LEGEND_ABOVE)
    return ax


def convergence(
    result: Result,
    *,
    measure: str = "mean_sojourn",
    exact: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How the running value of "mean_sojourn", "mean_wait" or "loss_probability" settles, also at a resource."""
    measure = standard_name(measure, result)
    stem, place = split(measure)
    if not place and (resource := resource_to_draw(result, None)):
        measure, place = at_place(stem, resource), [resource]
    records = records_of(result, place[0] if place else None)
    values = {
        "mean_sojourn": records["departure"] - records["arrival"],
        "mean_wait": end_of_wait(records) - records["arrival"],
        "loss_probability": is_lost(records).astype(float),
    }
    if has(records, "wait"):
        values["mean_wait"] = np.where(np.isnan(records["departure"]), np.nan, records["wait"])
    value = values[checks.choice("measure", stem if len(place) < 2 else measure, values)]
    counts = np.unique(np.geomspace(1, len(value), 600).round().astype(int))
    running = np.nancumsum(value)[counts - 1] / np.maximum(np.cumsum(~np.isnan(value))[counts - 1], 1)
    ax = axes(ax, "visits so far" if place else "customers so far", words(measure))
    ax.plot(counts, running, color=BLUE, label="running mean")
    if result.warmup and not place:
        ax.axvspan(1, result.warmup, color="0.5", alpha=0.13, lw=0, label="warm-up")
    mean, bars = means_and_bars([result[measure]])
    ax.errorbar([len(value)], mean, bars, fmt="o", color=GREEN, capsize=3, label=with_interval("estimate", bars))
    if exact is not None:
        ax.axhline(exact[measure], color=RED, ls="--", label="exact")
    ax.set_xscale("log")
    ax.legend(**LEGEND_ABOVE)
    return ax
