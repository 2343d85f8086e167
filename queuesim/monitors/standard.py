"""The monitors behind the standard measures."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.basics.outcome import INTERRUPTED
from queuesim.monitors.block import Block, Customers
from queuesim.monitors.monitor import Monitor, Ratio

_FEW_CLASSES = 3


def over_time(total: float | Array, block: Block, fraction: bool = False) -> Ratio:
    """An average or a rate over the block's duration."""
    return Ratio(total, block.duration, fraction, per_time=True)


class Flow(Monitor):
    """Loss, throughput, sojourn and the mean number present."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        admitted = block.admitted
        served, lost, _ = block.tally()
        return {
            "loss_probability": Ratio(lost, len(block), True),
            "throughput": over_time(served + len(block.earlier.served) - len(block.later.served), block),
            "mean_in_system": over_time(block.area("arrival", "departure"), block),
            "mean_sojourn": Ratio(admitted.sojourn.sum(), len(admitted)),
        }


class Waiting(Monitor):
    """The queue and the time spent in it, over the admitted customers. One who was interrupted is in the queue."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        admitted = block.admitted
        return {
            "mean_in_queue": over_time(block.area("arrival", "dequeue") + block.paused, block),
            "mean_wait": Ratio(admitted.wait.sum(), len(admitted)),
            "wait_probability": Ratio(np.count_nonzero(admitted.wait), len(admitted), True),
        }


class Abandonment(Monitor):
    """The share of all arrivals who give up."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        return {"abandon_probability": Ratio(np.count_nonzero(block.gave_up), len(block), True)}


class Interruptions(Monitor):
    """The share of all visits that are pre-empted or cancelled in service."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        return {"interrupt_probability": Ratio(np.count_nonzero(block.outcome == INTERRUPTED), len(block), True)}


class MemoryUse(Monitor):
    """The memory held, and the share of the offered size that is lost."""

    _details = {"size": float}

    def observe(self, block: Block) -> dict[str, Ratio]:
        held = block.area("arrival", "departure", lambda group, spans: np.einsum("i,i", group.size, spans))
        lost = (block.size * block.is_lost).sum() if block.tally()[1] else 0.0
        return {
            "lost_size_fraction": Ratio(lost, block.size.sum(), True),
            "mean_memory_used": over_time(held, block),
        }


class ServerUse(Monitor):
    """How busy the servers are, and with `each` how busy every single one is.

    Where service is shared or interrupted, start and departure do not tell. With `from_count`, the records'
    pauses do. Without those, the number of busy servers is the number present, up to `servers`.
    """

    of_station = True

    def __init__(self, servers: float, *, each: bool = False, from_count: bool = False) -> None:
        self._servers, self._from_count = servers, from_count
        self.each = each and servers <= limits.REPORTED_LEVELS and not from_count

    def observe(self, block: Block) -> dict[str, Ratio]:
        servers, single = self._servers, {}
        if self._from_count and "pauses" not in block.columns:
            spent = (block.until_finished if "finish" in block.columns else block).time_at_level
            busy = (np.minimum(np.arange(len(spent)), servers) * spent).sum()
        elif self.each:
            each = block.area("start", "finish", lambda c, spans: np.bincount(c.server, spans, int(servers)))
            busy, single = each.sum(), {"utilization[]": over_time(each, block, True)}
        else:
            busy = block.area("start", "finish") - block.paused
        share = {} if math.isinf(servers) else {"utilization": over_time(busy / servers, block, True)}
        return share | {"mean_busy_servers": over_time(busy, block)} | single


