"""From a plan to a `Result`: one long run, a run to a precision, or independent replications."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics.errors import InputError
from queuesim.basics.names import standard_name
from queuesim.basics.progress import progress
from queuesim.inputs.trace import Trace
from queuesim.monitors.sample import Sample
from queuesim.results.describe import describe
from queuesim.results.estimate import NEVER_SEEN, Estimate
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result, estimate_row
from queuesim.results.table import Row
from queuesim.simulation import diagnostics
from queuesim.simulation.advice import warnings_about
from queuesim.simulation.books import impossible_shares
from queuesim.simulation.cautions import HEAVY_TAIL
from queuesim.simulation.cells import BATCHES, CELLS, Cell, grouped, merged
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.parallel import run_tasks
from queuesim.simulation.plan import Plan
from queuesim.simulation.quantiles import add_quantiles, pool
from queuesim.simulation.run import Run
from queuesim.simulation.staff import doubt_few_periods, doubt_few_repairs
from queuesim.simulation.summary import Summary, faults_of, samples_of, summarise
from queuesim.simulation.tails import doubt_heavy_tails, doubt_recorded_tails
from queuesim.simulation.totals import Totals, stack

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
        summaries = [_run(model, plan, 0)]
    return model._presented(_conclude(model, plan, summaries))


def _run(model: ProcessModel, plan: Plan, replication: int) -> Summary:
    with progress("Simulating") as update:
        return _measure(model, plan, Run(model, plan, replication, update))


def _measure(model: ProcessModel, plan: Plan, run: Run) -> Summary:
    run.advance(plan.warmup)
    edges: Any = plan.windows[1:] or [plan.length]
    if _is_steady(model, plan):
        parts = CELLS // plan.replications
        shares = np.linspace(0, 1, parts + 1) if parts >= 4 else np.array([0, 0.25, 1])
        edges = np.interp(shares, [0, 1], [plan.warmup, plan.length])
        edges = (edges if plan.by_time else np.unique(edges.round()))[1:].tolist()
    cells = [run.advance(edge) for edge in edges]
    if plan.precision:
        cells = _extend(model, plan, run, cells)
    summary = summarise(run, cells)
    if plan.automatic_warmup and plan.replications == 1:
        summary.cells = cells[diagnostics.cells_still_filling(cells) :]
    return summary


def _extend(model: ProcessModel, plan: Plan, run: Run, cells: list[Cell]) -> list[Cell]:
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
            plan, _estimate(model, plan, totals, [settled], [] if quick else [samples_of(run)])
        )
        if quick and worst <= 1 and not curable and (math.isinf(enough) or run.position >= enough):
            worst, curable = _still_wanting(plan, _estimate(model, plan, totals, [settled], [samples_of(run)]))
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
    doubts = [estimates.doubts.get(_held(name, estimates.measures)) for name in plan.precision]
    curable = any(doubt and math.isfinite(doubt.longer) for doubt in doubts)
    return max(_shortfalls(plan, estimates.measures).values()), curable


def _shortfalls(plan: Plan, measures: dict[str, Estimate]) -> dict[str, float]:
    """Each relative half-width over the one that was asked for."""
    shortfalls = {}
    for name, target in plan.precision.items():
        estimate = measures.get(_held(name, measures))
        if estimate is None and not name.startswith("prob_in_system["):
            raise unknown_measure(name, measures)
        known = estimate is not None and estimate.mean and not estimate.rare and estimate.half_width >= 0
        shortfalls[name] = estimate.half_width / abs(estimate.mean) / target if estimate and known else math.inf
    return shortfalls


def _held(name: str, measures: dict[str, Estimate]) -> str:
    return name if name in measures else standard_name(name)


def _is_steady(model: ProcessModel, plan: Plan) -> bool:
    """Whether the plan aims at the long run."""
    return model._stationary and not plan.windows and (plan.replications == 1 or plan.warmup > 0)


def _estimate(
    model: ProcessModel, plan: Plan, totals: Totals, runs: list[list[Cell]], samples: list[dict[str, Sample]]
) -> Estimates:
    """The estimates with all their doubts, from the least deep reason to the deepest."""
    estimates = Estimates(totals, len(runs))
    pooled = pool(samples, [[cell.number for cell in cells] for cells in runs])
    add_quantiles(estimates, pooled, plan.asked.levels)
    diagnostics.mark_unseen(model, estimates)
    warmup = plan.warmup / (plan.length - plan.warmup) if _is_steady(model, plan) else None
    diagnostics.doubt_short_run(estimates, warmup)
    if warmup is not None:
        diagnostics.doubt_slow_mode(model, estimates)
        doubt_few_repairs(model, estimates)
        doubt_few_periods(model, estimates)
    doubt_recorded_tails(estimates, [cell for cells in runs for cell in cells])
    doubt_heavy_tails(model, estimates, pooled)
    return estimates


def _windows(
    model: ProcessModel, plan: Plan, runs: list[list[Cell]], samples: list[dict[str, Sample]], whole: Estimates
) -> list[dict[str, Estimate]]:
    """The measures of each window, from its cell in each run. It has quantiles only if some were asked for."""
    totals, windows = stack([cell for cells in runs for cell in cells], numbered=False), []
    for window, cells in enumerate(zip(*runs)):
        estimates = Estimates(totals.of_cells(slice(window, None, len(runs[0]))), len(runs), whole)
        if plan.asked.levels:
            add_quantiles(estimates, pool(samples, [[c.number] for c in cells], cells[0].number), plan.asked.levels)
        diagnostics.mark_unseen(model, estimates)
        for name in estimates.measures.keys() & whole.doubts.keys():
            if whole.doubts[name].reason == HEAVY_TAIL:
                estimates.doubt([name], whole.doubts[name])
        windows.append(estimates.cautioned() if len(runs) > 1 else estimates.measures)
    return windows


def _conclude(model: ProcessModel, plan: Plan, summaries: list[Summary]) -> Result:
    runs, single = [summary.cells for summary in summaries], len(summaries) == 1
    wholes = [[merged(cells)] for cells in runs] if plan.windows and not single else runs
    totals = stack([cell for cells in wholes for cell in cells])
    warnings = [*model._slips(), *plan.warnings, *faults_of(summaries), *impossible_shares(totals)]
    samples = [summary.samples for summary in summaries]
    estimates = _estimate(model, plan, totals, wholes, samples)
    measures = estimates.cautioned()
    asked = [_held(name, measures) for name in plan.measures]
    missing = [name for name in asked if name not in measures and not name.startswith("prob_in_system[")]
    warnings += [str(unknown_measure(name, measures)) for name in missing]
    notes = [f"The true {name} is infinite, since service can be nearly 0." for name in estimates.unbounded]
    steady = _is_steady(model, plan)

    overload = model.instability()
    if (single or steady) and not overload and model.known_stability() is None:
        overload = diagnostics.keeps_growing(estimates)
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
        length = summaries[0].time if plan.by_time else runs[0][-1].first + runs[0][-1].customers
        wanted = [*asked, *(_held(name, measures) for name in plan.precision)]
        warnings += warnings_about(estimates.doubts, measures, plan, length if steady else math.inf, wanted)
    if not overload and any(summary.cut_short for summary in summaries):
        warnings.append("some customers stayed so long that later arrivals were stopped, which may shorten stays.")
    warnings += diagnostics.coarse_clock(max(summary.time for summary in summaries), measures)

    counts: Counter[str] = Counter()
    for summary in summaries:
        counts.update(summary.counts)
    missed = _precision_missed(plan, measures, counts["arrived"], summaries[0].time)
    windows = _windows(model, plan, runs, samples, estimates) if plan.windows else []
    window_rows: list[Row] = [
        {"begin": begin, "end": end, "measure": name} | estimate_row(estimate)
        for begin, end, own in zip(plan.windows, plan.windows[1:], windows)
        for name, estimate in own.items()
    ]
    if doubted := sum(row["caution"] not in ("", NEVER_SEEN) for row in window_rows):
        notes.append(f"{doubted:,} of the {len(window_rows):,} rows in .windows cannot be trusted, and say why.")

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
        warnings=warnings + missed,
        notes=[*notes, *plan.notes, *dict.fromkeys(note for summary in summaries for note in summary.notes)],
        records=summaries[0].records,
        visits=summaries[0].visits,
        resources=list(dict.fromkeys(name for summary in summaries for name in summary.resources)),
        window_rows=window_rows,
        asked=asked,
        _residuals=estimates.residuals,
        _windows=windows,
    )


def _precision_missed(plan: Plan, measures: dict[str, Estimate], customers: int, time: float) -> list[str]:
    within = f"by time {time:g}" if plan.by_time else f"in {customers:,} customers"
    missed = []
    for name, ratio in _shortfalls(plan, measures).items():
        if ratio > 1:
            reached = f"{ratio * plan.precision[name]:.3g}" if math.isfinite(ratio) else "unknown"
            why = f"its relative half-width is {reached}. {'until' if plan.by_time else 'customers'}= sets the cap."
        elif caution := measures[_held(name, measures)].caution:
            why = f"its interval is narrow enough, but cannot be trusted ({caution})."
        else:
            continue
        missed.append(f"the precision of {plan.precision[name]:g} for {name} was not reached {within}: {why}")
    return missed


def _bare(estimate: Estimate) -> Estimate:
    return Estimate(estimate.mean, math.nan, math.nan, math.nan, customers=estimate.customers)
