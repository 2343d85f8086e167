"""What a published number is compared with. The verdicts of a replication, its sentences and its plots share this."""

from __future__ import annotations

import math
from decimal import Decimal

from queuesim.results.table import Row

CLOSE = 0.05  # A gap within this share of our value is small.


def is_exact(row: Row) -> bool:
    """Whether a row of a replication has an exact value."""
    return not math.isnan(row["exact"])


def ours(row: Row) -> tuple[float, float, float]:
    """Our value and the two ends of its range: the exact value if there is one, or else the simulated interval."""
    if is_exact(row):
        return row["exact"], row["exact"], row["exact"]
    return row["simulated"], row["low"], row["high"]


def reach(row: Row) -> float:
    """How far the simulated interval reaches from its value, on the wider side."""
    return float(max(row["high"] - row["simulated"], row["simulated"] - row["low"]))


def decimals(printed: str) -> int:
    """The place of the last printed digit: 4 for "0.0120", and 6 for "1.2e-5"."""
    return -int(Decimal(printed).as_tuple().exponent)


def rounding(printed: str) -> float:
    """How far a value can be from a printed number, and still round to it."""
    return 0.5 * 10.0 ** -decimals(printed)
