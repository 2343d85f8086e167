"""The look that all plots share."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C")
BLUE, RED, GREEN = PALETTE[:3]
MARKERS = "osD^v<>p"
LEGEND_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4, "frameon": False}


def axes(ax: Axes | None, x_label: str = "", y_label: str = "") -> Axes:
    """The given axes or new ones, labelled and lightly ruled."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7.5, 3.8), layout="constrained")[1]
    ax.set(xlabel=plain(x_label), ylabel=plain(y_label), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    return ax


def plain(text: object) -> str:
    """A label that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def words(measure: str) -> str:
    """A measure's name as an axis label."""
    return measure.removeprefix("model.").replace("__", " ").replace("_", " ")


def wants_log(values: Any) -> bool:
    """Whether these are probabilities that span more than two orders of magnitude."""
    positive = np.array([value for value in values if value > 0])
    return bool(len(positive) and positive.max() <= 1 and positive.min() < positive.max() / 100)


def error_bars(mean: Any, low: Any, high: Any) -> Any:
    """The distances down and up that `errorbar` wants."""
    spans = np.array([np.subtract(mean, low), np.subtract(high, mean)])
    return np.where(np.isfinite(spans), np.maximum(spans, 0), 0)
