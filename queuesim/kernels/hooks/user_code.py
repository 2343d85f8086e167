"""Prepares a user's function, and the model's parameters, for numba."""

from __future__ import annotations

import dis
import inspect
import itertools
import numbers
import random
from types import CellType, CodeType, FunctionType
from typing import Any

import numba
import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.description import Description, annotations_of
from queuesim.basics.references import codes_of
from queuesim.basics.sources import is_users
from queuesim.kernels.hooks import views
from queuesim.kernels.hooks.meanings import HookCompiler, power, stand_in


class Unfit(Exception):
    """Something in a function would mean another thing once compiled. It has the reason, the file and the line."""


def jitted(function: FunctionType, names: set[str], made: dict[FunctionType, Any] | None = None) -> Any:
    """A numba copy of a function, and of the user's functions that it calls. `names` collects all that they mention."""
    made = {} if made is None else made
    if function not in made:
        _check(function)
        own = {name for code in codes_of(function.__code__) for name in code.co_names}
        names |= own
        space = {"pow": power} | function.__globals__ | {"super": views.parent}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, space, function.__name__, function.__defaults__, cells)
        made[function] = numba.njit(boundscheck=True, no_cpython_wrapper=True, pipeline_class=HookCompiler)(copy)
        space |= {
            name: _prepared(function.__globals__[name], names, made) for name in own & function.__globals__.keys()
        }
        for cell, original in zip(cells, function.__closure__ or ()):
            cell.cell_contents = _prepared(original.cell_contents, names, made)
    return made[function]


def _prepared(value: Any, names: set[str], made: dict[FunctionType, Any]) -> Any:
    if inspect.isfunction(value) and is_users(value.__module__ or "__main__"):
        return jitted(value, names, made)
    return np.array(value) if isinstance(value, list) and _are_numbers(value) else stand_in(value)


def _check(function: FunctionType) -> None:
    """Refuse what numba would accept, and do differently."""
    reached = inspect.getclosurevars(function).nonlocals
    for code in codes_of(function.__code__):
        for step, following in itertools.pairwise(dis.get_instructions(code)):
            line = step.positions.lineno if step.positions else code.co_firstlineno
            if step.opname in ("STORE_ATTR", "STORE_GLOBAL", "STORE_DEREF") and step.argval not in code.co_cellvars:
                raise Unfit(f"it sets {step.argval}, and a compiled hook can only read", code.co_filename, line)
            space = {"LOAD_GLOBAL": function.__globals__, "LOAD_DEREF": reached}.get(step.opname)
            value = space.get(step.argval) if space else None
            is_global = isinstance(getattr(value, "__self__", None), random.Random | np.random.RandomState)
            if is_global or value is random or value is np.random or (value is np and following.argval == "random"):
                raise Unfit("it draws from a global generator, and not from system.rng", code.co_filename, line)


def line_of(code: CodeType, name: str) -> int:
    """The first line that mentions a name, or else the first of the body."""
    steps = [step for part in codes_of(code) for step in dis.get_instructions(part)]
    lines = [(step.argval != name, step.positions.lineno or 0) for step in steps if step.positions]
    return min((each for each in lines if each[1] > code.co_firstlineno), default=(True, code.co_firstlineno))[1]


def parameters_of(owner: object, names: set[str]) -> Array:
    """One record with those of the named attributes that are numbers, words or lists of numbers."""
    fields = _fields(owner, names, depth=3)
    record = np.zeros(1, np.dtype([(name, value.dtype, value.shape) for name, value in fields.items()], align=True))
    for name, value in fields.items():
        record[name] = value
    return record


def _fields(owner: object, names: set[str], depth: int) -> dict[str, Array]:
    fields = {"_": np.array(0)}  # A record needs at least one.
    for name in sorted(names):
        try:
            value = getattr(owner, name)
        except Exception:  # The name belongs to something else, or a property does not apply.
            continue
        if isinstance(value, Description) and depth:
            inner = _fields(value, names, depth - 1)
            kind = np.dtype([(key, item.dtype, item.shape) for key, item in inner.items()], align=True)
            fields[name] = np.array(tuple(inner.values()), kind)
        elif isinstance(value, str):
            fields[name] = np.array(value, f"U{max(len(value), 32)}")
        elif isinstance(value, numbers.Real | np.bool_) or _are_numbers(value):
            fields[name] = np.array(value, float if _may_be_a_fraction(owner, name, value) else None)
    return fields


def _may_be_a_fraction(owner: object, name: str, value: object) -> bool:
    """A parameter that is declared as a float is one whatever its value, so that a sweep compiles only once."""
    return annotations_of(type(owner)).get(name) == "float" and name != "servers" and not isinstance(value, bool)  # type: ignore[arg-type]


def _are_numbers(value: object) -> bool:
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        return False
    try:
        return np.asarray(value).dtype.kind in "biuf"
    except ValueError:
        return False
