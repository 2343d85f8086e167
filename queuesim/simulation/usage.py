"""Who used each resource of a run. That tells how its measures are to be read, and betrays some slips."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import simpy

from queuesim.engines.places import Place
from queuesim.engines.system import System
from queuesim.monitors.block import Block
from queuesim.simulation.accounts import Account

_MANY = 100  # With fewer customers, a short replication may miss something by chance.


@dataclass
class _Visits:
    """Whether a place had any visit by a customer, any by a background process, and any that lasted."""

    by_customers: bool = False
    by_others: bool = False
    lasted: bool = False


class Usage:
    """Looks at the blocks of a run as they are measured."""

    def __init__(self, system: System, *, has_arrivals: bool, replicated: bool) -> None:
        self._system, self._has_arrivals = system, has_arrivals
        self._enough = _MANY if replicated else 1
        self._at: dict[Place, _Visits] = defaultdict(_Visits)
        self._customers, self._stays_lasted = 0, False

    def look(self, stays: Block | None, accounts: Iterable[Account]) -> None:
        """Take in the latest stretch."""
        if stays is not None:
            self._customers += len(stays)
            self._stays_lasted = self._stays_lasted or _any_lasted(stays)
        for account in accounts:
            if (block := account.ledger.block) is not None:
                seen = self._at[account.place]
                for owners in (block.customer, block.later.customer):
                    seen.by_customers = seen.by_customers or owners.max(initial=-1) >= 0
                    seen.by_others = seen.by_others or owners.min(initial=0) < 0
                seen.lasted = seen.lasted or _any_lasted(block)

    def faults(self) -> list[str]:
        """Signs that a part of the model never ran."""
        system, found = self._system, []
        if not self._has_arrivals and not system.env.steps and system.env.peek() == simpy.core.Infinity:
            found.append("nothing happened in the run. In setup, start each process with system.env.process(...).")
        if system.wiring.admission is not None or self._customers < self._enough:
            return found
        if system.wiring.station is not None and not self._at[system.wiring.station].by_customers:
            found.append(
                "no customer visited the model's station, so its parameters had no effect. To go through it, write: "
                "return (yield from super().process(customer, system))"
            )
        elif self._customers >= _MANY and not self._stays_lasted and any(map(self._is_used_server, system.places)):
            found.append(
                "every customer left at the instant that it came. Look for a timeout, or a process that the customer "
                "starts, with no yield before it."
            )
        elif self._customers >= _MANY and self._holds_nothing():
            found.append(
                "no resource was held for any time, so nobody could wait. Look for a timeout that stands outside its "
                "with block, or has no yield before it."
            )
        return found

    def notes(self) -> list[str]:
        """What a reader of the resources' measures might take for something else."""
        found = []
        for place, seen in list(self._at.items()):
            name = place.name
            if not place.shown:
                continue
            if seen.by_customers and seen.by_others and not name.endswith(".put"):
                found.append(
                    f"The measures of {name} mix the visits of customers with those of background processes. To see "
                    f"the customers alone, give them a customer.kind, and read measures such as mean_wait[{name},kind]."
                )
            if self._is_used_server(place) and not seen.lasted and self._system.env.steps >= _MANY:
                found.append(
                    f"No visit to {name} took any time. Is its timeout outside the with block, or not yielded?"
                )
            if isinstance(place.resource, simpy.Store) and place.level:
                found += self._of_store(place)
        return found

    def _of_store(self, gets: Place) -> list[str]:
        name, store = gets.name, gets.resource
        puts = next(place for place in self._system.places if place.resource is store and place is not gets)
        if self._at[gets].by_customers:
            return [f"utilization[{name}] is how full that store is."] if store.capacity < float("inf") else []
        if self._at[puts].by_customers:
            return [
                f"The time that items spend in {name} shows in mean_level[{name}], and not in any wait. "
                f"mean_wait[{name}] is the wait of the processes that take them out."
            ]
        return []

    def _holds_nothing(self) -> bool:
        """Whether servers are all that the model has, and no visit to one lasted."""
        places = self._system.places
        return bool(places) and all(self._is_used_server(place) and not self._at[place].lasted for place in places)

    def _is_used_server(self, place: Place) -> bool:
        seen = self._at[place]
        return isinstance(place.resource, simpy.Resource) and (seen.by_customers or seen.by_others)


def _any_lasted(block: Block) -> bool:
    return len(block.later) > 0 or bool((block.sojourn > 0).any())
