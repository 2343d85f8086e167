"""Marks a hook as one that may run inside a kernel."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from queuesim.basics.errors import InputError

Hook = TypeVar("Hook", bound=Callable[..., Any])
COMPILABLE = ("admit", "service_time", "choose_server", "priority_of", "first_node", "next_node", "choose")


class CannotCompile(InputError):
    """A marked hook cannot run inside the kernel. The message has the user's line."""


def compiled(hook: Hook) -> Hook:
    """Let a hook run inside the compiled engine, where it gives the same fates as it does under SimPy.

    The function itself is left as it is, and is compiled only when a run needs it. It may read the model's numeric
    parameters, the customer and the system's counts, and draw from `system.rng`.
    """
    if not inspect.isfunction(hook):
        raise InputError(f"@compiled goes right above the def of a hook, and not on {hook!r}")
    hook.is_compiled = True  # type: ignore[attr-defined]
    return hook


def marked(owner: object, names: Iterable[str] = COMPILABLE) -> list[str]:
    """Those of these hooks of a model or a router that are marked."""
    return [name for name in names if hasattr(getattr(owner, name, None), "is_compiled")]
