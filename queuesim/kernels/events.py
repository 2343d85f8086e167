"""A faster `monitors.block.merge_events`, with the same result, for runs that have numba loaded anyway."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.kernels.tools import compiled


def merge_events(arrivals: Array, departures: Array, before: int, times: Array, levels: Array) -> None:
    """See `monitors.block.merge_events`."""
    if not _is_sorted(departures):
        ordered, counts = np.empty_like(departures), np.zeros(len(departures) + 2, np.uint32)
        done = _sort(departures, times[0], times[-1], counts, ordered)
        departures = ordered if done else np.sort(departures, kind="stable")
    _merge(np.append(arrivals, np.inf), departures, before, times, levels)


@compiled
def _is_sorted(values: Array) -> bool:
    index = 1
    while index < len(values) and values[index - 1] <= values[index]:
        index += 1
    return index >= len(values)


@compiled
def _sort(values: Array, low: float, high: float, counts: Array, ordered: Array) -> bool:
    """Deal the values into equal stretches of time, then finish by insertion. Gives up if they bunch.

    Those well past `high` end up last, in no order.
    """
    size, moves = len(values), 0
    scale = (size - 1) / (high - low) if high - low > 1e-290 else 0.0
    for value in values:
        counts[np.uint64(min((value - low) * scale, size)) + np.uint64(1)] += 1
    for bucket in range(size):
        counts[bucket + 1] += counts[bucket]
    inside = counts[size]
    for value in values:
        stretch = np.uint64(min((value - low) * scale, size))
        ordered[counts[stretch]] = value
        counts[stretch] += 1
    for index in range(1, inside):
        value, place = ordered[index], index
        while place and ordered[place - 1] > value:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = value
        moves += index - place
        if moves > 20 * size:
            return False
    return True


@compiled
def _merge(arrivals: Array, departures: Array, before: int, times: Array, levels: Array) -> None:
    come, gone, last = np.uint64(0), np.uint64(0), np.uint64(len(departures) - 1)
    levels[0] = before
    for event in range(1, len(levels)):
        arrival, departure = arrivals[come], departures[min(gone, last)]
        arrives = arrival <= departure
        times[event] = min(arrival, departure)
        come += np.uint64(arrives)
        gone += np.uint64(not arrives)
        levels[event] = before + np.int64(come) - np.int64(gone)
