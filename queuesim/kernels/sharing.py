"""The kernel for processor sharing with limited memory."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import EARLY
from queuesim.basics.records import Columns, length
from queuesim.kernels.tools import add_exactly, compiled, fates, grown, pop, push
from queuesim.resources.memory import SLACK


class SharingKernel:
    """Mirrors `ProcessorSharing`."""

    def __init__(self, memory: float) -> None:
        self._limit = memory * SLACK
        self._present = 0
        self._state = np.zeros(4)
        self._finishes, self._who = np.zeros(0), np.zeros(0, np.int64)

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        """Fill in the fates of the customers from `first` on, as `Kernel.advance` describes."""
        total = length(columns)
        self._finishes, self._who = grown(self._finishes, total), grown(self._who, total)
        self._present = _advance(
            *fates(columns, "arrival", "size"),
            first,
            final,
            self._limit,
            self._present,
            self._state,
            self._finishes,
            self._who,
        )
        done = int(self._who[: self._present].min(initial=total))
        self._who[: self._present] -= done
        return done


@compiled
def _advance(
    arrival: Array,
    size: Array,
    service: Array,
    start: Array,
    departure: Array,
    server: Array,
    first: int,
    final: bool,
    limit: float,
    present: int,
    state: Array,
    finishes: Array,
    who: Array,
) -> int:
    virtual, updated, used, used_error = state
    total, instant = len(arrival), -1.0
    for coming in range(first, total + final):
        now = arrival[coming] if coming < total else np.inf
        while present and now != instant:
            leaves = updated + max(finishes[0] - virtual, 0.0) * present
            if leaves * EARLY > now:
                break
            virtual, updated, leaver = finishes[0], leaves, who[0]
            departure[leaver] = leaves
            pop(finishes, who, present)
            present -= 1
            if limit < np.inf:
                used, used_error = add_exactly(used, used_error, -size[leaver])
        instant = now
        if coming < total and used + size[coming] <= limit:
            if limit < np.inf:
                used, used_error = add_exactly(used, used_error, size[coming])
            if not present:
                virtual, updated = 0.0, now
            elif now > updated:
                virtual += (now - updated) / present
                updated = now
            start[coming], server[coming] = now, 0
            push(finishes, who, present, virtual + service[coming], coming)
            present += 1
        elif coming < total:
            start[coming], departure[coming], server[coming] = np.nan, np.nan, -1
    state[0], state[1], state[2], state[3] = virtual, updated, used, used_error
    return present
