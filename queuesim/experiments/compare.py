"""Two models on the same customers."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.inputs.streams import choose_seed
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.estimate import Estimate
from queuesim.results.report import Measures
from queuesim.results.result import Result
from queuesim.results.table import Table
from queuesim.simulation.estimates import standard_error
from queuesim.simulation.parallel import run_tasks
from queuesim.simulation.plan import make_plan
from queuesim.simulation.simulate import simulate


@dataclass(repr=False, eq=False)
class Comparison(Measures[Estimate]):
    """Maps each measure to the first model's value minus the second's, with the interval of that difference."""

    measures: dict[str, Estimate]
    first: Result
    second: Result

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
            }
            for name, change in self.items()
        )

    def _heading(self) -> list[str]:
        return [f"first:  {self.first.title}", f"second: {self.second.title}", self.first._heading()[1]]

    def _remarks(self) -> list[str]:
        return list(dict.fromkeys(self.first._remarks() + self.second._remarks()))

    def plot(self, measures: list[str] | None = None, **options: Any) -> Any:
        """Draw the relative differences with their intervals."""
        from queuesim import plots

        return plots.comparison(self, measures, **options)


def compare(
    first: ProcessModel, second: ProcessModel, *, seed: int | None = None, jobs: int | None = None, **options: Any
) -> Comparison:
    """Run both models on common random numbers, and pair their batches. `options` are those of `simulate`."""
    for name, model in (("first", first), ("second", second)):
        if not isinstance(model, ProcessModel):
            raise InputError(f"{name} must be a model, not {type(model).__name__}")
    if options.get("precision"):
        raise InputError("compare needs equal run lengths, so give customers= instead of precision=")
    seed = choose_seed(seed)
    # The warm-up is fixed, so that the batches of both runs hold the same customers.
    plans = [replace(make_plan(m, seed=seed, _runs=2, **options), automatic_warmup=False) for m in (first, second)]
    tasks = [(first, plans[0], 1), (second, plans[1], 1)]
    one, other = run_tasks(simulate, tasks, label="Comparing", seconds=sum(p.seconds for p in plans), jobs=jobs)
    for message in dict.fromkeys(one.warnings + other.warnings):
        warnings.warn(message, SimulationWarning, stacklevel=2)
    return Comparison({name: _difference(one, other, name) for name in one if name in other}, one, other)


def _difference(one: Result, other: Result, name: str) -> Estimate:
    a, b = one[name], other[name]
    mean = a.mean - b.mean
    if not (math.isfinite(a.stderr) and math.isfinite(b.stderr)):
        return Estimate(mean, math.nan, math.nan, math.nan)
    batches = max(a.degrees_of_freedom, b.degrees_of_freedom) + 1
    if batches == 1:
        return Estimate(mean, 0.0, mean, mean)  # two replays without randomness
    if a.rare or b.rare:
        # Too few events to pair, so take the extremes of the two intervals.
        return Estimate(mean, math.hypot(a.stderr, b.stderr), a.low - b.high, a.high - b.low, rare=True)
    paired = a.degrees_of_freedom == b.degrees_of_freedom
    error = standard_error(one._residuals[name] - other._residuals[name]) if paired else a.stderr + b.stderr
    return Estimate.of(mean, float(error), batches, one.customers)
