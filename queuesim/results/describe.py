"""A model as plain data, for saved results."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from queuesim.basics.description import Description, declared
from queuesim.inputs.scipy_law import ScipyLaw, is_scipy

_LONGEST_LIST = 1000


def describe(value: Any) -> Any:
    """The class and all parameters. A long array is given by its length and digest, a function by its name."""
    if is_scipy(value) and hasattr(value, "dist"):
        value = ScipyLaw(law=value)
    if isinstance(value, ScipyLaw):
        return repr(value)
    if isinstance(value, Description):
        defaults = {name: getattr(type(value), name, None) for name in declared(type(value))}
        parameters = defaults | value.parameters
        return {"type": type(value).__name__} | describe({k: v for k, v in parameters.items() if v is not None})
    if isinstance(value, np.ndarray) and value.size > _LONGEST_LIST:
        return {"length": value.size, "sha256": hashlib.sha256(value.tobytes()).hexdigest()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [describe(item) for item in value]
    if isinstance(value, int | float | str | None):
        return value
    return getattr(value, "__qualname__", None) or repr(value)
