"""The SimPy engine, which defines what every model does."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from queuesim.basics import limits
from queuesim.basics.errors import InputError
from queuesim.basics.records import Columns, at_most
from queuesim.engines.system import System
from queuesim.resources.customer import Customer

BLOCK = 1024


def run_simpy(system: System, blocks: Iterable[Columns]) -> Iterator[Columns]:
    """Feed the blocks to the system, and yield each record once all earlier customers have left too."""
    env = system.env
    held: list[Customer] = []
    types: dict[str, Any] = {}
    for block in at_most(blocks, BLOCK):
        types = {name: column.dtype for name, column in block.items()}
        customers = _customers(block)
        held += customers
        limits.check_held(len(held))
        env.feed(customers, system.arrive, system.station.dispatch)
        gone = next((index for index, customer in enumerate(held) if not customer.gone), len(held))
        if gone:
            yield _records(held[:gone], types)
            del held[:gone]
    while system.in_system:
        if math.isinf(env.peek()):
            raise InputError(
                f"{system.in_system} customers never leave: check that choose_server names a server in "
                "the end, and that the last station calls system.leave"
            )
        env.step()
    if held:
        yield _records(held, types)


def _customers(block: Columns) -> list[Customer]:
    given = ("arrival", "size", "service")
    customers = list(map(Customer, *(block[name].tolist() for name in given)))
    for name in block:
        if name not in given:
            for customer, value in zip(customers, block[name].tolist()):
                setattr(customer, name, value)
    return customers


def _records(customers: list[Customer], types: dict[str, Any]) -> Columns:
    types = types | {"start": float, "departure": float, "server": np.int64}
    return {name: np.fromiter(map(attrgetter(name), customers), dtype, len(customers)) for name, dtype in types.items()}
