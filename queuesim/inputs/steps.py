"""Walks through a pattern of steps over time, such as shifts or arrival rates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE


class Step(NamedTuple):
    """Step `number` of a pattern holds from `begin` to `end`."""

    begin: float
    end: float
    number: int


def steps_from(starts: Array, period: float, time: float) -> Iterator[Step]:
    """The step that holds at this time, and all after it. One that starts within rounding of `time` has begun."""
    time *= 1 + TIE
    cycle = int(time // period)
    while True:
        offset, following = (cycle * period, (cycle + 1) * period) if math.isfinite(period) else (0.0, math.inf)
        for number in range(max(int(np.searchsorted(starts, time - offset)) - 2, 0), len(starts)):
            end = float(offset + starts[number + 1]) if number + 1 < len(starts) else following
            if end > time:
                yield Step(float(offset + starts[number]), end, number)
        if math.isinf(period):
            return
        cycle += 1
