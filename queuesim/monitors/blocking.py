"""The time that customers spend at a server after their service, for the want of room further on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim.monitors.block import Block
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.standard import over_time


class Blocking(Monitor):
    """For whole stays, which have a column `blocked`, or for the visits to a station. `classes` name the kinds."""

    def __init__(self, classes: Sequence[str]) -> None:
        self._classes = classes

    def observe(self, block: Block) -> dict[str, Ratio]:
        admitted, of_stays = block.admitted, "blocked" in block.columns
        blocked = admitted.blocked if of_stays else admitted.departure - admitted.finish
        ratios = {"mean_blocked": Ratio(blocked.sum(), len(admitted))}
        if not of_stays:
            ratios["mean_blocked_servers"] = over_time(block.area("finish", "departure"), block)
        if self._classes:
            totals, weights = (np.bincount(admitted.kind + 1, w, len(self._classes) + 1)[1:] for w in (blocked, None))
            ratios |= {f"mean_blocked[{name}]": Ratio(*own) for name, *own in zip(self._classes, totals, weights)}
        return ratios
