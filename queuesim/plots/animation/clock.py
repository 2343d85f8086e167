"""The times of the frames. They are round numbers, so that the clock shows the very time of a frame's numbers."""

from __future__ import annotations

import math

import numpy as np

from queuesim.plots.animation.stations import LATE
from queuesim.plots.animation.stretch import Stretch

_MOST_ADDED = 4  # decimals


class Clock:
    """The `times` of so many frames, spread evenly over a stretch."""

    def __init__(self, stretch: Stretch, frames: int) -> None:
        start, until = stretch.start, stretch.until
        step = (until - start) / max(frames - 1, 100)
        self._decimals = decimals = max(0, -math.floor(math.log10(step)))
        self._choices = range(decimals, decimals + _MOST_ADDED + 1)
        first, last = _up(start, decimals), self._last(stretch)
        between = np.linspace(first, _down(last, decimals), frames).tolist()[:-1]
        self.times = [*(round(time, decimals) for time in between), last]

    def reading(self, time: float) -> str:
        """A time as it is written, with more decimals than usual if it has them."""
        decimals = next((own for own in self._choices if round(time, own) == time), self._choices[-1])
        return f"{time:,.{decimals}f}"

    def _last(self, stretch: Stretch) -> float:
        """It has more decimals where a rounder time would miss an arrival. A replay ends once everybody has left."""
        records, until, arrivals = stretch.result.records, stretch.until, stretch.arrivals
        if until == stretch.floor.end and records is not None and until in records["departure"]:
            return _up(until, self._decimals)
        latest = arrivals[arrivals <= until].max(initial=0)
        times = [_down(until, decimals) for decimals in self._choices]
        return next((time for time in times if time * LATE >= latest), times[-1])


def _down(time: float, decimals: int) -> float:
    nearest = round(time, decimals)
    return nearest if nearest <= time * LATE else round(nearest - 10.0**-decimals, decimals)


def _up(time: float, decimals: int) -> float:
    nearest = round(time, decimals)
    return nearest if nearest * LATE >= time else round(nearest + 10.0**-decimals, decimals)
