"""What one simulation shows about one target."""

from __future__ import annotations

import math
from typing import NamedTuple

from queuesim.experiments.sizing import theory
from queuesim.experiments.sizing.targets import Target
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.result import Result
from queuesim.simulation.cautions import FEW_EVENTS
from queuesim.simulation.estimates import NO_ESTIMATE

_WIDER_IN_DOUBT = 3  # An interval that cannot be trusted still tells something if it is clear at this many widths.
_WIDER_IF_RARE = 10  # Rare events come in bursts, so a run that saw few of them needs more room.
_CUSTOMERS_FOR_VARIATION = 400  # This many, times a law's squared coefficient of variation, fix its mean to 5%.
_HARMLESS = ("cannot be trusted", "the seed does not hold")  # `Estimate.caution` tells the first of each measure.


class Evidence(NamedTuple):
    """A verdict on a target. `doubt` and `blind` are as in `Trial`."""

    verdict: bool | None
    doubt: str = ""
    blind: bool = False


def _distrust(model: ProcessModel, result: Result, name: str) -> str:
    """Why this run's interval of a measure cannot be taken at its word, or "" if it can."""
    for warning in result.warnings:
        if not any(words in warning for words in _HARMLESS):
            return warning
    if result[name].in_doubt and not (result[name].rare and result[name].caution == FEW_EVENTS):
        return f"the interval of {name} cannot be trusted ({result[name].caution})"
    # A run that has not yet met a rare and very long service looks well, so ask the laws.
    needed = _CUSTOMERS_FOR_VARIATION * theory.variation(model)
    if result.customers < needed < math.inf:
        return f"the inputs vary so much that a run needs about {needed:.0e} customers"
    return ""


def weigh(model: ProcessModel, result: Result, target: Target, level: float, *, last: bool) -> Evidence:
    """Set the interval at this confidence `level` against the target. After the `last` run there is no other."""
    name, estimate = target.measure, result[target.measure]
    mean, (low, high) = estimate.mean, estimate.interval(level)
    doubt = _distrust(model, result, name)
    if estimate.rare:
        unseen = _could_go_unseen(result, name, level)
        if mean == 0 or (estimate.fraction and mean == 1):
            return _weigh_constant(target, mean, unseen, doubt)
        reach = _WIDER_IF_RARE * max(high - mean, mean - low, unseen if math.isfinite(unseen) else 0)
        if (verdict := target.verdict(mean - reach, mean + reach)) is not None:
            return Evidence(verdict, doubt)
        doubt = doubt or f"{name} rests on too few events"
    if not doubt:
        return Evidence(target.verdict(low, high))
    lowest, highest = mean - _WIDER_IN_DOUBT * (mean - low), mean + _WIDER_IN_DOUBT * (high - mean)
    if 0 < mean < high and not estimate.rare and not target.is_recorded:
        # The spread of a congested run is in proportion to its mean, so it does not suggest a mean near 0.
        lowest = max(lowest, mean * (mean / high) ** _WIDER_IN_DOUBT)
    verdict = target.verdict(lowest, highest)
    if verdict is None and last and target.verdict(low, high):
        verdict = True
    return Evidence(verdict, doubt)


def _weigh_constant(target: Target, mean: float, unseen: float, doubt: str) -> Evidence:
    """Judge a measure that never left 0, or a share that never left 1, though it may be `unseen` away from there."""
    verdict = target.verdict(mean - _WIDER_IF_RARE * unseen, mean + _WIDER_IF_RARE * unseen)
    if verdict is not None:
        return Evidence(verdict, doubt)
    if not target.is_met_by(mean):
        return Evidence(False if math.isinf(unseen) else None)
    blind = math.isfinite(unseen) and not target.verdict(mean - unseen, mean + unseen)
    return Evidence(True, f"{target.measure} was {mean:g} all through the run, which bounds it only loosely", blind)


def _could_go_unseen(result: Result, name: str, level: float) -> float:
    """How large a measure can be, and yet never show among the customers that it is about.

    For a share this is the rule of three. A wait that does occur is taken to be about as long as a stay.
    """
    family, _, rest = name.partition("[")
    label = f"[{rest}" if f"mean_sojourn[{rest}" in result else ""
    stay, present = (
        result.get(f"{measure}{label}", NO_ESTIMATE).mean for measure in ("mean_sojourn", "mean_in_system")
    )
    customers = present * result.duration / stay if label and stay > 0 else result.customers  # by Little's law
    size = 1.0 if result[name].fraction else {"mean_wait": stay, "mean_in_queue": present}.get(family, math.nan)
    return -math.log(1 - level) * size / customers if customers > 0 and size > 0 else math.inf
