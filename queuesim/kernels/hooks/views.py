"""What a hook is given inside the kernel: read-only tuples with the attributes that it would find under SimPy."""

from __future__ import annotations

import ctypes
import inspect
import operator
from collections import namedtuple
from collections.abc import Callable, Collection
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, overload, overload_method

from queuesim.kernels.network.places import balks, has_room
from queuesim.kernels.network.routing import choose
from queuesim.kernels.network.servers import is_free, lowest_free
from queuesim.kernels.network.tables import INTEGER, MACHINE, SHARING, Row, job_at, node_at, part, row, step_at

Memory = namedtuple("Memory", "used capacity free limit")
Station = namedtuple("Station", "in_system in_queue busy servers on_duty free")
Separate = namedtuple("Separate", "in_queue busy servers free present routed")
System = namedtuple("System", "now in_system in_queue station memory rng machine job")
Network = namedtuple("Network", "now in_system rng machine job names")
Parent = namedtuple("Parent", "nothing")  # what `super()` gives

_tuple_named: Callable[[str, list[str]], Any] = namedtuple
_OF_CUSTOMER = ("arrival", "size", "service", "start", "server", "patience", "priority", "kind", "draw")
_STATE = ("state_address", "state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double", "bit_generator")


def addresses_of(rng: np.random.Generator) -> np.ndarray:
    """What compiled code needs in order to draw from this very generator."""
    given = rng.bit_generator.ctypes
    pointers = [given.state, given.next_uint64, given.next_uint32, given.next_double, given.bit_generator]
    return np.array([given.state_address, *(ctypes.cast(each, ctypes.c_void_p).value for each in pointers)], np.uint64)


def _rng_at(typing: Any, address: Any) -> Any:
    generator = numba.typeof(np.random.default_rng(0))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.inttoptr(arguments[0], cgutils.intp_t.as_pointer())
        bits = cgutils.create_struct_proxy(types.NumPyRandomBitGeneratorType("bit_generator"))(context, builder)
        for place, name in enumerate(_STATE):
            setattr(bits, name, builder.load(cgutils.gep(builder, words, place)))
        made = cgutils.create_struct_proxy(generator)(context, builder)
        made.bit_generator = bits._getvalue()
        return made._getvalue()

    return generator(numba.int64), build


rng_at = intrinsic(_rng_at)


@part
def machine_of(system: Any) -> Row:
    return row(MACHINE, system.machine, 0)


def customer_view(columns: Collection[str]) -> Callable[..., Any]:
    """`view(m, job)`. An attribute that these customers lack under SimPy is missing here too."""
    customer = _tuple_named("Customer", [name if name in columns else f"no_{name}" for name in _OF_CUSTOMER])

    @part
    def view(m: Row, number: int) -> Any:
        job = job_at(m, number)
        priority = step_at(m, job.step).priority
        return customer(
            job.came, job.size, job.service, job.start, job.server, job.patience, priority, job.kind, job.draw
        )

    return view


@part
def _free_servers(m: Row, node: Row) -> list[int]:
    return [server for server in range(node.server_count) if is_free(m, node, server)]


@part
def _idle_servers(m: Row, node: Row) -> list[int]:
    return [server for server in range(node.server_count) if not row(INTEGER, m.counts, server).value]


@part
def _nothing(m: Row, node: Row) -> None:
    return None


@part
def _pool(m: Row, node: Row, free: Any) -> Any:
    servers = node.server_count or node.most_busy
    if node.discipline == SHARING:  # Nobody waits there, not even the rest of a batch that is being taken in.
        return Station(node.inside, 0, min(node.busy, 1), servers, node.on_duty, free)
    return Station(node.inside, node.waiting, node.busy, servers, node.on_duty, free)


@part
def _separate(m: Row, node: Row, free: Any) -> Any:
    present = numba.carray(_pointer(m.counts), node.server_count)
    return Separate(node.inside - node.busy, node.busy, node.server_count, free, present, node.turns)


