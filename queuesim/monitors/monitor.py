"""The base class of monitors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from queuesim.monitors.block import Block


class Ratio(NamedTuple):
    """One block's part of a measure. The measure is the sum of all totals over the sum of all weights.

    Attributes:
        total: a sum, such as that of the waits. An array gives the measures `name[0]`, `name[1]` and so on.
        weight: what it is averaged over, such as the number of customers.
        fraction: whether the measure lies from 0 to 1, as its interval then does too.
        unbounded: whether the true mean is infinite, so that no run can estimate it.
        per_time: whether the weight is the duration. The measure then counts as 0 in a block that leaves it out.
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
