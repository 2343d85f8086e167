"""A model's exact values over time: at instants, and as averages beside the windows of a simulation."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.asked import as_names
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError, NoExactSolution, UnstableSystem
from queuesim.basics.names import standard_name
from queuesim.basics.progress import counted, progress
from queuesim.numerics.over_time import OverTime
from queuesim.results.agreement import agrees
from queuesim.results.describe import describe
from queuesim.results.estimate import Estimate
from queuesim.results.exact import Exact
from queuesim.results.result import Result
from queuesim.results.table import Row
from queuesim.results.transient import Transient
from queuesim.results.validation import VERDICTS, Validation, joint_confidence
from queuesim.results.window_validation import WindowValidation

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

_POINTS_OF_A_CURVE = 200


def solver_for(model: ProcessModel) -> OverTime:
    """The model's solver, unless that was written for a parent or an input that behaves differently."""
    if changed := model.changes_since("_over_time"):
        raise NoExactSolution(
            f"{type(model).__name__} overrides {', '.join(changed)}, so its parent's solution over time does not "
            "apply. Use simulate(until=, windows=, replications=)."
        )
    if model._altered_input:
        raise NoExactSolution(f"{model._altered_input}, so its parent's law may not describe it. Use simulate().")
    return model._over_time()


def transient(model: ProcessModel, times: Any, measures: str | Sequence[str] | None = None) -> Transient:
    """The result of `model.transient`."""
    times = checks.values("times", [times] if isinstance(times, numbers.Real) else times)
    names, solver = as_names(measures), solver_for(model)
    distinct, places = np.unique(times, return_inverse=True)
    states, values, levels = [], [], []
    with progress("Solving over time") as update:
        for time, state in zip(distinct.tolist(), solver.states(distinct.tolist())):
            states.append((state, time))
            values.append(solver.values(state, time))
            levels.append(solver.levels(state, time)[: limits.REPORTED_LEVELS])
            update(*counted(len(states), len(distinct), "times"))
    found = {name: np.array([own[name] for own in values])[places] for name in values[0]}
    table = np.zeros((max(map(len, levels)), len(levels)))
    for column, own in zip(table.T, levels):
        column[: len(own)] = own
    found |= {f"prob_in_system[{level}]": row[places] for level, row in enumerate(table)}

    def service_level(within: float) -> Array:
        return np.array([solver.service_level(state, time, within) for state, time in states])[places]

    result = Transient(times, found, list(solver.notes), describe(model), repr(model), service_level)
    for name in names:
        result[name]
    return result


def validate_windows(model: ProcessModel, options: dict[str, Any]) -> Validation:
    """Set windows beside their exact averages. Where those are not known, the steady state may serve instead."""
    try:
        steady: Exact | None = model.exact()
    except (NoExactSolution, UnstableSystem):
        steady = None
    try:
        solver = solver_for(model)
        if options.get("replications", 1) == 1:
            raise InputError("one run gives its windows no intervals, so validating them needs replications=")
    except (NoExactSolution, InputError):
        if steady is None:
            raise
        return Validation(model.simulate(**options), steady)
    result = model.simulate(**options)
    edges = [result.window_rows[0]["begin"], *dict.fromkeys(row["end"] for row in result.window_rows)]
    asked = [name for name in map(standard_name, result.asked) if solver.knows(name)]
    times = np.linspace(edges[0], edges[-1], _POINTS_OF_A_CURVE + 1)
    rows = _compared(result, _averages(solver, edges, [*solver.measures, *asked]), edges)
    curve = transient(model, times, [name for name in asked if name.startswith("service_level")])
    return WindowValidation(result, steady or Exact({}), rows, curve)


def _averages(solver: OverTime, edges: list[float], names: list[str]) -> list[dict[str, float]]:
    state, found = solver.advanced(solver.start, 0.0, edges[0]), []
    with progress("Solving the windows") as update:
        for begin, end in zip(edges, edges[1:]):
            averages, state, _ = solver.window(state, begin, end, names)
            found.append(averages)
            update(*counted(len(found), len(edges) - 1, "windows"))
    return found


def _compared(result: Result, averages: list[dict[str, float]], edges: list[float]) -> list[Row]:
    pairs: list[tuple[Row, Estimate]] = [
        ({"begin": begin, "end": end, "measure": name, "exact": value}, simulated[name])
        for begin, end, exact, simulated in zip(edges, edges[1:], averages, result._windows)
        for name, value in exact.items()
        if name in simulated and not math.isnan(value)
    ]
    confidence = joint_confidence(len(pairs))
    return [
        row
        | {"simulated": estimate.mean, "low": estimate.low, "high": estimate.high}
        | {"verdict": VERDICTS[agrees(row["measure"], estimate, row["exact"], confidence)], "caution": estimate.caution}
        for row, estimate in pairs
    ]
