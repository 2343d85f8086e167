"""Looks at those who reach a resource only after the last period, where no target covers them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from queuesim.experiments.staffing.day import Day, Staff
from queuesim.experiments.staffing.simulated import Runs, SimulationJudge
from queuesim.modelling.model import Model

_MOST_RUNS = 32
_FEW = 0.02  # the share of the visits that may come late without a word


def after_closing(day: Day, staff: Staff, runs: Runs) -> list[str]:
    """A warning for each target that many such visits miss. The day is simulated again, with one more period."""
    longer, staff = replace(day, edges=np.append(day.edges, 2 * day.edges[-1])), (*staff, staff[-1])
    if day.repeats or isinstance(day.model, Model) or longer.arrivals[-1] != 0:
        return []
    judge = SimulationJudge(longer, replace(runs, replications=min(runs.replications, _MOST_RUNS)))
    found = []
    for target in day.helped:
        *within, late = (judge.estimate(staff, period, target.measure) for period in range(len(longer)))
        share = late.customers / max(late.customers + sum(each.customers for each in within), 1)
        if share > _FEW and target.excess(late.mean) > 0:
            found.append(
                f"about {share:.0%} of the visits come after the last period ends at {day.edges[-1]:.9g}, and have "
                f"{target.measure} = {late.mean:.3g}. To plan for them too, give more starts= and a later until=."
            )
    return found
