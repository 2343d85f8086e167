"""The general kernel for one station, where each customer's start and departure tell all."""

from __future__ import annotations

import numpy as np

from queuesim.basics.errors import InputError
from queuesim.basics.records import Columns, length
from queuesim.engines.blueprint import Blueprint
from queuesim.kernels.network import loop
from queuesim.kernels.network.machine import Machine


class StationKernel:
    """A `Kernel` that writes the fates straight into the customers' columns."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint = blueprint
        self.machine: Machine | None = None

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        machine = self.machine = self.machine or Machine(self._blueprint)
        count = length(columns)
        for name in ("start", "departure", "server", "service"):
            machine.set(f"out_{name}", columns[name])
        machine.update(rows=first, spare_row=count)
        machine.feed(columns, first)
        machine.update(inputs_ended=final)
        while machine.run() == loop.HALTED:
            pass
        rows = machine.tables["jobs"]["row"]
        present = np.flatnonzero(rows >= 0)
        if final and len(present):
            raise InputError(
                f"{len(present):,} customers never leave: check that choose_server names a server in the end"
            )
        done = int(rows[present].min(initial=count))
        rows[present] -= done
        return done
