"""Reads the logs of levels and of recorded values, a stretch at a time."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from queuesim.basics.checks import Array
from queuesim.resources.logs import TimeLog


def take_before(log: TimeLog, end: float) -> tuple[Array, Array]:
    """Remove the times and values before `end` from a log."""
    count = bisect_left(log.times, end)
    times, values = np.array(log.times[:count], float), np.array(log.values[:count], float)
    del log.times[:count], log.values[:count]
    return times, values


class Level:
    """A level that changes in steps, and is 0 before its first."""

    def __init__(self, log: TimeLog) -> None:
        self._log, self._value = log, 0.0

    def area(self, begin: float, end: float) -> float:
        """The integral over the next stretch."""
        times, values = take_before(self._log, end)
        values, spans = np.append(self._value, values), np.diff(np.clip(times, begin, end), prepend=begin, append=end)
        self._value = values[-1]
        return float(values[spans != 0] @ spans[spans != 0])
