"""A model as plain data, for saved results and for telling whether saved work is of the same model."""

from __future__ import annotations

import hashlib
import inspect
import json
import numbers
import sys
import types
from typing import Any

import numpy as np

from queuesim.basics.description import Description, declared
from queuesim.inputs.conversion import ScipyLaw, is_scipy
from queuesim.monitors.monitor import Monitor
from queuesim.results.storage import encode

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


def fingerprint(value: Any) -> str:
    """A digest that changes with any parameter, and with the code and constants of a user's own classes."""
    text = json.dumps(encode(_essence(value, set())), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _essence(value: Any, seen: set[int]) -> Any:
    if isinstance(value, numbers.Real | str | None | np.ndarray):
        return describe(value)
    if id(value) in seen:
        return "again"
    seen = seen | {id(value)}
    if isinstance(value, dict):
        return {str(key): _essence(item, seen) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_essence(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_names, _essence(value.co_consts, seen)]
    if isinstance(value, types.ModuleType) or (_is_code(value) and not _is_users(value)):
        return value.__name__
    if inspect.isfunction(value):
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return _essence([value.__code__, value.__defaults__, value.__kwdefaults__, closure, used], seen)
    if inspect.isclass(value):
        own = {k: getattr(v, "__wrapped__", v) for k, v in vars(value).items() if not k.startswith("__")}
        return _essence([value.__name__, value.__bases__, own, vars(value).get("__init__")], seen)
    if isinstance(value, property):
        return _essence(value.fget, seen)
    if is_scipy(value) and hasattr(value, "dist"):
        value = ScipyLaw(law=value)
    if isinstance(value, ScipyLaw):
        return [repr(value), value.mean, value.sample(np.random.default_rng(0), 8).tolist()]
    if isinstance(value, Description):
        return _essence([type(value), value.parameters], seen)
    if isinstance(value, Monitor) or (_is_users(type(value)) and hasattr(value, "__dict__")):
        return _essence([type(value), vars(value)], seen)
    return repr(value)  # If this holds an address, the work is merely done again.


def _names(code: types.CodeType) -> list[str]:
    inner = (name for const in code.co_consts if isinstance(const, types.CodeType) for name in _names(const))
    return [*code.co_names, *inner]


def _is_code(value: Any) -> bool:
    return inspect.isclass(value) or inspect.isroutine(value)


def _is_users(value: Any) -> bool:
    package = (getattr(value, "__module__", "") or "builtins").partition(".")[0]
    return package not in {"queuesim", "queuesim_models", "numpy", "scipy", "simpy", *sys.stdlib_module_names}
