"""The plots that one simulation offers, by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from queuesim.basics import checks
from queuesim.plots.measures import distribution, resources
from queuesim.plots.over_time import windows
from queuesim.plots.paths import convergence, path
from queuesim.plots.timelines import timeline
from queuesim.results.result import Result

KINDS: dict[str, Callable[..., Axes]] = {
    plot.__name__: plot for plot in (distribution, resources, path, timeline, convergence, windows)
}


def of_result(result: Result, kind: str, **options: Any) -> Axes:
    """The plot of this name."""
    return KINDS[checks.choice("kind", kind, KINDS)](result, **options)
