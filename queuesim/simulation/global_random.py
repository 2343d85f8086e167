"""Notices draws from the global generators of `random` and `numpy.random`, which no seed of ours controls."""

from __future__ import annotations

import random
import threading

import numpy as np

WARNING = (
    "the model draws from the global {}, so the seed does not hold: the run cannot be repeated or paired with "
    "another, and seeding it yourself makes replications alike. Draw from system.rng, or with system.draw."
)


def _states() -> dict[str, object]:
    _, key, *position = np.random.get_state()
    return {"random module": random.getstate(), "numpy.random": (np.asarray(key).tobytes(), position)}


class GlobalRandom:
    """Compares the generators' states from one `look` to the next."""

    def __init__(self) -> None:
        self._before = _states()
        self._looks = 0
        self._changes = dict.fromkeys(self._before, 0)

    def look(self) -> None:
        """Note which generators have moved."""
        now = _states()
        self._looks += 1
        for name, state in now.items():
            self._changes[name] += state != self._before[name]
        self._before = now

    @property
    def used(self) -> list[str]:
        """The generators that the run drew from. In a worker's thread, a rare change may be another thread's."""
        alone = threading.current_thread() is threading.main_thread()
        return [name for name, changes in self._changes.items() if changes > (0 if alone else self._looks // 2)]
