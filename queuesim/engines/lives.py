"""Runs a model's `process` for each arrival."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from types import GeneratorType
from typing import TYPE_CHECKING, Any

import simpy

from queuesim.basics.errors import InputError
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST, SERVED, Outcome
from queuesim.resources.customer import Customer
from queuesim.resources.errand import leave_behind
from queuesim.resources.station import Station

if TYPE_CHECKING:
    from queuesim.engines.system import System

#: The return type of `process`: a generator that yields SimPy events, and returns an `Outcome` or nothing.
Steps = Generator[simpy.Event, Any, Outcome | None]

_NO_OUTCOME = (
    "some customers left as a visit of theirs was refused, given up or interrupted, and count as served because "
    "process returned nothing. Return qs.LOST, qs.ABANDONED or what super().process gave, and check that each "
    "request is yielded. If they do count as served, return qs.SERVED."
)


class _Life(simpy.Process):
    """A process that takes its first step at once, where SimPy would schedule an event for that."""

    def __init__(self, env: simpy.Environment, steps: Generator[simpy.Event, Any, None], customer: Customer) -> None:
        self.env = env
        self.callbacks = []
        self._generator = steps
        self._customer = customer


class Lives:
    """Starts a process for each arrival, and notes how it ends. One is `present` from its first `yield` on.

    After a batch, each station that it reached is dispatched once. A model's own `station` always is, as on the direct
    path, so that both ask its hooks and its line the same questions.
    """

    station: Station | None = None

    def __init__(self, process: Callable[[Customer, System], Steps], system: System) -> None:
        self._process, self._system, self._env = process, system, system.env
        self.present = 0
        self._begin = simpy.Event(self._env)
        self._begin._ok, self._begin._value = True, None
        self._waking: list[Any] = []

    def arrive(self, customer: Customer) -> None:
        """Run a customer's process up to its first `yield`."""
        env = self._env
        env.waking = self._waking
        life = customer._process = _Life(env, self._live(customer), customer)
        customer._inside = True
        life._resume(self._begin)
        self.present += 1

    def dispatch(self) -> None:
        """The batch is whole, so its services may start."""
        self._env.waking = None
        if self.station is not None:
            self._waking.append(self.station)
        if self._waking:
            for station in dict.fromkeys(self._waking):
                station.dispatch()
            self._waking.clear()

    def _live(self, customer: Customer) -> Generator[simpy.Event, Any, None]:
        steps = self._process(customer, self._system)
        if type(steps) is not GeneratorType:
            raise InputError(
                f"process must be a generator, but it has no yield and returned {steps!r}. "
                "To run the parent's process, write: return (yield from super().process(customer, system))"
            )
        outcome = yield from steps
        if outcome is None and customer._turned_back == self._env._now and _NO_OUTCOME not in self._system.faults:
            self._system.faults.append(_NO_OUTCOME)
        outcome = customer._outcome = SERVED if outcome is None else _checked(outcome)
        self.present -= 1
        if customer._errand_visits:
            now = self._env._now
            self._env.left_waiting += [(visit, now) for visit in leave_behind(customer, now)]
        customer.gone, customer._inside, customer._process = True, False, None
        customer.start, customer.departure = customer._first_start, self._env._now
        if outcome is SERVED:
            if customer.start != customer.start:  # It asked for nothing.
                customer.start = customer.arrival
        elif outcome is LOST and customer.departure == customer.arrival:
            customer.start = customer.departure = math.nan  # It never came in.


def _checked(outcome: object) -> Outcome:
    if outcome is INTERRUPTED:
        return ABANDONED
    if outcome is SERVED or outcome is LOST or outcome is ABANDONED:
        return outcome
    raise InputError(
        f"process must return nothing, qs.LOST or qs.ABANDONED, not {outcome!r}. To measure a value, use system.record."
    )
