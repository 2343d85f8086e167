"""The live state of one SimPy run, which hooks receive as `system`."""

from __future__ import annotations

from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from queuesim.basics.errors import InputError
from queuesim.engines.environment import FedEnvironment
from queuesim.inputs.streams import Streams
from queuesim.resources.customer import Customer
from queuesim.resources.memory import Memory


class System:
    """One run of a model.

    Attributes:
        env: the SimPy environment.
        station: what the model's `build` returned.
        memory: the `Memory` that customers hold while present.
        in_system: the number present, not counting one who is asking to be admitted.
        state: an empty namespace for whatever a subclass has to remember during the run.
        streams: the run's random streams, by purpose.
        hooks: keyword arguments that connect a station to this system and to the model's hooks.
    """

    def __init__(self, model: Any, streams: Streams) -> None:
        self.env = FedEnvironment()
        self.streams = streams
        self.memory = Memory(model.memory)
        self.in_system = 0
        self.state = SimpleNamespace()
        self._last_departure = 0.0
        self._admit = model.admit
        self._on_departure = self._bind(model.on_departure)
        self.hooks: dict[str, Any] = {"on_departure": self.leave}
        for name in ("next_customer", "choose_server", "service_time"):
            if hook := self._bind(getattr(model, name)):
                self.hooks[name] = hook
        self.station = model.build(self)
        if not hasattr(self.station, "dispatch"):
            raise InputError(f"build must return the station that customers enter, not {self.station!r}")

    def _bind(self, hook: Any) -> Any:
        """The hook with `system` filled in, or None where the station's own rule does the same for free."""
        return None if hasattr(hook, "is_default") else partial(_call, hook, self)

    @property
    def now(self) -> float:
        """The current time."""
        return max(self.env.now, self._last_departure)

    @property
    def in_queue(self) -> int:
        """The number of customers who are waiting."""
        return self.station.in_queue

    @property
    def rng(self) -> np.random.Generator:
        """A seeded generator for hooks. Using it does not change the customers."""
        return self.streams["hooks"]

    def arrive(self, customer: Customer) -> None:
        """Admit a customer, or lose it."""
        admitted = self._admit(customer, self)
        if admitted and (not (size := customer.size) or self.memory.claim(size)):
            if self.station.put(customer):
                self.in_system += 1
                return
            self.memory.release(size)
        elif admitted is None:
            raise InputError("admit must return True or False, but returned None")
        customer.gone = True

    def leave(self, customer: Customer) -> None:
        """A customer leaves the system, served or not."""
        self.in_system -= 1
        self._last_departure = customer.departure
        customer.gone = True
        if customer.size:
            self.memory.release(customer.size)
        if self._on_departure:
            self._on_departure(customer)


def _call(hook: Any, system: System, *args: Any) -> Any:
    return hook(*args, system)
