"""The events to come, in a binary heap. Those at equal times happen in the order in which they were set.

An event's key holds that order, what it is, and whom it is about. To cancel one, its owner forgets the key.
"""

from __future__ import annotations

import math

from queuesim.kernels.network.tables import EVENT, Row, hot, part, row

FINISH, RING, GIVE_UP, UNBLOCK, RETRY, NEW_CYCLE, HOLD, SHIFT, FAIL, MEND, WEAR_OUT = range(11)
SUBJECT_BITS, KIND_BITS = 23, 4
SUBJECT_MASK, KIND_MASK = (1 << SUBJECT_BITS) - 1, (1 << KIND_BITS) - 1


@hot
def new_key(m: Row, kind: int, subject: int) -> int:
    """Take a place in the order of events."""
    m.sequence += 1
    return (m.sequence << KIND_BITS | kind) << SUBJECT_BITS | subject


@hot
def schedule(m: Row, time: float, kind: int, subject: int) -> int:
    """Set an event for this time, or for now if that has passed, and give its key."""
    key = new_key(m, kind, subject)
    add_event(m, max(time, m.clock), key)
    return key


@part
def add_event(m: Row, time: float, key: int) -> None:
    """Put an event in the heap: into the hole that the last one left at the top, if that is still open."""
    if m.has_hole:
        m.has_hole = False
        _sink(m, time, key)
        return
    events, place = m.events, m.event_count
    m.event_count += 1
    if m.event_count >= m.event_room:
        m.halt = True
    while place:
        parent, own = row(EVENT, events, (place - 1) >> 1), row(EVENT, events, place)
        if parent.time < time or (parent.time == time and parent.key < key):
            break
        own.time, own.key = parent.time, parent.key
        place = (place - 1) >> 1
    own = row(EVENT, events, place)
    own.time, own.key = time, key


@hot
def close_hole(m: Row) -> None:
    """Make the heap whole again, after an event that set no other."""
    if m.has_hole:
        m.has_hole = False
        m.event_count -= 1
        last = row(EVENT, m.events, m.event_count)
        time, key = last.time, last.key
        last.time = math.inf  # The row past the end may be compared with.
        if m.event_count:
            _sink(m, time, key)


@hot
def _sink(m: Row, time: float, key: int) -> None:
    events, count, place, child = m.events, m.event_count, 0, 1
    while child < count:
        left, right = row(EVENT, events, child), row(EVENT, events, child + 1)
        child += (right.time < left.time) | ((right.time == left.time) & (right.key < left.key))
        least, own = row(EVENT, events, child), row(EVENT, events, place)
        if time < least.time or (time == least.time and key < least.key):
            break
        own.time, own.key = least.time, least.key
        place, child = child, 2 * child + 1
    own = row(EVENT, events, place)
    own.time, own.key = time, key
