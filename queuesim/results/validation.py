"""A simulation set beside the exact values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from queuesim.basics.names import ByMeasure
from queuesim.results.agreement import agrees
from queuesim.results.exact import Exact
from queuesim.results.report import Report, is_main, listed
from queuesim.results.result import Result
from queuesim.results.table import Table

FALSE_ALARM = 0.001
LEAST_LEVEL_PROBABILITY = 0.005
VERDICTS = {True: "agrees", False: "DISAGREES", None: "not judged"}


def joint_confidence(comparisons: int, false_alarm: float = FALSE_ALARM) -> float:
    """The confidence for each comparison at which all of them hold together (Bonferroni)."""
    return 1 - false_alarm / max(comparisons, 1)


@dataclass(repr=False, eq=False)
class Validation(Report):
    """A simulation beside the exact values, which `model.validate()` returns. It is true if it `passed`.

    It judges every measure that is both simulated and exact, except `prob_in_system` values under 0.005 and estimates
    with a caution. The intervals are widened for the number of measures, so that a correct model fails about one run
    in 1,000. `validation["mean_wait"]` gives the rows of one measure.

    Attributes:
        result: The simulation.
        exact: The exact values.
    """

    result: Result
    exact: Exact

    def __post_init__(self) -> None:
        self.exact = self.exact.including(self.result)

    @cached_property
    def verdicts(self) -> dict[str, bool | None]:
        """Whether each measure agrees, or None where the run cannot tell."""
        names = [
            name
            for name, value in self.exact.items()
            if (value >= LEAST_LEVEL_PROBABILITY if name.startswith("prob_in_system[") else name in self.result)
        ]
        confidence = joint_confidence(len(names))
        return ByMeasure({name: agrees(name, self.result[name], self.exact[name], confidence) for name in names})

    @property
    def unchecked(self) -> list[str]:
        """The main measures that the run could not judge."""
        asked = self.result.asked
        return [name for name, verdict in self.verdicts.items() if verdict is None and (is_main(name) or name in asked)]

    @property
    def passed(self) -> bool:
        """Whether something could be judged, and nothing disagrees."""
        return True in self.verdicts.values() and False not in self.verdicts.values()

    def __bool__(self) -> bool:
        return self.passed

    @property
    def table(self) -> Table:
        return Table(
            {
                "measure": name,
                "exact": self.exact[name],
                "simulated": self.result[name].mean,
                "low": self.result[name].low,
                "high": self.result[name].high,
                "verdict": VERDICTS[verdict],
                "caution": self.result[name].caution,
            }
            for name, verdict in self.verdicts.items()
        )

    def __getitem__(self, measure: str) -> Table:
        """The rows of one measure."""
        return self.table[measure]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"derived": {"passed": self.passed, "verdicts": dict(self.verdicts)}}

    def _is_shown(self, measure: str) -> bool:
        return self.result._is_key(measure) or self.verdicts[measure] is False

    def _heading(self) -> list[str]:
        return self.result._heading() + self.result._findings()

    def _remarks(self) -> list[str]:
        failed = [name for name, verdict in self.verdicts.items() if verdict is False]
        judged = sum(verdict is not None for verdict in self.verdicts.values())
        which = "that could be judged " if judged < len(self.verdicts) else ""
        outcome = f"Passed: all {judged} measures {which}agree, allowing for their number."
        if not self.passed:
            outcome = f"FAILED: {', '.join(failed)}." if failed else "Undecided: no measure could be judged."
        unchecked = (
            [f"Not checked, since this run cannot tell: {listed(self.unchecked, 12)}."] if self.unchecked else []
        )
        return [*self.result._remarks(), *unchecked, outcome]

    def plot(self, **options: Any) -> Any:
        """Draw the simulated distribution of the number present against the exact one."""
        return self.result.plot("distribution", exact=self.exact, **options)
