"""A model over a grid of parameter values."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from queuesim.basics.asked import USUAL_QUANTILES, as_names, number_in
from queuesim.basics.errors import InputError, SimulationWarning, UnknownMeasure
from queuesim.basics.names import without_symbol
from queuesim.experiments.arguments import SIMULATE_OPTIONS, check_model, parameter_path
from queuesim.experiments.points import Point, Request, evaluate_all
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.describe import describe
from queuesim.results.report import Report, numbered, unknown_measure
from queuesim.results.table import Row, Table
from queuesim.simulation.estimates import NO_ESTIMATE
from queuesim.simulation.parallel import lasting_seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 100_000
_MOST_PRINTED = 30  # measures


@dataclass(repr=False, eq=False)
class Sweep(Report):
    """The answer of `sweep`: a table with a row for each point and measure.

    A row has the swept parameters, the `measure`, its `simulated` value with `stderr`, `low` and `high`, its `exact`
    value, and the point's `status`. A value that is not known is NaN. `swept["mean_wait"]` gives the rows of one
    measure, and `to_pandas()` all of them.

    Attributes:
        points: For each combination of values, its `parameters`, its `status` and `message`, its whole simulated
            `result`, and its `exact` solution.
        measures: The names of the measures in the table.
        model: The model before any change, as plain data.
        title: The same in words.
        seed: The seed that every point used.
    """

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
        """A row for each point and measure."""
        return Table(_row(point, measure) for point in self.points for measure in self.measures or [""])

    def __getitem__(self, measure: str) -> Table:
        """The rows of one measure."""
        if not _has(self.points, measure):
            raise unknown_measure(measure, _measures(self.points))
        measure = without_symbol(measure, _measures(self.points))
        return Table(_row(point, measure) for point in self.points)

    def _heading(self) -> list[str]:
        results = [point.result for point in self.points if point.result]
        has_intervals = any(estimate.half_width > 0 for result in results for estimate in result.values())
        intervals = "; 95% intervals" if has_intervals else ""
        return [self.title, f"{len(self.points)} points; seed {self.seed}{intervals}"]

    def _shown(self) -> tuple[Table, list[str]]:
        shown = self.measures or [""]
        first = next(filter(None, (point.result or point.exact for point in self.points)), None)
        if first and len(shown) > _MOST_PRINTED:
            shown = [measure for measure in shown if numbered(measure) or first._is_key(measure)] or shown
        remarks = [f"{_in_words(point.parameters)}: {point.message}" for point in self.points if point.message]
        if len(shown) < len(self.measures):
            remarks.insert(0, f"({len(self.measures) - len(shown):,} more measures are in .table)")
        return Table(_row(point, measure) | {"message": None} for point in self.points for measure in shown), remarks

    def plot(self, measure: str | None = None, **options: Any) -> Axes:
        """Draw one measure against the first swept parameter, with a series for each value of the others.

        Args:
            measure: The measure to draw. By default a main one is chosen, such as the loss if there is any.
            **options: `published={x: value}` marks points to compare with, `label` names the series, `log` says
                whether the scale is logarithmic, and `ax` gives the matplotlib axes to draw on.

        Returns:
            The matplotlib axes.
        """
        from queuesim import plots

        return plots.sweep(self, measure, **options)


def _row(point: Point, measure: str) -> Row:
    try:
        estimate = point.estimate(measure)
    except UnknownMeasure:
        estimate = NO_ESTIMATE
    exact = point.value(measure)
    return point.parameters | {
        "measure": measure,
        "simulated": estimate.mean,
        "stderr": estimate.stderr,
        "low": estimate.low,
        "high": estimate.high,
        "exact": math.nan if exact is None else exact,
        "status": point.status,
        "message": point.message,
        "caution": estimate.caution,
    }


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
    """Simulate and solve a model at every combination of some values of its parameters.

    Every point gets the same random numbers, so the differences between points are sharper than their intervals. A
    point that is unstable or fails is marked so in the table and gives a warning, and the others are kept.

    Args:
        model: Any model.
        measures: The measures to put in the table. By default, all that are not numbered.
        simulate: With False, only the exact values are worked out.
        seed: Fixes the random numbers. Without it a fresh one is drawn.
        jobs: The number of workers. By default, all cores are used once the work is long.
        out: A folder for `sweep.csv`, `sweep.json` and each finished point. A second call resumes from it.
        **arguments: The values of each parameter to vary, such as `memory=[5, 10]`. Two underscores reach inside a
            parameter, as in `arrivals__rate=[0.5, 0.8]`. Options of `simulate`, such as `customers`, are passed on.

    Returns:
        A `Sweep`, with a row for each point and measure.

    Raises:
        InputError: If nothing is varied, the model has no such parameter, or there are over 100,000 points.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> model = MultiServerQueue(qs.Poisson(rate=0.5), service=qs.Exponential(mean=1))
        >>> swept = qs.sweep(model, servers=[1, 2, 3], simulate=False)
        >>> [round(row["exact"], 3) for row in swept["mean_wait"]]
        [1.0, 0.067, 0.006]
    """
    check_model(model)
    options = {name: arguments.pop(name) for name in SIMULATE_OPTIONS & arguments.keys()}
    if not arguments:
        raise InputError("sweep needs a parameter to vary, such as memory=[5, 10, 20]")
    paths = [parameter_path(model, name) for name in arguments]
    grid = _grid(arguments)
    seed, wanted = lasting_seed(seed, out), list(as_names(measures))
    if named := [name for name in wanted if number_in(name) is not None]:
        options["measures"] = named
    solved = named if wanted or not simulate else USUAL_QUANTILES
    requests = [
        Request(model, dict(zip(paths, values)), options | {"seed": seed} if simulate else None, measures=solved)
        for values in grid
    ]
    points = evaluate_all(requests, label="Sweep", jobs=jobs, folder=out)
    # A parameter such as the threshold `low` must not take the place of the interval's column.
    own_columns = _row(Point(), "")
    columns = [f"model.{name}" if name in own_columns else name for name in arguments]
    for point in points:
        point.parameters = {column: point.parameters[path] for column, path in zip(columns, paths)}
    known = _measures(points)
    wanted = list(dict.fromkeys(without_symbol(name, known) for name in wanted))
    swept = Sweep(points, wanted or [m for m in known if not numbered(m)], describe(model), repr(model), seed)
    if out:
        swept.to_csv(Path(out, "sweep.csv"))
        swept.save(Path(out, "sweep.json"))
    for problem in _problems(swept, wanted, can_resume=bool(out)):
        warnings.warn(problem, SimulationWarning, stacklevel=2)
    return swept


def _grid(arguments: Mapping[str, object]) -> Iterable[tuple[object, ...]]:
    """Every combination of the values."""
    lists = []
    for name, given in arguments.items():
        values = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else []
        if not values:
            raise InputError(f"{name} must be a list of the values to try, not {given!r}")
        lists.append(values)
    count = math.prod(map(len, lists))
    if count > _MOST_POINTS:
        raise InputError(f"the sweep has {count:,} points, and the limit is {_MOST_POINTS:,}")
    return itertools.product(*lists)


def _problems(swept: Sweep, wanted: list[str], *, can_resume: bool) -> list[str]:
    """What the caller must not overlook."""
    points, known = swept.points, _measures(swept.points)
    problems = [str(unknown_measure(name, known)) for name in wanted if known and not _has(points, name)]
    if swept.interrupted:
        resume = " The same call resumes it." if can_resume else ""
        problems.append(f"the sweep was interrupted, and holds only the finished points.{resume}")
    if troubled := sum(p.status in ("failed", "unstable") or bool(p.result and p.result.warnings) for p in points):
        problems.append(f"{troubled} of {len(points)} points failed, are unstable or need care: see their messages.")
    return problems


def _in_words(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in parameters.items())
