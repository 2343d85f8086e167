"""How a stay, or a visit to one resource, ends."""

from enum import IntEnum


class Outcome(IntEnum):
    """A process returns `LOST` or `ABANDONED`, or nothing for a customer who was served.

    Records hold these numbers in their column `outcome`.
    """

    SERVED = 0
    LOST = 1
    ABANDONED = 2
    INTERRUPTED = 3
    UNFINISHED = 4


#: The outcome of one whose service was completed. A process that returns nothing means this.
SERVED = Outcome.SERVED
#: The outcome of one who was turned away or balked. It counts in `loss_probability`.
LOST = Outcome.LOST
#: The outcome of one who gave up. It counts in `abandon_probability`.
ABANDONED = Outcome.ABANDONED
#: The outcome of a visit that was pre-empted or cancelled in service. It counts in `interrupt_probability`.
INTERRUPTED = Outcome.INTERRUPTED
#: What the records hold for a stay or a visit that was still going on when the run ended.
UNFINISHED = Outcome.UNFINISHED
