"""What one simulation shows about one target."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from queuesim.experiments.sizing.targets import Target
from queuesim.results.estimate import Estimate
from queuesim.results.result import Result

_WIDER_IN_DOUBT = 3  # An interval that cannot be trusted still tells something if it is clear at this many widths.
_WIDER_IF_RARE = 10  # Rare events come in bursts, so a run that saw few of them needs more room.


class Evidence(NamedTuple):
    """A verdict on a target. `doubt` and `blind` are as in `Trial`."""

    verdict: bool | None
    doubt: str = ""
    blind: bool = False


def distrust(result: Result, name: str, exact: Mapping[str, float]) -> str:
    """Why the interval of this measure cannot be taken at its word, or "" if it can."""
    if result[name].rare:
        return f"{name} rests on too few events"
    for warning in result.warnings:
        if "rests on a few events" not in warning:  # That one is about another measure.
            return warning
    busy = "mean_busy_servers"
    if busy in exact and result[busy].agrees_with(exact[busy], 1 - 1e-6) is False:
        return f"the run kept {result[busy]:.4g} servers busy where the long run keeps {exact[busy]:.4g}"
    return ""


def weigh(result: Result, target: Target, level: float, exact: Mapping[str, float], *, last: bool) -> Evidence:
    """Set the interval at this confidence `level` against the target. After the `last` run there is no other."""
    name, estimate = target.measure, result[target.measure]
    low, high = estimate.interval(level)
    doubt = distrust(result, name, exact)
    if not doubt:
        return Evidence(target.verdict(low, high))
    mean = estimate.mean
    if estimate.rare:
        unseen = _could_go_unseen(result, name, level)
        never = mean == 0 or (estimate.fraction and mean == 1)
        reach = _WIDER_IF_RARE * (unseen if never else max(high - mean, mean - low))
        if not never and math.isfinite(unseen):
            reach = max(reach, _WIDER_IF_RARE * unseen)
        if (verdict := target.verdict(mean - reach, mean + reach)) is not None:
            return Evidence(verdict)
        if never:
            if not target.verdict(mean, mean):
                return Evidence(False if math.isinf(unseen) else None)
            blind = math.isfinite(unseen) and not target.verdict(mean - unseen, mean + unseen)
            return Evidence(True, f"{name} was {mean:g} all through the run, which bounds it only loosely", blind)
    verdict = target.verdict(mean - _WIDER_IN_DOUBT * (mean - low), mean + _WIDER_IN_DOUBT * (high - mean))
    if verdict is None and last and target.verdict(low, high):
        verdict = True
    return Evidence(verdict, doubt if verdict else "")


def _could_go_unseen(result: Result, name: str, level: float) -> float:
    """How large a measure can be, and yet never show among the customers that it is about.

    For a share this is the rule of three. A wait that does occur is taken to be about as long as a stay.
    """
    family, _, rest = name.partition("[")
    label = f"[{rest}" if f"mean_sojourn[{rest}" in result else ""
    missing = Estimate(math.nan, math.nan, math.nan, math.nan)
    stay, present = (result.get(f"{measure}{label}", missing).mean for measure in ("mean_sojourn", "mean_in_system"))
    customers = present * result.duration / stay if label and stay > 0 else result.customers  # by Little's law
    size = 1.0 if result[name].fraction else {"mean_wait": stay, "mean_in_queue": present}.get(family, math.nan)
    return -math.log(1 - level) * size / customers if customers > 0 and size > 0 else math.inf
