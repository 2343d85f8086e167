"""The measures of servers who go off duty or break down."""

from __future__ import annotations

from queuesim.monitors.monitor import Ratio


def staff_measures(
    busy: float, on_duty: float, overtime: float, down: float, duration: float, *, shifts: bool, breakdowns: bool
) -> dict[str, Ratio]:
    """The totals of a stretch, from the server-time that was spent at work, on duty, on overtime and down."""
    ratios = {"utilization": Ratio(busy - overtime if on_duty else 0.0, on_duty, True)}
    if shifts:
        ratios["mean_on_duty"] = Ratio(on_duty, duration, per_time=True)
        ratios["overtime"] = Ratio(overtime, duration, per_time=True)
    if breakdowns:
        ratios["downtime"] = Ratio(down, on_duty, True)
    return ratios
