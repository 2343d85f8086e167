"""Runs on until the measures are as precise as was asked, and says so if they never are."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from queuesim.basics.errors import InputError
from queuesim.results.estimate import Estimate
from queuesim.results.report import unknown_measure
from queuesim.simulation import diagnostics
from queuesim.simulation.cells import BATCHES, CELLS, Cell, grouped
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.judgement import judged, name_in
from queuesim.simulation.plan import Plan
from queuesim.simulation.run import Run
from queuesim.simulation.summary import samples_of
from queuesim.simulation.totals import stack

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

_OVERSHOOT = 1.5


def extend_to_precision(model: ProcessModel, plan: Plan, run: Run, cells: list[Cell]) -> list[Cell]:
    """Add cells until the precision is reached and the estimates can be trusted, or until the cap."""
    if not model._stationary:
        raise InputError("precision= needs arrivals that do not change over time. Use replications= instead.")
    enough = math.inf
    while run.position < plan.cap and not (model.instability() or run.exhausted):
        run.add_late(cells)
        settled = cells[diagnostics.cells_still_filling(cells) :] if plan.automatic_warmup else cells
        totals = stack(settled)
        # The samples are slow to read, so they are left out until all else is met.
        quick = not any("_quantile" in name for name in plan.precision)
        worst, curable = _still_wanting(
            plan, judged(model, plan, totals, [settled], [] if quick else [samples_of(run)])
        )
        if quick and worst <= 1 and not curable and (math.isinf(enough) or run.position >= enough):
            worst, curable = _still_wanting(plan, judged(model, plan, totals, [settled], [samples_of(run)]))
        if worst <= 1 and not curable:
            # A run looks precise soonest when it is wrong, so go on for a fixed while and then ask again.
            enough = min(enough, _OVERSHOOT * run.position)
            if run.position >= enough:
                break
        run.goal = min(enough, _OVERSHOOT * run.position * max(worst, 1) ** 2, plan.cap)
        step = cells[0].duration if plan.by_time else cells[0].customers
        for _ in range(BATCHES):
            if run.position < plan.cap:
                cells.append(run.advance(min(run.position + step, plan.cap)))
        if len(cells) >= 2 * CELLS:
            cells = grouped(cells, CELLS)
    return cells


def _still_wanting(plan: Plan, estimates: Estimates) -> tuple[float, bool]:
    """The worst shortfall, and whether a measure has a doubt that a longer run would remove."""
    doubts = [estimates.doubts.get(name_in(name, estimates.measures)) for name in plan.precision]
    curable = any(doubt and math.isfinite(doubt.longer) for doubt in doubts)
    return max(_shortfalls(plan, estimates.measures).values()), curable


def _shortfalls(plan: Plan, measures: dict[str, Estimate]) -> dict[str, float]:
    """Each relative half-width over the one that was asked for."""
    shortfalls = {}
    for name, target in plan.precision.items():
        estimate = measures.get(name_in(name, measures))
        if estimate is None and not name.startswith("prob_in_system["):
            raise unknown_measure(name, measures)
        known = estimate is not None and estimate.mean and not estimate.rare and estimate.half_width >= 0
        shortfalls[name] = estimate.half_width / abs(estimate.mean) / target if estimate and known else math.inf
    return shortfalls


def precision_missed(plan: Plan, measures: dict[str, Estimate], customers: int, time: float) -> list[str]:
    """A warning for each precision that a finished run has not reached."""
    within = f"by time {time:g}" if plan.by_time else f"in {customers:,} customers"
    missed = []
    for name, ratio in _shortfalls(plan, measures).items():
        if ratio > 1:
            reached = f"{ratio * plan.precision[name]:.3g}" if math.isfinite(ratio) else "unknown"
            why = f"its relative half-width is {reached}. {'until' if plan.by_time else 'customers'}= sets the cap."
        elif caution := measures[name_in(name, measures)].caution:
            why = f"its interval is narrow enough, but cannot be trusted ({caution})."
        else:
            continue
        missed.append(f"the precision of {plan.precision[name]:g} for {name} was not reached {within}: {why}")
    return missed
