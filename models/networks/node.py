"""One station of a network."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from queuesim import Breakdowns, InputError, Shifts
from queuesim.authoring import (
    Description,
    Law,
    as_balking,
    as_distribution,
    as_servers,
    as_service,
    check_breakdowns,
    checks,
    lines,
)


class Node(Description):
    """One station of a `Network`: equal servers with one queue, a shared processor, or a pure delay.

    `service`, `size`, `patience` and `initial` may each be given by class, as `{"web": ..., "batch": ...}`.

    Args:
        service: The law of a service, or a function of the sizes such as `Linear`. The default, None, takes the
            services from a `Trace`.
        servers: The number of servers, or `Shifts`. The default is 1, and `math.inf` makes the node a delay.
        waiting_room: The number of waiting places, not counting those at a server. By default it is unlimited.
        patience: The law of the time for which a customer will wait here before it leaves the network. By default
            nobody gives up, unless a `Trace` gives a patience.
        balking: The chance that one who finds k here leaves the network instead. It is a function of k, or a list for
            k = 0, 1, ... whose last entry holds from there on. By default nobody balks.
        discipline: The order of service within each priority: "fifo" (the default), "lifo", "random" or "shortest".
            With "sharing" the node is one processor that all share equally.
        priority: `{class: number}`, where a lower number is served first. By default each `Flow`'s own priority holds.
        preemptive: Whether a more urgent class interrupts a service, which later resumes. By default it waits.
        push_out: Whether, with `preemptive`, one who finds no room takes the place of a less urgent customer. By
            default it is lost.
        breakdowns: How the servers fail and are repaired, as `Breakdowns`. By default they never fail.
        initial: The number of customers who are here at time 0. By default the node starts empty.
        memory: The room for the sizes of all who are here. By default it is unlimited.
        size: The law of a size, which is drawn for each visit. The default, None, takes the sizes from a `Trace`, or
            gives the customers none.
        when_full: What happens to a customer who finds no room. With "lose", the default, it is lost. With "block" it
            keeps its server at the node before until there is room.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import Node
        >>> ward = Node(service=qs.Exponential(mean=3), servers=12, waiting_room=0, when_full="block")
        >>> ward.blocks
        True
    """

    service: Any = None
    servers: Any = 1
    waiting_room: float = math.inf
    patience: Law = None
    balking: Callable[[int], float] | Sequence[float] | None = None
    discipline: str = "fifo"
    priority: Mapping[str, int] | None = None
    preemptive: bool = False
    push_out: bool = False
    breakdowns: Breakdowns | None = None
    initial: int | Mapping[str, int] = 0
    memory: float = math.inf
    size: Law = None
    when_full: str = "lose"
    _tables = ("service", "patience", "priority", "initial", "size")

    def check(self) -> None:
        self.service = _each("service", self.service, as_service)
        self.size = _each("size", self.size, as_distribution)
        self.patience = _each("patience", self.patience, as_distribution)
        self.initial = _each("initial", self.initial, checks.whole)
        if self.priority is not None and not is_by_class(self.priority):
            raise InputError(f"priority must be like {{'urgent': 0, 'routine': 1}}, not {self.priority!r}")
        self.priority = _each("priority", self.priority, checks.whole)
        self.servers = as_servers("servers", self.servers)
        self.waiting_room = checks.whole_or_unlimited("waiting_room", self.waiting_room)
        self.memory = checks.number("memory", self.memory, unlimited=True)
        self.balking = as_balking(self.balking)
        self.discipline = checks.choice("discipline", self.discipline, [*lines.DISCIPLINES, "sharing"])
        self.when_full = checks.choice("when_full", self.when_full, ("lose", "block"))
        self.preemptive = checks.flag("preemptive", self.preemptive)
        check_breakdowns(self.breakdowns, self.servers)
        if checks.flag("push_out", self.push_out):
            if not self.preemptive or math.isinf(self.waiting_room):
                raise InputError("push_out needs preemptive=True and a limited waiting_room")
            if self.when_full == "block" or math.isfinite(self.memory):
                raise InputError('push_out cannot go with when_full="block" or a limited memory')
        if self.shares:
            self._check_sharing()

    def _check_sharing(self) -> None:
        if self.servers != 1:
            raise InputError(f'with discipline="sharing" there is one processor, so servers cannot be {self.servers}')
        for name in ("patience", "priority", "preemptive", "breakdowns"):
            if getattr(self, name):
                raise InputError(f'with discipline="sharing" everyone is always in service, so {name} does not apply')

    @property
    def shares(self) -> bool:
        """Whether the node is a shared processor."""
        return self.discipline == "sharing"

    @property
    def is_delay(self) -> bool:
        """Whether there is a server for everyone."""
        return self.servers == math.inf

    @property
    def can_fill(self) -> bool:
        """Whether the node has a limit on its places or on its memory."""
        return math.isfinite(self.memory) or (math.isfinite(self.waiting_room) and not self.is_delay)

    def is_filled_by(self, customers: float, largest_size: float) -> bool:
        """Whether one of so many customers could ever find no place here, or no room in the memory.

        :meta private:
        """
        servers = self.servers.servers.min() if isinstance(self.servers, Shifts) else self.servers
        too_large = largest_size > 0 and customers * largest_size > self.memory
        return customers > servers + self.waiting_room or too_large

    @property
    def blocks(self) -> bool:
        """Whether the node can hold a customer up at the one before it."""
        return self.when_full == "block" and self.can_fill

    @property
    def first_places(self) -> float:
        """The number of places at time 0."""
        return self.waiting_room + (self.servers.at(0) if isinstance(self.servers, Shifts) else self.servers)

    def of_class(self, parameter: str, name: str) -> Any:
        """The value of a parameter for one class, or None if it is given by class and not for this one.

        :meta private:
        """
        value = getattr(self, parameter)
        return value.get(name) if is_by_class(value) else value


def is_by_class(value: object) -> bool:
    """Whether a parameter is given for each class. A table with numbers for keys is a distribution instead."""
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def _each(name: str, value: Any, checked: Callable[[str, Any], Any]) -> Any:
    if is_by_class(value):
        return {key: checked(f"{name}[{key!r}]", own) for key, own in value.items()}
    return None if value is None else checked(name, value)
