"""The SimPy environment of a model's run."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import simpy

from queuesim.resources.customer import Customer


class FedEnvironment(simpy.Environment):
    """An environment that is run from one arrival to the next, which saves an event for each customer."""

    def feed(
        self, customers: Iterable[Customer], arrive: Callable[[Customer], None], dispatch: Callable[[], None]
    ) -> None:
        """Bring in each batch after all other events of its instant, and whole before any service starts."""
        events, step, instant = self._queue, self.step, -1.0
        for customer in customers:
            if customer.arrival != instant:
                dispatch()
                instant = customer.arrival
                while events and events[0][0] <= instant:
                    step()
                self._now = instant
            arrive(customer)
        dispatch()
