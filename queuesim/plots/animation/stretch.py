"""Chooses the stretch of a run that is shown, and gets the records for it."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.results.floor import Floor
from queuesim.results.result import Result

_CUSTOMERS, _VISITS = 36, 120  # By default the stretch ends at whichever is reached first,
_SERVICES, _CROWD = 4, 1000  # but it lasts for a few services, unless that would bring a crowd.
_MOST_CUSTOMERS = 250_000


class Stretch(NamedTuple):
    """The times from `start` to `until`, both included, of a `result` that has records and a `floor`."""

    result: Result
    floor: Floor
    start: float
    until: float

    @property
    def arrivals(self) -> Array:
        """The times of all arrivals in the records."""
        return _arrivals(self.result)


def choose(result: Result, start: float | None, until: float | None, customers: int | None) -> Stretch:
    """Check the options of `Result.animate`, and fill in those that are not given."""
    start = None if start is None else checks.number("start", start)
    until = None if until is None else checks.number("until", until, positive=True)
    customers = None if customers is None else checks.whole("customers", customers, least=1)
    if until is not None and customers is not None:
        raise InputError("give until= or customers=, not both")
    if start is not None and until is not None and until <= start:
        raise InputError(f"until ({written(until)}) must be later than start ({written(start)})")
    if result.floor is None:
        result = _repeated(result, start, until, customers)
    floor = _floor(result)
    _check_within(floor.end, start, until)
    if not len(arrivals := _arrivals(result)):
        raise InputError("there is nothing to animate, since nobody came to any resource in this run")
    until, first = min(until or _last_moment(result, start, customers), floor.end), float(arrivals[0])
    if start is None:  # A long wait for the first customer is left out, as when a log begins at nine o'clock.
        start = first if until / 4 < first < until else 0.0
    if until <= start:
        raise InputError("there is nothing to animate, since this run ends at time 0. Simulate more customers.")
    ends = f"from time {written(start)} to {written(until)}"
    if (count := int(np.count_nonzero((arrivals >= start) & (arrivals <= until)))) > _MOST_CUSTOMERS:
        raise InputError(
            f"{count:,} customers arrive {ends}, and an animation can have at most {_MOST_CUSTOMERS:,}. Give a shorter "
            "stretch with until= or customers=."
        )
    if first - start > 0.95 * (until - start):
        warnings.warn(
            f"the animation goes {ends}, but the first customer comes at time {written(first)}. start= and until= are "
            "times on the run's own clock.",
            SimulationWarning,
            stacklevel=4,
        )
    return Stretch(result, floor, start, until)


def written(time: float) -> str:
    """A time for a message. A late one, as on a log's clock, keeps its last digits."""
    return f"{time:.6g}" if time < 1000 else f"{round(time, 3):.15g}"


def _check_within(end: float, start: float | None, until: float | None) -> None:
    for name, time, latest in (("start", start, end * (1 - 1e-12)), ("until", until, end * (1 + 2e-12))):
        if time is not None and time > latest:
            raise InputError(f"{name} is {written(time)}, but the run ends at time {written(end)}")


def _floor(result: Result) -> Floor:
    if result.floor is None or not result.floor.stations:
        raise InputError("there is nothing to animate, since the model has no resources from system.add")
    return result.floor


def _repeated(result: Result, start: float | None, until: float | None, customers: int | None) -> Result:
    """The beginning of the same run with records, far enough to hold the stretch if the run itself does."""
    if (rerun := result._rerun) is None:
        lack = "has no records" if result.records is None and not result.visits else "is from an earlier release"
        raise InputError(
            f"this result {lack}, and does not hold its model, which stays behind when a result is saved or "
            f"comes from a worker. Run the model again: "
            f"model.simulate({_extent(result)}seed={result.seed}, records=True).animate()"
        )
    _check_within(rerun.end, start, until)
    for again in rerun.beginnings():
        if _floor(again).end > (until or _last_moment(again, start, customers)):
            break
    if not rerun.is_repeated_by(again, _floor(again).end):
        warnings.warn(
            "this animation shows another run than the result's. The result has no records, and its model did not do "
            "the same again: it draws random numbers outside the run's streams, or something that it reads has "
            "changed, such as a global variable. Simulate with records=True to see the run itself.",
            SimulationWarning,
            stacklevel=5,
        )
    return again


def _extent(result: Result) -> str:
    """The option of `simulate` that gives a run about as long as this one."""
    arrivals = result.model.get("arrivals")
    if isinstance(arrivals, dict) and arrivals.get("type") == "Trace":
        return ""
    if result.counts["arrived"]:
        return f"customers={result.counts['arrived'] // result.replications}, "
    return f"until={result.duration / result.replications:.3g}, "


def _arrivals(result: Result) -> Array:
    """When the customers arrive. A model with no arrivals has the visits to its most visited resource instead."""
    if result.records is not None:
        return result.records["arrival"]
    return max((visits["arrival"] for visits in result.visits.values()), key=len, default=np.empty(0))


def _last_moment(result: Result, start: float | None, customers: int | None) -> float:
    """The moment before the next arrival, once enough have come. It is infinite if the records end before that."""
    begin, arrivals = start or 0.0, _arrivals(result)
    if customers is not None:
        return _once_come(arrivals[arrivals >= begin], customers)
    tables = list(result.visits.values())
    if not tables and result.records is not None:
        tables = [result.records]
    if not tables or not len(arrivals := arrivals[arrivals > begin]):
        return math.inf
    visits = np.sort(np.concatenate([table["arrival"][table["arrival"] > begin][: _VISITS + 1] for table in tables]))
    moment = min(_once_come(arrivals, _CUSTOMERS), _once_come(visits, _VISITS))
    early = [table[(table["arrival"] >= begin) & (table["arrival"] <= moment)] for table in tables]
    services = np.concatenate([table["departure"] - table["start"] for table in early])
    services = services[np.isfinite(services)]
    a_few_services = arrivals[0] + _SERVICES * float(np.median(services)) if len(services) else 0.0
    return max(moment, min(a_few_services, _once_come(arrivals, _CROWD)))


def _once_come(arrivals: Array, count: int) -> float:
    """A batch is never cut in two."""
    after = int(np.searchsorted(arrivals, arrivals[count - 1], "right")) if count < len(arrivals) else len(arrivals)
    if after == len(arrivals):
        return math.inf
    return float(arrivals[after] - 1e-3 * (arrivals[after] - arrivals[after - 1]))
