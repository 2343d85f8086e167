"""The kernel's one entry point: it handles events and arrivals in order of time."""

from __future__ import annotations

import math

from queuesim.basics.checks import Array
from queuesim.basics.clock import HOLD
from queuesim.kernels.network.agenda import (
    FINISH,
    GIVE_UP,
    KIND_MASK,
    NEW_CYCLE,
    RETRY,
    RING,
    SUBJECT_BITS,
    SUBJECT_MASK,
    UNBLOCK,
    WEAR_OUT,
    close_hole,
)
from queuesim.kernels.network.moves import (
    arrive,
    ask_for_next_place,
    begin_cycle,
    dispatch_pending,
    enter,
    give_up,
    leave_node,
    try_again,
)
from queuesim.kernels.network.pool import ask_again, fill, look_for_sleepers, stop_service
from queuesim.kernels.network.sharing import ring
from queuesim.kernels.network.staff import change_staff, staff_up
from queuesim.kernels.network.tables import EVENT, FLOAT, SERVER, Row, hot, job_at, node_at, part, row
from queuesim.kernels.network.tally import end_stretch, pass_time
from queuesim.kernels.tools import slowly_compiled

STAFF_UP, RUN, END_STRETCH = range(3)
HALTED, NEEDS_INPUT, REACHED, RAN_DRY = range(4)


@slowly_compiled
def operate(machine: Array, task: int, steps: int) -> int:
    """Do one of the three tasks. A run handles at most this many `steps`, and says why it stopped."""
    m = machine[0]
    if task == RUN:
        return _run(m, steps)
    if task == STAFF_UP:
        staff_up(m)
    else:
        end_stretch(m, m.before)
    return REACHED


@part
def _run(m: Row, steps: int) -> int:
    """Each round finds a job that leaves a node, or one that enters a node, or one that does both."""
    last_step, m.halt = m.handled + steps, False
    while not m.halt and m.handled < last_step:
        source, arrival = m.next_input, math.inf
        if source < m.input_count:
            arrival = row(FLOAT, m.in_arrival, source).value
        elif not m.inputs_ended:
            return NEEDS_INPUT
        first = row(EVENT, m.events, 0)  # With no events its time is infinite.
        time, key = first.time, first.key
        is_event = time <= arrival and not m.in_batch
        if arrival >= m.before and time >= m.before * HOLD:  # A departure at `before` itself is set a hair early.
            return RAN_DRY if m.before == math.inf else REACHED
        m.handled += 1
        leaving = entering = -1
        alone, was_blocked = True, False

        if is_event:
            m.clock, m.has_hole = time, True
            kind, subject = key >> SUBJECT_BITS & KIND_MASK, key & SUBJECT_MASK
            if _is_cancelled(m, kind, subject, key):
                close_hole(m)
                continue
            if kind <= RING:
                leaving = _end_service(m, kind, subject)
            elif kind == UNBLOCK and job_at(m, subject).node >= 0:
                job = job_at(m, subject)
                job.blocked += time - job.blocked_since
                pass_time(m, node_at(m, job.node), time)
                leaving, was_blocked = subject, True
            else:
                entering = _handle(m, kind, subject)
        else:
            has_moved, m.clock, m.next_input = arrival != m.clock, arrival, source + 1
            if m.choose_server and has_moved:
                look_for_sleepers(m, node_at(m, 0))
            more = source + 1 < m.input_count and row(FLOAT, m.in_arrival, source + 1).value == arrival
            alone, m.in_batch = not (more or m.in_batch), more
            entering = arrive(m, source)

        node, end, error = node_at(m, 0), 0.0, 0.0
        if leaving >= 0:
            job = job_at(m, leaving)
            node, end, error = node_at(m, job.node), job.end, job.error
            if (was_blocked or ask_for_next_place(m, leaving)) and leave_node(m, leaving, was_blocked):
                entering = leaving
        if entering >= 0:
            enter(m, entering, alone)
        if leaving >= 0 and not was_blocked:
            m.clock = time
            if node.waiting and node.free:
                fill(m, node, end, error)
        elif not alone and not m.in_batch:
            dispatch_pending(m)
        if m.choose_server and not m.in_batch:
            ask_again(m, node_at(m, 0))
        close_hole(m)
    return HALTED


@hot
def _is_cancelled(m: Row, kind: int, subject: int, key: int) -> bool:
    if kind == FINISH:
        return key != job_at(m, subject).event
    if kind == GIVE_UP:
        return key != job_at(m, subject).deadline
    if kind == RING:
        return key != node_at(m, subject).alarm_key
    return kind == WEAR_OUT and key != row(SERVER, m.servers, subject).wear


@hot
def _end_service(m: Row, kind: int, subject: int) -> int:
    """Give the job whose service is over, and move the clock to that very time. -1 if an alarm rang too early."""
    number = subject
    if kind == RING:
        node = node_at(m, subject)
        number = ring(m, node, node.alarm)
        if number >= 0:
            m.clock = max(job_at(m, number).end, m.clock)
        return number
    job = job_at(m, number)
    m.clock = max(job.end, m.clock)
    pass_time(m, node_at(m, job.node), m.clock)
    stop_service(m, node_at(m, job.node), job, job.end)
    return number


@part
def _handle(m: Row, kind: int, subject: int) -> int:
    """The rarer events. Gives the job that is now to enter a node, or -1."""
    if kind == GIVE_UP:
        give_up(m, subject)
        return -1
    if kind == NEW_CYCLE:
        begin_cycle(m, job_at(m, subject))
    elif kind == RETRY:
        try_again(m, job_at(m, subject))
    elif kind != UNBLOCK:
        change_staff(m, kind, subject)
        return -1
    return subject