class NumberPresent(Monitor):
    """The distribution of the number present."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        return {"prob_in_system[]": over_time(block.time_at_level[: limits.REPORTED_LEVELS], block, True)}


class Occupancy(NumberPresent):
    """The distribution of the number present, and the busy and idle periods of the whole system.

    An arrival at the very instant that the system empties continues the busy period.
    """

    _last_event = -math.inf
    _is_fresh = True  # Nobody has come yet, not even to be lost.

    def observe(self, block: Block) -> dict[str, Ratio]:
        path, spent = block.path, block.time_at_level
        empty = np.flatnonzero(path.levels[:-1] == 0)
        idle = path.durations[empty]
        opening = 0
        if len(empty) and empty[0] == 0:
            opening = self._is_fresh and idle[0] == 0
            idle[0] = path.times[1] - self._last_event
        periods = int(np.count_nonzero(idle > TIE * block.end))
        self._is_fresh = self._is_fresh and not len(block) and len(path.levels) == 1
        if len(path.levels) > 1:
            self._last_event = path.times[-2]
        return {
            "mean_busy_period": Ratio(spent[1:].sum(), periods),
            "mean_idle_period": Ratio(spent[0], periods - opening),
        } | super().observe(block)


class ByClass(Monitor):
    """The main measures for each class, where the column `kind` holds the position in `names`, or -1 for none."""

    def __init__(self, names: Sequence[str], *, abandonment: bool = False) -> None:
        self.names, self._abandonment = names, abandonment

    def observe(self, block: Block) -> dict[str, Ratio]:
        if not self.names:
            return {}
        admitted = block.admitted
        of_arrivals = _ClassTotals(block, len(self.names))
        of_admitted = of_arrivals if len(admitted) == len(block) else _ClassTotals(admitted, len(self.names))
        arrived, stayed, sojourns = of_arrivals.counts, of_admitted.counts, of_admitted.of(admitted.sojourn)

        def known_or_new(group: Customers, spans: Array) -> Array:
            return sojourns if spans is admitted.sojourn else self._totals(group, spans)

        area = block.area("arrival", "departure", known_or_new)
        lost = of_arrivals.of(block.is_lost) if "outcome" in block.columns else arrived - stayed
        parts = {
            "mean_in_system": [over_time(own, block) for own in area],
            "mean_sojourn": list(map(Ratio, sojourns, stayed)),
            "mean_wait": list(map(Ratio, of_admitted.of(admitted.wait), stayed)),
            "loss_probability": [Ratio(*own, True) for own in zip(lost, arrived)],
        }
        if self._abandonment:
            gave_up = of_arrivals.of(block.gave_up)
            parts["abandon_probability"] = [Ratio(*own, True) for own in zip(gave_up, arrived)]
        own = stayed if len(block.served) == len(admitted) else self._totals(block.served)
        served = own + self._totals(block.earlier.served) - self._totals(block.later.served)
        parts["throughput"] = [over_time(own, block) for own in served]
        return {f"{measure}[{name}]": own for measure, ratios in parts.items() for name, own in zip(self.names, ratios)}

    def _totals(self, group: Customers, values: Array | None = None) -> Array:
        """The sum of the values in each class, or the number of its customers."""
        totals = _ClassTotals(group, len(self.names))
        return totals.counts if values is None else totals.of(values)


class _ClassTotals:
    """Adds up by class. For a few classes, a mask for each is several times faster than `np.bincount`."""

    def __init__(self, group: Customers, classes: int) -> None:
        self._kind, self._classes = group.kind, classes
        self._masks = [self._kind == number for number in range(classes)] if classes <= _FEW_CLASSES else []

    @property
    def counts(self) -> Array:
        """The number of customers in each class."""
        return np.array(list(map(np.count_nonzero, self._masks))) if self._masks else self._by_bins(None)

    def of(self, values: Array) -> Array:
        """The sum of the values in each class."""
        if not self._masks:
            return self._by_bins(values)
        if values.dtype == bool:
            return np.array([np.count_nonzero(values & mask) for mask in self._masks], float)
        return np.array([np.einsum("i,i", values, mask) for mask in self._masks])

    def _by_bins(self, values: Array | None) -> Array:
        return np.bincount(self._kind + 1, values, self._classes + 1)[1:]
