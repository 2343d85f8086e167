"""The kernel of both dual servers."""

from __future__ import annotations

import numpy as np

from queuesim.authoring import Array, Columns, length
from queuesim.kernels import compiled, fates


class DualKernel:
    """A customer starts once its server is free, and if `in_order` not before the customer ahead of it."""

    def __init__(self, in_order: bool) -> None:
        self._in_order, self._times = in_order, np.zeros(3)

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        _advance(*fates(columns, "arrival", "kind"), self._in_order, self._times)
        return length(columns)


@compiled
def _advance(
    arrival: Array,
    kind: Array,
    service: Array,
    start: Array,
    departure: Array,
    server: Array,
    in_order: bool,
    times: Array,
) -> None:
    """`times` holds when each server becomes free, and the latest start."""
    for i in range(len(arrival)):
        ahead_started = times[2] if in_order else 0.0
        start[i] = times[2] = max(arrival[i], times[kind[i]], ahead_started)
        departure[i] = times[kind[i]] = start[i] + service[i]
        server[i] = kind[i]
