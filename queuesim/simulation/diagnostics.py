"""Signs that concern more than one measure: a system that is filling, growing, slow to mix or slow to settle."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from queuesim.basics.clock import TIE
from queuesim.basics.names import owner
from queuesim.results.estimate import ALWAYS_SEEN, NEVER_SEEN, Estimate
from queuesim.results.intervals import t_quantile
from queuesim.results.report import is_main
from queuesim.simulation.cautions import CORRELATED, FEW_CUSTOMERS, MOST_CORRELATION, SLOW_MODE, YOUNG, Doubt
from queuesim.simulation.cells import Cell
from queuesim.simulation.estimates import Estimates, named
from queuesim.simulation.evidence import FEWEST_CELLS
from queuesim.simulation.totals import levels

FEWEST_CUSTOMERS = 1000
FEWEST_LOOKS = 100
MOST_BIAS = 0.4  # in standard errors
_FALSE_ALARM = 0.005
_DRIFT = Doubt(YOUNG, 10)
_WAITS = ("mean_wait", "mean_in_queue", "wait_probability")
_LOSSES = ("loss_probability", "lost_size_fraction")


def cells_still_filling(cells: Sequence[Cell]) -> int:
    """How many leading cells, up to half, lie over four standard deviations below the second half."""
    present = levels(cells, "mean_in_system")
    if len(present) < max(len(cells), FEWEST_CELLS):
        return 0
    half = len(present) // 2
    floor = present[half:].mean() * (1 - 1e-9) - 4 * present[half:].std()
    return int(np.argmax(np.append(present[:half] >= floor, True)))


def keeps_growing(estimates: Estimates) -> str | None:
    """A number present that rises along a line through the whole run, on average over any replications."""
    totals, runs = estimates.totals, estimates.runs
    rows = [row for row, name in enumerate(totals.names) if name.startswith("mean_in_system")]
    parts = len(totals.customers) // runs
    if parts < (FEWEST_CELLS if runs == 1 else 4):
        return None
    areas, times = (x[rows].reshape(len(rows), runs, parts).sum(axis=1) for x in (totals.totals, totals.weights))
    paths, end = areas / np.where(times > 0, times, np.nan), max(parts // 12, 1)
    for index in np.flatnonzero(paths[:, -end:].mean(axis=1) > np.maximum(2 * paths[:, :end].mean(axis=1), 10)):
        if np.corrcoef(paths[index], np.arange(parts))[0, 1] > (0.95 if parts >= FEWEST_CELLS else 0.999):
            whose = f" ({totals.names[rows[index]]})" if totals.owners[rows[index]] else ""
            return f"the number present{whose} grew through the whole run, so the system may be unstable."
    return None


def mark_unseen(model: Any, estimates: Estimates) -> None:
    """Mark what was never seen, where it is known that it can happen. One that cannot is 0 for certain."""
    possible, impossible = _can_happen_in(model), model._always_zero
    for name, whose in zip(estimates.totals.names, estimates.totals.owners):
        if not estimates.measures[name].never_seen:
            continue
        stem, place = name.partition("[")[0], estimates.place_of(whose)
        if stem in impossible and not place:
            estimates.measures[name] = replace(estimates.measures[name], high=0.0, rare=False)
            continue
        if stem == "prob_in_system":
            can_happen = estimates.of("mean_in_system", whose).stderr > 1e-6
        elif stem == "service_level":
            can_happen = estimates.of("mean_wait", place).stderr > 0
        else:  # It can happen to a class if it happened to others there.
            can_happen = (stem in possible and not place) or (
                stem in _WAITS + _LOSSES and estimates.of(stem, place).mean > 0 and whose != place
            )
        if can_happen:
            estimates.doubts.setdefault(name, Doubt(ALWAYS_SEEN if estimates.measures[name].mean else NEVER_SEEN, 10))


def _can_happen_in(model: Any) -> tuple[str, ...]:
    """The measures that a model's limits allow to leave 0. Only those of a model with one station are known."""
    if not hasattr(model, "service_laws") or getattr(model, "is_clockwork", True):
        return ()
    loses = math.isfinite(model.waiting_room) or math.isfinite(model.memory)
    return (*(_LOSSES if loses else ()), *(() if model._has_no_line else _WAITS))


def doubt_short_run(estimates: Estimates, warmup: float | None) -> None:
    """Doubt the measures of each class, resource or whole whose number present moves too slowly for this run.

    A measure's own cells can look independent only because the run never came to where that measure is made.
    `warmup` is the length of the warm-up over that of the rest, or None if the steady state is not the aim.
    """
    found: dict[str, Doubt] = {}
    if warmup is not None:
        for whose in dict.fromkeys(estimates.totals.owners):
            if doubt := _slow(estimates, whose, warmup):
                found[whose] = doubt
        found = _classes_that_follow(estimates, found) | found
        drifting = _drifting(estimates)
        estimates.doubt(drifting, _DRIFT)
        found = {owner(name): _DRIFT for name in drifting if name.startswith("mean_in_system")} | found
    customers = estimates.totals.customers.sum()
    if warmup is not None and 0 < customers < FEWEST_CUSTOMERS:
        found = dict.fromkeys(estimates.totals.owners, Doubt(FEW_CUSTOMERS, 20 * FEWEST_CUSTOMERS / customers))
    if found:
        for whose, names in uncertain(estimates).items():
            if doubt := found.get(whose):
                exempt = "throughput" if _keeps_up(estimates, whose, doubt) else ()
                estimates.doubt([name for name in names if not name.startswith(exempt)], doubt)


