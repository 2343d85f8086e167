"""The sums behind each station's measures. They are what the monitors would add up from the visits' records."""

from __future__ import annotations

import math

from queuesim.basics.clock import TIE
from queuesim.basics.outcome import ABANDONED, LOST, SERVED
from queuesim.kernels.network.tables import (
    FLOAT,
    SAMPLE,
    TALLY,
    VISIT,
    Row,
    hot,
    node_at,
    part,
    row,
    server_at,
    step_at,
)
from queuesim.monitors.sample import GOLDEN

WAS_SERVED, WAS_LOST, GAVE_UP = int(SERVED), int(LOST), int(ABANDONED)


@hot
def pass_time(m: Row, node: Row, now: float) -> None:
    """Add up the time since a node last changed. Call it before any of its counts does."""
    span = now - node.last
    if m.tallied and span > TIE * now:
        node.last = now
        row(FLOAT, m.levels, min(node.inside, m.top_level) * m.node_count + node.number).value += span
        node.area += node.inside * span
        node.queue_area += node.waiting * span
        node.busy_area += min(node.busy, node.most_busy) * span
        if node.detailed:
            node.staying_area += (node.inside - node.waiting - node.busy) * span
            node.memory_area += node.held * span
            node.duty_area += node.on_duty * span
            node.overtime_area += max(node.busy - node.on_duty, 0) * span
            node.down_area += node.down * span


@hot
def _pass_time_at_step(step: Row, now: float) -> None:
    step.area += step.inside * (now - step.last)
    step.last = now


@hot
def open_visit(m: Row, node: Row, job: Row) -> None:
    """A job comes into a node."""
    now = m.clock
    job.arrival, job.start, job.finish, job.server = now, math.nan, math.nan, -1
    if m.tallied:
        pass_time(m, node, now)
        job.slot, job.stretch = m.slot, m.stretch
        is_new_period = (node.inside == 0) & (now - node.emptied > TIE * now)
        node.periods += is_new_period
        node.period_began = now if is_new_period else node.period_began
        if now == m.begin and node.inside == 0 and node.emptied == -math.inf:
            node.opening = 1
        node.held += job.size
        if m.by_class:
            _pass_time_at_step(step_at(m, job.step), now)
            step_at(m, job.step).inside += 1
    node.inside += 1


@hot
def close_visit(m: Row, node: Row, job: Row, outcome: int) -> None:
    """A job leaves a node, at which time must have been passed."""
    now = m.clock
    node.inside -= 1
    node.emptied = now
    started = job.start == job.start
    dequeue = job.start if started else now
    wait = dequeue - job.arrival
    wait = wait if wait > TIE * dequeue else 0.0
    job.waited += wait
    if job.first_start != job.first_start and started:
        job.first_start = job.start if wait else job.arrival
    if not m.routed:  # A model's one station needs only the sums over time.
        return
    step = step_at(m, job.step)
    if outcome == WAS_SERVED:
        step.served += 1
        step.just_served = 1 + (now - step.last_served <= TIE * now) * step.just_served
        step.last_served = now
    tally = row(TALLY, m.tallies, job.slot * m.step_count + job.step)
    tally.admitted += 1
    tally.wait += wait
    tally.waited += wait > 0
    tally.sojourn += now - job.arrival
    if m.by_class:
        _pass_time_at_step(step, now)
        step.inside -= 1
    if node.detailed or outcome != WAS_SERVED or m.time_count or m.keeps_visits:
        _note_details(m, node, job, tally, outcome, wait)
        if outcome == WAS_LOST and now == job.arrival:
            return
    node.seen += 1
    ticket = (node.seen * GOLDEN + m.salt) & 0xFFFFFFFF
    if ticket <= node.ceiling:
        _keep_sample(m, job, ticket, wait)


@part
def _note_details(m: Row, node: Row, job: Row, tally: Row, outcome: int, wait: float) -> None:
    node.held = node.held - job.size if node.inside else 0.0
    tally.size += job.size
    departure = m.clock
    if outcome == WAS_SERVED:
        tally.blocked += m.clock - job.finish
        for number in range(m.time_count):
            in_time = wait <= row(FLOAT, m.times, number).value + 2 * TIE * m.clock
            row(FLOAT, m.in_time, (job.slot * m.step_count + job.step) * m.time_count + number).value += in_time
    elif outcome == GAVE_UP:
        tally.gave_up += 1
    else:
        at_once = m.clock == job.arrival  # One who is pushed out as it comes was never let in.
        tally.admitted -= at_once
        tally.refused += at_once
        tally.lost += not at_once
        tally.lost_size += job.size
        departure = math.nan if at_once else departure
    if m.keeps_visits:
        _keep_visit(m, job, outcome, job.start if wait or job.start != job.start else job.arrival, departure)


@part
def refuse_visit(m: Row, job: Row) -> None:
    """A job is turned away from the node that it has been given."""
    if m.routed:
        tally = row(TALLY, m.tallies, m.slot * m.step_count + job.step)
        tally.refused += 1
        tally.size += job.size
        tally.lost_size += job.size
        if m.keeps_visits:
            job.arrival, job.finish, job.service, job.server, job.stretch = m.clock, math.nan, math.nan, -1, m.stretch
            _keep_visit(m, job, WAS_LOST, math.nan, math.nan)


@part
def _keep_sample(m: Row, job: Row, ticket: int, wait: float) -> None:
    kept = row(SAMPLE, m.samples, m.sample_count)
    kept.wait, kept.sojourn, kept.ticket = wait, m.clock - job.arrival, ticket
    kept.node, kept.kind, kept.stretch = job.node, job.kind, job.stretch
    m.sample_count += 1
    m.halt |= m.sample_count >= m.sample_room


@part
def _keep_visit(m: Row, job: Row, outcome: int, start: float, departure: float) -> None:
    kept = row(VISIT, m.visits, m.visit_count)
    kept.arrival, kept.start, kept.finish, kept.departure = job.arrival, start, job.finish, departure
    kept.service, kept.size, kept.node, kept.outcome = job.service, job.size, job.node, outcome
    kept.customer, kept.server, kept.kind, kept.stretch = job.number, job.server, job.kind, job.stretch
    m.visit_count += 1
    m.halt |= m.visit_count >= m.visit_room


@part
def end_stretch(m: Row, end: float) -> None:
    """Bring every sum over time up to `end`."""
    for number in range(m.node_count):
        node = node_at(m, number)
        pass_time(m, node, end)
        for own in range(node.server_count if node.busy else 0):
            server = server_at(m, node, own)
            if server.running:
                server.busy_time += end - server.since
                server.since = end
    for number in range(m.step_count):
        _pass_time_at_step(step_at(m, number), end)
    m.begin = end
