"""Starts, ends and interrupts services. Mirrors `resources/pool.py`."""

from __future__ import annotations

from queuesim.basics.clock import EARLY
from queuesim.kernels.network.agenda import FINISH, schedule
from queuesim.kernels.network.calls import ask, begin_service, time_now
from queuesim.kernels.network.lines import entry_at, join_line, leave_line, line_at, most_urgent_line, next_in_line
from queuesim.kernels.network.servers import free_if_there, is_free, lowest_free, note_start, note_stop, send_home, take
from queuesim.kernels.network.sharing import share_with_those_waiting
from queuesim.kernels.network.tables import SHARING, Row, hot, job_at, part, server_at


@hot
def start_service(m: Row, node: Row, number: int, server_number: int, now: float, error: float) -> None:
    """Give a job, which is in no line, to a free server. `error` is what rounding took from `now`."""
    job = job_at(m, number)
    job.server = server_number
    if node.server_count:
        take(m, node, server_number)  # The hook for the service's length must not see it as free.
    if job.start != job.start:
        begin_service(m, number, now)
        job.left = job.service
    length = job.left + error
    job.end = now + length
    job.error = length - (job.end - now)
    job.event = schedule(m, job.end * EARLY, FINISH, number)
    node.busy += 1
    if node.server_count:
        server = server_at(m, node, server_number)
        server.job, server.running, server.since = number, True, now
        if node.has_parts:
            note_start(m, node, number, now)
    else:
        node.free -= 1


@hot
def stop_service(m: Row, node: Row, job: Row, now: float) -> None:
    """A service is over or is broken off. The job still has its server."""
    job.event = 0
    node.busy -= 1
    if node.server_count:
        server = server_at(m, node, job.server)
        server.running = False
        server.busy_time += now - server.since
        if node.has_parts:
            note_stop(m, node, job, now)


@hot
def vacate(m: Row, node: Row, job: Row) -> None:
    """A job gives up its server."""
    if node.server_count:
        server_at(m, node, job.server).job = -1
        free_if_there(m, node, job.server)
        if node.owed:
            send_home(m, node, job.server)
    else:
        node.free += node.discipline != SHARING


@hot
def fill(m: Row, node: Row, now: float, error: float) -> None:
    """Start every service that can start."""
    while node.free and node.waiting and not node.holds:
        number = next_in_line(m, node)
        server = _chosen_server(m, node, number) if m.choose_server else lowest_free(m, node)
        if server < 0:
            return
        leave_line(m, node, number)
        forget_deadline(node, job_at(m, number))
        start_service(m, node, number, server, now, error)


@part
def _chosen_server(m: Row, node: Row, number: int) -> int:
    """The server that the user's hook names, or -1 if it names none or a busy one."""
    answer = ask(m, m.choose_server, number, -1, time_now(m))
    if answer >= 0 and is_free(m, node, int(answer)):
        return int(answer)
    node.just_asked, node.declined = True, not answer >= 0
    return -1


@part
def ask_again(m: Row, node: Row) -> None:
    """Something has happened, so the hook may have changed its mind, unless it was just asked."""
    if not node.just_asked:
        dispatch(m, node)
    node.just_asked = False


@part
def look_for_sleepers(m: Row, node: Row) -> None:
    """Note if the hook, which last named no server, would name a free one by now."""
    if m.overslept < 0 and node.declined and node.free and node.waiting and not node.holds:
        answer = ask(m, m.choose_server, next_in_line(m, node), -1, time_now(m))
        if answer >= 0 and is_free(m, node, int(answer)):
            m.overslept = m.clock


@hot
def forget_deadline(node: Row, job: Row) -> None:
    node.deadlines -= job.deadline != 0
    job.deadline = 0


@part
def interrupt(m: Row, node: Row, number: int, restart: bool) -> None:
    """Send a job in service back to the front of its line."""
    job = job_at(m, number)
    stop_service(m, node, job, m.clock)
    job.left = job.service if restart else max(job.end - m.clock, 0.0)
    join_line(m, node, number, True)
    server_at(m, node, job.server).job = -1
    free_if_there(m, node, job.server)


@hot
def last_in_service(m: Row, node: Row) -> int:
    """The job in service that gives way first, or -1. A single server needs no ranking."""
    if node.server_count == 1:
        return server_at(m, node, 0).job if node.busy else -1
    ranking = line_at(m, node.pile)
    return entry_at(m, ranking, 0).job if ranking.count else -1


@part
def dispatch(m: Row, node: Row) -> None:
    """Start whoever can start now, by pre-emption if need be."""
    if node.discipline == SHARING:
        share_with_those_waiting(m, node)
        return
    while True:
        fill(m, node, m.clock, 0.0)
        if not (node.preemptive and node.waiting and node.on_duty) or node.free or node.holds:
            return
        number = last_in_service(m, node)
        if number < 0 or job_at(m, number).line <= most_urgent_line(m, node):
            return
        interrupt(m, node, number, False)
