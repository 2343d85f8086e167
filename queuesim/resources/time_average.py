"""A level that a process sets by hand."""

from __future__ import annotations

import math
import numbers

import simpy

from queuesim.basics.errors import InputError
from queuesim.resources.logs import TimeLog


class TimeAverage:
    """The mean over time of a level that a process sets by hand, such as the number of machines that are up.

    Pass it to `system.add`, and the result has `mean_level[name]` with an interval.

    Args:
        env: the SimPy environment.
        level: the level at the start.
    """

    def __init__(self, env: simpy.Environment, level: float = 0.0) -> None:
        self._env = env
        self._level = 0.0
        self._log: TimeLog | None = None  # set once a run watches it
        self.reset()
        self.set(level)

    @property
    def level(self) -> float:
        """The level now. Assigning to it is the same as `set`."""
        return self._level

    @level.setter
    def level(self, level: float) -> None:
        self.set(level)

    def reset(self) -> None:
        """Forget the past, as at the end of a warm-up."""
        self._since = self._changed = self._env.now
        self._area = 0.0

    def set(self, level: float) -> None:
        """The level is `level` from now on."""
        if not (type(level) is float or isinstance(level, numbers.Real)) or not math.isfinite(level):
            raise InputError(f"level must be a finite number, not {level!r}")
        now = self._env.now
        self._area += self._level * (now - self._changed)
        self._changed, self._level = now, float(level)
        if self._log:
            self._log.note(now, self._level)

    def add(self, change: float) -> None:
        """The level changes by `change` now."""
        self.set(self._level + change)

    @property
    def mean(self) -> float:
        """The mean up to now, or NaN if no time has passed."""
        now = self._env.now
        area = self._area + self._level * (now - self._changed)
        return area / (now - self._since) if now > self._since else math.nan
