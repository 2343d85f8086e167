"""Notices draws that no seed of ours controls: from `random`, `numpy.random`, or a generator of the user's."""

from __future__ import annotations

import pickle
import random
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

WARNING = (
    "the model draws from {}, so the seed does not hold: the run cannot be repeated or paired with "
    "another, and seeding it yourself makes replications alike. Draw from system.rng, or with system.draw."
)
_GLANCES = 16


def _state(generator: Any) -> bytes:
    if isinstance(generator, np.random.Generator):
        return pickle.dumps(generator.bit_generator.state)
    return pickle.dumps(generator.getstate() if hasattr(generator, "getstate") else generator.get_state())


class GlobalRandom:
    """Compares the generators' states from one `look` to the next."""

    def __init__(self, own: Sequence[object] = ()) -> None:
        self._watched = {
            "the global random module": [random],
            "the global numpy.random": [np.random],
            "a random generator of its own": own,
        }
        self._before = self._states()
        self._looks = 0
        self._changes = dict.fromkeys(self._before, 0)

    def glance(self) -> None:
        """Look during the run. A few times are enough, since the last `look` sees any change that has lasted."""
        if self._looks < _GLANCES:
            self.look()

    def look(self) -> None:
        """Note which generators have moved."""
        now = self._states()
        self._looks += 1
        for name, state in now.items():
            self._changes[name] += state != self._before[name]
        self._before = now

    def _states(self) -> dict[str, list[bytes]]:
        return {name: list(map(_state, generators)) for name, generators in self._watched.items()}

    @property
    def used(self) -> list[str]:
        """The generators that the run drew from. In a worker's thread, a rare change may be another thread's."""
        alone = threading.current_thread() is threading.main_thread()
        return [name for name, changes in self._changes.items() if changes > (0 if alone else self._looks // 2)]
