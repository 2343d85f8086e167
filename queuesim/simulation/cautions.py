"""The reasons not to trust an estimate, and the rules that find them in a measure's own cells."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.simulation.evidence import Evidence

FEW_CUSTOMERS = "too few customers"
FEW_EVENTS = "few events"
EXTREMES = "a few extreme values"
NOISY = "few independent values"
CORRELATED = "too short for its correlation"
YOUNG = "remembers the start"
HEAVY_TAIL = "heavy tail"
FEW_PERIODS = "few periods of the shifts"
FEW_REPAIRS = "few breakdowns"
SLOW_MODE = "a slow mode is barely seen"

FEWEST_OWN_CUSTOMERS = 30
MOST_RELATIVE_ERROR = 0.2  # as with 25 independent events
MOST_SKEWNESS = 0.5
MOST_RECORDED_SKEWNESS = 0.3  # There is no law of recorded values to tell of a heavy tail.
MOST_CORRELATION = 0.35


class Doubt(NamedTuple):
    """A `reason`, which a run about `longer` times as long would remove. `cause` says more, for the warning."""

    reason: str
    longer: float = math.inf
    cause: str = ""


def doubts_from(
    evidence: Evidence, size: Array, own_customers: Array, sparse: Array, recorded: Array | bool = False
) -> dict[int, Doubt]:
    """The doubt about each row that has one.

    Args:
        size: how far each estimate is from the end of its range, or infinity if it has none.
        own_customers: how many values a mean is taken over, or infinity for an average over time.
        sparse: the rows whose event most cells missed.
        recorded: the rows of what a user records.
    """
    with np.errstate(all="ignore"):
        error = np.where(evidence.varies & (size > 0), evidence.stderr / size, 0) / MOST_RELATIVE_ERROR
        few = np.where(evidence.varies, FEWEST_OWN_CUSTOMERS / own_customers, 0)
    # Each limit allows for the noise of its own statistic.
    skew = abs(evidence.skewness) / (np.where(recorded, MOST_RECORDED_SKEWNESS, MOST_SKEWNESS) + 4 / evidence.cells)
    carried = evidence.correlation > max(MOST_CORRELATION, 4 / evidence.cells**0.5)
    correlation = np.clip(evidence.correlation, 0, 0.95)
    # The run that is advised clears each limit with room to spare.
    longer = np.maximum.reduce([10 * few, 4 * error**2, 4 * skew**2, carried * 8 * correlation / (1 - correlation)])
    reasons = np.select(
        [few > 1, sparse & ((error > 1) | (skew > 1)), carried, skew > 1, error > 1],
        [FEW_CUSTOMERS, FEW_EVENTS, CORRELATED, EXTREMES, NOISY],
        "",
    )
    rows = np.flatnonzero(reasons != "")
    return dict(zip(rows.tolist(), map(Doubt, reasons[rows].tolist(), longer[rows].tolist())))
