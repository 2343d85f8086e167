"""The warnings about estimates that are in doubt: one for each reason, with the length of run that would do."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from queuesim.results.estimate import ALWAYS_SEEN, NEVER_SEEN, Estimate
from queuesim.results.report import is_main, listed
from queuesim.simulation.cautions import CORRELATED, EXTREMES, FEW_CUSTOMERS, FEW_EVENTS, NOISY, YOUNG, Doubt
from queuesim.simulation.plan import Plan

_CAUSES = {
    FEW_CUSTOMERS: "the run is too short to have enough customers or values of each kind",
    FEW_EVENTS: "the run saw too few events of some kinds",
    EXTREMES: "a few extreme values or periods outweigh the rest of the run",
    NOISY: "the run is too short to hold many independent values of each kind",
    CORRELATED: "the run is too short for its correlation",
    YOUNG: "the replications are too short to forget their empty start",
    NEVER_SEEN: "the run never saw some events",
    ALWAYS_SEEN: "the run never saw some shares fall below 1",
}


def warnings_about(
    doubts: Mapping[str, Doubt], measures: Mapping[str, Estimate], plan: Plan, length: float, asked: Collection[str]
) -> list[str]:
    """A minor measure gets no warning unless it was `asked` for.

    `length` is that of a run in the plan's unit, or infinite where only more replications can help.
    """
    by_cause: dict[str, dict[str, Doubt]] = defaultdict(dict)
    for name, doubt in doubts.items():
        if measures[name].caution and (name in asked or _matters(name, measures[name])):
            by_cause[doubt.cause or _CAUSES[doubt.reason]][name] = doubt
    warnings = []
    for cause, own in by_cause.items():
        names = sorted(own, key=lambda name: (name not in asked, "[" in name, not name.startswith("mean_wait")))
        worst = max((own[name] for name in names if name in asked or names[0] not in asked), key=lambda d: d.longer)
        subject = "interval" if len(names) == 1 else "intervals"
        warnings.append(f"{cause}, so the {subject} of {listed(names)} cannot be trusted. {_cure(worst, plan, length)}")
    return warnings


def _matters(name: str, estimate: Estimate) -> bool:
    """What was never seen has a safe bound, and the last digits of a utilization near 1 are of no use."""
    saturated = name.startswith(("utilization", "wait_probability")) and estimate.low > 0.99
    return is_main(name) and estimate.in_doubt and not saturated


def _cure(doubt: Doubt, plan: Plan, length: float) -> str:
    if math.isinf(doubt.longer):
        return "No length of run cures this: means settle slowly, and their intervals stay too narrow."
    if math.isinf(length):
        return f"Try about replications={_rounded_up(doubt.longer * plan.replications)}."
    option = f"{'until' if plan.by_time else 'customers'}={_rounded_up(doubt.longer * length)}"
    finite_horizon = ", or give warmup=0 to measure a finite horizon" if doubt.reason == YOUNG else ""
    return f"Try about {option}{finite_horizon}."


def _rounded_up(value: float) -> str:
    """The next of 1, 2, 5, 10, 20 and so on, as Python would read it."""
    power = 10.0 ** math.floor(math.log10(value))
    rounded = next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))
    return f"{rounded:_.0f}" if 1 <= rounded < 1e12 else f"{rounded:g}"