def _keeps_up(estimates: Estimates, whose: str, doubt: Doubt) -> bool:
    """Whether the throughput is sound all the same. Each replication that is still filling keeps some arrivals back."""
    if doubt.reason != YOUNG:
        return doubt.reason != FEW_CUSTOMERS
    kept_back = estimates.of("mean_in_system", whose).mean * estimates.runs / estimates.totals.durations.sum()
    return kept_back < estimates.of("throughput", whose).stderr


def _slow(estimates: Estimates, whose: str, warmup: float) -> Doubt | None:
    name = named("mean_in_system", whose)
    if name not in estimates.rows or not estimates.evidence.varies[estimates.rows[name]]:
        return None
    present, own = estimates.measures[name], estimates.doubts.get(name)
    shares = estimates.means[estimates.occupancy(whose)]
    looks = math.inf
    if shares.sum() > 0.999:
        looks = float(shares @ (np.arange(len(shares)) - present.mean) ** 2) / present.stderr**2 or math.inf
    if estimates.runs > 1:
        # A start from empty fades in about this part of a replication, and the warm-up drops only some of it.
        memory = estimates.runs / (2 * looks)
        bias = present.mean * memory * math.exp(-warmup / memory) if memory else 0
        if bias > MOST_BIAS * present.stderr or (own and own.reason == CORRELATED):
            return Doubt(YOUNG, max(100 * memory, own.longer if own else 0, 4))
    elif looks < FEWEST_LOOKS or (own and own.reason == CORRELATED):
        return Doubt(CORRELATED, max(5 * FEWEST_LOOKS / looks, own.longer if own else 0))
    return None


def _classes_that_follow(estimates: Estimates, slow: dict[str, Doubt]) -> dict[str, Doubt]:
    """The classes whose stays rise and fall with those of a slow place. A small one's own noise hides that pace."""
    following = {}
    for whose in dict.fromkeys(estimates.totals.owners if slow else ()):
        place = estimates.place_of(whose)
        own, shared = (estimates.residuals.get(named("mean_sojourn", name)) for name in (whose, place))
        if place not in slow or own is None or shared is None:
            continue
        if own @ shared > MOST_CORRELATION * math.sqrt((own @ own) * (shared @ shared)):
            following[whose] = slow[place]
    return following


def _drifting(estimates: Estimates) -> list[str]:
    """The measures whose early part differs from the rest in the same way in all replications."""
    totals, runs = estimates.totals, estimates.runs
    parts = len(totals.customers) // runs
    if runs < 3 or parts < 2:
        return []
    names = [totals.names[row] for row in np.flatnonzero(estimates.evidence.varies & ~totals.fraction)]
    names = [name for name in names if is_main(name) and name not in estimates.doubts]
    residuals = np.array([estimates.residuals[name] for name in names]).reshape(len(names), runs, parts)
    early = np.arange(parts) < max(parts // 4, 1)
    share = totals.durations.reshape(runs, parts)[:, early].sum() / totals.durations.sum()
    lead = residuals @ (early - share)
    limit = t_quantile(runs - 1, 1 - _FALSE_ALARM / max(len(names), 1)) / runs**0.5
    return [names[row] for row in np.flatnonzero(abs(lead.mean(axis=1)) > limit * lead.std(axis=1, ddof=1))]


def doubt_slow_mode(model: Any, estimates: Estimates) -> None:
    """A mode in which the system lingers outweighs all else, so no mean is better known than its share of time."""
    name = model._slow_mode(estimates.measures)
    if name is not None and (name in estimates.doubts or estimates.measures[name].rare):
        longer = estimates.doubts[name].longer if name in estimates.doubts else 100
        cause = f"the system has a slow mode, which it entered or left too seldom (see {name})"
        names = [name, *(other for names in uncertain(estimates).values() for other in names)]
        estimates.doubt(names, Doubt(SLOW_MODE, longer, cause))


def uncertain(estimates: Estimates) -> dict[str, list[str]]:
    """By owner, the measures that are not the same in every run. A quantile goes with its mean."""
    totals, by_owner = estimates.totals, defaultdict(list)
    varying = {
        totals.names[row] for row in np.flatnonzero(estimates.evidence.varies).tolist()
    } | estimates.doubts.keys()
    for name, whose in zip(totals.names, totals.owners):
        if name in varying:
            by_owner[whose].append(name)
    for name in list(estimates.measures)[len(totals.names) :]:
        if named(f"mean_{name.partition('_')[0]}", owner(name)) in varying:
            by_owner[owner(name)].append(name)
    return by_owner


def coarse_clock(time: float, measures: Mapping[str, Estimate]) -> list[str]:
    """Times so large that a stay is lost in their rounding."""
    if "mean_sojourn" in measures and 0 < measures["mean_sojourn"].mean < 1e4 * TIE * time:
        return [
            f"the clock reached {time:.3g}, where times within {TIE * time:.1g} count as equal, which is "
            "coarse beside these stays. Count time from the first arrival, or use shorter replications."
        ]
    return []
