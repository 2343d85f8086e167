"""The plot of a plan of shifts."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from queuesim.basics import checks
from queuesim.basics.names import standard_name
from queuesim.plots.style import BLUE, LEGEND_ABOVE, RED, WIDTH, axes, whole_ticks, words


def shift_plan(plan: Any, measure: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The "servers" or a target's measure in each period, beside the Erlang C plan's.

    With neither a measure nor `ax`, it draws the servers above the first target, and returns the upper axes.
    """
    bounds = plan.at_least | plan.targets
    if measure is None and ax is None:
        from matplotlib import pyplot

        upper, lower = pyplot.subplots(2, sharex=True, figsize=(WIDTH, 6), layout="constrained")[1]
        shift_plan(plan, next(iter(bounds)), ax=lower)
        shift_plan(plan, "servers", ax=upper).set_xlabel("")
        return upper
    column = checks.choice("measure", standard_name(measure or "servers", bounds), ["servers", *bounds])
    edges = [0.0, *(row["end"] / (plan.hour or 1) for row in plan.periods)]
    ax = axes(ax, "time in hours" if plan.hour else "time", words(column))
    if plan.erlang_c:
        usual = [row[f"erlang_c {column}"] for row in plan.periods]
        ax.stairs(usual, edges, baseline=None, color=RED, lw=1.2, label="Erlang C for each period")
    label = "plan" if plan.feasible else "best attempt"
    ax.stairs([row[column] for row in plan.periods], edges, baseline=None, color=BLUE, lw=1.8, label=label)
    if column == "servers":
        ax.set_ylim(bottom=0)
        whole_ticks(ax.yaxis)
    else:
        ax.axhline(bounds[column], color="0.3", ls="--", lw=1, label="target")
    ax.legend(**LEGEND_ABOVE)
    return ax
