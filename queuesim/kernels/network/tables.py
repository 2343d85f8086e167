"""The kernel's state: numpy tables of records, and one `MACHINE` record that holds their addresses.

Compiled functions pass that one record around, as `m`, where passing each array would cost more than the work itself.
A link to another row is its number, and -1 is none.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

Row = Any  # one record of a table, by reference


def _record(floats: str = "", integers: str = "") -> np.dtype[Any]:
    return np.dtype([(name, np.float64) for name in floats.split()] + [(name, np.int64) for name in integers.split()])


FLOAT, INTEGER = _record("value"), _record(integers="value")
MACHINE = _record(
    "clock begin before "  # The stretch that is being run goes from `begin` to `before`.
    "last_departure deadlock_time failure_time overslept",
    "jobs nodes steps step_of options servers free_bits lines entries events stocks balking shifts searched "  # tables
    "tallies in_time times levels samples visits "  # the tables of statistics
    "in_arrival in_kind in_step in_service in_size in_patience in_draw "  # input columns, of which any may be 0
    "out_arrival out_start out_departure out_wait out_blocked out_kind out_outcome out_source out_server out_service "
    "admit service_time choose_server priority_of first_node next_node "  # the user's hooks, or 0
    "address parameters rng counts failed_hook "  # what those are given, and which has failed
    "node_count step_count time_count top_level "
    "event_count event_room has_hole sequence handled entries_used free_job "
    "next_input input_count inputs_ended in_batch first_pending last_pending "  # arrivals, and the nodes they woke
    "rows spare_row born wanted present counted awaited "  # the stays
    "slot next_slot stretch sample_count sample_room salt visit_count visit_room keeps_visits "
    "tallied routed by_class halt deadlocked search",
)
JOB = _record(
    "arrival start service end error left finish size patience key "  # this visit; `left` is the work to do
    "next_service next_size next_patience "  # the next one
    "came waited first_start blocked blocked_since own_service own_size own_patience draw",  # the whole stay
    "node step onward verdict holds server line turn "  # `onward` is the next step, and `verdict` if it has a place
    "event deadline "  # the keys of the events at which its service ends and at which it gives up, or 0
    "next previous place next_sitting previous_sitting "  # in a line or a heap, and among the blocked at its node
    "slot stretch row kind number",
)
NODE = _record(
    "last area queue_area busy_area emptied staying_area memory_area duty_area overtime_area down_area held "  # sums
    "period_began "  # the latest busy period
    "room capacity limit used used_error "  # the waiting room and the memory
    "virtual updated next_departure alarm "  # a shared processor
    "period change_time",  # shifts
    "number present inside waiting busy free "  # `present` counts places given out, and `inside` those who have come
    "holds attending most_busy discipline first_line line_count pile turns "  # `pile` is the heap of those in service
    "first_server server_count first_word has_parts detailed can_fill awaited first_awaited last_awaited "
    "seen ceiling periods opening "  # for the sample, and the busy periods
    "balking_count first_balking balking_stock order_stock preemptive pushes_out blocks deadlines ranked alarm_key "
    "is_pending next_pending sitting first_sitting searched just_asked declined "
    "on_duty owed most_to_come at_end first_shift shift_count shift cycle down wears uptime_stock repair_stock",
)
STEP = _record(
    "area last per_size last_served",  # `just_served` of those `served` left at that instant
    "node kind line priority rule first_option option_count turn_stock turns service_stock size_stock patience_stock "
    "ends_cycle may_overtake is_closed closing_step inside served just_served",
)
OPTION = _record("limit", "step")
SERVER = _record("since busy_time life due", "job running absent off_duty down wear spent node")
LINE = _record(integers="count first last start room")  # a linked list of jobs, or else `room` entries from `start`
ENTRY = _record("key", "order job")
EVENT = _record("time", "key")
STOCK = _record(integers="values next low")
SHIFT = _record("start", "servers most_to_come")
TALLY = _record("admitted wait sojourn waited blocked size lost lost_size gave_up refused")
SAMPLE = _record("wait sojourn", "node kind stretch ticket")
VISIT = _record("arrival start finish departure service size", "node outcome customer server kind stretch")

FIFO, LIFO, RANDOM, SHORTEST, SHARING = range(5)
BY_CHANCE, BY_LENGTH, IN_TURN = range(3)
FINISHES, RESUMES, RESTARTS = range(3)
DISCIPLINES = {"fifo": FIFO, "lifo": LIFO, "random": RANDOM, "shortest": SHORTEST, "sharing": SHARING}
RULES = {"chance": BY_CHANCE, "shortest": BY_LENGTH, "in turn": IN_TURN}
AT_END = {"finish": FINISHES, "resume": RESUMES, "restart": RESTARTS}


def part(function: Callable[..., Any], forceinline: bool = False) -> Any:
    """A part of the kernel, which only compiled code calls."""
    made = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=forceinline)(
        function
    )
    # Left alone, numba would compile it again for each constant that it is called with.
    template = made.get_call_template
    made.get_call_template = lambda args, named: template(tuple(map(numba.types.unliteral, args)), named)
    return made


def hot(function: Callable[..., Any]) -> Any:
    """A part that is copied into its callers, since nearly every event passes through it."""
    return part(function, forceinline=True)


def _row(typing: Any, kind: Any, address: Any, number: Any) -> Any:
    """`row(kind, address, number)` is that record of the table of this kind at this address."""
    record = kind.dtype

    def locate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = builder.mul(arguments[2], context.get_constant(numba.int64, record.size))
        return builder.inttoptr(builder.add(arguments[1], offset), context.get_value_type(record))

    return record(kind, numba.int64, numba.int64), locate


row = intrinsic(_row)


@hot
def job_at(m: Row, number: int) -> Row:
    return row(JOB, m.jobs, number)


@hot
def node_at(m: Row, number: int) -> Row:
    return row(NODE, m.nodes, number)


@hot
def step_at(m: Row, number: int) -> Row:
    return row(STEP, m.steps, number)


@hot
def server_at(m: Row, node: Row, server: int) -> Row:
    return row(SERVER, m.servers, node.first_server + server)


@hot
def draw(m: Row, number: int) -> float:
    """The next value of a stock. One that is running low halts the kernel after this event, to be filled."""
    stock = row(STOCK, m.stocks, number)
    stock.next += 1
    if stock.next >= stock.low:
        m.halt = True
    return row(FLOAT, stock.values, stock.next - 1).value
