"""A processor that all who are present share equally. Mirrors `resources/sharing.py`."""

from __future__ import annotations

import math

from queuesim.basics.clock import EARLY
from queuesim.kernels.network.agenda import RING, schedule
from queuesim.kernels.network.calls import begin_service
from queuesim.kernels.network.lines import entry_at, heap_add, heap_remove, leave_line, line_at
from queuesim.kernels.network.tables import Row, job_at, part
from queuesim.kernels.network.tally import pass_time


@part
def share_with_those_waiting(m: Row, node: Row) -> None:
    """Take those who have just come into service."""
    if not node.waiting:
        return
    now = m.clock
    if not node.busy:
        node.virtual, node.updated = 0.0, now
    elif now > node.updated:
        node.virtual += (now - node.updated) / node.busy
        node.updated = now
    while node.waiting:
        number = line_at(m, node.first_line).first
        leave_line(m, node, number)
        job = job_at(m, number)
        job.server = 0
        begin_service(m, number, now)
        heap_add(m, line_at(m, node.pile), node.virtual + job.service, job.turn, number)
        node.busy += 1
    _plan(m, node)


@part
def ring(m: Row, node: Row, due: float) -> int:
    """An alarm that was set for `due` rings. Gives the job whose service is over, with its `end`, or -1."""
    node.alarm = math.inf
    if node.next_departure * EARLY > due:
        _plan(m, node)
        return -1
    pass_time(m, node, max(node.next_departure, m.clock))
    finishes = line_at(m, node.pile)
    node.virtual, number = entry_at(m, finishes, 0).key, entry_at(m, finishes, 0).job
    heap_remove(m, finishes, 0, True)
    node.busy -= 1
    job_at(m, number).end = node.updated = node.next_departure
    if node.busy:
        _plan(m, node)
    return number


@part
def _plan(m: Row, node: Row) -> None:
    """Work out the next departure. An alarm that is already set for earlier is left to ring."""
    left = entry_at(m, line_at(m, node.pile), 0).key - node.virtual
    node.next_departure = node.updated + left * node.busy if left > 0 else node.updated
    if node.next_departure * EARLY < node.alarm:
        node.alarm = node.next_departure * EARLY
        node.alarm_key = schedule(m, node.alarm, RING, node.number)
