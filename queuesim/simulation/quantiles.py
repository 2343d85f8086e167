"""Pools the runs' samples, and finds the quantiles in them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from queuesim.basics.asked import QUANTILES
from queuesim.basics.checks import Array
from queuesim.basics.names import with_number
from queuesim.basics.records import Columns, join, length, part
from queuesim.monitors.sample import Sample
from queuesim.results.estimate import Estimate
from queuesim.results.intervals import reaches, t_quantile
from queuesim.simulation.cautions import FEW_CUSTOMERS, Doubt, doubts_from
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.evidence import weigh

_FEWEST_BEYOND = 10  # customers on the far side of a quantile
_CLEAR = 8  # standard errors within which a quantile must not move, to be sure whatever its evidence


def pool(
    samples: Sequence[dict[str, Sample]], cells: Sequence[Sequence[int]], last_cell: float = math.inf
) -> dict[str, tuple[Columns, list[str]]]:
    """For each place, the sampled customers of all runs and the names of their classes.

    Each customer's `cell` becomes a position among the cells of all runs.

    Args:
        samples: for each run, those of the stays under the name "", and of each resource's visits.
        cells: for each run, the number of each of its cells.
        last_cell: the number of the last cell that counts.
    """
    pooled = {}
    for place in dict.fromkeys(name for own in samples for name in own):
        found = [(run, own[place]) for run, own in enumerate(samples) if place in own]
        ceiling = min(sample.ceiling for _, sample in found)
        classes = list(dict.fromkeys(name for _, sample in found for name in sample.classes))
        values: list[Columns] = []
        for run, sample in found:
            kept = sample.values(ceiling)
            kept = {name: kept[name] for name in ("cell", "kind", "wait", "sojourn")}
            kept = part(kept, (cells[run][0] <= kept["cell"]) & (kept["cell"] <= last_cell))
            numbers = np.arange(kept["cell"].max(initial=0) + 1)
            kept["cell"] = (run * len(cells[0]) + np.searchsorted(cells[run], numbers, side="right") - 1)[kept["cell"]]
            if list(sample.classes) != classes:  # A process may meet its classes in another order in each run.
                kept["kind"] = np.array([*map(classes.index, sample.classes), -1])[kept["kind"]]
            values.append(kept)
        pooled[place] = join(values), classes
    return pooled


def add_quantiles(estimates: Estimates, pooled: dict[str, tuple[Columns, list[str]]], asked: Sequence[float]) -> None:
    """Add the usual quantiles and the `asked` ones. Each class gets the asked ones."""
    for place, (sample, classes) in pooled.items():
        _add(estimates, sample, sorted({*QUANTILES, *asked}), place)
        for kind, name in enumerate(classes if asked else ()):
            _add(estimates, part(sample, sample["kind"] == kind), asked, place, name)


def _add(estimates: Estimates, sample: Columns, levels: Sequence[float], *whose: str) -> None:
    """Quantiles of wait and sojourn, with Woodruff's interval: that of the share above, mapped back."""
    names = [with_number(f"{column}_quantile", level, *whose) for column in ("wait", "sojourn") for level in levels]
    count, cells = length(sample), estimates.evidence.cells
    ordered = np.sort([sample["wait"], sample["sojourn"]])
    column, level = np.repeat([0, 1], len(levels)), np.tile(levels, 2)

    def at(share: Array) -> Array:
        """The least values with at least these shares of the sample at or below them."""
        index = np.clip(np.ceil(share * count - 1e-9).astype(int) - 1, 0, count - 1)
        return ordered[column, index] if count else np.full(len(share), np.nan)

    middle, sizes = at(level), np.bincount(sample["cell"], minlength=cells)
    if np.count_nonzero(np.add.reduceat(sizes, estimates.starts)) < 2:
        estimates.measures |= {
            name: Estimate(x, math.nan, math.nan, math.nan) for name, x in zip(names, middle.tolist())
        }
        return

    values = [sample["wait"]] * len(levels) + [sample["sojourn"]] * len(levels)
    above = np.array([np.bincount(sample["cell"].compress(own > x), minlength=cells) for own, x in zip(values, middle)])
    share = above.sum(axis=1) / count
    residuals = (above - np.outer(share, sizes)) / count
    evidence = weigh(residuals, estimates.starts, share, estimates.runs)
    degrees = len(estimates.starts) - 1
    # The batches of a small sample may all agree by chance, so the error is at least that of independent customers.
    share_error = np.maximum(evidence.stderr, np.sqrt(level * (1 - level) / count))
    width = t_quantile(degrees, 0.95)
    errors = (at(level + width * share_error) - at(level - width * share_error)) / (2 * width)
    down, up = reaches(share_error, degrees, 0.95, evidence.skewness)
    low, high = np.where(level - down > 0, at(level - down), 0), np.where(level + up < 1, at(level + up), np.inf)
    for name, (mean, error, least, most, skew) in zip(
        names, np.transpose([middle, errors, low, high, evidence.skewness]).tolist()
    ):
        estimates.measures[name] = Estimate(
            mean, error, least, most, degrees, customers=count, non_negative=True, skewness=skew
        )
    estimates.residuals |= zip(names, residuals * (errors / share_error)[:, None])

    tail = np.minimum(level, 1 - level)
    sparse = np.count_nonzero(above, axis=1) < cells / 2
    doubts = doubts_from(evidence, tail, np.full(len(names), count), sparse)
    on_an_atom = at(level - _CLEAR * share_error) == at(level + _CLEAR * share_error)
    doubts = {row: doubt for row, doubt in doubts.items() if not on_an_atom[row] or np.isinf(high[row])}
    for row in np.flatnonzero(tail * count < _FEWEST_BEYOND).tolist():
        doubts[row] = Doubt(FEW_CUSTOMERS, 10 * _FEWEST_BEYOND / max(tail[row] * count, 1e-9))
    estimates.doubts |= {names[row]: doubt for row, doubt in doubts.items()}
