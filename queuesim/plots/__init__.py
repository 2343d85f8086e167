"""Plots. Each takes an optional `ax`, and returns the matplotlib Axes that it drew on."""

from queuesim.plots.experiments import comparison, sweep
from queuesim.plots.networks.drawing import network
from queuesim.plots.over_time import transient, windows_against_exact
from queuesim.plots.replication import series
from queuesim.plots.runs import convergence, distribution, of_result, path, resources, timeline, windows
from queuesim.plots.staffing import shift_plan

__all__ = [
    "comparison",
    "convergence",
    "distribution",
    "network",
    "of_result",
    "path",
    "resources",
    "series",
    "shift_plan",
    "sweep",
    "timeline",
    "transient",
    "windows",
    "windows_against_exact",
]
