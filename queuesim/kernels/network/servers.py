"""Which of a pool's servers are free, away or wearing out. Mirrors `resources/staff.py` and its parts."""

from __future__ import annotations

from numba.cpython.unsafe.numbers import trailing_zeros

from queuesim.basics.clock import CHANGE, TIE
from queuesim.kernels.network.agenda import WEAR_OUT, schedule
from queuesim.kernels.network.lines import heap_add, heap_remove, line_at
from queuesim.kernels.network.tables import INTEGER, Row, hot, job_at, part, row, server_at


@hot
def _word(m: Row, node: Row, server: int) -> Row:
    """Each server has a bit, which is set while it is free."""
    return row(INTEGER, m.free_bits, node.first_word + (server >> 6))


@hot
def lowest_free(m: Row, node: Row) -> int:
    """The free server with the lowest number. There must be one. Servers that are not told apart count as 0."""
    if not node.server_count:
        return 0
    first = 0
    while not _word(m, node, first).value:
        first += 64
    return first + trailing_zeros(_word(m, node, first).value)


@hot
def is_free(m: Row, node: Row, server: int) -> bool:
    return _word(m, node, server).value >> (server & 63) & 1 == 1


@hot
def take(m: Row, node: Row, server: int) -> None:
    """A free server stops being so."""
    _word(m, node, server).value &= ~(1 << (server & 63))
    node.free -= 1


@hot
def free_if_there(m: Row, node: Row, number: int) -> None:
    """Make a server free, unless it has a customer or is away."""
    server = server_at(m, node, number)
    if server.job < 0 and not server.absent:
        _word(m, node, number).value |= 1 << (number & 63)
        node.free += 1


@part
def take_off(m: Row, node: Row, number: int) -> None:
    """There is one more reason for which a server cannot take a customer."""
    if is_free(m, node, number):
        take(m, node, number)
    server_at(m, node, number).absent += 1


@part
def put_back(m: Row, node: Row, number: int) -> None:
    """There is one reason fewer."""
    server_at(m, node, number).absent -= 1
    free_if_there(m, node, number)


@part
def send_home(m: Row, node: Row, number: int) -> None:
    """If more servers are there than are on duty, this one, who has no customer, goes."""
    server = server_at(m, node, number)
    if node.owed and not server.off_duty:
        node.owed -= 1
        node.attending -= 1
        node.down -= server.down
        server.off_duty = True
        take_off(m, node, number)


@part
def note_start(m: Row, node: Row, number: int, now: float) -> None:
    """What the parts of a pool do when the service of a job starts."""
    job = job_at(m, number)
    if node.ranked:
        heap_add(m, line_at(m, node.pile), -job.line, -job.turn, number)
    if node.wears:
        server = server_at(m, node, job.server)
        server.due = now + server.life
        server.wear = schedule(m, server.due * CHANGE, WEAR_OUT, node.first_server + job.server)


@part
def note_stop(m: Row, node: Row, job: Row, now: float) -> None:
    """What they do when it ends, or is broken off."""
    if node.ranked:
        heap_remove(m, line_at(m, node.pile), job.place, True)
    server = server_at(m, node, job.server)
    if node.wears and server.wear:
        if server.due - now > TIE * now:
            server.life, server.wear = server.due - now, 0
        else:
            server.spent = True
            node.holds += 1
