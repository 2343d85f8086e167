"""What `rare_event` and its kernels agree on: where things are in a particle's row, and how a system is described."""

from __future__ import annotations

from typing import NamedTuple

# After the header, each customer has two cells. The first is the time until it leaves, which under sharing is the work
# that it has left. The second is its size, or in a pool, which lists only those in service, the time at which it began.
# A FIFO server lists them in order, and the others as a heap.
WEIGHT, SCORE, LISTED, WAITING, HEADER = range(5)

GAP, BATCH, SIZE, PLUS = range(4)  # the laws
FORM, MEAN, LENGTH, TAIL, SCALE, LOG_SCALE = range(6)  # the facts about each, of which `draw` explains the last three
PLAIN, STRETCHED, PUSHED = range(3)  # the ways to draw, each with its own facts
POOL, FIFO, SHARING = range(3)  # A pool has limited places, and the other two are one server with a limited memory.
CONSTANT, EXPONENTIAL, ATOMS, CURVE = range(4)


class Rules(NamedTuple):
    """The system, and how to run it.

    Attributes:
        limit: the memory, or the number of places.
        tie: times that are this near are one instant.
        by_size: whether a loss counts for its size.
        stride: the arrival instants between two looks at the score.
        numbers: those of the score.
    """

    kind: int
    servers: int
    limit: float
    per_size: float
    tie: float
    by_size: bool
    stride: int
    numbers: tuple[float, float, float]
