"""Who may come into a node, who is blocked, and whether that is for ever. Mirrors a network's `Site`."""

from __future__ import annotations

from queuesim.kernels.network.agenda import UNBLOCK, schedule
from queuesim.kernels.network.tables import FLOAT, INTEGER, SHARING, Row, draw, hot, job_at, node_at, part, row, step_at
from queuesim.resources import memory

REFUSED, GRANTED, MAY_RETRY = range(3)
_add_exactly = hot(memory.add_exactly)


@hot
def balks(m: Row, node: Row, job: Row) -> bool:
    """Whether a job that sees those present turns away."""
    if not node.balking_count:
        return False
    chance = row(FLOAT, m.balking, node.first_balking + min(node.present, node.balking_count - 1)).value
    return (draw(m, node.balking_stock) if node.balking_stock >= 0 else job.draw) < chance


@hot
def has_room(node: Row, size: float, by_right: bool) -> bool:
    """Whether there is a place. A job that has just given its own back has it `by_right`, if its size fits."""
    return (by_right or node.present < node.attending + node.room) and node.used + size <= node.limit


@hot
def grant(node: Row, size: float, by_right: bool) -> bool:
    """Give out a place if there is one."""
    if node.can_fill:
        if not has_room(node, size, by_right):
            return False
        node.used, node.used_error = _add_exactly(node.used, node.used_error, size)
    node.present += 1
    return True


@hot
def give_back(node: Row, job: Row) -> None:
    """Free the place that a job holds, if it still does."""
    if job.holds:
        job.holds = False
        node.present -= 1
        if node.can_fill:
            node.used, node.used_error = _add_exactly(node.used, node.used_error, -job.size)


@hot
def could_fit(node: Row, job: Row) -> bool:
    """Whether a place is worth waiting for."""
    return node.blocks != 0 and job.next_size <= node.limit


@part
def wait_for_place(m: Row, node: Row, number: int) -> None:
    """Put a job in line for a place. It sits at its own node meanwhile, or outside."""
    job = job_at(m, number)
    job.next, job.blocked_since = -1, m.clock
    if node.awaited:
        job_at(m, node.last_awaited).next = number
    else:
        node.first_awaited = number
    node.last_awaited = number
    node.awaited += 1
    if job.node >= 0:
        seat = node_at(m, job.node)
        job.previous_sitting, job.next_sitting = -1, seat.first_sitting if seat.sitting else -1
        if seat.sitting:
            job_at(m, seat.first_sitting).previous_sitting = number
        seat.first_sitting = number
        seat.sitting += 1
        check_for_deadlock(m, seat)


@part
def wake(m: Row, node: Row) -> None:
    """Give the places that are free to those who wait for them."""
    while node.awaited and grant(node, job_at(m, node.first_awaited).next_size, False):
        number = node.first_awaited
        job = job_at(m, number)
        node.first_awaited = job.next
        node.awaited -= 1
        if job.node >= 0:
            _stop_sitting(m, node_at(m, job.node), job)
        job.verdict = GRANTED
        schedule(m, m.clock, UNBLOCK, number)
    if node.awaited:
        check_for_deadlock(m, node)


@hot
def _stop_sitting(m: Row, seat: Row, job: Row) -> None:
    seat.sitting -= 1
    if job.previous_sitting < 0:
        seat.first_sitting = job.next_sitting
    else:
        job_at(m, job.previous_sitting).next_sitting = job.next_sitting
    if job.next_sitting >= 0:
        job_at(m, job.next_sitting).previous_sitting = job.previous_sitting


@part
def check_for_deadlock(m: Row, start: Row) -> None:
    """Halt if this node is stuck, and so is every node that it waits for. `deadlocked` is then their number."""
    if m.deadlocked or not _is_stuck(m, start):
        return
    m.search += 1
    row(INTEGER, m.searched, 0).value, start.searched = start.number, m.search
    done, found = 0, 1
    while done < found:
        number = node_at(m, row(INTEGER, m.searched, done).value).first_sitting
        while number >= 0:
            node = node_at(m, step_at(m, job_at(m, number).onward).node)
            if node.searched != m.search:
                if not _is_stuck(m, node):
                    return
                row(INTEGER, m.searched, found).value, node.searched = node.number, m.search
                found += 1
            number = job_at(m, number).next_sitting
        done += 1
    m.deadlocked, m.deadlock_time, m.halt = found, m.clock, True


@hot
def _is_stuck(m: Row, node: Row) -> bool:
    if not (node.sitting and node.awaited) or node.present > node.inside:
        return False
    fits = node.used + job_at(m, node.first_awaited).next_size <= node.limit
    if node.present < node.most_to_come + node.room and fits:
        return False
    if node.sitting == node.present:
        return True
    others_cannot_start = node.sitting >= node.most_to_come and node.discipline != SHARING
    return others_cannot_start and node.sitting + node.waiting == node.present and not node.deadlines
