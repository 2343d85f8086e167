"""A store of limited capacity, claimed all or nothing."""

from __future__ import annotations

import math

from queuesim.basics import checks
from queuesim.basics.errors import InputError

SLACK = 1 + 2.0**-48


class Memory:
    """Room for `capacity` units. A claim never waits: it succeeds whole, or fails.

    Rounding does not decide, so three claims of 0.1 fit in 0.3. The level carries its own rounding error
    along, and does not drift.
    """

    def __init__(self, capacity: float = math.inf) -> None:
        self.capacity = checks.number("capacity", capacity, unlimited=True)
        self.used = 0.0
        self._error = self._largest = 0.0
        self._limit = self.capacity * SLACK

    @property
    def free(self) -> float:
        """The room that is left."""
        return max(self.capacity - self.used, 0.0)

    def fits(self, size: float) -> bool:
        """Whether a claim of `size` would succeed."""
        return self.used + size <= self._limit

    def claim(self, size: float) -> bool:
        """Take `size` units if they fit, and say whether they did."""
        if not 0 <= size <= self._largest:
            self._largest = checks.number("size", size)
        if self.used + size > self._limit:
            return False
        self.used, self._error = add_exactly(self.used, self._error, size)
        return True

    def release(self, size: float) -> None:
        """Give `size` units back."""
        # The level is exact to about 1e-32 of the largest claim, which bounds how far it can be from 0.
        if not 0 <= size <= self.used * (1 + 1e-9) and checks.number("size", size) > self.used + 1e-20 * self._largest:
            raise InputError(f"size is {size:g}, but only {self.used:g} is claimed")
        self.used, self._error = add_exactly(self.used, self._error, -size)


def add_exactly(total: float, error: float, term: float) -> tuple[float, float]:
    """Add to a sum that is kept as a rounded `total` and the `error` of that rounding (Knuth's two-sum)."""
    rough = total + term
    added = rough - total
    error += (total - (rough - added)) + (term - added)
    total = rough + error
    return total, error - (total - rough)