def _as_pointer(typing: Any, address: Any) -> Any:
    pointer = types.CPointer(numba.int64)
    return pointer(numba.int64), lambda context, builder, _, given: builder.inttoptr(
        given[0], context.get_value_type(pointer)
    )


_pointer = intrinsic(_as_pointer)


def system_view(*, separate: bool, lists_free: bool) -> Callable[..., Any]:
    """`view(m, job, now)` for one station. The list of free servers is made only for a hook that may read it."""
    station_of = _separate if separate else _pool
    free_of = (_idle_servers if separate else _free_servers) if lists_free else _nothing

    @part
    def view(m: Row, number: int, now: float) -> Any:
        node = node_at(m, 0)
        memory = Memory(node.used, node.capacity, max(node.capacity - node.used, 0.0), node.limit)
        station = station_of(m, node, free_of(m, node))
        return System(now, node.inside, station.in_queue, station, memory, rng_at(m.rng), m.address, number)

    return view


def network_view(names: tuple[str, ...]) -> Callable[..., Any]:
    """`view(m, job, now)` for a network with these nodes."""

    @part
    def view(m: Row, number: int, now: float) -> Any:
        present = m.present - (job_at(m, number).node < 0)  # One who has just arrived is not counted yet.
        return Network(now, present, rng_at(m.rng), m.address, number, names)

    return view


@part
def number_of(names: tuple[str, ...], name: str) -> int:
    """The place of a node among the names."""
    for number in range(len(names)):
        if names[number] == name:
            return number
    raise KeyError("there is no such node")


def _is(given: Any, kind: type) -> bool:
    return getattr(given, "instance_class", None) is kind


def _method(kind: type, name: str, function: Callable[..., Any]) -> None:
    """Give a kind of tuple a method."""

    def choose_it(*given: Any) -> Any:
        return function if _is(given[0], kind) else None

    choose_it.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    overload_method(types.BaseNamedTuple, name, strict=False)(choose_it)


@overload(operator.getitem)
def _node_by_name(system: Any, name: Any) -> Any:
    def station(system: Any, name: Any) -> Any:
        return _pool(machine_of(system), node_at(machine_of(system), number_of(system.names, name)), None)

    return station if _is(system, Network) and isinstance(name, types.UnicodeType | types.StringLiteral) else None


@part
def by_the_routes(system: Any, step: int, here: int) -> str | None:
    """The node to which the routes lead. The step that they chose is kept, in case the hook agrees."""
    m = machine_of(system)
    chosen = job_at(m, system.job).onward = choose(m, step_at(m, step), here)
    return system.names[step_at(m, chosen).node] if chosen >= 0 else None


def _admit(parent: Any, customer: Any, system: Any) -> bool:
    node, job = node_at(machine_of(system), 0), job_at(machine_of(system), system.job)
    return not balks(machine_of(system), node, job) and has_room(node, job.size, False)


def _choose_server(parent: Any, customer: Any, system: Any) -> int:
    return lowest_free(machine_of(system), node_at(machine_of(system), 0))


def _first_node(parent: Any, customer: Any, system: Any) -> str | None:
    return by_the_routes(system, machine_of(system).step_count + job_at(machine_of(system), system.job).kind, -1)


def _next_node(parent: Any, customer: Any, node: str, system: Any) -> str | None:
    job = job_at(machine_of(system), system.job)
    return by_the_routes(system, job.step, job.node)


_method(Memory, "fits", lambda memory, size: memory.used + size <= memory.limit)
_method(Parent, "admit", _admit)
_method(Parent, "choose_server", _choose_server)
_method(Parent, "service_time", lambda parent, customer, server, system: customer.service)
_method(Parent, "first_node", _first_node)
_method(Parent, "next_node", _next_node)


@part
def parent() -> Any:
    """Stands in for `super`."""
    return Parent(0)
