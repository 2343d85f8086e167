"""Follows a number that SimPy keeps, such as a level or a capacity."""

from __future__ import annotations

from collections.abc import Callable

import simpy

from queuesim.resources.logs import TimeLog


class Gauge:
    """Writes each change of `read()` into a log.

    The resource's own operations call `look`. A user may also change the number directly, as in
    `resource._capacity = 3`, so the environment calls `poll` whenever the clock moves. That costs time, so a long
    run stops polling the gauges at which it has never caught such a change.
    """

    def __init__(self, env: simpy.Environment, read: Callable[[], float], log: TimeLog) -> None:
        self._env, self._read, self._log = env, read, log
        self.value = read()
        self.needs_polling = False
        self.on_caught: Callable[[], object] = lambda: None
        log.note(env.now, self.value)

    def look(self) -> bool:
        """Note the number if it has changed, and say whether it had."""
        value = self._read()
        if value == self.value:
            return False
        self.value = value
        self._log.note(self._env.now, value)
        return True

    def poll(self) -> None:
        """Look for a change that no operation explains."""
        if self._read() != self.value:
            self.needs_polling = self.look()
            self.on_caught()
