"""The monitors behind the standard measures."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from queuesim.basics import limits
from queuesim.basics.clock import TIE
from queuesim.monitors.block import Block
from queuesim.monitors.monitor import Monitor, Ratio


class Flow(Monitor):
    """Loss, throughput, sojourn and the mean number present."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        admitted = block.admitted
        finished = len(block.served) + len(block.earlier.served) - len(block.later.served)
        return {
            "loss_probability": Ratio(len(block) - len(admitted), len(block), True),
            "throughput": Ratio(finished, block.duration),
            "mean_in_system": Ratio(block.area("arrival", "departure"), block.duration),
            "mean_sojourn": Ratio(admitted.sojourn.sum(), len(admitted)),
        }


class Waiting(Monitor):
    """The queue and the time spent in it, over the admitted customers."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        admitted = block.admitted
        return {
            "mean_in_queue": Ratio(block.area("arrival", "dequeue"), block.duration),
            "mean_wait": Ratio(admitted.wait.sum(), len(admitted)),
            "wait_probability": Ratio(np.count_nonzero(admitted.wait), len(admitted), True),
        }


class Abandonment(Monitor):
    """The share of all arrivals who give up while they wait."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        return {"abandon_probability": Ratio(len(block.admitted) - len(block.served), len(block), True)}


class MemoryUse(Monitor):
    """The memory held, and the share of the offered size that is lost."""

    def observe(self, block: Block) -> dict[str, Ratio]:
        held = block.area("arrival", "departure", lambda group, spans: np.einsum("i,i", group.size, spans))
        lost = (block.size * np.isnan(block.departure)).sum() if len(block.admitted) < len(block) else 0.0
        return {
            "lost_size_fraction": Ratio(lost, block.size.sum(), True),
            "mean_memory_used": Ratio(held, block.duration),
        }


class ServerUse(Monitor):
    """How busy the servers are, and with `each` how busy every single one is.

    Where service is shared or interrupted, start and departure do not tell. `from_count` then takes the
    number of busy servers to be the number present, up to `servers`.
    """

    def __init__(self, servers: float, *, each: bool = False, from_count: bool = False) -> None:
        self._servers, self._from_count = servers, from_count
        self._each = each and servers <= limits.REPORTED_LEVELS

    def observe(self, block: Block) -> dict[str, Ratio]:
        servers, single = self._servers, {}
        if self._from_count:
            spent = block.time_at_level
            busy = (np.minimum(np.arange(len(spent)), servers) * spent).sum()
        elif self._each:
            each = block.area("start", "departure", lambda c, spans: np.bincount(c.server, spans, int(servers)))
            busy, single = each.sum(), {"utilization[]": Ratio(each, block.duration, True)}
        else:
            busy = block.area("start", "departure")
        share = {} if math.isinf(servers) else {"utilization": Ratio(busy / servers, block.duration, True)}
        return share | {"mean_busy_servers": Ratio(busy, block.duration)} | single


class Occupancy(Monitor):
    """The distribution of the number present, and the busy and idle periods of the whole system.

    An arrival at the very instant that the system empties continues the busy period.
    """

    _last_event = -math.inf

    def observe(self, block: Block) -> dict[str, Ratio]:
        path, spent = block.path, block.time_at_level
        empty = np.flatnonzero(path.levels[:-1] == 0)
        idle = path.durations[empty]
        opening = 0
        if len(empty) and empty[0] == 0:
            opening = math.isinf(self._last_event) and idle[0] == 0
            idle[0] = path.times[1] - self._last_event
        periods = int(np.count_nonzero(idle > TIE * block.end))
        if len(path.levels) > 1:
            self._last_event = path.times[-2]
        return {
            "mean_busy_period": Ratio(spent[1:].sum(), periods),
            "mean_idle_period": Ratio(spent[0], periods - opening),
            "prob_in_system[]": Ratio(spent[: limits.REPORTED_LEVELS], block.duration, True),
        }


class ByClass(Monitor):
    """The main measures for each class, where the column `kind` holds the position in `names`."""

    def __init__(self, names: Sequence[str], *, abandonment: bool = False) -> None:
        self._names, self._abandonment = names, abandonment

    def observe(self, block: Block) -> dict[str, Ratio]:
        count, admitted = len(self._names), block.admitted
        arrived, stayed = (np.bincount(group.kind, minlength=count) for group in (block, admitted))
        area = block.area("arrival", "departure", lambda group, spans: np.bincount(group.kind, spans, count))
        parts = {
            "mean_in_system": (area, np.full(count, block.duration), False),
            "mean_sojourn": (np.bincount(admitted.kind, admitted.sojourn, count), stayed, False),
            "mean_wait": (np.bincount(admitted.kind, admitted.wait, count), stayed, False),
            "loss_probability": (arrived - stayed, arrived, True),
        }
        if self._abandonment:
            gave_up = stayed - np.bincount(block.served.kind, minlength=count)
            parts["abandon_probability"] = (gave_up, arrived, True)
        return {
            f"{measure}[{name}]": Ratio(totals[kind], weights[kind], fraction)
            for measure, (totals, weights, fraction) in parts.items()
            for kind, name in enumerate(self._names)
        }
