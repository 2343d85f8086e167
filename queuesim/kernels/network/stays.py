"""The beginning and the end of a customer's whole stay, which is one row of the output columns."""

from __future__ import annotations

import math

from queuesim.basics.outcome import UNFINISHED
from queuesim.kernels.network.tables import FLOAT, INTEGER, Row, hot, job_at, row
from queuesim.kernels.network.tally import WAS_LOST

_UNFINISHED = int(UNFINISHED)


@hot
def new_job(m: Row) -> int:
    """A free row of the jobs. There is always one, since the kernel halts when it takes the last."""
    number = m.free_job
    m.free_job = job_at(m, number).next
    m.halt |= m.free_job < 0
    m.present += 1
    return number


@hot
def begin_stay(m: Row, job: Row, source: int) -> None:
    """A customer arrives. `source` is its row in the input, or -1. The first of the next stretch halts the kernel."""
    if m.born == m.wanted:
        m.slot, m.halt = m.next_slot, True
        m.stretch += 1
    job.number, job.row = m.born, min(m.rows, m.spare_row)
    job.came = m.clock
    job.node, job.waited, job.blocked, job.first_start = -1, 0.0, 0.0, math.nan
    m.born += 1
    m.rows += 1
    row(FLOAT, m.out_departure, job.row).value = math.inf
    if m.tallied:
        row(FLOAT, m.out_arrival, job.row).value = m.clock
        row(INTEGER, m.out_kind, job.row).value = job.kind
        row(INTEGER, m.out_outcome, job.row).value = _UNFINISHED
        row(INTEGER, m.out_source, job.row).value = source


@hot
def end_stay(m: Row, job: Row, outcome: int, departure: float) -> None:
    """The customer is gone. One who is lost as it arrives has no start and no departure."""
    start = job.first_start if m.routed else job.start
    if m.tallied:
        row(INTEGER, m.out_outcome, job.row).value = outcome
        row(FLOAT, m.out_wait, job.row).value = job.waited
        row(FLOAT, m.out_blocked, job.row).value = job.blocked
        if m.routed and outcome == WAS_LOST and departure == job.came:
            start = departure = math.nan
    row(FLOAT, m.out_start, job.row).value = start
    row(FLOAT, m.out_departure, job.row).value = departure
    if not m.routed:
        row(INTEGER, m.out_server, job.row).value = job.server
        row(FLOAT, m.out_service, job.row).value = job.service
        m.last_departure = departure if departure == departure else m.last_departure
    job.node, job.row = -1, -1
    if job.number < m.counted:
        m.awaited -= 1
        m.halt |= m.awaited == 0


@hot
def free_job(m: Row, number: int) -> None:
    job_at(m, number).next = m.free_job
    m.free_job = number
    m.present -= 1
