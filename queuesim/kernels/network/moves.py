"""What happens to a customer. Mirrors `Network.process`, of which a single station's is the simplest case."""

from __future__ import annotations

import math

from queuesim.kernels.network.agenda import GIVE_UP, NEW_CYCLE, RETRY, add_event, new_key, schedule
from queuesim.kernels.network.calls import ask, time_now
from queuesim.kernels.network.lines import join_line, last_in_line, leave_line
from queuesim.kernels.network.places import (
    GRANTED,
    MAY_RETRY,
    REFUSED,
    balks,
    check_for_deadlock,
    could_fit,
    give_back,
    grant,
    wait_for_place,
    wake,
)
from queuesim.kernels.network.pool import (
    dispatch,
    forget_deadline,
    last_in_service,
    start_service,
    stop_service,
    vacate,
)
from queuesim.kernels.network.routing import draw_needs, next_step
from queuesim.kernels.network.servers import lowest_free
from queuesim.kernels.network.stays import begin_stay, end_stay, free_job, new_job
from queuesim.kernels.network.tables import (
    FLOAT,
    INTEGER,
    RANDOM,
    SHARING,
    Row,
    draw,
    hot,
    job_at,
    node_at,
    part,
    row,
    step_at,
)
from queuesim.kernels.network.tally import (
    GAVE_UP,
    WAS_LOST,
    WAS_SERVED,
    close_visit,
    open_visit,
    pass_time,
    refuse_visit,
)


@hot
def arrive(m: Row, source: int) -> int:
    """A customer comes from outside. Gives its job, with a verdict on its first place, or -1 if it waits for one."""
    number = new_job(m)
    job = job_at(m, number)
    job.kind = row(INTEGER, m.in_kind, source).value if m.in_kind else 0
    job.own_service = row(FLOAT, m.in_service, source).value if m.in_service else math.nan
    job.own_size = row(FLOAT, m.in_size, source).value if m.in_size else 0.0
    job.own_patience = row(FLOAT, m.in_patience, source).value if m.in_patience else math.inf
    job.draw = row(FLOAT, m.in_draw, source).value if m.in_draw else 1.0
    begin_stay(m, job, source)
    settled = row(INTEGER, m.in_step, source).value if m.in_step else -1
    if m.admit or m.first_node:  # what a hook finds
        job.service, job.size, job.patience = job.own_service, job.own_size, job.own_patience
        job.step, job.start, job.server = job.kind, math.nan, -1
    step = settled if settled >= 0 else next_step(m, number, m.step_count + job.kind, m.first_node)
    node = draw_needs(m, job, step)
    job.verdict = REFUSED
    if m.admit:
        if ask(m, m.admit, number, -1, time_now(m)) > 0 and grant(node, job.size, True):
            job.verdict = GRANTED
    elif settled >= 0 or not balks(m, node, job):
        if not node.awaited and (grant(node, job.next_size, False) or _push_out(m, node, job)):
            job.verdict = GRANTED
        elif step_at(m, job.onward).is_closed and could_fit(node, job):
            wait_for_place(m, node, number)
            return -1
    return number


@hot
def ask_for_next_place(m: Row, number: int) -> bool:
    """A job's service is over. Says whether it can leave its node, or else is blocked."""
    job = job_at(m, number)
    job.finish = job.end
    job.onward = next_step(m, number, job.step, m.next_node)
    if job.onward < 0:
        return True
    node = draw_needs(m, job, job.onward)
    stays = node.number == job.node
    if stays:
        give_back(node, job)
    job.verdict = REFUSED
    if balks(m, node, job):
        return True
    if (stays or not node.awaited) and grant(node, job.next_size, stays):
        job.verdict = GRANTED
    elif not stays and could_fit(node, job):
        wait_for_place(m, node, number)
        return False
    elif not stays and not node.blocks:
        job.verdict = MAY_RETRY
    return True


@hot
def leave_node(m: Row, number: int, was_blocked: bool) -> bool:
    """A job that has been served frees its server and its place. Says whether it goes on to another node at once."""
    job = job_at(m, number)
    node = node_at(m, job.node)
    vacate(m, node, job)
    close_visit(m, node, job, WAS_SERVED)
    if was_blocked:
        dispatch(m, node)
    give_back(node, job)
    if node.awaited:
        wake(m, node)
    if job.onward < 0:
        end_stay(m, job, WAS_SERVED, m.clock if m.routed else job.end)
        free_job(m, number)
    elif job.verdict == MAY_RETRY:
        job.node = -1
        schedule(m, m.clock, RETRY, number)
    elif job.verdict == GRANTED and step_at(m, job.onward).ends_cycle:
        end_stay(m, job, WAS_SERVED, m.clock)
        node.holds += _is_waited_for(m, job)
        schedule(m, m.clock, NEW_CYCLE, number)
    else:
        return True
    return False


