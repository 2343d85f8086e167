"""A SimPy event at an exact time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority


class _Landing(float):
    """A delay that lands on its own value, for when `now + (time - now)` would round away from it."""

    def __radd__(self, now: float) -> float:
        return float(self)


class Timer(simpy.Event):
    """An event that fires at the time it is `set` to. It can be set again once it has fired."""

    subject: Any

    def __init__(self, env: simpy.Environment, priority: EventPriority = NORMAL) -> None:
        super().__init__(env)
        self._ok, self._value, self._priority = True, None, priority

    def set(self, time: float, callback: Callable[[Timer], object] | None = None, subject: Any = None) -> Timer:
        """Fire at `time`, or at once if that has passed, and call `callback(timer)`."""
        self.callbacks = [callback] if callback else []  # type: ignore[list-item]
        self.subject = subject
        env = self.env
        now = env.now
        delay = time - now
        if delay < 0.0:
            delay = 0.0
        elif now + delay != time:
            delay = _Landing(time)
        env.schedule(self, self._priority, delay)
        return self
