"""A model over a grid of parameter values."""

from __future__ import annotations

import inspect
import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from queuesim.basics.asked import USUAL_QUANTILES, as_names, number_in
from queuesim.basics.checks import suggest
from queuesim.basics.description import dotted, parts
from queuesim.basics.errors import InputError, SimulationWarning, UnknownMeasure
from queuesim.basics.names import without_symbol
from queuesim.experiments.points import Point, Request, evaluate_all
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.describe import describe
from queuesim.results.report import Report, numbered, unknown_measure
from queuesim.results.table import Row, Table
from queuesim.simulation.parallel import lasting_seed

_OPTIONS = set(inspect.signature(ProcessModel.simulate).parameters) - {"self"}
_MOST_PRINTED = 30


@dataclass(repr=False, eq=False)
class Sweep(Report):
    """A tidy table with a row for each point and measure. `points` hold the whole results."""

    points: list[Point]
    measures: list[str]
    model: dict[str, Any]
    title: str
    seed: int

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C left some points undone."""
        return any(point.status == "not run" for point in self.points)

    @property
    def table(self) -> Table:
        return Table(_row(point, measure) for point in self.points for measure in self.measures or [""])

    def __getitem__(self, measure: str) -> Table:
        """The rows of one measure."""
        if not _has(self.points, measure):
            raise unknown_measure(measure, _measures(self.points))
        measure = without_symbol(measure, _measures(self.points))
        return Table(_row(point, measure) for point in self.points)

    def _heading(self) -> list[str]:
        return [self.title, f"{len(self.points)} points; seed {self.seed}; 95% intervals"]

    def _shown(self) -> tuple[Table, list[str]]:
        said = (f"{point.parameters}: {point.message}" for point in self.points if point.message)
        shown, held = self.measures or [""], next(filter(None, (p.result or p.exact for p in self.points)), None)
        if held and len(shown) > _MOST_PRINTED:
            shown = [measure for measure in shown if numbered(measure) or held._is_key(measure)] or shown
        hidden = [f"({len(self.measures) - len(shown):,} more measures are in .table)"] * (
            len(shown) < len(self.measures)
        )
        return Table(_row(p, measure) | {"message": None} for p in self.points for measure in shown), [*hidden, *said]

    def plot(self, measure: str | None = None, **options: Any) -> Any:
        """Draw one measure against the first parameter. See `queuesim.plots.sweep`."""
        from queuesim import plots

        return plots.sweep(self, measure, **options)


def _row(point: Point, measure: str) -> Row:
    try:
        estimate = point.estimate(measure)
    except UnknownMeasure:
        estimate = None
    values = {name: getattr(estimate, name, math.nan) for name in ("mean", "stderr", "low", "high")}
    exact = point.value(measure)
    return (
        point.parameters
        | {"measure": measure, "simulated": values.pop("mean")}
        | values
        | {"exact": math.nan if exact is None else exact, "status": point.status, "message": point.message}
        | {"caution": estimate.caution if estimate else ""}
    )


def _has(points: list[Point], measure: str) -> bool:
    return any(measure in held for point in points for held in (point.result, point.exact) if held)


def _measures(points: list[Point]) -> list[str]:
    return list(dict.fromkeys(name for p in points for held in (p.result, p.exact) for name in held or ()))


def sweep(
    model: ProcessModel,
    /,
    *,
    measures: str | Sequence[str] | None = None,
    simulate: bool = True,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
    **arguments: Any,
) -> Sweep:
    """Simulate and solve the model at every combination of the given values, on common random numbers.

    Args:
        model: any model.
        measures: the ones to tabulate. By default, all that are not numbered.
        simulate: False gives the exact values alone.
        jobs: the number of workers. By default, all cores once the work is long.
        out: a folder for `sweep.csv`, `sweep.json` and each finished point. A second call resumes from it.
        arguments: `memory=[5, 10]` or `arrivals__rate=[0.5, 0.8]` to vary, and any options of `simulate`.
    """
    options = {name: arguments.pop(name) for name in _OPTIONS & arguments.keys()}
    if not arguments:
        raise InputError("sweep needs a parameter to vary, such as memory=[5, 10, 20]")
    paths = [parameter_path(model, name) for name in arguments]
    grids = []
    for name, values in arguments.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable) or not (values := list(values)):
            raise InputError(f"{name} must be a list of the values to try, not {values!r}")
        grids.append(values)
    if (count := math.prod(map(len, grids))) > 100_000:
        raise InputError(f"the sweep has {count:,} points, and the limit is 100,000")
    seed, wanted = lasting_seed(seed, out), list(as_names(measures))
    if named := [name for name in wanted if number_in(name) is not None]:
        options["measures"] = named
    solved = named if wanted or not simulate else USUAL_QUANTILES
    requests = [
        Request(model, dict(zip(paths, values)), options | {"seed": seed} if simulate else None, measures=solved)
        for values in itertools.product(*grids)
    ]
    points = evaluate_all(requests, label="Sweep", jobs=jobs, folder=out)
    for point in points:
        # A parameter such as the threshold `low` must not take the place of the interval's column.
        columns = (f"model.{name}" if name in _row(Point(), "") else name for name in arguments)
        point.parameters = {column: point.parameters[path] for column, path in zip(columns, paths)}
    known = _measures(points)
    wanted = [without_symbol(name, known) for name in wanted]
    problems = [str(unknown_measure(name, known)) for name in wanted if known and not _has(points, name)]
    swept = Sweep(points, wanted or [m for m in known if not numbered(m)], describe(model), repr(model), seed)
    if out:
        swept.to_csv(Path(out, "sweep.csv"))
        swept.save(Path(out, "sweep.json"))
    if swept.interrupted:
        resume = " The same call resumes it." if out else ""
        problems.append(f"the sweep was interrupted, and holds only the finished points.{resume}")
    if careful := sum(p.status in ("failed", "unstable") or bool(p.result and p.result.warnings) for p in points):
        problems.append(f"{careful} of {len(points)} points failed, are unstable or need care: see their messages.")
    for problem in problems:
        warnings.warn(problem, SimulationWarning, stacklevel=2)
    return swept


def parameter_path(model: ProcessModel, name: str) -> str:
    """The dotted path of a parameter. A nested one may go by its own name if no other has it."""
    path = "arrivals.rate" if name == "arrival_rate" and not hasattr(model, name) else dotted(name)
    known = parts(model)
    if whole := [full for full in known if dotted(full) == path]:
        return whole[0]
    matches = [full for full in known if dotted(full).endswith(f".{path}")]
    if "." not in path:  # Exponential(mean=1) also has a rate, but nobody means that one.
        owners = {full: known.get(full.removesuffix(f".{path}")) for full in matches}
        matches = [full for full, owner in owners.items() if path in getattr(owner, "parameters", [path])]
    if len(matches) == 1:
        return matches[0]
    hint = f"It could be {' or '.join(matches[:4])}." if matches else suggest(path, [*known, *sorted(_OPTIONS)])
    raise InputError(f"{type(model).__name__} has no one parameter {name!r}. {hint}")
