"""Which engine runs a model."""

from __future__ import annotations

from typing import Any

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.engines.compiled import numba_obstacle
from queuesim.inputs.finite_source import FiniteSource
from queuesim.inputs.streams import Streams

ENGINES = ("auto", "simpy", "compiled")
WORTH_COMPILING = 100_000


def choose_engine(model: Any, engine: str, customers: float) -> str:
    """The engine to run. "auto" compiles only where that is possible, and the run is long enough to gain."""
    return engine_and_notes(model, engine, customers)[0]


def engine_and_notes(model: Any, engine: str, customers: float) -> tuple[str, tuple[str, ...]]:
    """The engine to run, and a note for the result if only the want of numba keeps it from being compiled."""
    engine = checks.choice("engine", engine, ENGINES)
    if engine == "simpy" or (engine == "auto" and customers < WORTH_COMPILING):
        return "simpy", ()
    notes: tuple[str, ...] = ()
    if changed := model.changes_since("kernel"):
        obstacle = f"{type(model).__name__} overrides {', '.join(changed)}, which its parent's kernel would ignore"
    elif _has_no_kernel(model):
        obstacle = f"this {type(model).__name__} has no kernel"
    elif problem := numba_obstacle():
        obstacle = problem
        notes = (f"This ran on the slower SimPy engine. The compiled one is not possible: {obstacle}.",)
    else:
        return "compiled", ()
    if engine == "compiled":
        raise InputError(f'engine="compiled" is not possible: {obstacle}. Use engine="auto" or "simpy".')
    return "simpy", notes


def _has_no_kernel(model: Any) -> bool:
    if isinstance(model.arrivals, FiniteSource):
        return True  # A kernel is handed its arrivals in advance.
    try:
        return model.kernel(Streams(0)) is None
    except Exception:
        if numba_obstacle():
            return False  # It got as far as importing one.
        raise
