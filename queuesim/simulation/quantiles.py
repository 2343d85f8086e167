"""Pools the runs' samples, and finds the quantiles in them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from queuesim.basics.records import Columns, join, part
from queuesim.monitors.sample import Sample
from queuesim.simulation.estimates import QUANTILES, Estimates


def add_quantiles(
    estimates: Estimates,
    samples: Sequence[dict[str, Sample]],
    batches: Sequence[Sequence[int]],
    asked: Sequence[float],
    last_cell: float = math.inf,
) -> None:
    """Add the usual quantiles and the `asked` ones. Each class gets the asked ones.

    Args:
        samples: for each run, those of the stays under the name "", and of each resource's visits.
        batches: for each run, the number of the first cell of each of its batches.
        last_cell: the number of the last cell that counts.
    """
    for place in dict.fromkeys(name for own in samples for name in own):
        found = [(run, own[place]) for run, own in enumerate(samples) if place in own]
        ceiling = min(sample.ceiling for _, sample in found)
        classes = list(dict.fromkeys(name for _, sample in found for name in sample.classes)) if asked else []
        values: list[Columns] = []
        for run, sample in found:
            kept = sample.values(ceiling)
            kept = part(kept, (batches[run][0] <= kept["cell"]) & (kept["cell"] <= last_cell))
            kept["batch"] = run + np.searchsorted(batches[run], kept["cell"], side="right") - 1
            if classes:  # A process may meet its classes in another order in each run.
                kept["kind"] = np.array([*map(classes.index, sample.classes), -1])[kept["kind"]]
            values.append(kept)
        pooled = join(values)
        estimates.add_quantiles(pooled, pooled["batch"], sorted({*QUANTILES, *asked}), place)
        for kind, name in enumerate(classes):
            own = part(pooled, pooled["kind"] == kind)
            estimates.add_quantiles(own, own["batch"], asked, place, name)
