"""The timeline of the first customers, with a lane for each server or for each customer."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib.axes import Axes

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.outcome import ABANDONED, INTERRUPTED
from queuesim.plots import station
from queuesim.plots.style import BLUE, GREY, LEGEND_ABOVE, NOT_RED, RED, axes, outline, plain, whole_ticks
from queuesim.plots.subject import class_names, end_of_wait, has, is_lost, is_stock, records_of, resource_to_draw
from queuesim.results.result import Result


def timeline(
    result: Result, *, customers: int = 25, by: str = "server", resource: str | None = None, ax: Axes | None = None
) -> Axes:
    """The first `customers` on their servers, or `by="customer"` each on its own line, with losses marked.

    By server, those who wait stand above the servers in their order of arrival, and a server is hatched while it
    serves nobody although someone waits. Customers have their numbers, and the colours of their classes.

    Where a server is shared, or servers have no numbers, it is always by customer. The stay of a process shows each
    of its visits, in the colour of the resource.
    """
    resource = resource_to_draw(result, resource)
    records = records_of(result, resource)
    shown = records[: checks.whole("customers", customers, least=1)]
    wants_servers = checks.choice("by", by, ("server", "customer")) == "server"
    lane, lanes = "customer" if resource is None else f"visit to {resource}", np.arange(len(shown))

    if resource is None and has(shown, "wait") and (not has(shown, "server") or "station" in result.visits):
        ax = _by_customer(ax, lane)
        _draw_stays(ax, result, shown)
    elif is_stock(result, resource):
        ax = _by_customer(ax, lane)
        ax.plot(shown["start"], lanes, "D", ms=4, color=BLUE, label="granted")
        _draw_waits(ax, shown, lanes)
    elif wants_servers and station.serves_one_at_a_time(records, shown):
        ax = axes(ax, "time", "server", height=station.height(shown))
        colours = _draw_services(ax, result, shown, shown["server"])
        lanes = station.draw_around_services(ax, records, shown, colours)
    else:
        ax = _by_customer(ax, lane)
        _draw_services(ax, result, shown, lanes)
        _draw_waits(ax, shown, lanes)
    _mark_unserved(ax, shown, lanes)
    ax.use_sticky_edges = False
    ax.margins(x=0.02)
    ax.yaxis.set_inverted(True)
    ax.legend(**LEGEND_ABOVE)
    return ax


def _by_customer(ax: Axes | None, lane: str) -> Axes:
    ax = axes(ax, "time", lane)
    whole_ticks(ax.yaxis)
    return ax


def _classes(result: Result, shown: Array) -> list[tuple[Array, str, str]]:
    """For each class that is shown: which customers belong to it, its label and its colour."""
    kinds = shown["kind"] if has(shown, "kind") else np.full(len(shown), -1)
    names = class_names(result)
    if kinds.dtype.kind == "U":  # A process gave the classes, and the records hold their names.
        names = list(dict.fromkeys([*names, *sorted(set(kinds.tolist()) - {""})]))
        kinds = np.array([names.index(kind) if kind else -1 for kind in kinds.tolist()])
    if kinds.max() < 0 or not (names or kinds.any()):
        return [(np.full(len(shown), True), "in service", BLUE)]
    classes = []
    for kind in np.unique(kinds).astype(int).tolist():
        label = f"class {names[kind] if 0 <= kind < len(names) else kind}"
        look = ("no class", GREY) if kind < 0 else (plain(label), NOT_RED[kind % len(NOT_RED)])
        classes.append((kinds == kind, *look))
    return classes


def _draw_services(ax: Axes, result: Result, shown: Array, lanes: Array) -> Array:
    """A bar for each service, in the colour of its class. Returns every customer's colour."""
    colours = np.full(len(shown), BLUE)
    for members, label, colour in _classes(result, shown):
        colours[members] = colour
        served = members & ~np.isnan(shown["start"])
        starts, ends = shown["start"][served], shown["departure"][served]
        if served.any():
            ax.barh(lanes[served], ends - starts, station.BAR, starts, color=colour, label=label, **outline(len(shown)))
    return colours


def _draw_waits(ax: Axes, visits: Array, lanes: Array) -> None:
    """A thin line for each wait. The legend names it once."""
    ends = end_of_wait(visits)
    if (waited := ends > visits["arrival"]).any():
        label = "" if "waiting" in ax.get_legend_handles_labels()[1] else "waiting"
        ax.hlines(lanes[waited], visits["arrival"][waited], ends[waited], color="0.4", lw=1.2, label=label)


def _draw_stays(ax: Axes, result: Result, stays: Array) -> None:
    """A faint band for each stay, and on it the waits and services of its visits."""
    came = ~np.isnan(stays["departure"])
    spans = (stays["departure"] - stays["arrival"])[came]
    ax.barh(np.flatnonzero(came), spans, 0.8, stays["arrival"][came], color="0.9", label="whole stay")
    lane_of = {number: lane for lane, number in enumerate(stays["customer"].tolist())}
    colours = itertools.cycle(NOT_RED)
    for name, visits in result.visits.items():
        visits = visits[np.isin(visits["customer"], stays["customer"]) & np.isfinite(visits["departure"])]
        lanes = np.array([lane_of[number] for number in visits["customer"].tolist()], int)
        _draw_waits(ax, visits, lanes)
        if (held := visits["departure"] > visits["start"]).any():
            starts, ends = visits["start"][held], visits["departure"][held]
            ax.barh(
                lanes[held], ends - starts, 0.6, starts, color=next(colours), label=plain(name), **outline(len(stays))
            )


def _mark_unserved(ax: Axes, shown: Array, lanes: Array) -> None:
    """A red mark where a customer was lost, gave up or was interrupted."""
    lost = is_lost(shown)
    outcome = shown["outcome"] if has(shown, "outcome") else np.where(np.isnan(shown["start"]) & ~lost, ABANDONED, 0)
    ends = np.fmax(shown["arrival"], shown["departure"])
    for which, marker, label in (
        (lost, "x", "lost"),
        (outcome == ABANDONED, "o", "abandoned"),
        (outcome == INTERRUPTED, "s", "interrupted"),
    ):
        if which.any():
            ax.plot(ends[which], lanes[which], marker, color=RED, mfc="none", label=label)
