"""Where a job goes next, and what it needs there. Mirrors a network's `Traffic`."""

from __future__ import annotations

from queuesim.kernels.network.calls import ask
from queuesim.kernels.network.tables import (
    BY_LENGTH,
    IN_TURN,
    OPTION,
    Row,
    draw,
    hot,
    job_at,
    node_at,
    part,
    row,
    step_at,
)


@hot
def next_step(m: Row, number: int, step: int, hook: int) -> int:
    """Where a job goes after this step or entry: by the user's hook if there is one, and otherwise by the routes."""
    job = job_at(m, number)
    if not hook:
        return choose(m, step_at(m, step), job.node)
    job.onward = -1
    answer = ask(m, hook, number, -1, m.clock)
    return int(answer) if answer == answer else 0


@hot
def choose(m: Row, step: Row, here: int) -> int:
    """The step that follows this one, or -1, for a job that is at the node `here`."""
    chosen = 0
    if step.rule == BY_LENGTH:
        chosen = _shortest(m, step, here)
    elif step.rule == IN_TURN:
        chosen = step.turns % step.option_count
        step.turns += 1
    elif step.option_count > 1:
        uniform, left = draw(m, step.turn_stock), step.option_count
        while left > 1:  # a binary search with no branch to guess
            half = left >> 1
            chosen += half * (row(OPTION, m.options, step.first_option + chosen + half - 1).limit <= uniform)
            left -= half
    return row(OPTION, m.options, step.first_option + chosen).step


@part
def _shortest(m: Row, step: Row, here: int) -> int:
    least, ties = 2**62, 0
    for option in range(step.option_count):
        length = _length(m, step, option, here)
        if length < least:
            least, ties = length, 0
        ties += length == least
    passed = int(draw(m, step.turn_stock) * ties)
    for option in range(step.option_count):
        passed -= _length(m, step, option, here) == least
        if passed < 0:
            return option
    return 0


@hot
def _length(m: Row, step: Row, option: int, here: int) -> int:
    node = step_at(m, row(OPTION, m.options, step.first_option + option).step).node
    return node_at(m, node).present - (node == here)


@hot
def draw_needs(m: Row, job: Row, number: int) -> Row:
    """Make this step a job's next, and give its node."""
    step = step_at(m, number)
    job.onward = number
    job.next_size = draw(m, step.size_stock) if step.size_stock >= 0 else job.own_size
    job.next_patience = draw(m, step.patience_stock) if step.patience_stock >= 0 else job.own_patience
    job.next_service = job.own_service
    if step.service_stock >= 0:
        job.next_service = step.per_size * job.next_size + draw(m, step.service_stock)
    return node_at(m, step.node)
