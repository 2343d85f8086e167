"""The base class of monitors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from queuesim.monitors.block import Block


class Ratio(NamedTuple):
    """One block's part of a measure, which is the sum of all totals over the sum of all weights.

    An array as `total` gives the measures `name[0]`, `name[1]`, ... A `fraction` lies from 0 to 1. An
    `unbounded` measure has an infinite true mean, which no run can estimate. One that is `per_time` has the
    duration for its weight, so that it counts as 0 in blocks that do not mention it.
    """

    total: Any
    weight: float
    fraction: bool = False
    unbounded: bool = False
    per_time: bool = False


class Monitor:
    """Measures something in any model, on either engine. Each run works on its own copy.

    Attributes:
        of_station: whether it is about a `Model`'s station. If the model has a process of its own, such a monitor
            is shown the visits to that station, and not the whole stays.
        needs_whole_fates: whether it must never be shown an unfinished stay. Memory then grows while one lasts.
    """

    of_station: ClassVar[bool] = False
    needs_whole_fates: ClassVar[bool] = False
    _details: ClassVar[dict[str, type]] = {}  # the attributes of a station's customers that it reads, with their types
    _counts_unended = False  # whether, after the run, it is also shown those who never leave

    def start(self, model: Any) -> None:
        """Prepare for a run of `model`."""

    def observe(self, block: Block) -> Mapping[str, Ratio | tuple[Any, float]]:
        """For each measure, this block's `(total, weight)`. Blocks come in order, warm-up included."""
        raise NotImplementedError(f"{type(self).__name__} must define observe(block)")
