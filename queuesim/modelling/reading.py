"""Reads a model's own code, to tell which of its names are in use."""

from __future__ import annotations

import dis
import functools
import inspect
import itertools
from collections.abc import Iterable, Iterator
from types import FunctionType, ModuleType
from typing import Any

from queuesim.basics.description import is_built_in
from queuesim.basics.references import codes_of
from queuesim.basics.sources import is_users

HOOK_ARGUMENTS = {"setup": ("self", "system"), "process": ("self", "customer", "system")}
# What a hook is likely to ask of its `system`.
_OF_A_SYSTEM = {"env", "state", "station", "memory", "admits", "rng", "draw", "record"}


def functions_of(cls: type) -> Iterator[FunctionType]:
    """Every function that a class itself defines, properties included."""
    for member in vars(cls).values():
        for function in (
            member,
            *(getattr(member, name, None) for name in ("fget", "func", "__func__", "__wrapped__")),
        ):
            if inspect.isfunction(function):
                yield function


def own_methods(cls: type) -> list[FunctionType]:
    """The functions of the user's classes among a class and its ancestors."""
    return [function for base in cls.__mro__[:-1] if not is_built_in(base) for function in functions_of(base)]


def ready_made(cls: type) -> type:
    """The nearest of queuesim's own classes among a class and its ancestors."""
    return next(base for base in cls.__mro__ if is_built_in(base))


def names_in(function: FunctionType) -> set[str]:
    """The globals, attributes and strings that a function mentions."""
    found = (name for code in codes_of(function.__code__) for name in (*code.co_names, *code.co_consts))
    return {name for name in found if isinstance(name, str)}


def objects_in(function: FunctionType) -> Iterator[object]:
    """The globals that a function mentions, the variables that it encloses, and its default arguments."""
    names = names_in(function)
    for found in map(function.__globals__.get, names):
        yield found
        if isinstance(found, ModuleType) and is_users(found.__name__):
            yield from map(vars(found).get, names)
    yield from function.__defaults__ or ()
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            continue


def reached_from(start: Iterable[FunctionType], methods: Iterable[FunctionType] = ()) -> list[FunctionType]:
    """These functions, and in turn the `methods` and the user's functions and classes that they mention."""
    functions, methods = list(start), list(methods)
    for function in functions:  # The list grows as helpers are found.
        if is_built_in(function):
            continue
        names = names_in(function)
        found: list[object] = [method for method in methods if method.__name__ in names]
        for helper in objects_in(function):
            if not inspect.isfunction(helper) and not inspect.isclass(helper):
                continue
            if helper.__module__ == function.__module__ or is_users(helper.__module__ or "__main__"):
                found += functions_of(helper) if inspect.isclass(helper) else [helper]
        functions += dict.fromkeys(f for f in found if inspect.isfunction(f) and f not in functions)
    return functions


def names_used(cls: type) -> set[str]:
    """The names that the user's methods of a class mention, and the functions and classes that those mention."""
    return {name for function in reached_from(own_methods(cls)) for name in names_in(function)}


def option(model: object, name: str, default: object) -> Any:
    """The value of a parameter, or the default if there is none, or if the user's class gives the name its own use."""
    return default if _has_own_use(type(model), name) else getattr(model, name, default)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=1024)
def _has_own_use(cls: type, name: str) -> bool:
    classes = [base for base in cls.__mro__ if not is_built_in(base)]
    is_own = any(name in vars(base) or name in inspect.get_annotations(base) for base in classes)
    is_own = is_own or any(_sets(function, name) for base in classes for function in functions_of(base))
    is_method = hasattr(inspect.getattr_static(cls, name, None), "__get__")
    return is_method or (is_own and name in names_used(cls))


def _sets(function: FunctionType, name: str) -> bool:
    return any(step.opname == "STORE_ATTR" and step.argval == name for step in dis.get_instructions(function))


def is_own_hook(model: object, name: str) -> bool:
    """Whether a one-station model has a `setup` or a `process` of the user's, for the run to call.

    These are everyday words, so a parameter or a helper of that name is left alone: one that takes other arguments,
    one that shows no sign of being given a system, a `setup` that is a generator, and one that is called by the rest
    of the model's own code.
    """
    function = getattr(getattr(model, name), "__func__", None)
    if function is None or is_built_in(function) or not takes_hook_arguments(function, name):
        return False
    if name == "setup" and inspect.isgeneratorfunction(function):
        return False
    return _seems_to_get_a_system(function, type(model), name) and not is_called_as_a_helper(type(model), name)


def takes_hook_arguments(function: FunctionType, name: str) -> bool:
    """Whether a method can be called as the hook of this name is."""
    try:
        inspect.signature(function).bind(*HOOK_ARGUMENTS[name])
    except TypeError:
        return False
    return True


def _seems_to_get_a_system(function: FunctionType, cls: type, name: str) -> bool:
    if inspect.isgeneratorfunction(function) or "system" in inspect.signature(function).parameters:
        return True
    names = {name for helper in reached_from([function], own_methods(cls)) for name in names_in(helper)}
    return bool(names & _OF_A_SYSTEM) or {"super", name} <= names


def is_called_as_a_helper(cls: type, name: str) -> bool:
    """Whether a method is called by code that would run without `setup` and `process`, and not just by their own."""
    methods = own_methods(cls)
    hooks = [method for method in methods if method.__name__ in HOOK_ARGUMENTS]
    inside = reached_from(hooks, methods)
    parent = ready_made(cls)
    start = [m for m in methods if m not in hooks and (m not in inside or hasattr(parent, m.__name__))]
    others = [method for method in methods if method.__name__ != name]
    return any(calls_on_self(method, name) for method in reached_from(start, others) if method in others)


def calls_on_self(function: FunctionType, name: str) -> bool:
    """Whether a method mentions `self.name`."""
    own = function.__code__.co_varnames[:1]
    for code in codes_of(function.__code__):
        if name in code.co_names:
            for before, after in itertools.pairwise(dis.get_instructions(code)):
                subject = before.argval[-1:] if isinstance(before.argval, tuple) else (before.argval,)
                if after.opname in ("LOAD_ATTR", "LOAD_METHOD") and after.argval == name and subject == own:
                    return True
    return False
