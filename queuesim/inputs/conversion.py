"""Turns what a user passes for a distribution, a scipy.stats one included, into a `Distribution`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.inputs.discrete import Deterministic, Discrete, Geometric
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.mistaken import not_a_law
from queuesim.inputs.scipy_law import ScipyLaw, is_scipy


def as_distribution(name: str, value: Any, *, constant: bool = False) -> Distribution:
    """`value` as a distribution. `constant` allows a bare number, where it cannot be taken for a rate."""
    if isinstance(value, Mapping):
        value = Discrete(value)
    elif isinstance(value, numbers.Real) and constant:
        value = Deterministic(checks.number(name, value))
    elif is_scipy(value):
        try:
            value = ScipyLaw(law=value() if hasattr(value, "freeze") else value)
        except InputError:
            raise
        except TypeError as error:
            raise InputError(f"{name} is a scipy.stats distribution without its parameters: {error}") from None
    if not isinstance(value, Distribution):
        raise InputError(not_a_law(name, value))
    if value.support[0] < 0:
        is_normal = repr(value).lower().startswith("scipy.stats.norm")
        hint = ". For a normal law that is cut at zero, write TruncatedNormal(mu=..., sigma=...)" if is_normal else ""
        raise InputError(f"{name} must not go negative, but {value!r} reaches down to {value.support[0]:g}{hint}")
    if not math.isfinite(getattr(value, "mean", math.nan)):
        raise InputError(f"{name} needs valid parameters and a finite mean, which {value!r} does not have")
    return value


def as_count(name: str, value: Any) -> Distribution:
    """`value` as a distribution on the whole numbers that is not always zero."""
    law = as_distribution(name, value, constant=True)
    if isinstance(law, ScipyLaw) and law.is_discrete and math.isinf(law.support[1]):
        whole = law.support[0] % 1 == 0
    else:
        whole = isinstance(law, Geometric) or ((atoms := law.atoms()) is not None and not (atoms[0] % 1).any())
    if not whole:
        raise InputError(f"{name} must take whole numbers only, which {law!r} does not")
    if law.mean == 0:
        raise InputError(f"{name} must not always be 0")
    return law
