"""Runs an environment on for a customer to leave, but not for ever."""

from __future__ import annotations

import math
from collections.abc import Callable

from queuesim.engines.environment import FedEnvironment
from queuesim.resources.customer import Customer

GRACE = {"process": 300_000, "direct": 1_000_000}  # in events


class FollowUp:
    """Once the run is over, each awaited customer gets `grace` events, and three times those of the run itself.

    If it is still there, arrivals are stopped and it gets as many again. After that the wait is `hopeless`.
    """

    def __init__(self, env: FedEnvironment, last_time: float, all_came: Callable[[], bool], grace: int) -> None:
        self._env, self._last_time, self._all_came, self._grace = env, last_time, all_came, grace
        self._awaited: Customer | None = None
        self._deadline = math.inf
        self._is_over = self.hopeless = self.stopped_arrivals = False

    def begin(self) -> None:
        """The run is over."""
        if not self._is_over:
            self._is_over = True
            self._grace += 3 * self._env.steps

    def wait_for(self, customer: Customer, last_step: float) -> bool:
        """Run until the customer has left or that is hopeless. False if the count of steps came first."""
        env = self._env
        while not (customer.gone or self.hopeless or self.is_stranded(customer)):
            if env.steps >= last_step:
                return False
            if self._is_over:
                self._step(customer)
            elif self._all_came() or env.advance(self._last_time, 64) >= self._last_time:
                self.begin()
        return True

    def is_stranded(self, customer: Customer) -> bool:
        """Whether the customer waits at a station whose last shift is over."""
        return bool(self._env.closed) and any(staff.strands(customer) for staff in self._env.closed)

    def _step(self, customer: Customer) -> None:
        """One instant at a time, so that the user's processes run no further than they must."""
        env = self._env
        if customer is not self._awaited:
            self._awaited, self._deadline = customer, env.steps + self._grace
        if math.isinf(env.advance(math.inf, 1)):
            self.hopeless = True
        elif env.steps > self._deadline:
            self.hopeless = not env.coming
            self.stopped_arrivals, self._awaited = self.stopped_arrivals or bool(env.coming), None
            env.coming.clear()
            env.refill = lambda: False
