"""From a plan to a `Result`: one long run, a run to a precision, or independent replications."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.basics.progress import Update, progress
from queuesim.basics.records import Columns, join, part, structured
from queuesim.inputs.trace import Trace
from queuesim.monitors.sample import Sample
from queuesim.results.describe import describe
from queuesim.results.estimate import Estimate
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result, estimate_row
from queuesim.simulation import diagnostics
from queuesim.simulation.cells import BATCHES, CELLS, Cell, grouped
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.parallel import run_tasks
from queuesim.simulation.plan import Plan
from queuesim.simulation.run import Run

_OVERSHOOT = 1.5
_STEADY_WHEN_OVERLOADED = ("throughput", "utilization", "mean_busy_servers")


@dataclass
class Outcome:
    """What is left of a run once it is over."""

    cells: list[Cell]
    sample: Sample
    counts: dict[str, int]
    time: float
    cut_short: bool
    random: bool
    kept: list[Columns] = field(default_factory=list)


def simulate(model: Any, plan: Plan, jobs: int | None = None) -> Result:
    """Carry out the plan. The result holds its warnings, and none is issued here."""
    if plan.replications > 1:
        tasks = [(model, plan, replication) for replication in range(plan.replications)]
        outcomes = run_tasks(_run, tasks, label="Replications", seconds=plan.seconds, jobs=jobs)
    else:
        with progress("Simulating") as update:
            outcomes = [_run(model, plan, 0, update)]
    return _conclude(model, plan, outcomes)


def _run(model: Any, plan: Plan, replication: int, update: Update | None = None) -> Outcome:
    run = Run(model, plan, replication, update)
    run.advance(plan.warmup)
    edges: Any = plan.windows[1:] or [plan.length]
    if model.arrivals.stationary and not plan.windows and (plan.replications == 1 or plan.warmup):
        shares = np.linspace(0, 1, CELLS + 1) if plan.replications == 1 else np.array([0, 0.25, 1])
        edges = np.interp(shares, [0, 1], [plan.warmup, plan.length])
        edges = (edges if plan.by_time else np.unique(edges.round()))[1:].tolist()
    cells = [run.advance(edge) for edge in edges]
    if plan.precision:
        cells = _extend(model, plan, run, cells, update)
    run.close()
    if plan.automatic_warmup:
        cells = cells[diagnostics.cells_still_filling(cells) :]
    return Outcome(cells, run.sample, run.counts, run.time, run.cut_short, not run.streams.untouched(), run.kept)


def _extend(model: Any, plan: Plan, run: Run, cells: list[Cell], update: Update | None) -> list[Cell]:
    """Add cells until the precision is reached and the batches look independent, or until the cap."""
    if not model.arrivals.stationary:
        raise InputError("precision= needs arrivals that do not change over time. Use replications= instead.")
    enough = math.inf
    while run.customers < plan.cap and not (model.instability() or run.exhausted):
        settled = cells[diagnostics.cells_still_filling(cells) :] if plan.automatic_warmup else cells
        quantiles = any("_quantile" in name for name in plan.precision)
        worst = max(_shortfalls(plan, _estimate([settled], [run.sample] * quantiles).measures).values())
        if worst <= 1 and not diagnostics.too_short(settled):
            # A run looks precise soonest when it is wrong, so go on for a fixed while and then ask again.
            enough = min(enough, _OVERSHOOT * run.customers)
            if run.customers >= enough:
                break
        if update:
            update(max(1 / worst**2 if worst > 1 else 0.9, run.customers / plan.cap))
        step = cells[0].customers
        for _ in range(BATCHES):
            if run.customers < plan.cap:
                cells.append(run.advance(min(run.customers + step, plan.cap)))
        if len(cells) >= 2 * CELLS:
            cells = grouped(cells, CELLS)
    return cells


def _shortfalls(plan: Plan, measures: dict[str, Estimate]) -> dict[str, float]:
    """Each relative half-width over the one that was asked for."""
    shortfalls = {}
    for name, target in plan.precision.items():
        if name not in measures and not name.startswith("prob_in_system["):
            raise unknown_measure(name, measures)
        estimate = measures.get(name)
        known = estimate is not None and estimate.mean and not estimate.rare and estimate.half_width >= 0
        shortfalls[name] = estimate.half_width / abs(estimate.mean) / target if estimate and known else math.inf
    return shortfalls


def _estimate(runs: list[list[Cell]], samples: list[Sample]) -> Estimates:
    """Batches are the replications if there are several, and otherwise parts of the one run."""
    batches = [grouped(cells, BATCHES if len(runs) == 1 else 1) for cells in runs]
    estimates = Estimates([batch for run in batches for batch in run])
    if samples:
        ceiling = min(sample.ceiling for sample in samples)
        values: list[Columns] = []
        for number, (sample, own) in enumerate(zip(samples, batches)):
            kept = sample.values(ceiling)
            batch: Array = np.searchsorted([cell.first for cell in own], kept["arrival"], side="right") - 1
            values.append(part(kept | {"batch": batch + number}, slice(np.searchsorted(batch, 0), None)))
        pooled = join(values)
        estimates.add_quantiles(pooled, pooled["batch"])
    return estimates


def _conclude(model: Any, plan: Plan, outcomes: list[Outcome]) -> Result:
    runs, single = [outcome.cells for outcome in outcomes], len(outcomes) == 1
    estimates = _estimate(runs, [outcome.sample for outcome in outcomes])
    measures = estimates.measures
    warnings: list[str] = []
    notes = [f"The true {name} is infinite, since service can be nearly 0." for name in estimates.unbounded]
    steady = model.arrivals.stationary and not plan.windows and (single or plan.warmup > 0)

    overload = model.instability()
    if single and not overload and model.known_stability() is None and diagnostics.keeps_growing(runs[0]):
        overload = "the number present grew through the whole run, so the system may be unstable."
    if overload:
        steady = False
        warnings.append(f"{overload} These averages describe this run alone, not a steady state.")
        if single:
            measures |= {k: _bare(v) for k, v in measures.items() if not k.startswith(_STEADY_WHEN_OVERLOADED)}
    elif isinstance(model.arrivals, Trace) and not any(outcome.random for outcome in outcomes):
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
    if not overload and any(outcome.cut_short for outcome in outcomes):
        warnings.append("some customers stayed so long that later arrivals were stopped, which may shorten stays.")
    warnings += diagnostics.coarse_clock(max(outcome.time for outcome in outcomes), measures)

    counts: Counter[str] = Counter()
    for outcome in outcomes:
        counts.update(outcome.counts)
    missed = {name: ratio for name, ratio in _shortfalls(plan, measures).items() if ratio > 1}
    for name, ratio in missed.items():
        reached = f"{ratio * plan.precision[name]:.3g}" if math.isfinite(ratio) else "unknown"
        warnings.append(
            f"the precision of {plan.precision[name]:g} for {name} was not reached in {counts['arrived']:,} "
            f"customers: its relative half-width is {reached}. customers= sets the cap."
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
        notes=notes,
        records=structured(join(outcomes[0].kept)) if plan.records else None,
        window_rows=[
            {"begin": begin, "end": end, "measure": name} | estimate_row(estimate)
            for begin, end, cells in zip(plan.windows, plan.windows[1:], zip(*runs))
            for name, estimate in Estimates(cells, numbered=False).measures.items()
        ],
        _residuals=estimates.residuals,
    )


def _bare(estimate: Estimate) -> Estimate:
    return Estimate(estimate.mean, math.nan, math.nan, math.nan, customers=estimate.customers)
