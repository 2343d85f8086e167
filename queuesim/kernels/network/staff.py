"""Changes of shift, failures and repairs. Mirrors `resources/roster.py` and `resources/failures.py`."""

from __future__ import annotations

import math

from queuesim.basics import clock
from queuesim.kernels.network import agenda
from queuesim.kernels.network.agenda import FAIL, HOLD, MEND, WEAR_OUT, schedule
from queuesim.kernels.network.places import wake
from queuesim.kernels.network.pool import dispatch, interrupt, last_in_service
from queuesim.kernels.network.servers import put_back, send_home, take_off
from queuesim.kernels.network.tables import (
    FINISHES,
    RESTARTS,
    SERVER,
    SHIFT,
    Row,
    draw,
    job_at,
    node_at,
    part,
    row,
    server_at,
)
from queuesim.kernels.network.tally import pass_time

_HOLD, _CHANGE, _SHIFT = clock.HOLD, clock.CHANGE, agenda.SHIFT


@part
def staff_up(m: Row) -> None:
    """Begin the first shifts and uptimes."""
    for number in range(m.node_count):
        node = node_at(m, number)
        if node.shift_count:
            _change_shift(m, node)
        for server in range(node.server_count if node.uptime_stock >= 0 else 0):
            _renew(m, node, server)


@part
def change_staff(m: Row, kind: int, subject: int) -> None:
    """Handle an event about a node's shifts, or about one server."""
    if kind == HOLD:
        node_at(m, subject).holds += 1
        return
    server = row(SERVER, m.servers, 0 if kind == _SHIFT else subject)
    node = node_at(m, subject if kind == _SHIFT else server.node)
    if kind == WEAR_OUT:
        node.holds += not server.spent
        server.wear = server.spent = 0
    early = m.clock
    m.clock = max(node.change_time if kind == _SHIFT else server.due, early)
    pass_time(m, node, m.clock)
    if kind == _SHIFT:
        _change_shift(m, node)
    elif kind == MEND:
        _mend(m, node, subject - node.first_server)
    else:
        _fail(m, node, subject - node.first_server)
    node.holds -= 1
    dispatch(m, node)
    wake(m, node)
    m.clock = early


@part
def _change_at(m: Row, node: Row, time: float, kind: int, subject: int) -> None:
    schedule(m, time * _HOLD, HOLD, node.number)
    schedule(m, time * _CHANGE, kind, subject)


@part
def _change_shift(m: Row, node: Row) -> None:
    shift = row(SHIFT, m.shifts, node.first_shift + node.shift)
    node.owed += node.on_duty - shift.servers
    node.on_duty, node.most_to_come = shift.servers, shift.most_to_come
    for number in range(node.server_count if node.owed < 0 else 0):
        server = server_at(m, node, number)
        if node.owed < 0 and server.off_duty:
            server.off_duty = False
            node.owed += 1
            node.down += server.down
            put_back(m, node, number)
    node.attending = node.on_duty + node.owed
    for number in range(node.server_count - 1 if node.owed else -1, -1, -1):
        if server_at(m, node, number).job < 0:
            send_home(m, node, number)
    while node.owed and node.at_end != FINISHES and last_in_service(m, node) >= 0:
        job = last_in_service(m, node)
        interrupt(m, node, job, node.at_end == RESTARTS)
        send_home(m, node, job_at(m, job).server)

    node.shift += 1
    if node.shift == node.shift_count:
        if node.period == math.inf:
            return
        node.shift, node.cycle = 0, node.cycle + 1
    start = row(SHIFT, m.shifts, node.first_shift + node.shift).start
    node.change_time = node.cycle * node.period + start if node.cycle else start
    _change_at(m, node, node.change_time, _SHIFT, node.number)


@part
def _renew(m: Row, node: Row, number: int) -> None:
    server = server_at(m, node, number)
    server.life = draw(m, node.uptime_stock)
    if not node.wears:
        server.due = m.clock + server.life
        _change_at(m, node, server.due, FAIL, node.first_server + number)


@part
def _fail(m: Row, node: Row, number: int) -> None:
    server = server_at(m, node, number)
    server.down = True
    node.down += not server.off_duty
    take_off(m, node, number)
    if server.running:
        interrupt(m, node, server.job, False)
    if server.job < 0:
        send_home(m, node, number)
    server.due = m.clock + draw(m, node.repair_stock)
    _change_at(m, node, server.due, MEND, node.first_server + number)


@part
def _mend(m: Row, node: Row, number: int) -> None:
    server = server_at(m, node, number)
    server.down = False
    node.down -= not server.off_duty
    put_back(m, node, number)
    _renew(m, node, number)
