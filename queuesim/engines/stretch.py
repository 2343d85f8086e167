"""What an engine hands to the monitors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from queuesim.basics.records import Columns


class Extract(NamedTuple):
    """The records of the stays, or of one resource's visits, for a stretch of time.

    A record is normally handed over once, whole, with the stretch in which it began. So that one long stay does not
    hold all later records in memory, a SimPy run hands it over as `unfinished` until it has ended, and then as `late`.

    Attributes:
        finished: those that began in this stretch and have ended, in order of arrival.
        unfinished: those that began in it or earlier and have not, or None. Their departure is provisional.
        late: those that began earlier and have ended since the last stretch, by the number of their cell.
        cells: the number of the cell in which each of the `unfinished` began.
    """

    finished: Columns
    unfinished: Columns | None = None
    late: Sequence[tuple[int, Columns]] = ()
    cells: Sequence[int] = ()


class Stretch(NamedTuple):
    """The `arrivals` up to the time `end`, and their stays. After the `last` one, everybody has come and gone."""

    stays: Extract
    arrivals: int
    end: float
    last: bool
