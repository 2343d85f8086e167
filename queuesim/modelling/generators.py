"""Finds the random generators that a model's code has of its own, which the seed of a run does not control."""

from __future__ import annotations

import dis
import functools
import itertools
import random
from collections.abc import Iterator
from types import FunctionType

import numpy as np

from queuesim.basics.description import Description, is_built_in, parts
from queuesim.basics.references import codes_of
from queuesim.modelling.reading import objects_in, own_methods, reached_from

Generator = random.Random | np.random.Generator | np.random.RandomState

_MAKERS = ("default_rng", "RandomState", "Random")
_RUN_FROM = (
    *("setup", "process", "build", "admit", "next_customer", "choose_server", "service_time", "on_departure"),
    *("customers", "sample", "times", "choose"),
)


def lasting_generators(model: Description) -> list[Generator]:
    """Those that outlive a run: parameters, class attributes, and what the user's code finds outside itself."""
    found: list[object] = []
    for part in [model, *parts(model).values()]:
        if isinstance(part, Description) and not is_built_in(type(part)):
            found += [*vars(part).values(), *(value for cls in type(part).__mro__ for value in vars(cls).values())]
            found += [used for function in _run_code(type(part)) for used in objects_in(function)]
    return [item for item in found if isinstance(item, Generator) and not isinstance(item, random.SystemRandom)]


def makers_of_generators(cls: type) -> list[str]:
    """The functions that make a generator during a run, with no seed or with a fixed one."""
    return [function.__name__ for function in _run_code(cls) if any(_makes_fixed(function))]


@functools.lru_cache(maxsize=256)
def _run_code(cls: type) -> list[FunctionType]:
    methods = own_methods(cls)
    hooks = [getattr(cls, name, None) for name in _RUN_FROM]
    return reached_from((method for method in methods if method in hooks or method.__name__ in _RUN_FROM), methods)


def _makes_fixed(function: FunctionType) -> Iterator[bool]:
    """For each generator that is made, whether its seed is sure not to come from the run: it is given no variable."""
    for code in codes_of(function.__code__):
        steps = list(dis.get_instructions(code)) if set(_MAKERS) & set(code.co_names) else []
        for place, step in enumerate(steps):
            if step.argval in _MAKERS and step.opname != "LOAD_CONST":
                arguments = itertools.takewhile(lambda later: "CALL" not in later.opname, steps[place + 1 :])
                yield not any(
                    later.opname.startswith(("LOAD_FAST", "LOAD_DEREF")) and later.argval != "self"
                    for later in arguments
                )
