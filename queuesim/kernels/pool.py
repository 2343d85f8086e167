"""The kernel for a first-come-first-served pool, with limited memory, limited room and two service modes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import EARLY
from queuesim.basics.records import Columns, length
from queuesim.engines.compiled import Kernel
from queuesim.kernels.shortcuts import FEW_SERVERS, SingleServerKernel, SmallLossKernel
from queuesim.kernels.tools import SERVER_BITS, SERVER_MASK, add_exactly, compiled, fates, grown, pop, push
from queuesim.resources.memory import SLACK

_WAITING = -2
_END, _ERROR, _SIZE = range(3)


class Thresholds(NamedTuple):
    """A service that starts with more than `high` present is in overload, until one starts with `low`."""

    high: float = math.inf
    low: float = math.inf
    block_input: bool = False


def pool_kernel(servers: float, waiting_room: float, memory: float) -> Kernel:
    """The fastest kernel for a pool without thresholds."""
    if servers == 1:
        return SingleServerKernel(1 + waiting_room, memory)
    if servers <= FEW_SERVERS and waiting_room == 0 and math.isinf(memory):
        return SmallLossKernel(int(servers))
    return PoolKernel(servers, servers + waiting_room, memory)


class PoolKernel:
    """Mirrors `ServerPool`. With thresholds it reads `overload_service` and fills in `overloaded`."""

    def __init__(self, servers: float, capacity: float, memory: float, thresholds: Thresholds | None = None) -> None:
        self._servers = int(min(servers, SERVER_MASK))
        high, low, block = thresholds or Thresholds()
        self._rules = (self._servers, float(capacity), memory * SLACK, float(high), float(low), block)
        self._counts, self._used = np.zeros(5, np.int64), np.zeros(2)
        self._arrays = [
            np.zeros(0),
            np.zeros(0, np.int64),
            np.zeros(0),
            np.zeros(0, np.int64),
            np.zeros((0, 3)),
        ]

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        """Fill in the fates of the customers from `first` on, as `Kernel.advance` describes."""
        present = int(self._counts[0])
        self._arrays = [grown(array, min(self._servers, present + length(columns))) for array in self._arrays]
        return _advance(
            *fates(columns, "arrival", "size"),
            columns.get("overload_service", columns["service"]),
            columns.get("overloaded", np.zeros(0, bool)),
            first,
            final,
            self._rules,
            self._counts,
            self._used,
            *self._arrays,
        )


@compiled
def _advance(
    arrival: Array,
    size: Array,
    service: Array,
    start: Array,
    departure: Array,
    server: Array,
    overload_service: Array,
    overloaded: Array,
    coming: int,
    final: bool,
    rules: tuple[int, float, float, float, float, bool],
    counts: Array,
    memory: Array,
    due: Array,
    keys: Array,
    free: Array,
    free_keys: Array,
    running: Array,
) -> int:
    servers, capacity, limit, high, low, block_input = rules
    present, busy, released, started, overload = counts
    used, used_error = memory
    total, head = len(arrival), 0
    while coming < total or (final and busy):
        clock = arrival[coming] if coming < total else np.inf
        if busy and due[0] <= clock:
            clock, chosen = due[0], keys[0] & SERVER_MASK
            pop(due, keys, busy)
            busy -= 1
            present -= 1
            push(free, free_keys, released, chosen, chosen)
            released += 1
            now, error = running[chosen, _END], running[chosen, _ERROR]
            if limit < np.inf:
                used, used_error = add_exactly(used, used_error, -running[chosen, _SIZE])
        else:
            now, error = clock, 0.0
            while coming < total and arrival[coming] == now:
                if present < capacity and used + size[coming] <= limit and not (block_input and overload):
                    present += 1
                    server[coming] = _WAITING
                    if limit < np.inf:
                        used, used_error = add_exactly(used, used_error, size[coming])
                else:
                    start[coming], departure[coming], server[coming] = np.nan, np.nan, -1
                coming += 1
        while busy < present and busy < servers:
            while server[head] != _WAITING:
                head += 1
            chosen = busy
            if released:
                chosen = free_keys[0]
                pop(free, free_keys, released)
                released -= 1
            if high < np.inf:
                overload = 1 if present > high else 0 if present <= low else overload
                if overload:
                    service[head], overloaded[head] = overload_service[head], True
            work = service[head] + error
            end = now + work
            start[head], departure[head], server[head] = now, end, chosen
            running[chosen, _END], running[chosen, _ERROR] = end, work - (end - now)
            running[chosen, _SIZE] = size[head]
            push(due, keys, busy, max(end * EARLY, clock), started << SERVER_BITS | chosen)
            busy += 1
            started += 1
    counts[0], counts[1], counts[2], counts[3], counts[4] = present, busy, released, started, overload
    memory[0], memory[1] = used, used_error
    while head < total and server[head] != _WAITING:
        head += 1
    return head
