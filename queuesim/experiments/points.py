"""One model both simulated and solved. Sweeps, studies and sensitivity checks are lists of these."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from queuesim.basics.errors import NoExactSolution, QueuesimError, UnknownMeasure, UnstableSystem
from queuesim.basics.names import without_symbol
from queuesim.basics.sources import is_users_file
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.describe import describe
from queuesim.results.estimate import Estimate
from queuesim.results.exact import Exact
from queuesim.results.result import Result
from queuesim.results.storage import STORED
from queuesim.simulation.parallel import run_tasks
from queuesim.simulation.plan import make_plan
from queuesim.simulation.simulate import simulate


class Request(NamedTuple):
    """Solve `model.replace(**changes)`, and simulate it with `options` unless they are None.

    `measures` are the service levels and quantiles that its exact solution is asked for.
    """

    model: ProcessModel
    changes: dict[str, Any]
    options: dict[str, Any] | None
    even_if_unstable: bool = False
    measures: Sequence[str] = ()


@dataclass
class Point:
    """One point of a sweep or a study: a model that was simulated and solved, as far as each could be done.

    Attributes:
        parameters: The values that set this point apart from the others.
        status: "ok", "unstable", "failed", or "not run" after a Ctrl-C.
        message: Why it is unstable, failed or has no exact solution, or else the warnings of its simulation.
        result: The simulation, if there was one.
        exact: The exact solution, if one is known.
    """

    parameters: dict[str, Any] = field(default_factory=dict)
    status: str = "not run"
    message: str = ""
    result: Result | None = None
    exact: Exact | None = None

    def estimate(self, measure: str) -> Estimate:
        """The simulated value."""
        if self.result is None:
            raise UnknownMeasure(f"this point was not simulated: {self.message or self.status}")
        return self.result[measure]

    def value(self, measure: str) -> float | None:
        """The exact value, if it is known."""
        return None if self.exact is None else self.exact.get(without_symbol(measure, self.result or ()))


STORED["Point"] = Point


def evaluate_all(
    requests: Sequence[Request], *, label: str, jobs: int | None = None, folder: str | Path | None = None
) -> list[Point]:
    """A point for each request. One that fails, or a Ctrl-C, does not lose the others."""
    simulated = [request for request in requests if request.options is not None]
    runs, seconds = len(simulated), 0.02 * len(requests)
    if simulated:
        # This also reports a bad option at once, instead of once for each point.
        seconds += runs * make_plan(simulated[0].model, _runs=runs, **simulated[0].options or {}).seconds
    points = run_tasks(
        partial(_evaluate, runs),
        requests,
        label=label,
        seconds=seconds,
        things="points",
        jobs=jobs,
        folder=folder,
        worth_saving=lambda point: point.status != "failed",
        keep_finished=True,
    )
    return [point or Point(_labels(request.changes)) for point, request in zip(points, requests)]


def _labels(changes: dict[str, Any]) -> dict[str, Any]:
    """The changed values as the cells of a table. A law or a list is shown as text."""
    plain = {name: describe(value) for name, value in changes.items()}
    return {name: repr(changes[name]) if isinstance(v, dict | list) else v for name, v in plain.items()}


def _evaluate(
    runs: int,
    model: ProcessModel,
    changes: dict[str, Any],
    options: dict[str, Any] | None,
    even_if_unstable: bool,
    measures: Sequence[str],
) -> Point:
    point = Point(_labels(changes), "ok")
    try:
        model = model.replace(**changes) if changes else model
        try:
            if reason := model.instability():
                raise UnstableSystem(reason)
            point.exact = model.exact().including(measures).without_laws()
        except NoExactSolution as error:
            point.message = str(error)
        except UnstableSystem as error:
            point.status, point.message = "unstable", str(error)
        if options is not None and (point.status == "ok" or even_if_unstable or _has_finite_horizon(options)):
            point.result = simulate(model, make_plan(model, _runs=runs, **options), jobs=1)
            point.message = " ".join(point.result.warnings)
            if not point.result.steady_state:
                point.exact = None  # It describes the long run, which this simulation does not.
    except Exception as error:  # A user's hook may raise anything.
        point.status = "failed"
        point.message = _explain(error)
    return point


def _has_finite_horizon(options: dict[str, Any]) -> bool:
    """Whether the runs are about a stretch of time from an empty start, which even an unstable model has."""
    return options.get("replications", 1) > 1 and options.get("warmup") == 0


def _explain(error: BaseException) -> str:
    """The error with its notes, and the line of the user's code that it came from."""
    chain = [error]  # SimPy raises a copy of a process's error, whose cause has the notes and the frames.
    while (cause := chain[-1].__cause__) is not None and cause not in chain:
        chain.append(cause)
    details = list(dict.fromkeys(str(note) for each in chain for note in getattr(each, "__notes__", ())))
    frames = [frame for each in chain for frame in traceback.extract_tb(each.__traceback__)]
    if users := [frame for frame in frames if is_users_file(frame.filename)]:
        details.append(f"{users[-1].filename}, line {users[-1].lineno}, in {users[-1].name}")
    message = str(error) if isinstance(error, QueuesimError) else f"{type(error).__name__}: {error}"
    return f"{message} ({'; '.join(details)})" if details else message
