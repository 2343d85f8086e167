"""Which engine runs a model."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from queuesim.basics import checks
from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError
from queuesim.basics.marks import CannotCompile, marked
from queuesim.engines.blueprint import Blueprint
from queuesim.engines.compiled import numba_obstacle
from queuesim.inputs.finite_source import FiniteSource
from queuesim.inputs.streams import Streams
from queuesim.monitors.monitor import Monitor

ENGINES = ("auto", "simpy", "compiled")
WORTH_COMPILING = 100_000
# The general kernel takes about 20 s to compile the first time, and numba 130 MB to load. SimPy does this many in 5 s.
WORTH_LOADING = 500_000


class Choice(NamedTuple):
    """The engine to run. If it is the slower one, `notes` say why, and `warnings` if a marked hook is to blame."""

    engine: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def choose_engine(model: Any, engine: str, customers: float) -> str:
    """The engine to run. "auto" compiles only where that is possible, and the run is long enough to gain."""
    return engine_choice(model, engine, customers).engine


def engine_choice(model: Any, engine: str, customers: float, monitors: Sequence[Monitor] = ()) -> Choice:
    """The same, with the reason, for a run that has these further monitors."""
    engine = checks.choice("engine", engine, ENGINES)
    if engine == "simpy":
        return Choice("simpy")
    is_costly = model._kernel_can_wait and "numba" not in sys.modules
    if engine == "auto" and customers < (WORTH_LOADING if is_costly else WORTH_COMPILING):
        note = 'This ran on SimPy, since it is too short to gain from compiling. engine="compiled" would insist.'
        is_worth_saying = customers >= WORTH_COMPILING or (marked(model) and not numba_obstacle())
        return Choice("simpy", (note,) if is_worth_saying else ())
    try:
        obstacle = _obstacle(model, monitors)
    except CannotCompile as error:
        if engine == "compiled":
            raise
        return Choice("simpy", warnings=(f"{error}. So this ran on the slower SimPy engine.",))
    if obstacle is None:
        return Choice("compiled")
    if engine == "compiled":
        raise InputError(f'engine="compiled" is not possible: {obstacle}. Use engine="auto" or "simpy".')
    return Choice("simpy", (f"This ran on the slower SimPy engine. The compiled one is not possible: {obstacle}.",))


def _obstacle(model: Any, monitors: Sequence[Monitor]) -> str | None:
    name = type(model).__name__
    if changed := model._ignored_by_kernel:
        unmarked = [hook for hook in changed if hook in model._kernel_hooks and hook not in marked(model)]
        advice = f" (try @qs.compiled on {' and '.join(unmarked)})" if unmarked == changed else ""
        return f"{name} overrides {', '.join(changed)}, which its parent's kernel would ignore{advice}"
    if isinstance(model.arrivals, FiniteSource):
        return "a FiniteSource has no kernel, though a closed Network has"
    try:
        kernel = model.kernel(Streams(0))
    except Exception:
        if problem := numba_obstacle():
            return problem  # It got as far as importing one.
        raise
    if kernel is None:
        return f"this {name} has no kernel"
    if isinstance(kernel, Blueprint):
        for monitor in [*model.monitors(), *monitors]:
            if monitor.needs_whole_fates or not (kernel.routed or is_built_in(type(monitor))):
                return f"its kernel cannot show {type(monitor).__name__} each customer's whole fate in order"
    return numba_obstacle()
