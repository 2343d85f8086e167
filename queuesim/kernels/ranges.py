"""Faster searches and counts for `monitors.ranges`, with the same results, for runs that have numba loaded anyway."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.kernels.tools import compiled


@compiled
def places_in(times: Array, wanted: Array, after_equals: bool) -> Array:
    """As `np.searchsorted`. Each search spreads out from the last answer, since the next is usually near."""
    places, place = np.empty(len(wanted), np.int64), 0
    for index, time in enumerate(wanted):
        limit = np.nextafter(time, np.inf) if after_equals else time
        low, high, step = place, place, 1
        while low > 0 and times[low - 1] >= limit:
            low, high, step = max(low - step, 0), low - 1, 2 * step
        while high < len(times) and times[high] < limit:
            low, high, step = high + 1, min(high + step, len(times)), 2 * step
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if times[middle] < limit else (low, middle)
        places[index] = place = low
    return places


@compiled
def count_one_by_one(values: Array, first: Array, last: Array, least: Array) -> Array:
    """For each i, how many of `values[first[i]:last[i]]` are at least `least[i]`."""
    counts = np.empty(len(first), np.int64)
    for index in range(len(first)):
        count = 0
        for value in values[first[index] : last[index]]:
            count += value >= least[index]
        counts[index] = count
    return counts
