"""Waiting lines and heaps of jobs, from which any job can be taken in O(log n). Mirrors `resources/lines.py`."""

from __future__ import annotations

from queuesim.kernels.network.tables import (
    ENTRY,
    FIFO,
    LIFO,
    LINE,
    RANDOM,
    SHARING,
    SHORTEST,
    Row,
    draw,
    hot,
    job_at,
    part,
    row,
)


@hot
def line_at(m: Row, number: int) -> Row:
    return row(LINE, m.lines, number)


@hot
def entry_at(m: Row, line: Row, place: int) -> Row:
    return row(ENTRY, m.entries, line.start + place)


@hot
def join_line(m: Row, node: Row, number: int, in_front: bool) -> None:
    """Let a job wait in the line of its priority. One whose service was interrupted goes `in_front`."""
    job = job_at(m, number)
    line = line_at(m, job.line)
    node.waiting += 1
    if node.discipline == SHORTEST or node.discipline == RANDOM:
        m.sequence += 1  # With equal keys nobody rises, so a random line is a plain list.
        heap_add(m, line, job.key if node.discipline == SHORTEST else 0.0, m.sequence, number)
        return
    if not line.count:
        job.previous = job.next = -1
        line.first = line.last = number
    elif in_front or node.discipline == LIFO:
        job.previous, job.next = -1, line.first
        job_at(m, line.first).previous = number
        line.first = number
    else:
        job.previous, job.next = line.last, -1
        job_at(m, line.last).next = number
        line.last = number
    line.count += 1


@hot
def leave_line(m: Row, node: Row, number: int) -> None:
    """Take a job out of its line."""
    job = job_at(m, number)
    line = line_at(m, job.line)
    node.waiting -= 1
    if node.discipline == FIFO or node.discipline == LIFO or node.discipline == SHARING:
        line.count -= 1
        if job.previous < 0:
            line.first = job.next
        else:
            job_at(m, job.previous).next = job.next
        if job.next < 0:
            line.last = job.previous
        else:
            job_at(m, job.next).previous = job.previous
    else:
        heap_remove(m, line, job.place, node.discipline == SHORTEST)


@hot
def most_urgent_line(m: Row, node: Row) -> int:
    """The number of the first line that has anyone in it. There must be one."""
    number = node.first_line
    while not line_at(m, number).count:
        number += 1
    return number


@hot
def next_in_line(m: Row, node: Row) -> int:
    """The job to serve next, which stays in its line."""
    line = line_at(m, most_urgent_line(m, node))
    if node.discipline == RANDOM:
        return entry_at(m, line, int(draw(m, node.order_stock) * line.count)).job
    return entry_at(m, line, 0).job if node.discipline == SHORTEST else line.first


@part
def last_in_line(m: Row, node: Row) -> int:
    """Among the least urgent who wait, the job that came last. There must be one."""
    number = node.first_line + node.line_count - 1
    while not line_at(m, number).count:
        number -= 1
    line, last = line_at(m, number), -1
    is_linked, own = node.discipline == FIFO or node.discipline == LIFO, line.first
    for place in range(line.count):
        if not is_linked:
            own = entry_at(m, line, place).job
        if last < 0 or job_at(m, own).turn > job_at(m, last).turn:
            last = own
        own = job_at(m, own).next
    return last


@part
def heap_add(m: Row, line: Row, key: float, order: int, job: int) -> None:
    """Add a job to a heap in which the least (key, order) is first."""
    if line.count == line.room:
        start = m.entries_used
        for place in range(line.count):
            old, new = entry_at(m, line, place), row(ENTRY, m.entries, start + place)
            new.key, new.order, new.job = old.key, old.order, old.job
        line.start, line.room = start, 2 * line.room + 4
        m.entries_used += line.room
        m.halt = True  # Enough entries must be left for any one event.
    line.count += 1
    _settle(m, line, line.count - 1, key, order, job)


@part
def heap_remove(m: Row, line: Row, place: int, keep_order: bool) -> None:
    """Put the last entry in the place of this one."""
    line.count -= 1
    last = entry_at(m, line, line.count)
    if place < line.count and keep_order:
        _settle(m, line, place, last.key, last.order, last.job)
    elif place < line.count:
        _put(m, line, place, last.key, last.order, last.job)


@part
def _settle(m: Row, line: Row, place: int, key: float, order: int, job: int) -> None:
    """Fill the hole at `place` with an entry, which rises or sinks to where it belongs."""
    while place:
        parent = entry_at(m, line, (place - 1) >> 1)
        if parent.key < key or (parent.key == key and parent.order < order):
            break
        _put(m, line, place, parent.key, parent.order, parent.job)
        place = (place - 1) >> 1
    child = 2 * place + 1
    while child < line.count:
        least = entry_at(m, line, child)
        if child + 1 < line.count:
            other = entry_at(m, line, child + 1)
            child += (other.key < least.key) | ((other.key == least.key) & (other.order < least.order))
            least = entry_at(m, line, child)
        if key < least.key or (key == least.key and order < least.order):
            break
        _put(m, line, place, least.key, least.order, least.job)
        place, child = child, 2 * child + 1
    _put(m, line, place, key, order, job)


@hot
def _put(m: Row, line: Row, place: int, key: float, order: int, job: int) -> None:
    entry = entry_at(m, line, place)
    entry.key, entry.order, entry.job = key, order, job
    job_at(m, job).place = place
