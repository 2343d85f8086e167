"""What was found out about one value of the parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from queuesim.experiments.sizing.targets import Target

_EXACT_TO = 1e-6


@dataclass(frozen=True)
class Trial:
    """One value of the parameter, set against the targets.

    Attributes:
        method: "exact", "replay" or "simulation".
        verdicts: for each target that was judged, whether it is met, or None if that stayed unclear.
        measures, margins: the measures, and how far each may be off.
        obstacle: "invalid", "unstable" or "growing", where the value is out whatever the measures are.
        doubt: why the simulation cannot be taken at its word, or why the value is invalid or unstable.
        blind: whether that is because the run could not have seen a miss.
        provisional: whether a longer run has to confirm the verdict before it can be the answer.
    """

    value: float
    method: str
    verdicts: dict[Target, bool | None] = field(default_factory=dict)
    measures: dict[str, float] = field(default_factory=dict)
    margins: dict[str, float] = field(default_factory=dict)
    obstacle: str = ""
    doubt: str = ""
    blind: bool = False
    provisional: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def meets(self) -> bool | None:
        """Whether every target is met, or None if that is unclear."""
        if self.obstacle or False in self.verdicts.values():
            return False
        return None if None in self.verdicts.values() else True

    @property
    def is_unclear(self) -> bool:
        """Whether the measures have values, but too near their bounds to tell."""
        return self.meets is None and math.isfinite(self.distance)

    @property
    def faults(self) -> set[Target]:
        """The targets that are missed, or if there are none, those that are unclear."""
        worst = self.meets
        return set() if worst else {target for target, verdict in self.verdicts.items() if verdict is worst}

    @property
    def distance(self) -> float:
        """The worst excess over a bound, as a share of that bound."""
        if self.obstacle:
            return math.inf
        excesses = (target.excess(self.measure(target)) / (abs(target.bound) or 1) for target in self.verdicts)
        return max(math.inf if math.isnan(excess) else excess for excess in excesses)

    def measure(self, target: Target) -> float:
        """The measure that a target bounds, or NaN if it is not known."""
        return self.measures.get(target.measure, math.nan)

    def is_level_with(self, other: Trial) -> bool:
        """Whether the two cannot be told apart on the targets that this one misses."""
        return not any(self.beats(other, target) or other.beats(self, target) for target in self.faults)

    def beats(self, other: Trial, target: Target) -> bool:
        """Whether this trial does better on a target than the other, by more than either may be off."""
        own, others = self.measure(target), other.measure(target)
        margin = max(self.margins.get(target.measure, 0.0), other.margins.get(target.measure, 0.0))
        return target.excess(own) + margin + _EXACT_TO * abs(own) < target.excess(others)
