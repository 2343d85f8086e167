"""Fills in what a log with hang-ups cannot know.

A replay may serve one who gave up, and so needs its service. It may keep waiting one who was served, and so needs its
patience. Both are drawn, class by class, and always with the same seed.
"""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files.reading import Reading
from queuesim.inputs.patience import likely_patience


def fill_in(values: dict[str, Array], reading: Reading) -> None:
    """Complete the arguments of a `Trace` in which some customers gave up, and note in the reading what was done."""
    gave_up, rng = values["abandoned"], np.random.default_rng(0)
    if "service" in values:
        if gave_up.all():
            raise InputError(f"in {reading.source.title} everyone gave up, so no service is known. Check abandoned=.")
        _draw_services(values["service"], gave_up, values.get("classes", np.zeros(len(gave_up))), rng)
        reading.notes.append(
            f"Of these rows {gave_up.sum():,} gave up. Their services are drawn from those of the served."
        )
    if "patience" in values:
        return
    if "wait" in values:
        values["patience"] = _drawn_patience(values["wait"], gave_up, values.get("classes"), rng)
        reading.notes.append("The patience of the served is drawn from its Kaplan-Meier estimate, beyond their waits.")
    else:
        reading.doubt("the log has hang-ups but no waits, so nobody gives up in a replay. Give wait= or end=.")


def _draw_services(service: Array, gave_up: Array, classes: Array, rng: np.random.Generator) -> None:
    """A class in which nobody was served draws from the services of all."""
    for name in np.unique(classes[gave_up]):
        missing, known = (classes == name) & gave_up, (classes == name) & ~gave_up
        service[missing] = rng.choice(service[known if known.any() else ~gave_up], np.count_nonzero(missing))


def _drawn_patience(wait: Array, gave_up: Array, classes: Array | None, rng: np.random.Generator) -> Array:
    """A class in which nobody gave up keeps the estimate for all."""
    patience = likely_patience(wait, gave_up, rng)
    if classes is not None:
        for name in np.unique(classes[gave_up]):
            own = classes == name
            patience[own] = likely_patience(wait[own], gave_up[own], rng)
    return patience
