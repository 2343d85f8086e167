"""A monitor for a plain SimPy script."""

from __future__ import annotations

import math
import numbers

import simpy

from queuesim.basics.errors import InputError


class TimeAverage:
    """The mean over time of a level that changes in steps, such as a queue's length."""

    def __init__(self, env: simpy.Environment, level: float = 0.0) -> None:
        self._env = env
        self.level = 0.0
        self.reset()
        self.set(level)

    def reset(self) -> None:
        """Forget the past, as at the end of a warm-up."""
        self._since = self._changed = self._env.now
        self._area = 0.0

    def set(self, level: float) -> None:
        """The level is `level` from now on."""
        if not isinstance(level, numbers.Real) or not math.isfinite(level):
            raise InputError(f"level must be a finite number, not {level!r}")
        self._area += self.level * (self._env.now - self._changed)
        self._changed, self.level = self._env.now, float(level)

    def add(self, change: float) -> None:
        """The level changes by `change` now."""
        self.set(self.level + change)

    @property
    def mean(self) -> float:
        """The mean up to now, or NaN if no time has passed."""
        now = self._env.now
        area = self._area + self.level * (now - self._changed)
        return area / (now - self._since) if now > self._since else math.nan
