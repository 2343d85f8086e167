"""The look that all plots share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from queuesim.basics.checks import Array
from queuesim.results.estimate import Estimate

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C")
BLUE, RED, GREEN = PALETTE[:3]
GREY = PALETTE[-1]
NOT_RED = (BLUE, *PALETTE[2:-1])  # for classes and resources, in plots where red means trouble
MARKERS = "osD^v<>p"
LEGEND_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4, "frameon": False}
LEGEND_BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1.01, 1),
    "frameon": False,
    "fontsize": "small",
}
SIMULATED: dict[str, Any] = {"fmt": "o", "ms": 4, "lw": 1, "color": BLUE}
WIDTH, HEIGHT = 7.5, 3.8

_IN_WORDS = {"mean_in_system": "mean number present", "mean_in_queue": "mean number waiting"}


def axes(ax: Axes | None, x_label: str = "", y_label: str = "", *, height: float = HEIGHT) -> Axes:
    """The given axes or new ones, labelled and lightly ruled."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    ax.set(xlabel=plain(x_label), ylabel=plain(y_label), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    return ax


def whole_ticks(axis: Axis) -> None:
    """Put the ticks of an axis that counts at round whole numbers."""
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def next_colour(ax: Axes) -> str:
    """The colour for a further curve on these axes."""
    return PALETTE[len(ax.lines) % len(PALETTE)]


def outline(bars: int) -> dict[str, Any]:
    """The edge that parts a bar from its neighbour. It is finer where there are many."""
    return {"edgecolor": "0.15", "linewidth": min(0.6, 30 / bars)}


def plain(text: object) -> str:
    """A label that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def words(measure: str) -> str:
    """A measure's name as an axis label."""
    stem, bracket, place = measure.removeprefix("model.").partition("[")
    return (_IN_WORDS.get(stem, stem) + bracket + place).replace("__", " ").replace("_", " ")


def with_interval(label: str, spans: Any) -> str:
    """A label that promises an interval only if one of these spans has a width. Those of a replay have none."""
    return f"{label}, with 95% interval" if np.any(np.asarray(spans) > 0) else label


def wants_log(values: Any) -> bool:
    """Whether these are probabilities that span more than two orders of magnitude."""
    positive = np.array([value for value in values if value > 0])
    return bool(len(positive) and positive.max() <= 1 and positive.min() < positive.max() / 100)


def error_bars(mean: Any, low: Any, high: Any) -> Any:
    """The distances down and up that `errorbar` wants."""
    spans = np.array([np.subtract(mean, low), np.subtract(high, mean)])
    return np.where(np.isfinite(spans), np.maximum(spans, 0), 0)


def means_and_bars(estimates: Sequence[Estimate]) -> tuple[Array, Array]:
    """The means of these estimates, and the `error_bars` of their intervals."""
    mean, low, high = np.reshape([(each.mean, each.low, each.high) for each in estimates], (-1, 3)).T
    return mean, error_bars(mean, low, high)
