"""How a stay, or a visit to one resource, ends."""

from enum import IntEnum


class Outcome(IntEnum):
    """A process returns `LOST` or `ABANDONED`, or nothing for a customer who was served.

    Records hold these numbers in their column `outcome`.
    """

    SERVED = 0
    LOST = 1  # turned away
    ABANDONED = 2  # gave up
    INTERRUPTED = 3  # a visit that was pre-empted or cancelled once its service had begun
    UNFINISHED = 4  # still going on when the run ended


SERVED, LOST, ABANDONED, INTERRUPTED, UNFINISHED = Outcome
