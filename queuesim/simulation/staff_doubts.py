"""Shifts and breakdowns that are too slow for a run. One that never met a change of staff looks well."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar

from queuesim.inputs.breakdowns import Breakdowns
from queuesim.inputs.shifts import Shifts
from queuesim.simulation.cautions import FEW_PERIODS, FEW_REPAIRS, Doubt
from queuesim.simulation.diagnostics import uncertain
from queuesim.simulation.estimates import Estimates, named
from queuesim.simulation.tails import CONGESTION, MOST_UNSEEN, moment_of, nodes_of, queues_behind_one, spread

Part = TypeVar("Part")
_FEWEST_PERIODS = 4  # With more, the batches of one run show the swing of a period.
_FEWEST_REPAIRS = 25  # of a fixed length, and more if their lengths vary
_SHARES = ("loss_probability", "abandon_probability", "wait_probability", "service_level")


def doubt_few_periods(model: Any, estimates: Estimates) -> None:
    """Doubt everything if the run's averages are not over whole periods of the shifts, or nearly so.

    Replications all begin at the same point of a period, so their spread does not show what is left over of one.
    """
    length = estimates.totals.durations.sum() / estimates.runs
    for place, shifts in _parts(model, estimates, Shifts, "servers", "mean_on_duty"):
        swing, periods = 1 - shifts.servers.min() / shifts.most, length / shifts.period
        if not (swing and periods > 0):
            continue
        present = estimates.of("mean_in_system", place)
        left_over = abs(periods - round(periods)) / periods
        if estimates.runs == 1:
            longer = 200 / periods if periods < _FEWEST_PERIODS else 0
        else:
            biased = swing * left_over * present.mean > present.stderr > 0
            longer = max(4, (swing * present.mean / present.stderr / periods) ** 2) if biased else 0
        if longer:
            cause = f"the run covers {periods:.3g} periods of the shifts, which is too few to average over them"
            names = [name for own in uncertain(estimates).values() for name in own]
            on_duty = [name for name in estimates.rows if name.startswith("mean_on_duty")]
            estimates.doubt([*names, *on_duty], Doubt(FEW_PERIODS, longer, cause))


def doubt_few_repairs(model: Any, estimates: Estimates) -> None:
    """Where few repairs are to be expected, doubt the measures that they would move by more than their errors."""
    for place, wear in _parts(model, estimates, Breakdowns, "breakdowns", "downtime"):
        mean, square = wear.repair.mean, moment_of(wear.repair, 2)
        busy, used = (estimates.of(stem, place).mean for stem in ("mean_busy_servers", "utilization"))
        if not (mean > 0 and used > 0 and square > 0):
            continue
        down = mean / (wear.uptime.mean + mean) if wear.when == "always" else used * mean / wear.uptime.mean
        repairs = down * busy / used * estimates.totals.durations.sum() / mean
        needed = _FEWEST_REPAIRS * square / mean**2
        if repairs >= needed:
            continue
        cause = f"about {repairs:.2g} breakdowns are to be expected in this run, too few to average over their repairs"
        doubt, unsure = Doubt(FEW_REPAIRS, 10 * needed / repairs, cause), min(square / mean**2 / repairs, 1) ** 0.5
        shares = [
            name
            for own in uncertain(estimates).values()
            for name in own
            if name.startswith(_SHARES)
            and name in estimates.rows
            and estimates.rows[name] in estimates.rows_at[place]
            and down * unsure > MOST_UNSEEN * estimates.measures[name].stderr
        ]
        estimates.doubt([named("downtime", place), *shares], doubt)
        delay = down * square / (2 * mean)  # One who finds the server down waits for the rest of its repair.
        error = estimates.of("mean_sojourn", place).stderr
        if queues_behind_one(estimates, place) and delay * unsure > MOST_UNSEEN * error:
            spread(estimates, doubt, place or None, CONGESTION)


def _parts(model: Any, estimates: Estimates, kind: type[Part], field: str, stem: str) -> Iterator[tuple[str, Part]]:
    """Each part of this kind with its place, which has the measure `stem`.

    A node holds its own in `field`. A parameter of a process may be meant for any place that has the measure.
    """
    parameters = [part for part in model._parts if isinstance(part, kind)]
    for place in estimates.rows_at:
        if named(stem, place) in estimates.rows:
            node = nodes_of(model).get(place)
            own = [getattr(node, field)] if node else parameters
            yield from ((place, part) for part in own if isinstance(part, kind))
