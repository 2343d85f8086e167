"""Estimates from batches, which are parts of one run or whole replications."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.names import with_number
from queuesim.basics.records import Columns
from queuesim.results.estimate import Estimate, t_quantile
from queuesim.simulation.cells import Cell

QUANTILES = (0.5, 0.9, 0.95, 0.99)
_ENOUGH_BATCHES = 12


class Estimates:
    """The estimate of each measure, and the residuals of its batches, whose mean's spread is its error."""

    def __init__(self, batches: Sequence[Cell], *, numbered: bool = True) -> None:
        self._batches = len(batches)
        self._customers = sum(batch.customers for batch in batches)
        self.measures: dict[str, Estimate] = {}
        self.residuals: dict[str, Array] = {}
        self.unbounded: list[str] = []
        for name, example in {k: v for batch in batches for k, v in batch.ratios.items()}.items():
            ratios = [batch.ratios.get(name, (0.0, 0.0)) for batch in batches]
            weights = np.array([ratio[1] for ratio in ratios], dtype=float)
            if np.ndim(example.total) == 0:
                self._add([name], np.array([[ratio[0] for ratio in ratios]], float), weights, example.fraction)
            elif numbered:
                totals = np.zeros((max(np.size(ratio[0]) for ratio in ratios), len(ratios)))
                for batch, ratio in enumerate(ratios):
                    totals[: np.size(ratio[0]), batch] = ratio[0]
                totals = totals[: np.flatnonzero(totals.any(axis=1)).max(initial=0) + 1] if "prob" in name else totals
                stem = name.removesuffix("[]")
                self._add([f"{stem}[{k}]" for k in range(len(totals))], totals, weights, example.fraction)
            if example.unbounded and self.measures[name].mean > 1 + 1e-9:
                self.unbounded.append(name)
                self.measures[name] = Estimate(self.measures[name].mean, math.inf, 1.0, math.inf)

    def _add(self, names: list[str], totals: Array, weights: Array, fraction: bool) -> None:
        """The ratio estimator: sum(totals) / sum(weights), with residuals total - estimate * weight."""
        if not weights.sum() > 0:
            self.measures |= dict.fromkeys(names, Estimate(math.nan, math.nan, math.nan, math.nan))
            return
        means = totals.sum(axis=1) / weights.sum()
        residuals = (totals - np.outer(means, weights)) / weights.mean()
        seen = np.count_nonzero(totals, axis=1)
        if fraction:
            means = np.clip(means, 0, 1)
            seen = np.minimum(seen, np.count_nonzero(totals < weights * (1 - 1e-12), axis=1))
            means[seen == 0] = means[seen == 0].round() if self._batches > 1 else means[seen == 0]
        rare = np.minimum(seen, np.count_nonzero(weights)) < min(self._batches / 2, _ENOUGH_BATCHES)
        # With one period in all, a ratio has no spread to show, however uncertain it is.
        errors = standard_error(residuals) if np.count_nonzero(weights) > 1 else np.full(len(names), math.nan)
        for name, mean, error, is_rare, row in zip(names, means.tolist(), errors.tolist(), rare.tolist(), residuals):
            self.measures[name] = Estimate.of(mean, error, self._batches, self._customers, fraction, is_rare)
            self.residuals[name] = row

    def add_quantiles(self, sample: Columns, batch: Array, levels: Sequence[float], *whose: str) -> None:
        """Quantiles of wait and sojourn, with Woodruff's interval: that of the share below, mapped back."""
        sizes = np.bincount(batch, minlength=self._batches)
        for column in ("wait", "sojourn"):
            values = sample[column]
            ordered = np.sort(values)
            for level in levels:
                name = with_number(f"{column}_quantile", level, *whose)
                middle = _quantile(ordered, level)
                self.measures[name] = Estimate(middle, math.nan, math.nan, math.nan)
                if np.count_nonzero(sizes) < 2:
                    continue
                below = np.bincount(batch, values <= middle, self._batches)
                residuals = (below - sizes * below.sum() / sizes.sum()) / sizes.mean()
                width = t_quantile(self._batches - 1, 0.95)
                half = width * float(standard_error(residuals))
                low, high = _quantile(ordered, level - half), _quantile(ordered, level + half)
                error = (high - low) / (2 * width)
                self.measures[name] = Estimate(middle, error, low, high, self._batches - 1, customers=len(values))
                self.residuals[name] = -residuals * (high - low) / (2 * half or 1)


def standard_error(residuals: Array) -> Array:
    """The standard error of the mean of each row of residuals."""
    count = residuals.shape[-1]
    return np.sqrt((residuals**2).sum(axis=-1) / (count * (count - 1)))


def _quantile(ordered: Array, level: float) -> float:
    """The least value with at least this share of the values at or below it."""
    index = min(max(math.ceil(level * len(ordered) - 1e-9) - 1, 0), len(ordered) - 1)
    return float(ordered[index]) if len(ordered) else math.nan