@part
def begin_cycle(m: Row, job: Row) -> None:
    """The job of a closed class arrives as a new customer, and is about to enter."""
    node_at(m, step_at(m, job.onward).node).holds -= _is_waited_for(m, job)
    begin_stay(m, job, -1)


@hot
def _is_waited_for(m: Row, job: Row) -> bool:
    """Whether no service starts at a job's node until its new cycle has joined the line there."""
    onward = step_at(m, job.onward)
    return onward.may_overtake != 0 and onward.node == step_at(m, job.step).node


@part
def try_again(m: Row, job: Row) -> None:
    """The last try for a place, after the events that were already due at this instant, but not all that they cause."""
    node = node_at(m, step_at(m, job.onward).node)
    job.verdict = GRANTED if grant(node, job.next_size, False) or _push_out(m, node, job) else REFUSED


@hot
def enter(m: Row, number: int, alone: bool) -> None:
    """A job goes into its next node, or is lost. Unless it comes `alone`, services start when its batch is whole."""
    job = job_at(m, number)
    step = step_at(m, job.onward)
    node = node_at(m, step.node)
    job.step, job.node, job.line = job.onward, step.node, step.line
    job.service, job.size, job.patience, job.key = job.next_service, job.next_size, job.next_patience, job.next_service
    if job.verdict != GRANTED:
        _turn_away(m, number)
        return
    if m.priority_of:
        job.start, job.server = math.nan, -1
        job.key = ask(m, m.priority_of, number, -1, time_now(m))
    open_visit(m, node, job)
    job.holds, job.turn = True, node.turns
    node.turns += 1
    if alone and node.free and not node.waiting and not node.holds and not m.choose_server:
        if node.discipline == RANDOM:
            draw(m, node.order_stock)
        start_service(m, node, number, lowest_free(m, node), m.clock, 0.0)
    else:
        _wait(m, node, number, alone)
    if node.awaited:
        check_for_deadlock(m, node)


@hot
def _wait(m: Row, node: Row, number: int, alone: bool) -> None:
    job = job_at(m, number)
    if job.patience != math.inf and node.discipline != SHARING:
        job.deadline = new_key(m, GIVE_UP, number)
        add_event(m, m.clock + job.patience, job.deadline)
        node.deadlines += 1
    join_line(m, node, number, False)
    if alone:
        if node.free or node.preemptive or node.discipline == SHARING:
            dispatch(m, node)
    elif not node.is_pending:
        node.is_pending, node.next_pending = True, -1
        if m.first_pending < 0:
            m.first_pending = node.number
        else:
            node_at(m, m.last_pending).next_pending = node.number
        m.last_pending = node.number


@part
def dispatch_pending(m: Row) -> None:
    """A batch is whole, so its services may start."""
    while m.first_pending >= 0:
        node = node_at(m, m.first_pending)
        m.first_pending, node.is_pending = node.next_pending, False
        dispatch(m, node)


@part
def give_up(m: Row, number: int) -> None:
    """A job's patience has run out."""
    node = node_at(m, job_at(m, number).node)
    _send_away(m, node, number, GAVE_UP)
    if node.awaited:
        wake(m, node)
    dispatch(m, node)


@part
def _send_away(m: Row, node: Row, number: int, outcome: int) -> None:
    job = job_at(m, number)
    pass_time(m, node, m.clock)
    if job.event:
        stop_service(m, node, job, m.clock)
        vacate(m, node, job)
    else:
        leave_line(m, node, number)
        forget_deadline(node, job)
    close_visit(m, node, job, outcome)
    give_back(node, job)
    end_stay(m, job, outcome, m.clock)
    free_job(m, number)


@part
def _push_out(m: Row, node: Row, job: Row) -> bool:
    """Give a job the place of a less urgent one, if the node does that and there is one."""
    if not node.pushes_out:
        return False
    number = last_in_line(m, node) if node.waiting else last_in_service(m, node)
    if number < 0 or job_at(m, number).line <= step_at(m, job.onward).line:
        return False
    _send_away(m, node, number, WAS_LOST)
    return grant(node, job.next_size, True)


@part
def _turn_away(m: Row, number: int) -> None:
    job = job_at(m, number)
    refuse_visit(m, job)
    job.start, job.server = math.nan, -1
    end_stay(m, job, WAS_LOST, m.clock if m.routed else math.nan)
    free_job(m, number)
