"""Reads a model's own code, to tell which of its names are in use."""

from __future__ import annotations

import dis
import functools
import inspect
import itertools
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from queuesim.basics.description import is_built_in

_HOOK_ARGUMENTS = {"setup": 2, "process": 3}


def functions_of(cls: type) -> Iterator[FunctionType]:
    """Every function that a class itself defines, properties included."""
    for member in vars(cls).values():
        for function in (
            member,
            *(getattr(member, name, None) for name in ("fget", "func", "__func__", "__wrapped__")),
        ):
            if inspect.isfunction(function):
                yield function


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def names_used(cls: type, *, built_in: bool) -> set[str]:
    """The names that the methods of a class mention, and the user's functions and classes that those mention.

    Without `built_in`, queuesim's own methods are left out.
    """
    classes = [base for base in cls.__mro__[:-1] if built_in or not is_built_in(base)]
    functions = [function for base in classes for function in functions_of(base)]
    names: set[str] = set()
    for function in functions:  # The list grows as helpers are found.
        own = {name for code in _codes(function.__code__) for name in (*code.co_names, *code.co_consts)}
        names |= {name for name in own if isinstance(name, str)}
        helpers = [function.__globals__.get(name) for name in own if isinstance(name, str)]
        for helper in [*helpers, *_closure(function)]:
            if getattr(helper, "__module__", None) == function.__module__ and not is_built_in(function):
                found = functions_of(helper) if inspect.isclass(helper) else [helper]
                functions += [f for f in found if inspect.isfunction(f) and f not in functions]
    return names


def _closure(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            continue


def option(model: object, name: str, default: object) -> Any:
    """The value of a parameter, or the default if there is none, or if the user's class gives the name its own use."""
    return default if _has_own_use(type(model), name) else getattr(model, name, default)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=1024)
def _has_own_use(cls: type, name: str) -> bool:
    classes = [base for base in cls.__mro__ if not is_built_in(base)]
    is_own = any(name in vars(base) or name in inspect.get_annotations(base) for base in classes)
    is_own = is_own or any(_sets(function, name) for base in classes for function in functions_of(base))
    is_method = hasattr(inspect.getattr_static(cls, name, None), "__get__")
    return is_method or (is_own and name in names_used(cls, built_in=False))


def _sets(function: FunctionType, name: str) -> bool:
    return any(step.opname == "STORE_ATTR" and step.argval == name for step in dis.get_instructions(function))


def is_own_hook(model: object, name: str) -> bool:
    """Whether a one-station model has a `setup` or a `process` of the user's, for the run to call.

    These are everyday words, so a parameter or a helper of that name is left alone: one that takes other arguments,
    a `setup` that is a generator, and one that the model's own code calls.
    """
    hook = getattr(model, name)
    function = getattr(hook, "__func__", None)
    if function is None or is_built_in(function):
        return False
    try:
        inspect.signature(function).bind(*range(_HOOK_ARGUMENTS[name]))
    except TypeError:
        return False
    if name == "setup" and inspect.isgeneratorfunction(function):
        return False
    methods = [f for cls in type(model).__mro__ if not is_built_in(cls) for f in functions_of(cls)]
    return not any(_calls_on_self(method, name) for method in methods if method.__name__ != name)


def _calls_on_self(function: FunctionType, name: str) -> bool:
    own = function.__code__.co_varnames[:1]
    for code in _codes(function.__code__):
        if name in code.co_names:
            for before, after in itertools.pairwise(dis.get_instructions(code)):
                subject = before.argval[-1:] if isinstance(before.argval, tuple) else (before.argval,)
                if after.opname in ("LOAD_ATTR", "LOAD_METHOD") and after.argval == name and subject == own:
                    return True
    return False
