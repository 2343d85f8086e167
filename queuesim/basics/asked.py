"""The measures that exist only when they are asked for, because a number is part of their name."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from queuesim.basics.errors import InputError
from queuesim.basics.names import WITH_A_NUMBER, split

QUANTILES = (0.5, 0.9, 0.95, 0.99)  # Every run measures these.
USUAL_QUANTILES = [f"{time}_quantile[{level}]" for time in ("wait", "sojourn") for level in QUANTILES]


class Asked(NamedTuple):
    """The `times` of the service levels and the `levels` of the quantiles that are wanted.

    Each is then measured everywhere: for the whole, for each class, at each resource and in each window.
    """

    times: tuple[float, ...] = ()
    levels: tuple[float, ...] = ()


def asked_for(names: Iterable[str]) -> Asked:
    """What these names of measures ask for. The names of other measures ask for nothing."""
    times: set[float] = set()
    levels: set[float] = set()
    for name in names:
        if (number := number_in(name)) is not None:
            (times if name.startswith("service_level") else levels).add(number)
    return Asked(tuple(sorted(times)), tuple(sorted(levels)))


def number_in(name: str) -> float | None:
    """The time of a service level or the level of a quantile, or None for any other measure."""
    stem, parts = split(name)
    if stem not in WITH_A_NUMBER:
        return None
    number = next((value for value in map(_as_number, reversed(parts)) if value is not None), math.nan)
    if stem == "service_level" and not 0 <= number < math.inf:
        raise InputError(f"the measure {name!r} needs a time of 0 or more in its brackets, as in service_level[20]")
    if stem != "service_level" and not 0 < number < 1:
        raise InputError(f"the measure {name!r} needs a level between 0 and 1 in its brackets, as in {stem}[0.8]")
    return number


def as_names(measures: object) -> tuple[str, ...]:
    """The option `measures`, checked: one name, or several."""
    names = [] if measures is None else [measures] if isinstance(measures, str) else measures
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f'measures must be a list of names, such as ["service_level[20]"], not {measures!r}')
    return tuple(names)


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
