"""What a plot of one simulation is about: the customers' whole stays, or their visits to one resource."""

from __future__ import annotations

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.basics.names import at_place, split
from queuesim.basics.outcome import LOST
from queuesim.results.result import Result


def resource_to_draw(result: Result, resource: str | None) -> str | None:
    """The resource to draw, or None for the whole stays. A model with no arrivals needs one, unless it has only one."""
    visited = [name for name in result.resources if at_place("mean_wait", name) in result]
    if resource is not None:
        return checks.choice("resource", resource, visited) if visited else resource
    if "mean_wait" in result or not visited:
        return None
    if len(own := [name for name in visited if not name.endswith(".put")]) == 1:
        return own[0]
    raise InputError(f"this model has no arrivals, so give resource=. {checks.suggest('', visited)}")


def records_of(result: Result, resource: str | None) -> Array:
    """The customers' records, or the visits to a resource. What never ended is left out."""
    if resource is not None:
        records = result.visits.get(checks.choice("resource", resource, result.resources))
    else:
        records = result.records
    if records is None or not len(records):
        raise InputError("this plot needs the customers' records: use simulate(records=True)")
    return records[~np.isinf(records["departure"])]


def has(records: Array, column: str) -> bool:
    """Whether the records have this column."""
    return column in (records.dtype.names or ())


def is_lost(records: Array) -> Array:
    """Which customers were turned away."""
    return records["outcome"] == LOST if has(records, "outcome") else np.isnan(records["departure"])


def end_of_wait(records: Array) -> Array:
    """When each customer started or gave up. It is NaN for one who never came in."""
    return np.fmin(records["start"], records["departure"])


def class_names(result: Result) -> list[str]:
    """The classes that the records' column `kind` numbers. Each has measures of its own, in that order."""
    owners = (parts for stem, parts in map(split, result) if stem == "mean_sojourn")
    return list(dict.fromkeys(parts[-1] for parts in owners if parts and parts[-1] not in result.resources))


def is_stock(result: Result, resource: str | None) -> bool:
    """Whether it is a container, a store or a memory, where a visit is only a wait."""
    return resource is not None and at_place("mean_level", resource.removesuffix(".put")) in result


def number_label(result: Result, resource: str | None) -> str:
    """The label of an axis that counts who is present."""
    if resource is None:
        return "number in the system"
    return f"number waiting at {resource}" if is_stock(result, resource) else f"number at {resource}"
