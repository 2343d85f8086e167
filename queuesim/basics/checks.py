"""Checks on arguments. Each returns the value in its standard form, or raises an error that names it."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queuesim.basics import limits
from queuesim.basics.errors import InputError

#: A numpy array of any shape and type.
Array = NDArray[Any]
Numbers = Array | Any  # A parameter that takes any sequence of numbers, and keeps it as an array.


def suggest(name: object, valid: Iterable[str]) -> str:
    """A sentence that offers the valid names nearest to `name`, or all of them if none is near."""
    valid = list(valid)
    text = str(name).lower()
    folded = {option.lower(): option for option in valid}
    near = [folded[match] for match in difflib.get_close_matches(text, folded, n=3)]
    near = near or [option for option in valid if text and text in option.lower()][:3]
    if near:
        return f"Did you mean {' or '.join(map(repr, near))}?"
    return f"Choose from: {', '.join(valid[:30])}."


def choice(name: str, value: object, valid: Iterable[str]) -> str:
    """One of a few words, given in any letter case. Use the result, which is spelt as in `valid`."""
    valid = list(valid)
    if isinstance(value, str) and value in valid:
        return value
    alike = [word for word in valid if isinstance(value, str) and word.casefold() == value.casefold()]
    if len(alike) != 1:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, valid)}")
    return alike[0]


def flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def number(name: str, value: Any, *, positive: bool = False, unlimited: bool = False) -> float:
    """A number that is not negative. `unlimited` allows `math.inf`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        hint = " (use math.inf for no limit)" if unlimited else ""
        raise InputError(f"{name} must be a number{hint}, not {value!r}")
    result = float(value)
    if math.isnan(result):
        raise InputError(f"{name} must be a number, not NaN")
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {value}")
    if positive and result == 0:
        raise InputError(f"{name} must be positive, but is 0")
    if math.isinf(result) and not unlimited:
        raise InputError(f"{name} must be finite, but is {value}")
    return result


def signed(name: str, value: Any) -> float:
    """A finite number of either sign."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def probability(name: str, value: object) -> float:
    """A number from 0 to 1."""
    result = number(name, value)
    if result > 1:
        raise InputError(f"{name} must be from 0 to 1, but is {value}")
    return result


def whole(name: str, value: Any, *, least: int = 0) -> int:
    """A whole number, which may be written as a float such as 1e6."""
    if number(name, value) % 1:
        raise InputError(f"{name} must be a whole number, but is {value}")
    if value < least:
        raise InputError(f"{name} must be at least {least}, but is {int(value)}")
    return int(value)


def whole_or_unlimited(name: str, value: object, *, least: int = 0) -> float:
    """A whole number or `math.inf`."""
    return math.inf if math.isinf(number(name, value, unlimited=True)) else whole(name, value, least=least)


def server_count(name: str, value: object) -> float:
    """A number of servers within the limit, or `math.inf`."""
    count = whole_or_unlimited(name, value, least=1)
    if limits.SERVERS < count < math.inf:
        raise InputError(f"{name} is {count:,}, and the limit is {limits.SERVERS:,} (or math.inf)")
    return count


def values(name: str, given: Any) -> Array:
    """A read-only copy of a non-empty sequence of finite numbers, none negative."""
    try:
        if np.asarray(given).dtype.kind in "mM":
            raise ValueError("convert dates and durations to numbers in one unit first")
        array = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a sequence of numbers: {error}") from None
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a flat, non-empty sequence of numbers")
    finite_and_not_negative(name, array)
    array += 0.0  # turns -0.0 into 0.0
    array.flags.writeable = False
    return array


def finite_and_not_negative(name: str, array: Array) -> None:
    """Point at the first value that is NaN, infinite or negative."""
    if array.size and not (array.min() >= 0 and array.max() < math.inf):
        index = int(np.argmin((array >= 0) & np.isfinite(array)))
        value = array[index]
        fault = "NaN" if math.isnan(value) else f"negative ({value:g})" if value < 0 else "infinite"
        raise InputError(f"{name} must be finite and not negative, but item {index} is {fault}")


def probabilities(name: str, given: object) -> Array:
    """Probabilities that sum to 1."""
    array = values(name, given)
    if abs(array.sum() - 1) > 1e-9:
        raise InputError(f"{name} must sum to 1, but sum to {array.sum():.10g}")
    return array / array.sum()


def steps(starts: Array, count: int, what: str, period: float) -> None:
    """Insist that `count` values of something can hold from these starts on, in a pattern with this period."""
    if len(starts) != count:
        raise InputError(f"there are {len(starts)} starts for {count} {what}")
    if starts[0] != 0 or (np.diff(starts) <= 0).any():
        raise InputError("starts must begin at 0 and increase")
    if period <= starts[-1]:
        raise InputError(f"period ({period:g}) must be later than the last of the starts")
