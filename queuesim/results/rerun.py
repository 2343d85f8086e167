"""What a result keeps in order to run its beginning again, with records."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from queuesim.results.result import Result


class Rerun:
    """It holds the model, which may be large or impossible to pickle. So copies share it, and a pickle leaves it out.

    Attributes:
        beginnings: Gives ever longer beginnings of the run. The last is the whole run.
        end: The time at which the run ended.
        departures: The times of the run's first departures, by which it is known again.
    """

    def __init__(self, beginnings: Callable[[], Iterator[Result]], end: float, departures: Sequence[float]) -> None:
        self.beginnings, self.end, self.departures = beginnings, end, np.array(departures, float)

    def __deepcopy__(self, memo: dict[int, Any]) -> Rerun:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def is_repeated_by(self, again: Result, until: float) -> bool:
        """Whether the records of a new run have those departures, up to this time. Engines may round differently."""
        tables = [table for table in (again.records, *again.visits.values()) if table is not None]
        found = np.sort(np.concatenate([[], *(table["departure"] for table in tables)]))
        wanted = self.departures[self.departures < until * (1 - 1e-11)]
        return bool(
            (found.searchsorted(wanted * (1 - 1e-11)) < found.searchsorted(wanted * (1 + 1e-11), "right")).all()
        )
