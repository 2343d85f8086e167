"""What a function reads from outside itself: globals, attributes of modules, and the modules that it imports."""

from __future__ import annotations

import dis
import importlib.util
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType

import numpy as np

_READS_ANY_GLOBAL = {"globals", "eval", "exec"}
_PLAIN_DATA = (int, float, str, tuple, list, dict, np.ndarray)


def globals_read(function: FunctionType, look_inside: Callable[[str], bool]) -> dict[str, object]:
    """The globals that a function reads, by name.

    For `tables.RATE` it is that attribute, as "tables:RATE", and not the whole module, if `look_inside("tables")`.
    Of any other module, plain data that is read is given beside the module, since it may have been assigned to.
    """
    found: dict[str, object] = {}
    for steps in _instructions(function.__code__):
        for place, step in enumerate(steps):
            if _chooses_a_module(step, steps[place - 1]):
                raise ValueError(f"{function.__qualname__} chooses a module as it runs")
            if step.opname not in ("LOAD_GLOBAL", "LOAD_NAME"):
                continue
            if step.argval in function.__globals__:
                name, value = step.argval, function.__globals__[step.argval]
                for attribute in _attributes(steps, place + 1):
                    if not (isinstance(value, ModuleType) and attribute in vars(value)):
                        break
                    module, value = value, vars(value)[attribute]
                    if look_inside(module.__name__):
                        name = f"{module.__name__}:{attribute}"
                        continue
                    found[name], name = module, f"{module.__name__}.{attribute}"
                    if not isinstance(value, (ModuleType, *_PLAIN_DATA)):
                        value = None
                found[name] = value
            elif step.argval in _READS_ANY_GLOBAL:
                found |= contents(function.__globals__)
    return found


def modules_imported(function: FunctionType) -> list[str]:
    """The full names of what a function imports as it runs. `from a import b` gives "a" and "a.b"."""
    names = []
    for steps in _instructions(function.__code__):
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, items = steps[place - 2].argval, steps[place - 1].argval
                name = importlib.util.resolve_name("." * level + step.argval, function.__globals__.get("__package__"))
                if items:
                    names += [name, *(f"{name}.{item}" for item in items)]
                else:
                    names += [name, name.partition(".")[0]]
    return names


def contents(namespace: dict[str, object]) -> dict[str, object]:
    """A module's globals in order of name, without those that Python itself keeps there."""
    names = [name for name in namespace if not name.startswith("__") or name == "__getattr__"]
    return {name: namespace[name] for name in sorted(names)}


def codes_of(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of each function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_of(constant)


def _instructions(code: CodeType) -> Iterator[list[dis.Instruction]]:
    for part in codes_of(code):
        yield [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]


def _chooses_a_module(step: dis.Instruction, before: dis.Instruction) -> bool:
    if step.opname not in ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_METHOD"):
        return False
    return step.argval in ("__import__", "import_module") or (before.argval, step.argval) == ("sys", "modules")


def _attributes(steps: list[dis.Instruction], place: int) -> Iterator[str]:
    while steps[place].opname in ("LOAD_ATTR", "LOAD_METHOD"):
        yield steps[place].argval
        place += 1
