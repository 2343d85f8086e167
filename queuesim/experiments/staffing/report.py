"""The answer of `plan_shifts`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from queuesim.inputs.shifts import Shifts
from queuesim.results.report import Report
from queuesim.results.table import Row, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(repr=False, eq=False)
class ShiftPlan(Report):
    """The answer of `plan_shifts`: the servers for each period, and what they achieve.

    Use `model.replace(servers=plan.value)` to give a model the plan.

    Attributes:
        periods: A row for each period, with its expected arrivals, its servers and its measures. After a simulation,
            "<measure> bound" is the worst that a measure may plausibly be. The columns of the Erlang C plan begin
            with "erlang_c". Without a plan, the rows are those of the best attempt.
        feasible: Whether a plan was found.
        targets: The upper bound on each measure.
        at_least: The lower bound on each measure.
        method: "exact", "replay" or "simulation".
        confidence: After a simulation that can be trusted, how sure it is that every period meets the targets.
        minimal: Whether it was shown that no single period can do with one server fewer.
        repeats: Whether the plan is for a day that repeats.
        at_end: What becomes of a service when its server's shift ends, as in `Shifts`.
        hour: The length of an hour in the model's unit of time, if it was given.
        model: The model that was planned for, as plain data.
        seed: The seed of the simulations.
        message: The answer in a sentence, or why there is none.
        notes: What else is worth knowing, such as how the Erlang C plan does.
        warnings: The reasons to doubt the plan, if there are any.
    """

    periods: list[Row]
    feasible: bool
    targets: dict[str, float]
    at_least: dict[str, float]
    method: str
    confidence: float | None
    minimal: bool
    repeats: bool
    at_end: str
    hour: float | None
    model: dict[str, Any]
    seed: int
    message: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def value(self) -> Shifts | None:
        """The plan, or None if none was found."""
        return self._shifts("servers") if self.feasible else None

    @property
    def erlang_c(self) -> Shifts | None:
        """What Erlang C gives for each period on its own, or None if it knows nothing of the model or the targets."""
        return self._shifts("erlang_c servers") if "erlang_c servers" in self.periods[0] else None

    @property
    def server_time(self) -> float:
        """The time on duty of all servers together, in the model's unit. It leaves overtime out."""
        return self.value.server_time(self.periods[-1]["end"]) if self.value else math.nan

    @property
    def server_hours(self) -> float | None:
        """The time on duty of all servers together in hours, or None if `hour` was not given."""
        return self.server_time / self.hour if self.hour else None

    def _shifts(self, column: str) -> Shifts:
        starts, servers = ([row[name] for row in self.periods] for name in ("begin", column))
        period = self.periods[-1]["end"] if self.repeats else math.inf
        return Shifts(starts=starts, servers=servers, period=period, at_end=self.at_end)

    @property
    def table(self) -> Table:
        """A row for each period."""
        return Table(self.periods)

    def to_dict(self) -> dict[str, Any]:
        """Everything in the plan as plain data, with its totals under "derived"."""
        totals = {"server_time": self.server_time, "server_hours": self.server_hours}
        return super().to_dict() | {"derived": totals if self.feasible else {}}

    def _heading(self) -> list[str]:
        return [self.message]

    def _remarks(self) -> list[str]:
        return [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]

    def plot(self, measure: str | None = None, **options: Any) -> Axes:
        """Draw the servers, and below them a target's measure, beside those of the Erlang C plan.

        Args:
            measure: "servers" or a target's measure, to draw only that.
            **options: `ax` gives the matplotlib axes to draw on.

        Returns:
            The matplotlib axes, or the upper one if there are two.
        """
        from queuesim import plots

        return plots.shift_plan(self, measure, **options)
