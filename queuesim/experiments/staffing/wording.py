"""Puts a plan into rows and words that claim no more than was shown."""

from __future__ import annotations

import math
from typing import NamedTuple

from queuesim.experiments.staffing.day import Day, Staff
from queuesim.results.table import Row

_LEAST_OVERTIME = 0.005  # the percentage below which it is not worth a sentence


class Measured(NamedTuple):
    """A plan, with the measures of each of its periods."""

    staff: Staff
    values: list[dict[str, float]]

    def misses(self, day: Day) -> list[int]:
        """The periods that miss any target."""
        return [i for i, values in enumerate(self.values) if day.missed(values, self.staff[i], day.targets)]


def rows(day: Day, plan: Measured, usual: Measured | None) -> list[Row]:
    """A row for each period."""
    names = [name for target in day.targets for name in (target.measure, f"{target.measure} bound")]
    found = []
    for period, (begin, end) in enumerate(zip(day.edges.tolist(), day.edges[1:].tolist())):
        arrivals = math.nan if day.model.arrivals and day.model.arrivals.returning else float(day.arrivals[period])
        row: Row = {"begin": begin, "end": end, "arrivals": arrivals}
        for prefix, measured in (("", plan), ("erlang_c ", usual)):
            if measured:
                values = measured.values[period]
                row[f"{prefix}servers"] = measured.staff[period]
                row |= {prefix + name: values[name] for name in names if name in values}
        found.append(row)
    return found


def goal(day: Day) -> str:
    """All the targets."""
    return " and ".join(map(str, day.targets))


def amount(server_time: float, hour: float | None) -> str:
    """A total of time on duty."""
    return f"{server_time / hour:,.6g} server hours" if hour else f"{server_time:,.7g} units of server time"


def shortfall(day: Day, plan: Measured, period: int) -> str:
    """What a period gets, of a target that it misses or only just keeps."""
    values = plan.values[period]
    target = (day.missed(values, plan.staff[period], day.targets) or day.helped)[0]
    return f"the period {day.span(period)} has {target.measure} = {values[target.measure]:.6g}"


def impossible(day: Day, best: Measured, period: int, *, simulated: bool) -> str:
    """Why there is no plan, from the attempt with the most servers."""
    why = "which is the most allowed" if best.staff[0] == day.high else "beyond which more were not seen to help"
    cause = ""
    if best.values[period].get("wait_probability", 1) < 1e-9:
        lost = best.values[period].get("loss_probability", 0) > 1e-9
        cause = " Nobody waits then" + (", but some balk or are turned away." if lost else ".")
    if not day.missed(best.values[period], best.staff[period], day.helped):
        if simulated:
            cause = " That is too close to the target for these runs to tell. More replications= may."
        else:
            cause = " But they cannot keep up with the work, so the queue grows day after day."
    most = f"With {best.staff[0]:,} servers all the time, {why}"
    verb = "could be shown to give" if simulated else "gives"
    return f"No plan {verb} {goal(day)} in every period. {most}, {shortfall(day, best, period)}.{cause}"


def notes(day: Day, plan: Measured, usual: Measured | None, hour: float | None, *, simulated: bool) -> list[str]:
    """How the Erlang C plan does, and what happens at the ends of the day."""
    said = []
    if usual:
        misses, verb = usual.misses(day), "seems to miss" if simulated else "misses"
        outcome = "and seems to meet the targets too" if simulated else "and meets the targets too"
        if misses:
            first = day.targets[0]
            worst = max(misses, key=lambda period: first.excess(usual.values[period][first.measure]))
            outcome = f"and {verb} in {len(misses)} of the {len(day)} periods: {shortfall(day, usual, worst)}"
        said.append(f"Erlang C for each period alone takes {amount(day.server_time(usual.staff), hour)}, {outcome}.")
    overtime = sum(
        values.get("overtime", 0.0) * (end - begin) for values, begin, end in zip(plan.values, day.edges, day.edges[1:])
    )
    if (share := 100 * overtime / day.server_time(plan.staff)) >= _LEAST_OVERTIME:
        said.append(f"Finishing the services in hand at the end of a shift adds {share:.2g}% in overtime.")
    if day.repeats:
        said.append("The day repeats, and each begins with those whom the one before has left.")
    else:
        said.append(f"The last period's servers stay on after {day.edges[-1]:.9g} for whoever is left, uncounted.")
    if 0 in plan.staff:
        said.append("Whoever waits while nobody is on duty waits for the next shift. between= sets a least number.")
    return said
