"""The share of all arrivals who are answered in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim.basics.clock import TIE
from queuesim.basics.names import with_number
from queuesim.monitors.block import Block
from queuesim.monitors.monitor import Monitor, Ratio


class ServiceLevel(Monitor):
    """For each of the `times`, the share of all arrivals who are taken into service after at most that wait.

    Those who are lost or give up count against it. `classes` are the names that the column `kind` points to.
    """

    _counts_unended = True

    def __init__(self, times: Sequence[float], classes: Sequence[str] = ()) -> None:
        self._times, self._classes = times, classes

    def observe(self, block: Block) -> dict[str, Ratio]:
        ratios = {}
        answered = (block.start == block.start) & ~block.is_lost & ~block.gave_up
        for time in self._times:
            in_time = answered & (block.wait <= time + 2 * TIE * block.departure)
            ratios[with_number("service_level", time)] = Ratio(np.count_nonzero(in_time), len(block), True)
            if self._classes:
                totals, weights = (np.bincount(block.kind + 1, w, len(self._classes) + 1)[1:] for w in (in_time, None))
                for name, total, weight in zip(self._classes, totals, weights):
                    ratios[with_number("service_level", time, name)] = Ratio(total, weight, True)
        return ratios
