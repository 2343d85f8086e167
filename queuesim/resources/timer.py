"""A SimPy event at an exact time."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL


def schedule_at(event: simpy.Event, time: float) -> None:
    """Schedule an event at `time`, or at once if that has passed. As a delay, the time could be rounded."""
    env = event.env
    heappush(env._queue, (time if time > env._now else env._now, NORMAL, next(env._eid), event))


class Timer(simpy.Event):
    """An event that fires at the time it is `set` to. It can be set again once it has fired."""

    subject: Any

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self._ok, self._value = True, None

    def set(self, time: float, callback: Callable[[Timer], object], subject: Any = None) -> Timer:
        """Fire at `time`, and call `callback(timer)`."""
        self.callbacks = [callback]  # type: ignore[list-item]
        self.subject = subject
        env = self.env  # As in `schedule_at`, without the cost of a call for every service.
        now = env._now
        heappush(env._queue, (time if time > now else now, NORMAL, next(env._eid), self))
        return self

    def cancel(self) -> None:
        """Do nothing when the time comes. The timer cannot be set again."""
        self.callbacks, self.subject = [], None
