"""The direct path: does what `Model.process` does, without a SimPy process for each customer."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from queuesim.basics.errors import InputError
from queuesim.resources.customer import Customer

if TYPE_CHECKING:
    from queuesim.engines.system import System


class Admission:
    """Lets customers into a model's station and out again. `present` counts them, and `others` the jobs of nobody.

    Where `admit` is the default, it comes down to a number of `places`, and is not called.
    """

    put: Callable[[Customer], bool]

    def __init__(
        self,
        system: System,
        admit: Callable[[Customer, System], bool],
        on_departure: Callable[[Customer], object] | None,
    ) -> None:
        self._system, self._admit, self._on_departure = system, admit, on_departure
        self.present = self.others = 0
        self.places: float | None = None

    def also_on_departure(self, callback: Callable[[Customer], object]) -> None:
        """Call this too whenever a customer has left."""
        first = self._on_departure

        def both(customer: Customer) -> None:
            if first:
                first(customer)
            callback(customer)

        self._on_departure = both

    def arrive(self, customer: Customer) -> None:
        """Admit a customer, or lose it."""
        system, places = self._system, self.places
        admitted = self._admit(customer, system) if places is None else self.present < places
        if admitted and (not (size := customer.size) or system.memory.claim(size)):
            customer._inside = True
            if self.put(customer):
                self.present += 1
                return
            customer._inside = False
            system.memory.release(size)
        elif admitted is None:
            raise InputError(ADMIT_GAVE_NONE)
        customer.gone = True

    def leave(self, customer: Customer) -> None:
        """A customer leaves the system, served or not."""
        system = self._system
        system.last_departure = customer.departure
        if not customer._inside:
            if customer.gone:
                raise InputError(f"{customer!r} leaves twice: only the last station may call system.leave")
            self.others += 1
            return
        self.present -= 1
        customer.gone, customer._inside = True, False
        if customer.size:
            system.memory.release(customer.size)
        if self._on_departure:
            self._on_departure(customer)


ADMIT_GAVE_NONE = "admit must return True or False, but returned None"
