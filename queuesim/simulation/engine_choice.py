"""Which engine runs a model."""

from __future__ import annotations

from typing import Any

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.engines.compiled import numba_installed
from queuesim.inputs.streams import Streams

WORTH_COMPILING = 100_000


def choose_engine(model: Any, engine: str, customers: float) -> str:
    """The engine to run. "auto" compiles only where that is possible, and the run is long enough to gain."""
    checks.choice("engine", engine, ("auto", "simpy", "compiled"))
    if engine == "simpy" or (engine == "auto" and customers < WORTH_COMPILING):
        return "simpy"
    if changed := model.changes_since("kernel"):
        obstacle = f"{type(model).__name__} overrides {', '.join(changed)}, which its parent's kernel would ignore"
    elif not numba_installed():
        obstacle = 'it needs numba, which the extra "fast" installs'
    elif model.kernel(Streams(0)) is None:
        obstacle = f"this {type(model).__name__} has no kernel"
    else:
        return "compiled"
    if engine == "compiled":
        raise InputError(f'engine="compiled" is not possible: {obstacle}. Use engine="auto" or "simpy".')
    return "simpy"
