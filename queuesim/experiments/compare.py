"""Two models on the same customers."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.experiments.naming import checked_names, differences, names_for
from queuesim.inputs.streams import choose_seed
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.estimate import NEVER_SEEN, Estimate
from queuesim.results.intervals import bounds
from queuesim.results.report import Measures, listed
from queuesim.results.result import Result
from queuesim.results.table import Table
from queuesim.simulation.advice import warnings_about
from queuesim.simulation.cautions import Doubt, doubts_from
from queuesim.simulation.cells import batch_starts
from queuesim.simulation.evidence import FEWEST_CELLS, weigh
from queuesim.simulation.parallel import run_tasks
from queuesim.simulation.plan import make_plan
from queuesim.simulation.simulate import simulate


@dataclass(repr=False, eq=False)
class Comparison(Measures[Estimate]):
    """The answer of `compare`: it maps each measure to the `Estimate` of the first model's value minus the second's.

    Attributes:
        measures: The difference in each measure, by its name.
        first: The whole result of the first model.
        second: That of the second.
        warnings: The reasons to doubt a difference, beside those of each run.
        names: What the printed table and the plot call the two. `table` always has the columns "first" and "second".
    """

    measures: dict[str, Estimate]
    first: Result
    second: Result
    warnings: list[str] = field(default_factory=list)  # about the differences, beside those of each run
    names: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.names = self.names or names_for(self.first.model, self.second.model)

    @property
    def table(self) -> Table:
        return Table(
            {
                "measure": name,
                "first": self.first[name].mean,
                "second": self.second[name].mean,
                "difference": change.mean,
                "low": change.low,
                "high": change.high,
                "lower": "first" if change.high < 0 else "second" if change.low > 0 else "",
                "caution": change.caution,
            }
            for name, change in self.items()
        )

    def _is_shown(self, measure: str) -> bool:
        return self.first._is_key(measure) or self.second._is_key(measure)

    def _shown(self) -> tuple[Table, list[str]]:
        table, remarks = super()._shown()
        named = dict(zip(("first", "second"), self.names))
        rows = (row | {"lower": named.get(row["lower"], "")} for row in table)
        return Table({named.get(column, column): cell for column, cell in row.items()} for row in rows), remarks

    def _heading(self) -> list[str]:
        lines = []
        for name, run in zip(self.names, (self.first, self.second)):
            lines.append(run.title if run.title.startswith(f"{name}(") else f"{name}: {run.title}")
            lines += [f"    {finding}" for finding in run._findings()]
        sign = f"Each difference is the value with {self.names[0]} minus that with {self.names[1]}."
        return [*lines, *self._what_differs(), self.first._heading()[1], sign]

    def _what_differs(self) -> list[str]:
        """The parameters that differ, where the titles are too short to show it."""
        found = [f"{path} ({a} against {b})" for path, a, b in differences(self.first.model, self.second.model)]
        return [f"They differ in {listed(found)}."] if found and self.first.title == self.second.title else []

    def _remarks(self) -> list[str]:
        own = [f"Warning: {warning}" for warning in self.warnings]
        return list(dict.fromkeys(self.first._remarks() + self.second._remarks() + own))

    def plot(self, measures: list[str] | None = None, **options: Any) -> Any:
        """Draw the relative differences with their intervals.

        Args:
            measures: The names of the measures to draw. By default the main ones are chosen.
            **options: `ax` gives the matplotlib axes to draw on.
        """
        from queuesim import plots

        return plots.comparison(self, measures, **options)


def compare(
    first: ProcessModel,
    second: ProcessModel,
    *,
    names: Sequence[str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **options: Any,
) -> Comparison:
    """Estimate by how much two models differ in each measure.

    Both get the same random numbers and the same warm-up, which usually narrows the interval of a difference.

    Args:
        first: Any model.
        second: The model whose measures are subtracted.
        names: What to call the two in the printed table and the plot, such as `("FIFO", "sharing")`. By default
            they are called by what differs between them: their classes, or else the changed parameters.
        seed: Fixes the random numbers. Without it a fresh one is drawn.
        jobs: The number of workers. By default, all cores are used once the work is long.
        **options: Options of `simulate`, such as `customers`, but not `precision`.

    Returns:
        A `Comparison`, which maps each measure to the first model's value minus the second's.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> one = MultiServerQueue(qs.Poisson(rate=0.5), service=qs.Exponential(mean=1))
        >>> saved = qs.compare(one, one.replace(servers=2), customers=10_000, seed=1)["mean_wait"]
        >>> saved.low > 0  # The whole interval is above 0, so the second server does shorten the wait.
        True
    """
    for name, model in (("first", first), ("second", second)):
        if not isinstance(model, ProcessModel):
            raise InputError(f"{name} must be a model, not {type(model).__name__}")
    if options.get("precision"):
        raise InputError("compare needs equal run lengths, so give customers= instead of precision=")
    given = [] if names is None else checked_names(names)
    seed = choose_seed(seed)
    # The warm-up is fixed, so that the batches of both runs hold the same customers.
    plans = [replace(make_plan(m, seed=seed, _runs=2, **options), automatic_warmup=False) for m in (first, second)]
    tasks = [(first, plans[0], 1), (second, plans[1], 1)]
    one, other = run_tasks(simulate, tasks, label="Comparing", seconds=sum(p.seconds for p in plans), jobs=jobs)
    measures, doubts = _differences(one, other)
    length = math.inf if not one.steady_state else plans[0].length
    own = [f"in the differences, {text}" for text in warnings_about(doubts, measures, plans[0], length, one.asked)]
    for message in dict.fromkeys(one.warnings + other.warnings + own):
        warnings.warn(message, SimulationWarning, stacklevel=2)
    return Comparison(measures, one, other, own, given)


def _differences(one: Result, other: Result) -> tuple[dict[str, Estimate], dict[str, Doubt]]:
    """Each difference, and the doubts that come from its own cells and not from either run."""
    measures = {name: _unpaired(one[name], other[name]) for name in one if name in other}
    names = [name for name in measures if _can_pair(one, other, name)]
    if not names:
        return measures, {}
    residuals = np.array([one._residuals[name] - other._residuals[name] for name in names])
    means, sizes = np.array([(measures[name].mean, abs(one[name].mean)) for name in names]).T
    starts = batch_starts(residuals.shape[1], one.replications)
    evidence, sparse = weigh(residuals, starts, sizes, one.replications), _seldom_differ(residuals)
    found = doubts_from(evidence, np.where(sparse, abs(means), np.inf), np.full(len(names), np.inf), sparse)
    low, high = bounds(means, evidence.stderr, len(starts) - 1, 0.95, False, False, evidence.skewness)
    numbers, doubts = np.transpose([means, evidence.stderr, low, high, evidence.skewness]).tolist(), {}
    for row, name in enumerate(names):
        caution = measures[name].caution
        if not caution and row in found:
            caution, doubts[name] = found[row].reason, found[row]
        elif not caution and one[name] == other[name] and one[name].stderr > 0:
            caution = NEVER_SEEN  # The runs never differed, though the models may.
        mean, error, least, most, skewness = numbers[row]
        measures[name] = Estimate(
            mean, error, least, most, len(starts) - 1, customers=one[name].customers, caution=caution, skewness=skewness
        )
    return measures, doubts


def _seldom_differ(residuals: Array) -> Array:
    """The rows in which four cells of five are much alike, because the runs part only now and then."""
    distance = abs(residuals - np.median(residuals, axis=1, keepdims=True))
    alike = distance < residuals.std(axis=1, keepdims=True) / 4
    return (alike.mean(axis=1) > 0.8) & (residuals.shape[1] >= FEWEST_CELLS)


def _can_pair(one: Result, other: Result, name: str) -> bool:
    """Whether both runs have the same cells, and enough events in them."""
    a, b = one[name], other[name]
    spread = math.isfinite(a.half_width + b.half_width) and a.degrees_of_freedom == b.degrees_of_freedom > 0
    return spread and not (a.rare or b.rare) and len(one._residuals[name]) == len(other._residuals[name])


def _unpaired(a: Estimate, b: Estimate) -> Estimate:
    """The difference with the extremes of the two intervals, which hold however the runs are related."""
    mean, caution, rare = a.mean - b.mean, a.caution or b.caution, a.rare or b.rare
    if not (math.isfinite(a.stderr) and math.isfinite(b.stderr)):
        return Estimate(mean, math.nan, math.nan, math.nan)
    error = math.hypot(a.stderr, b.stderr) if rare else a.stderr + b.stderr
    degrees = 0 if rare or math.isinf(a.high + b.high) else max(a.degrees_of_freedom, b.degrees_of_freedom)
    return Estimate(mean, error, a.low - b.high, a.high - b.low, degrees, rare=rare, caution=caution)
