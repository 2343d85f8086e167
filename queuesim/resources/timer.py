"""A SimPy event at an exact time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

LAST = EventPriority(2)


class _Landing(float):
    """A delay that lands on its own value, for when `now + (time - now)` would round away from it."""

    def __radd__(self, now: float) -> float:
        return float(self)


class Timer(simpy.Event):
    """Fires at `time`, or at once if that has passed, and calls `callback(timer)`."""

    def __init__(
        self,
        env: simpy.Environment,
        time: float,
        callback: Callable[[Any], None] | None = None,
        value: Any = None,
        priority: EventPriority = NORMAL,
    ) -> None:
        # Event.__init__ is written out, as in SimPy's own Timeout, because this runs twice a customer.
        self.env = env
        self.callbacks = [callback] if callback else []
        self._value = self.subject = value
        self._ok = True
        now = env.now
        delay = time - now
        if delay < 0:
            delay = 0.0
        elif now + delay != time:
            delay = _Landing(time)
        env.schedule(self, priority, delay)
