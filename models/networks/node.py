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
    """Equal servers with one queue, a shared processor, or a pure delay.

    `service`, `size`, `patience` and `initial` may each be given by class, as `{"web": ..., "batch": ...}`.

    Args:
        service: the law of a service, or a function of the sizes such as `Linear`. None takes a trace's.
        servers: their number, or `Shifts`. `math.inf` makes the node a delay.
        waiting_room: the number of waiting places, not counting those at a server.
        patience: the law of the time for which a customer will wait here before it leaves the network.
        balking: the chance that one who finds n here leaves the network instead, as in `MultiServerQueue`.
        discipline: "fifo", "lifo", "random" or "shortest" within each priority, or "sharing".
        priority: `{class: number}`, in place of the classes' own priorities. A lower number is served first.
        preemptive: whether a more urgent class interrupts a service, which later resumes.
        push_out: with `preemptive`, whether one who finds no room takes the place of a less urgent customer.
        breakdowns: how the servers fail.
        initial: the number of customers who are here at time 0.
        memory: the room for the sizes of all who are here.
        size: the law of a size, which is drawn for each visit. None takes a trace's.
        when_full: whether a customer who finds no room is lost ("lose"), or stays at its last server ("block").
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

    @property
    def blocks(self) -> bool:
        """Whether the node can hold a customer up at the one before it."""
        return self.when_full == "block" and self.can_fill

    @property
    def first_places(self) -> float:
        """The number of places at time 0."""
        return self.waiting_room + (self.servers.at(0) if isinstance(self.servers, Shifts) else self.servers)

    def of_class(self, parameter: str, name: str) -> Any:
        """The value of a parameter for one class, or None if it is given by class and not for this one."""
        value = getattr(self, parameter)
        return value.get(name) if is_by_class(value) else value


def is_by_class(value: object) -> bool:
    """Whether a parameter is given for each class. A table with numbers for keys is a distribution instead."""
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def _each(name: str, value: Any, checked: Callable[[str, Any], Any]) -> Any:
    if is_by_class(value):
        return {key: checked(f"{name}[{key!r}]", own) for key, own in value.items()}
    return None if value is None else checked(name, value)
