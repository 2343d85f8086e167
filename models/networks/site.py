"""A node during a run: its station, and who may come in."""

from __future__ import annotations

import math
from collections import deque
from types import TracebackType
from typing import Any, Self

import simpy

from queuesim import Customer, Memory, Monitor, ProcessorSharing, ServerPool, System, Visit
from queuesim.authoring import SLACK, Blocking, MemoryUse, PreemptivePool, balking_chance, lines, one_by_one
from queuesim_models.networks.deadlock import check_for_deadlock
from queuesim_models.networks.layout import Layout


class Site:
    """Gives out the places at a node, first to those who were blocked first.

    Attributes:
        present: the places that are taken, also by those who are on their way in.
        awaited: the places that are being waited for, in order.
        blocked: the places at other nodes that customers who sit here are waiting for.
    """

    def __init__(self, name: str, layout: Layout, system: System) -> None:
        node = self.node = layout.nodes[name]
        self.name, self.env, self.present = name, system.env, 0
        self.awaited: deque[Place] = deque()
        self.blocked: dict[Place, None] = {}
        self.memory = Memory(node.memory)
        self.can_fill, self.blocks = node.can_fill, node.blocks
        self._holders: dict[Customer, Place] = {}  # only where they can be pushed out
        self._balking = one_by_one(system.streams.uniforms(f"balking at {name}"))
        monitors: list[Monitor] = [MemoryUse()] if layout.has_sizes(name) else []
        if layout.blocks:
            monitors.append(Blocking(layout.class_names))
        self.station: Any = system.add(name, self._build(layout, system), monitors=monitors)
        if staff := self.station._staff:
            staff.on_change = self.wake

    def _build(self, layout: Layout, system: System) -> ServerPool | ProcessorSharing:
        node = self.node
        if node.shares:
            return ProcessorSharing(system.env)
        impatient = any(map(layout.is_impatient, layout.steps_at[self.name]))
        priorities, purpose = layout.priorities(self.name), f"order at {self.name}"
        line = lines.line_for(node.discipline, priorities, system.streams, purpose, with_exits=impatient)
        pool = PreemptivePool if node.preemptive else ServerPool
        return pool(system.env, node.servers, line=line, impatient=impatient, breakdowns=node.breakdowns)

    def balks(self) -> bool:
        """Whether a customer who sees those present turns away."""
        return next(self._balking) < balking_chance(self.node.balking, self.present)

    def grant(self, place: Place, *, by_right: bool = False) -> bool:
        """Give out a place if there is one. One who has just given its own back has it `by_right`, if its size fits."""
        if self.can_fill:
            is_full = self.present >= getattr(self.station, "attending", 1) + self.node.waiting_room
            if (is_full and not by_right) or not self.memory.claim(place.size):
                return False
        self.present += 1
        place.is_granted = True
        return True

    def insist(self, place: Place) -> None:
        """The last try for a place, in which an urgent customer may push out another."""
        if not self.grant(place) and self.node.push_out and (pushed := self.station.push_out(place.priority)):
            self.give_back(self._holders[pushed])
            self.grant(place, by_right=True)

    def could_fit(self, place: Place) -> bool:
        """Whether the place is worth waiting for."""
        return self.blocks and place.size <= self.node.memory * SLACK

    def give_back(self, place: Place) -> None:
        """Free a place, if it was given out. It is for `wake` to pass it on."""
        if place.is_granted:
            place.is_granted = False
            self.present -= 1
            if self.can_fill:
                self.memory.release(place.size)
                self._holders.pop(place.visitor, None)

    def wait(self, place: Place, sitting: Site | None) -> None:
        """Put a place in line, for a customer who meanwhile sits at another node or outside."""
        place.turn, place.sitting = self.env.event(), sitting
        self.awaited.append(place)
        if sitting:
            sitting.blocked[place] = None
            check_for_deadlock(sitting)

    def stop_waiting(self, place: Place) -> None:
        """Take a place out of the line."""
        self.awaited.remove(place)
        if place.sitting:
            del place.sitting.blocked[place]

    def wake(self) -> None:
        """Give the places that are free to those who wait for them."""
        while self.awaited and self.grant(first := self.awaited[0]):
            self.stop_waiting(first)
            assert first.turn is not None
            first.turn.succeed()
        if self.awaited:
            check_for_deadlock(self)

    def visit(self, place: Place) -> Visit:
        """The visit for which a place was given out."""
        customer = place.customer
        customer.step, customer.size = place.step, place.size
        customer.patience, customer.priority = place.patience, place.priority
        visit: Visit = self.station.visit(customer, place.service, stay=True)
        if self.node.push_out:
            place.visitor = visit.customer
            self._holders[visit.customer] = place
        if self.awaited:
            check_for_deadlock(self)
        return visit

    def is_stuck(self) -> bool:
        """Whether no place here can come free, or be added, until a blocked customer moves on."""
        station, staff = self.station, self.station._staff
        if not (self.blocked and self.awaited) or self.present > station.in_system:
            return False
        servers = staff.most_to_come if staff else self.node.servers
        if self.present < servers + self.node.waiting_room and self.memory.fits(self.awaited[0].size):
            return False
        if len(self.blocked) == self.present:
            return True
        others_cannot_start = len(self.blocked) >= (math.inf if self.node.shares else servers)
        return others_cannot_start and len(self.blocked) + station.in_queue == self.present and not station._deadlines


class Place:
    """A customer's claim to its next visit, with what it will need there. At the end of a `with` it is given up.

    Attributes:
        turn: if the place has to be waited for, the event that fires when it is granted.
        may_retry: whether it was refused only for the want of room. The services that end at this instant may yet
            free some, and so may the first link of a line of unblocking, but a later link may come too late.
    """

    is_granted = may_retry = False
    turn: simpy.Event | None = None
    sitting: Site | None = None
    onward: Place | None = None

    def __init__(
        self, customer: Customer, site: Site, step: int, service: float, size: float, patience: float, priority: int
    ) -> None:
        self.customer = self.visitor = customer
        self.site, self.step = site, step
        self.service, self.size, self.patience, self.priority = service, size, patience, priority

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if kind is None or issubclass(kind, simpy.Interrupt):
            if kind is not None and self.onward is not None:
                self.onward.__exit__(kind, error, traceback)
            if self.turn is not None and not self.turn.triggered:
                self.site.stop_waiting(self)
            self.site.give_back(self)
            if self.site.awaited:
                self.site.wake()
