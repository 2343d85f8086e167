"""The end of a stretch that is counted in customers.

The kernel halts once the first customer of the next stretch has come, so part of that instant has already happened.
The whole instant belongs to the next stretch, as it does for the monitors.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import EARLY


class Cut:
    """Moves what was counted in the last instant of a stretch to the next one."""

    def __init__(self) -> None:
        self._carried: list[tuple[Array, Array]] = []  # each column of counts, and what was taken from it

    def put_back(self) -> None:
        """Add what was taken from the last stretch to this one."""
        for counts, taken in self._carried:
            counts += taken
        self._carried = []

    def take(self, m: Any, tables: dict[str, Array], end: float) -> None:
        """Take out the departures and the new busy periods at `end`, and pass on the visits that began then."""
        nodes, steps, jobs = tables["nodes"], tables["steps"], tables["jobs"]
        began = (nodes["periods"] > 0) & (nodes["period_began"] >= end)
        is_first = began & (nodes["emptied"] == -math.inf)
        nodes["opening"][is_first] = 1
        self._carried = [
            (nodes["periods"], began),
            (nodes["opening"], is_first),
            (steps["served"], np.where(steps["last_served"] >= end * EARLY, steps["just_served"], 0)),
        ]
        for counts, taken in self._carried:
            counts -= taken
        newest = (jobs["node"] >= 0) & (jobs["arrival"] >= end)
        jobs["slot"][newest], jobs["stretch"][newest] = m["slot"], m["stretch"]
