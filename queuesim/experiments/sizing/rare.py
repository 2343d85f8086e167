"""Judges a value against bounds on the loss that are too small for a plain simulation to show."""

from __future__ import annotations

from dataclasses import replace

from queuesim.basics.errors import InputError, NoReliableEstimate
from queuesim.experiments.rare.rounds import SMALLEST, TooSmall
from queuesim.experiments.rare.system import measures_of, read_system
from queuesim.experiments.rare_event import MOST_CUSTOMERS, loss_estimates
from queuesim.experiments.sizing.runs import Runs
from queuesim.experiments.sizing.targets import Target
from queuesim.experiments.sizing.trial import Trial
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.estimate import Estimate

_TINIEST, _TINY = 1e-15, 1e-5  # the bounds that are judged by splitting
_ROUGH = 0.2  # A loss that is common is so far above them that this precision will do.
_FINE = 0.05  # A value that is still unclear at this precision stays so.


def with_rare_losses(model: ProcessModel, solved: Trial, runs: Runs, level: float) -> Trial:
    """The trial, with the tiny losses that exact values left open judged by intervals at this confidence `level`."""
    if runs.shapes_a_run or runs.engine == "simpy":
        return solved
    floors = {target.measure for target in solved.verdicts if target.at_least}
    for target in solved.verdicts:
        is_open = solved.meets is not False and target.measure not in solved.measures
        if is_open and target.measure not in floors and _is_tiny(model, target):
            try:
                solved = _judged(model, solved, target, runs, level)
            except NoReliableEstimate as reason:
                _check_plain_runs_can_tell(model, target, runs, reason)
    return solved


def _is_tiny(model: ProcessModel, target: Target) -> bool:
    return target.measure in measures_of(model) and _TINIEST <= target.bound < _TINY


def _check_plain_runs_can_tell(model: ProcessModel, target: Target, runs: Runs, reason: NoReliableEstimate) -> None:
    """If plain runs cannot judge the target either, say why neither way can."""
    try:
        runs.plans(model, [target])
    except InputError as error:
        raise InputError(f"{error} Rare-event simulation cannot help: {reason}") from None


def _judged(model: ProcessModel, solved: Trial, target: Target, runs: Runs, level: float) -> Trial:
    estimate, verdict, doubt = None, None, solved.doubt
    most = MOST_CUSTOMERS if runs.customers is None else int(runs.customers)
    try:
        for estimate in loss_estimates(model, read_system(model), target.measure, _ROUGH, most, runs.seed):
            verdict = target.verdict(*estimate.interval(level))
            if verdict is not None or estimate.half_width <= _FINE * estimate.mean:
                break
    except TooSmall as reason:
        estimate, verdict, doubt = Estimate(0.0, 0.0, 0.0, SMALLEST), True, str(reason)
    except NoReliableEstimate:
        if estimate is None:
            raise
    assert estimate is not None
    return replace(
        solved,
        method="simulation" if estimate.high else solved.method,
        verdicts=solved.verdicts | {target: verdict},
        measures=solved.measures | {target.measure: estimate.mean},
        margins=solved.margins | {target.measure: 2 * estimate.half_width},
        doubt=doubt,
    )
