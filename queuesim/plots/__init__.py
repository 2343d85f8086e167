"""Plots. Each takes an optional `ax`, and returns the matplotlib Axes that it drew on."""

from queuesim.plots.animation.film import Animation
from queuesim.plots.experiments import comparison, sweep
from queuesim.plots.measures import distribution, resources
from queuesim.plots.networks.drawing import network
from queuesim.plots.over_time import transient, windows, windows_against_exact
from queuesim.plots.paths import convergence, path
from queuesim.plots.replication import differences, series
from queuesim.plots.runs import of_result
from queuesim.plots.staffing import shift_plan
from queuesim.plots.timelines import timeline

__all__ = [
    "Animation",
    "comparison",
    "convergence",
    "differences",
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
