"""Two pools in which a customer's fate is clear on arrival, so that no heap of events is needed."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import EARLY
from queuesim.basics.records import Columns, length
from queuesim.kernels.tools import add_exactly, compiled, fates, grown
from queuesim.resources.memory import SLACK

FEW_SERVERS = 16


class SingleServerKernel:
    """One first-come-first-served server, with limited memory and room: Lindley's recursion."""

    def __init__(self, capacity: float, memory: float) -> None:
        self._rules = float(capacity), memory * SLACK
        self._present, self._state, self._line = 0, np.array([-np.inf, 0, 0, 0]), np.zeros((0, 2))

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        self._line = grown(self._line, self._present + length(columns))
        self._present = _single(
            *fates(columns, "arrival", "size"), *self._rules, self._present, self._state, self._line
        )
        return length(columns)


@compiled
def _single(
    arrival: Array,
    size: Array,
    service: Array,
    start: Array,
    departure: Array,
    server: Array,
    capacity: float,
    limit: float,
    tail: int,
    state: Array,
    line: Array,
) -> int:
    """`line[head:tail]` holds when each customer present is due to leave, and its size."""
    end, error, used, used_error = state
    head, instant, limited = 0, -1.0, min(capacity, limit) < np.inf
    for i in range(len(arrival)):
        now = arrival[i]
        if limited:
            while head < tail and line[head, 0] <= now and now != instant:
                used, used_error = add_exactly(used, used_error, -line[head, 1])
                head += 1
            instant = now
            if tail - head >= capacity or used + size[i] > limit:
                start[i], departure[i], server[i] = np.nan, np.nan, -1
                continue
            used, used_error = add_exactly(used, used_error, size[i])
        waits = end * EARLY > now
        begin, work = (end if waits else now), service[i] + error * waits
        end = begin + work
        error = work - (end - begin)
        start[i], departure[i], server[i] = begin, end, 0
        line[tail, 0], line[tail, 1] = end * EARLY, size[i]
        tail += limited
    state[0], state[1], state[2], state[3] = end, error, used, used_error
    for place in range(tail - head):
        line[place, 0], line[place, 1] = line[head + place, 0], line[head + place, 1]
    return tail - head


class SmallLossKernel:
    """A few servers, no waiting and no limit on memory: each arrival looks at them all."""

    def __init__(self, servers: int) -> None:
        self._due = np.zeros(servers + 1)

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        _loss(*fates(columns, "arrival"), self._due)
        return length(columns)


@compiled
def _loss(arrival: Array, service: Array, start: Array, departure: Array, server: Array, due: Array) -> None:
    """The last entry of `due` is a spare that lost customers write to, which saves a branch."""
    servers = len(due) - 1
    starts = np.array([0.0, np.nan])
    for i in range(len(arrival)):
        now, chosen, searching = arrival[i], 0, True
        for candidate in range(servers):
            searching &= due[candidate] > now
            chosen += searching
        end = now + service[i]
        # Even a service of no length keeps its server until the batch is in.
        due[chosen] = end * EARLY if end * EARLY > now else np.nextafter(now, np.inf)
        start[i], departure[i] = now + starts[int(searching)], end + starts[int(searching)]
        server[i] = chosen - searching * (servers + 1)
