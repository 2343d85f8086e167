"""Carries out a plan: one long run, a run to a precision, or independent replications."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics.progress import progress
from queuesim.inputs.trace import Trace
from queuesim.results.rerun import Rerun
from queuesim.results.result import Result
from queuesim.simulation import diagnostics
from queuesim.simulation.cells import CELLS
from queuesim.simulation.conclusion import conclude
from queuesim.simulation.floor import floor_of
from queuesim.simulation.judgement import is_steady
from queuesim.simulation.parallel import run_tasks
from queuesim.simulation.plan import Plan, make_plan
from queuesim.simulation.precision import extend_to_precision
from queuesim.simulation.run import Run
from queuesim.simulation.summary import Summary, summarise

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

_FIRST_REPEAT = 400  # customers


def simulate(model: ProcessModel, plan: Plan, jobs: int | None = None) -> Result:
    """Carry out the plan. The result holds its warnings, and none is issued here."""
    if plan.replications > 1:
        tasks = [(model, plan, replication) for replication in range(plan.replications)]
        summaries = run_tasks(_run, tasks, label="Replications", seconds=plan.seconds, jobs=jobs)
    else:
        summaries = [_run(model, plan, 0)]
    result, first = conclude(model, plan, summaries), summaries[0]
    result.floor = first.floor
    if not plan.records:
        length = first.time if plan.by_time else first.counts["arrived"]
        result._rerun = Rerun(partial(_beginnings, model, plan, length), first.time, first.first_departures)
    return model._presented(result)


def _beginnings(model: ProcessModel, plan: Plan, length: float) -> Iterator[Result]:
    """Ever longer beginnings of the first run, with records. The last has the run's whole `length`."""
    # SimPy's records tell more, so it is used while it is quick.
    engine = "simpy" if plan.engine == "simpy" else "auto"
    again = partial(make_plan, model, seed=plan.seed, engine=engine, records=True, warmup=0)
    if isinstance(model.arrivals, Trace):
        yield simulate(model, again())
        return
    part = _FIRST_REPEAT * (length / max(plan.expected_customers, 1) if plan.by_time else 1)
    while True:
        part = min(part, length)
        yield simulate(model, again(until=part, windows=1) if plan.by_time else again(customers=part))
        if part == length:
            return
        part *= 8


def _run(model: ProcessModel, plan: Plan, replication: int) -> Summary:
    with progress("Simulating") as update:
        return _measure(model, plan, Run(model, plan, replication, update))


def _measure(model: ProcessModel, plan: Plan, run: Run) -> Summary:
    run.advance(plan.warmup)
    edges: Any = plan.windows[1:] or [plan.length]
    if is_steady(model, plan):
        parts = CELLS // plan.replications
        shares = np.linspace(0, 1, parts + 1) if parts >= 4 else np.array([0, 0.25, 1])
        edges = np.interp(shares, [0, 1], [plan.warmup, plan.length])
        edges = (edges if plan.by_time else np.unique(edges.round()))[1:].tolist()
    cells = [run.advance(edge) for edge in edges]
    if plan.precision:
        cells = extend_to_precision(model, plan, run, cells)
    summary = summarise(run, cells)
    if plan.records:
        summary.floor = floor_of(model, run)
    elif run.replication == 0:
        summary.first_departures = run.stays.first_departures or (run.live.first_departures() if run.live else [])
    if plan.automatic_warmup and plan.replications == 1:
        summary.cells = cells[diagnostics.cells_still_filling(cells) :]
    return summary
