"""The chance that an arrival turns away, by the number that it finds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from queuesim.basics import checks

Balking = Callable[[int], float] | Sequence[float] | None


def as_balking(balking: Any) -> Balking:
    """None, a function of the number present, or a checked list whose last entry holds from there on."""
    if balking is None or callable(balking):
        return balking
    return [checks.probability("balking", chance) for chance in checks.values("balking", balking)]


def balking_chance(balking: Balking, present: int) -> float:
    """The chance for one who finds this many."""
    if callable(balking):
        return checks.probability("the value that balking returns", balking(present) + 0)
    return 0.0 if balking is None else balking[min(present, len(balking) - 1)]
