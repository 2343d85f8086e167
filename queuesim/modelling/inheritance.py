"""Finds how a model differs from the ancestor that a solver or a kernel was written for."""

from __future__ import annotations

import inspect

from queuesim.basics.description import Description, annotations_of, hashable, is_built_in
from queuesim.modelling.reading import is_own_hook

# Overriding these cannot by itself change what happens to a customer. What `check` sets is compared below.
_HARMLESS = {
    "approximate",
    "check",
    "exact",
    "kernel",
    "monitors",
    "plot",
    "plain_discipline",
    "replace",
    "simulate",
    "stability",
    "transient",
    "validate",
}
# A kernel is handed these values as they are, or declines.
GIVEN_TO_KERNELS = frozenset({"service", "size", "memory", "servers", "waiting_room"})
_BOOKKEEPING = {"_arguments", "_altered_input"}


def changes_since(model: Description, owner: type, *, for_kernel: bool) -> list[str]:
    """The methods and values of `owner` that are different in this model, apart from its parameters."""
    later = [cls for cls in type(model).__mro__ if cls not in owner.__mro__]
    names = {name for cls in later for name in (*vars(cls), *inspect.get_annotations(cls))}
    names |= {name for name in vars(model) if inspect.isfunction(getattr(owner, name, None))}
    changed = {name for name in names - _HARMLESS if hasattr(owner, name) and not name.startswith("__")}
    changed |= _patched(owner)
    if hasattr(model, "build"):
        changed -= {name for name in changed & {"setup", "process"} if not is_own_hook(model, name)}
    if not changed and names & {"check", "__init__"}:
        changed = _values_that_differ(model, owner) - (GIVEN_TO_KERNELS if for_kernel else set())
    return sorted(changed - annotations_of(owner).keys())


def _patched(owner: type) -> set[str]:
    """Methods of queuesim's own classes that were replaced after the class was defined."""
    return {
        name
        for cls in owner.__mro__
        if is_built_in(cls)
        for name, member in vars(cls).items()
        if inspect.isfunction(member) and not is_built_in(member) and name not in _HARMLESS
    }


def _values_that_differ(model: Description, owner: type[Description]) -> set[str]:
    """Compare the model with a plain `owner` that has the same parameters."""
    if owner.__init__ is not Description.__init__:
        return set()  # Its own constructor may set anything.
    twin = object.__new__(owner)
    vars(twin).update({name: getattr(model, name) for name in annotations_of(owner)})
    try:
        twin.check()
    except Exception:
        return {"check"}
    # Values that the owner's own check derives from a user's objects may be equal in all but identity.
    shared = {name for name in (*vars(model), *vars(twin)) if hasattr(twin, name)} - _BOOKKEEPING
    if not is_built_in(owner):
        shared = {name for name in shared if isinstance(getattr(twin, name), int | float | str | Description | None)}
    return {name for name in shared if hashable(getattr(twin, name)) != hashable(getattr(model, name, None))}
