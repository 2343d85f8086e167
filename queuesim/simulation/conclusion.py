"""Makes the `Result` of finished runs, with its warnings and notes."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

from queuesim.inputs.trace import Trace
from queuesim.monitors.sample import Sample
from queuesim.results.describe import describe
from queuesim.results.estimate import ONE_SIDED, Estimate
from queuesim.results.report import unknown_measure
from queuesim.results.result import Result, estimate_row
from queuesim.results.table import Row
from queuesim.simulation import diagnostics
from queuesim.simulation.advice import warnings_about
from queuesim.simulation.books import impossible_shares
from queuesim.simulation.cautions import HEAVY_TAIL
from queuesim.simulation.cells import Cell, merged
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.judgement import is_steady, judged, name_in
from queuesim.simulation.plan import Plan
from queuesim.simulation.precision import precision_missed
from queuesim.simulation.quantiles import add_quantiles, pool
from queuesim.simulation.summary import Summary, faults_of
from queuesim.simulation.totals import stack

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

_STEADY_WHEN_OVERLOADED = ("throughput", "utilization", "mean_busy_servers")


def conclude(model: ProcessModel, plan: Plan, summaries: list[Summary]) -> Result:
    """The result of one run, or of several replications."""
    runs, single = [summary.cells for summary in summaries], len(summaries) == 1
    wholes = [[merged(cells)] for cells in runs] if plan.windows and not single else runs
    totals = stack([cell for cells in wholes for cell in cells])
    warnings = [*model._slips(), *plan.warnings, *faults_of(summaries), *impossible_shares(totals)]
    samples = [summary.samples for summary in summaries]
    estimates = judged(model, plan, totals, wholes, samples)
    measures = estimates.cautioned()
    asked = [name_in(name, measures) for name in plan.measures]
    missing = [name for name in asked if name not in measures and not name.startswith("prob_in_system[")]
    warnings += [str(unknown_measure(name, measures)) for name in missing]
    notes = [f"The true {name} is infinite, since service can be nearly 0." for name in estimates.unbounded]
    steady = is_steady(model, plan)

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
        wanted = [*asked, *(name_in(name, measures) for name in plan.precision)]
        warnings += warnings_about(estimates.doubts, measures, plan, length if steady else math.inf, wanted)
    if not overload and any(summary.cut_short for summary in summaries):
        warnings.append("some customers stayed so long that later arrivals were stopped, which may shorten stays.")
    warnings += diagnostics.coarse_clock(max(summary.time for summary in summaries), measures)

    counts: Counter[str] = Counter()
    for summary in summaries:
        counts.update(summary.counts)
    missed = precision_missed(plan, measures, counts["arrived"], summaries[0].time)
    windows = _windows(model, plan, runs, samples, estimates) if plan.windows else []
    window_rows: list[Row] = [
        {"begin": begin, "end": end, "measure": name} | estimate_row(estimate)
        for begin, end, own in zip(plan.windows, plan.windows[1:], windows)
        for name, estimate in own.items()
    ]
    if doubted := sum(row["caution"] not in ("", *ONE_SIDED) for row in window_rows):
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


def _bare(estimate: Estimate) -> Estimate:
    return Estimate(estimate.mean, math.nan, math.nan, math.nan, customers=estimate.customers)
