"""Lets the kernel for separate servers call a routing hook, which reads the general kernel's tables."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.kernels.network import tables
from queuesim.kernels.network.calls import ask
from queuesim.kernels.network.tables import Row, job_at, node_at, part


class Stage:
    """A machine with one job and one node, whose servers have these `counts` of customers."""

    def __init__(self, counts: Array) -> None:
        self.machine = np.zeros(1, tables.MACHINE)
        self.m = self.machine[0]
        rows = {"jobs": tables.JOB, "nodes": tables.NODE, "steps": tables.STEP}
        self._tables = {name: np.zeros(1, kind) for name, kind in rows.items()}
        for name, table in (self._tables | {"address": self.machine, "counts": counts}).items():
            self.m[name] = table.ctypes.data
        node, job = self._tables["nodes"], self._tables["jobs"]
        node["server_count"], node["capacity"], node["limit"] = len(counts), math.inf, math.inf
        job["start"], job["server"] = math.nan, -1


@part
def route(m: Row, now: float, draw: float, size: float, service: float, present: int, busy: int, routed: int) -> int:
    """The server that the hook names for this customer, or -1."""
    job, node = job_at(m, 0), node_at(m, 0)
    job.came, job.draw, job.size, job.service = now, draw, size, service
    node.inside, node.busy, node.turns = present, busy, routed
    answer = ask(m, m.choose_server, 0, -1, now)
    return int(answer) if answer >= 0 else -1
