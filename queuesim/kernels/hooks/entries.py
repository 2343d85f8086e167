"""For each kind of hook, the code that calls it from the kernel and turns its answer into one number.

An answer that is out of range raises an error, like the hook itself may.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from queuesim.kernels.hooks.views import machine_of, number_of
from queuesim.kernels.network.tables import INTEGER, Row, job_at, node_at, part, row, step_at

Entry = Callable[[Any, Any, int, Any], float]  # of (the parameters, the customer, the server, the system)


def admit(hook: Any) -> Entry:
    return lambda own, customer, server, system: 1.0 if hook(own, customer, system) else 0.0


def service_time(hook: Any) -> Entry:
    return lambda own, customer, server, system: _checked(hook(own, customer, server, system), 0.0)


def priority_of(hook: Any) -> Entry:
    return lambda own, customer, server, system: _checked(hook(own, customer, system), -math.inf)


def choose_server(hook: Any) -> Entry:
    return lambda own, customer, server, system: _server(machine_of(system), hook(own, customer, system))


def choose(hook: Any) -> Entry:
    return lambda own, customer, server, system: _server(machine_of(system), hook(own, customer, system.station))


def first_node(hook: Any) -> Entry:
    return lambda own, customer, server, system: _checked(_step(system, hook(own, customer, system)), 0.0)


def next_node(hook: Any) -> Entry:
    def entry(own: Any, customer: Any, server: int, system: Any) -> float:
        here = system.names[job_at(machine_of(system), system.job).node]
        return _step(system, hook(own, customer, here, system))

    return entry


@part
def _checked(value: float, least: float) -> float:
    if not least <= value < math.inf:
        raise ValueError("out of range")
    return value + 0.0


@part
def _server(m: Row, chosen: int | None) -> float:
    if chosen is None:
        return -1.0
    if not 0 <= chosen < node_at(m, 0).server_count or chosen % 1:
        raise ValueError("no such server")
    return chosen + 0.0


@part
def _step(system: Any, name: str | None) -> float:
    """The step at the named node: the one that the routes chose, unless the hook has chosen otherwise."""
    m = machine_of(system)
    job = job_at(m, system.job)
    if name is None:
        return float(step_at(m, m.step_count + job.kind).closing_step)
    node = number_of(system.names, str(name))
    if job.onward >= 0 and step_at(m, job.onward).node == node:
        return float(job.onward)
    return _checked(row(INTEGER, m.step_of, job.kind * m.node_count + node).value, 0.0)
