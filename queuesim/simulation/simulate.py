"""From a plan to a `Result`: one long run, a run to a precision, or independent replications."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics.errors import InputError
from queuesim.basics.names import standard_name
from queuesim.basics.progress import Update, progress
from queuesim.inputs.trace import Trace
from queuesim.monitors.sample import Sample
from queuesim.results.describe import describe
from queuesim.results.estimate import Estimate
from queuesim.results.report import numbered, unknown_measure
from queuesim.results.result import Result, estimate_row
from queuesim.simulation import diagnostics
from queuesim.simulation.books import impossible_shares
from queuesim.simulation.cells import BATCHES, CELLS, Cell, fill_gaps, grouped
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.parallel import run_tasks
from queuesim.simulation.plan import Plan
from queuesim.simulation.quantiles import add_quantiles
from queuesim.simulation.run import Run
from queuesim.simulation.summary import Summary, faults_of, samples_of, summarise

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

_OVERSHOOT = 1.5
_STEADY_WHEN_OVERLOADED = ("throughput", "utilization", "mean_busy_servers")


def simulate(model: ProcessModel, plan: Plan, jobs: int | None = None) -> Result:
    """Carry out the plan. The result holds its warnings, and none is issued here."""
    if plan.replications > 1:
        tasks = [(model, plan, replication) for replication in range(plan.replications)]
        summaries = run_tasks(_run, tasks, label="Replications", seconds=plan.seconds, jobs=jobs)
    else:
        with progress("Simulating") as update:
            summaries = [_run(model, plan, 0, update)]
    return _conclude(model, plan, summaries)


def _run(model: ProcessModel, plan: Plan, replication: int, update: Update | None = None) -> Summary:
    run = Run(model, plan, replication, update)
    run.advance(plan.warmup)
    edges: Any = plan.windows[1:] or [plan.length]
    if model._stationary and not plan.windows and (plan.replications == 1 or plan.warmup):
        shares = np.linspace(0, 1, CELLS + 1) if plan.replications == 1 else np.array([0, 0.25, 1])
        edges = np.interp(shares, [0, 1], [plan.warmup, plan.length])
        edges = (edges if plan.by_time else np.unique(edges.round()))[1:].tolist()
    cells = [run.advance(edge) for edge in edges]
    if plan.precision:
        cells = _extend(model, plan, run, cells, update)
    summary = summarise(run, cells)
    if plan.automatic_warmup:
        summary.cells = cells[diagnostics.cells_still_filling(cells) :]
    return summary


def _extend(model: ProcessModel, plan: Plan, run: Run, cells: list[Cell], update: Update | None) -> list[Cell]:
    """Add cells until the precision is reached and the batches look independent, or until the cap."""
    if not model._stationary:
        raise InputError("precision= needs arrivals that do not change over time. Use replications= instead.")
    enough = math.inf
    while run.position < plan.cap and not (model.instability() or run.exhausted):
        run.add_late(cells)
        fill_gaps(cells)
        settled = cells[diagnostics.cells_still_filling(cells) :] if plan.automatic_warmup else cells
        samples = [samples_of(run)] if any("_quantile" in name for name in plan.precision) else []
        worst = max(_shortfalls(plan, _estimate(plan, [settled], samples).measures).values())
        if worst <= 1 and not diagnostics.too_short(settled):
            # A run looks precise soonest when it is wrong, so go on for a fixed while and then ask again.
            enough = min(enough, _OVERSHOOT * run.position)
            if run.position >= enough:
                break
        if update:
            update(max(1 / worst**2 if worst > 1 else 0.9, run.position / plan.cap))
        step = cells[0].duration if plan.by_time else cells[0].customers
        for _ in range(BATCHES):
            if run.position < plan.cap:
                cells.append(run.advance(min(run.position + step, plan.cap)))
        if len(cells) >= 2 * CELLS:
            cells = grouped(cells, CELLS)
    return cells


def _shortfalls(plan: Plan, measures: dict[str, Estimate]) -> dict[str, float]:
    """Each relative half-width over the one that was asked for."""
    shortfalls = {}
    for name, target in plan.precision.items():
        estimate = measures.get(name, measures.get(standard_name(name)))
        if estimate is None and not name.startswith("prob_in_system["):
            raise unknown_measure(name, measures)
        known = estimate is not None and estimate.mean and not estimate.rare and estimate.half_width >= 0
        shortfalls[name] = estimate.half_width / abs(estimate.mean) / target if estimate and known else math.inf
    return shortfalls


def _estimate(plan: Plan, runs: list[list[Cell]], samples: list[dict[str, Sample]]) -> Estimates:
    """Batches are the replications if there are several, and otherwise parts of the one run."""
    batches = [grouped(cells, BATCHES if len(runs) == 1 else 1) for cells in runs]
    estimates = Estimates([batch for run in batches for batch in run])
    add_quantiles(estimates, samples, [[cell.number for cell in run] for run in batches], plan.asked.levels)
    return estimates


def _in_window(plan: Plan, cells: Sequence[Cell], samples: list[dict[str, Sample]]) -> dict[str, Estimate]:
    """The measures of one window, from its cell in each run. It has quantiles only if some were asked for."""
    estimates = Estimates(cells, numbered=False)
    if plan.asked.levels:
        add_quantiles(estimates, samples, [[cell.number] for cell in cells], plan.asked.levels, cells[0].number)
    return estimates.measures


def _conclude(model: ProcessModel, plan: Plan, summaries: list[Summary]) -> Result:
    runs, single = [summary.cells for summary in summaries], len(summaries) == 1
    every_cell = [cell for cells in runs for cell in cells]
    fill_gaps(every_cell)
    warnings = [*model._slips(), *faults_of(summaries), *impossible_shares(every_cell)]
    samples = [summary.samples for summary in summaries]
    estimates = _estimate(plan, runs, samples)
    measures = estimates.measures
    asked = [name if name in measures else standard_name(name) for name in plan.measures]
    warnings += [str(unknown_measure(name, measures)) for name in asked if name not in measures and not numbered(name)]
    notes = [f"The true {name} is infinite, since service can be nearly 0." for name in estimates.unbounded]
    steady = model._stationary and not plan.windows and (single or plan.warmup > 0)

    overload = model.instability()
    if single and not overload and model.known_stability() is None and diagnostics.keeps_growing(runs[0]):
        overload = "the number present grew through the whole run, so the system may be unstable."
    if overload:
        steady = False
        warnings.append(f"{overload} These averages describe this run alone, not a steady state.")
        if single:
            measures |= {k: _bare(v) for k, v in measures.items() if not k.startswith(_STEADY_WHEN_OVERLOADED)}
    elif isinstance(model.arrivals, Trace) and not any(summary.random for summary in summaries):
        notes.append("The replay used no randomness, so these values are exact for this trace.")
        measures |= {k: Estimate(v.mean, 0.0, v.mean, v.mean, customers=v.customers) for k, v in measures.items()}
    elif single and not steady:
        notes.append("One run over a changing load gives no intervals. Use replications= for them.")
        measures |= {name: _bare(estimate) for name, estimate in measures.items()}
    else:
        warnings += filter(
            None, [diagnostics.too_short(runs[0]) if single else diagnostics.too_young(runs) if steady else None]
        )
        warnings += diagnostics.heavy_tails(model, measures) + diagnostics.few_events(measures)
    if not overload and any(summary.cut_short for summary in summaries):
        warnings.append("some customers stayed so long that later arrivals were stopped, which may shorten stays.")
    warnings += diagnostics.coarse_clock(max(summary.time for summary in summaries), measures)

    counts: Counter[str] = Counter()
    for summary in summaries:
        counts.update(summary.counts)
    missed = {name: ratio for name, ratio in _shortfalls(plan, measures).items() if ratio > 1}
    within = f"by time {plan.cap:g}" if plan.by_time else f"in {counts['arrived']:,} customers"
    for name, ratio in missed.items():
        reached = f"{ratio * plan.precision[name]:.3g}" if math.isfinite(ratio) else "unknown"
        warnings.append(
            f"the precision of {plan.precision[name]:g} for {name} was not reached {within}: "
            f"its relative half-width is {reached}. {'until' if plan.by_time else 'customers'}= sets the cap."
        )

    return Result(
        measures=measures,
        model=describe(model),
        title=repr(model),
        engine=plan.engine,
        seed=plan.seed,
        counts=dict(counts),
        customers=sum(cell.customers for cells in runs for cell in cells),
        duration=sum(cell.duration for cells in runs for cell in cells),
        warmup=sum(cells[0].first for cells in runs),
        replications=plan.replications,
        steady_state=steady,
        precision_reached=not missed if plan.precision else None,
        warnings=warnings,
        notes=[*notes, *plan.notes],
        records=summaries[0].records,
        visits=summaries[0].visits,
        resources=list(dict.fromkeys(name for summary in summaries for name in summary.resources)),
        window_rows=[
            {"begin": begin, "end": end, "measure": name} | estimate_row(estimate)
            for begin, end, cells in zip(plan.windows, plan.windows[1:], zip(*runs))
            for name, estimate in _in_window(plan, cells, samples).items()
        ],
        asked=asked,
        _residuals=estimates.residuals,
    )


def _bare(estimate: Estimate) -> Estimate:
    return Estimate(estimate.mean, math.nan, math.nan, math.nan, customers=estimate.customers)
