"""Finds the slips in a subclass that would give its parent's numbers in silence."""

from __future__ import annotations

import difflib
import functools
import inspect

from queuesim.basics.description import Description, annotations_of, is_built_in, parts
from queuesim.modelling.generators import makers_of_generators
from queuesim.modelling.reading import HOOK_ARGUMENTS, calls_on_self, is_own_hook, names_used, own_methods, ready_made

_HOOKS = (
    *("setup", "process", "build", "admit", "next_customer", "choose_server", "service_time", "on_departure"),
    *("customers", "monitors", "check", "exact", "stability", "kernel"),
    *("sample", "moment", "phase_type", "times", "choose"),
    *("priority_of", "first_node", "next_node"),
)
# Words that other libraries, or habit, would use for a hook.
_SYNONYMS = {
    "on_arrival": "admit",
    "accept": "admit",
    "on_leave": "on_departure",
    "on_exit": "on_departure",
    "select_server": "choose_server",
    "pick_server": "choose_server",
    "select_customer": "next_customer",
    "choose_customer": "next_customer",
    "route": "choose",
}
# Parameters that some ready-made model has, so that a subclass of any other might be expected to obey them.
_KNOWN_PARAMETERS = (
    *("service", "size", "memory", "servers", "waiting_room", "patience", "balking", "discipline", "classes"),
    *("preemptive", "router", "routing", "channels", "overload_service", "high", "low", "block_input", "batch"),
    *("breakdowns", "push_out"),
)


def slips(model: Description) -> list[str]:
    """What is probably a mistake in the user's classes that this model is made of."""
    classes = dict.fromkeys(type(part) for part in [model, *parts(model).values()] if isinstance(part, Description))
    found = []
    for cls in classes:
        if not is_built_in(cls):
            found += [*_misspelt_hooks(cls), *_fixed_seeds(cls)]
    if not is_built_in(type(model)):
        found += [*_ignored_parameters(type(model)), *_hooks_never_run(model)]
    return found


@functools.lru_cache(maxsize=256)
def _fixed_seeds(cls: type) -> list[str]:
    return [
        f"{name} makes a random generator of its own, so the seed of a {cls.__name__} run does not hold for it: "
        "either the run cannot be repeated, or replications are alike. Draw from system.rng, or with system.draw."
        for name in makers_of_generators(cls)
    ]


def _hooks_never_run(model: Description) -> list[str]:
    """A `setup` or `process` that looks meant as a hook, and that neither the run nor the model's own code calls."""
    cls, found = type(model), []
    for name, arguments in HOOK_ARGUMENTS.items():
        hook = getattr(cls, name)
        if not inspect.isfunction(hook) or is_built_in(hook):
            continue
        if hasattr(model, "build"):
            is_meant = inspect.isgeneratorfunction(hook) or "system" in inspect.signature(hook).parameters
            if not is_meant or is_own_hook(model, name):
                continue
            cause = f"The hook is {name}({', '.join(arguments)})" + (", with no yield." if name == "setup" else ".")
        elif name == "process" and getattr(model, "arrivals", None) is None:
            cause = "It runs once for each arrival, so give the model arrivals, such as Poisson(rate=1)."
        else:
            continue
        if not any(calls_on_self(method, name) for method in own_methods(cls) if method.__name__ != name):
            found.append(f"{cls.__name__}.{name} is never called. {cause}")
    return found


def _own_members(cls: type) -> dict[str, object]:
    bases = [base for base in reversed(cls.__mro__[:-1]) if not is_built_in(base)]
    return {name: member for base in bases for name, member in vars(base).items() if not name.startswith("_")}


@functools.lru_cache(maxsize=256)
def _misspelt_hooks(cls: type) -> list[str]:
    """Methods that nothing calls, whose name is nearly that of a hook that is not overridden."""
    own, used = _own_members(cls), names_used(cls)
    hooks = {hook.replace("_", ""): hook for hook in _HOOKS if hasattr(cls, hook) and hook not in own}
    parent = ready_made(cls)
    found = []
    for name, member in own.items():
        if inspect.isfunction(member) and name not in used and not hasattr(parent, name):
            near = [hooks[match] for match in difflib.get_close_matches(name.lower().replace("_", ""), hooks, 1, 0.8)]
            if _SYNONYMS.get(name) in hooks.values():
                near = [_SYNONYMS[name]]
            if near:
                found.append(f"{cls.__name__}.{name} is never called. Did you mean the hook {near[0]}?")
    return found


@functools.lru_cache(maxsize=256)
def _ignored_parameters(cls: type) -> list[str]:
    """Well-known parameters, or near misses of the parent's, that the subclass adds and no code reads."""
    parent = ready_made(cls)
    values = [name for name, member in _own_members(cls).items() if not hasattr(member, "__get__")]
    added = [name for name in dict.fromkeys([*annotations_of(cls), *values]) if name not in annotations_of(parent)]
    used, found = names_used(cls), []
    for name in added:
        if name in used or name in getattr(cls, "_obeyed", ()):
            continue
        if name in _KNOWN_PARAMETERS:
            found.append(
                f"{cls.__name__} has {name}, but neither it nor {parent.__name__} reads that, so it has no effect. "
                "Use it in a hook or in process, or subclass a model that has this parameter."
            )
        elif near := difflib.get_close_matches(name, annotations_of(parent), 1, 0.85):
            found.append(f"{cls.__name__} has {name}, which nothing reads. Did you mean {near[0]}?")
    return found
