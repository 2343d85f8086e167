"""The outcome of a simulation."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from queuesim.basics import limits
from queuesim.basics.checks import Array, suggest
from queuesim.basics.errors import UnknownMeasure
from queuesim.basics.names import WITH_A_NUMBER, split, standard_name
from queuesim.results.estimate import NEVER_SEEN, Estimate
from queuesim.results.floor import Floor
from queuesim.results.report import Measures, numbered, unknown_measure
from queuesim.results.rerun import Rerun
from queuesim.results.table import Row, Table

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes

    from queuesim.plots import Animation

_SHOWN_IF_SEEN = ("loss_probability", "abandon_probability", "interrupt_probability")
_NOT_SHOWN = ("mean_in_system", "wait_probability", "mean_busy_servers", "mean_busy_period", "mean_idle_period")


def estimate_row(estimate: Estimate) -> Row:
    """The columns that every table gives an estimate."""
    return {name: getattr(estimate, name) for name in ("mean", "stderr", "low", "high", "caution")}


class _Visits(dict[str, Array]):
    def __missing__(self, name: str) -> Array:
        hint = suggest(name, self) if self else "Keep them with simulate(records=True)."
        raise UnknownMeasure(f"there are no records of visits to {name!r}. {hint}")


@dataclass(repr=False, eq=False)
class Result(Measures[Estimate]):
    """What `simulate` returns. It maps the name of each measure to its `Estimate`, as in `result["mean_wait"]`.

    Attributes:
        measures: The estimate of each measure, by its name.
        model: The model's class and parameters, as plain data.
        title: The same as one line of text.
        engine: The engine that ran, which is "simpy" or "compiled".
        seed: The seed that repeats the run.
        counts: How many "arrived" in the whole run with its warm-up, and how many of those were "served", were "lost",
            had "abandoned" or were still "present" at its end.
        customers: The number of arrivals that the estimates cover.
        duration: The simulated time that the estimates cover.
        warmup: The number of customers who were dropped before that.
        replications: The number of independent runs.
        steady_state: Whether the estimates describe the long run.
        precision_reached: Whether the precision that was asked for was reached. It is None if none was asked for.
        warnings: The reasons why the result needs care.
        notes: Remarks on how to read it.
        records: A row for every customer after `simulate(records=True)`, and otherwise None.
        window_rows: The rows of `windows`, as plain data.
        visits: The records of the visits to each resource, by its name, after `simulate(records=True)`.
        resources: The names of the resources that have measures of their own.
        asked: The measures that were asked for by name.
        floor: The servers, levels and pauses of each station, which are kept with the records for `animate`.
    """

    measures: dict[str, Estimate]
    model: dict[str, Any]
    title: str
    engine: str
    seed: int
    counts: dict[str, int]
    customers: int
    duration: float
    warmup: int
    replications: int
    steady_state: bool
    precision_reached: bool | None
    warnings: list[str]
    notes: list[str]
    records: Array | None = None
    window_rows: list[Row] = field(default_factory=list)
    visits: dict[str, Array] = field(default_factory=dict)
    resources: list[str] = field(default_factory=list)
    asked: list[str] = field(default_factory=list)
    floor: Floor | None = None
    _residuals: dict[str, Array] = field(default_factory=dict)
    _windows: list[dict[str, Estimate]] = field(default_factory=list)
    _rerun: Rerun | None = None

    def __post_init__(self) -> None:
        self.visits = _Visits(self.visits)

    @property
    def table(self) -> Table:
        """A row for every measure, with its mean, its standard error, its interval and any caution."""
        return Table({"measure": name} | estimate_row(estimate) for name, estimate in self.items())

    @property
    def windows(self) -> Table:
        """The measures in each window of time, after `simulate(windows=)`."""
        return Table(self.window_rows)

    def _missing(self, name: str) -> Estimate:
        if split(str(name))[0] in WITH_A_NUMBER:
            raise unknown_measure(name, self.measures, f"Ask for it with simulate(measures=[{name!r}]).")
        family, level = numbered(standard_name(str(name))) or ("", 0)
        if split(family)[0] != "prob_in_system" or level >= limits.REPORTED_LEVELS or f"{family}[0]" not in self:
            return super()._missing(name)
        known = self[f"{family}[0]"]  # The run never reached this level.
        if known.degrees_of_freedom < 1:
            return Estimate(0.0, known.stderr, known.stderr, known.stderr, customers=self.customers)
        unseen = Estimate.of(0.0, 0.0, known.degrees_of_freedom + 1, known.customers, fraction=True, rare=True)
        return replace(unseen, caution=NEVER_SEEN)

    def _heading(self) -> list[str]:
        runs = f" in {self.replications:,} replications" if self.replications > 1 else ""
        dropped = f" after a warm-up of {self.warmup:,}" if self.warmup else ""
        state = "" if self.steady_state else "; not a steady state"
        extent = f"{self.customers:,} customers" if self.counts["arrived"] else f"{self.duration:,.6g} units of time"
        return [self.title, f"{extent}{runs}{dropped}; {self.engine} engine; seed {self.seed}; 95% intervals{state}"]

    def _is_shown(self, measure: str) -> bool:
        """Of a resource's measures, only the main ones are printed."""
        stem, parts = split(measure)
        if not parts or parts[0] not in self.resources:
            return super()._is_shown(measure) and not (self.resources and stem.startswith("prob_in_system"))
        if stem in WITH_A_NUMBER:
            return measure in self.asked
        if stem in _SHOWN_IF_SEEN or parts[0].endswith(".put"):
            return stem in (*_SHOWN_IF_SEEN, "mean_wait") and self[measure].mean > 0
        if len(parts) > 1:
            return stem == "mean_wait"
        return stem not in _NOT_SHOWN

    def _remarks(self) -> list[str]:
        return [f"Warning: {warning}" for warning in self.warnings] + self.notes

    def plot(self, kind: str | None = None, **options: Any) -> Axes:
        """Draw the result with matplotlib.

        Args:
            kind: What to draw. "distribution" is that of the number present, and is the default. "resources" has a bar
                for each resource, and is the default for a model with no arrivals. "windows" follows a measure over
                time, and needs `simulate(windows=)`. "path", "timeline" and "convergence" need
                `simulate(records=True)`.
            **options: Those of the function of that name in `queuesim.plots`. Each takes `ax`, the axes to draw on.

        Returns:
            The axes that were drawn on.
        """
        from queuesim import plots

        return plots.of_result(self, kind or ("distribution" if "mean_in_system" in self else "resources"), **options)

    def animate(
        self,
        path: str | PathLike[str] | None = None,
        *,
        start: float | None = None,
        until: float | None = None,
        customers: int | None = None,
        seconds: float = 12,
    ) -> Animation:
        """Show the customers moving through the stations, for a short stretch of the run.

        A result without records runs the beginning of its model again with the same seed, which gives the same
        customers, and warns if it does not. Of several replications, the first is shown.

        Args:
            path: A file to save the animation in, whose name ends in ".gif", ".html" or ".mp4".
            start: The simulated time at which the stretch begins. By default that is the beginning of the run.
            until: The simulated time at which it ends. By default a few dozen customers arrive in it.
            customers: The number who arrive in the stretch, instead of `until`.
            seconds: How long it takes to play.

        Returns:
            An `Animation`, which plays as the last line of a notebook's cell, and has the method `save`.
        """
        from queuesim import plots

        animation = plots.Animation(self, start=start, until=until, customers=customers, seconds=seconds)
        if path is not None:
            animation.save(path)
        return animation
