"""Gathers the estimates of a run, and every doubt about them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from queuesim.basics.names import standard_name
from queuesim.monitors.sample import Sample
from queuesim.results.estimate import Estimate
from queuesim.simulation import diagnostics
from queuesim.simulation.cells import Cell
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.plan import Plan
from queuesim.simulation.quantiles import add_quantiles, pool
from queuesim.simulation.staff_doubts import doubt_few_periods, doubt_few_repairs
from queuesim.simulation.tails import doubt_heavy_tails, doubt_recorded_tails
from queuesim.simulation.totals import Totals

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel


def is_steady(model: ProcessModel, plan: Plan) -> bool:
    """Whether the plan aims at the long run."""
    return model._stationary and not plan.windows and (plan.replications == 1 or plan.warmup > 0)


def judged(
    model: ProcessModel, plan: Plan, totals: Totals, runs: list[list[Cell]], samples: list[dict[str, Sample]]
) -> Estimates:
    """The estimates with all their doubts, from the least deep reason to the deepest."""
    estimates = Estimates(totals, len(runs))
    pooled = pool(samples, [[cell.number for cell in cells] for cells in runs])
    add_quantiles(estimates, pooled, plan.asked.levels)
    diagnostics.mark_unseen(model, estimates)
    warmup = plan.warmup / (plan.length - plan.warmup) if is_steady(model, plan) else None
    diagnostics.doubt_short_run(estimates, warmup)
    if warmup is not None:
        diagnostics.doubt_slow_mode(model, estimates)
        doubt_few_repairs(model, estimates)
        doubt_few_periods(model, estimates)
    doubt_recorded_tails(estimates, [cell for cells in runs for cell in cells])
    doubt_heavy_tails(model, estimates, pooled)
    return estimates


def name_in(name: str, measures: dict[str, Estimate]) -> str:
    """The name under which a measure is kept, however the user spelt it."""
    return standard_name(name, measures)
