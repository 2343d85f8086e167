"""The trials so far, and what follows from them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import pairwise

from queuesim.experiments.sizing.axis import Axis
from queuesim.experiments.sizing.targets import Target
from queuesim.experiments.sizing.trial import Trial

EXACT_PRECISION = 1e-7


@dataclass
class Findings:
    """The trials along an axis.

    Attributes:
        trends: for each target, 1 if a larger value is known never to do worse, -1 if never better, or else 0.
        largest: whether the largest value that meets the targets is wanted, and not the smallest.
        more_is_stabler: whether a value below an unstable one is known to be unstable too.
    """

    axis: Axis
    trends: dict[Target, int]
    largest: bool
    more_is_stabler: bool
    trials: dict[float, Trial] = field(default_factory=dict)

    @property
    def ascending(self) -> list[Trial]:
        """The trials of finite values, from the smallest up."""
        return [self.trials[value] for value in sorted(self.trials) if math.isfinite(value)]

    @property
    def rivals(self) -> list[Trial]:
        """The trials that would be better answers than `best`, from the nearest to it outwards."""
        ordered = self.ascending[::-1] if self.largest else self.ascending
        count = next((index for index, trial in enumerate(ordered) if trial.meets), len(ordered))
        return ordered[:count][::-1]

    @property
    def best(self) -> Trial | None:
        """The smallest value so far that meets the targets, or the largest if that is wanted."""
        meeting = [trial for trial in self.ascending if trial.meets]
        return meeting[-1 if self.largest else 0] if meeting else None

    @property
    def nearest_miss(self) -> Trial | None:
        """The nearest rival that was shown to miss, past any that stayed unclear."""
        nearest = None
        for trial in self.rivals:
            if trial.is_unclear and self.best:
                nearest = None
            elif nearest is None and trial.meets is False and trial.obstacle != "invalid":
                nearest = trial
        return nearest

    @property
    def method(self) -> str:
        """The least certain method that was used."""
        methods = {trial.method for trial in self.trials.values()}
        return next((method for method in ("simulation", "replay") if method in methods), "exact")

    @property
    def open_range(self) -> tuple[float, float]:
        """Where a better answer than `best` may still lie. Known trends rule out the rest."""
        low, high = self.axis.low, self.axis.high
        for trial in self.trials.values():
            missed = {self.trends[target] for target in trial.faults if trial.meets is False}
            if 1 in missed or (trial.obstacle == "unstable" and self.more_is_stabler):
                low = max(low, trial.value)
            if -1 in missed and not trial.obstacle:
                high = min(high, trial.value)
        if best := self.best:
            return (max(low, best.value), high) if self.largest else (low, min(high, best.value))
        return low, high

    @property
    def is_pinned(self) -> bool:
        """Whether the open range of a real parameter is down to the precision of exact values."""
        low, high = self.open_range
        best = self.best
        return best is not None and not self.axis.unit and high - low <= 1.01 * EXACT_PRECISION * abs(best.value)

    @property
    def gaps(self) -> list[tuple[Trial, Trial]]:
        """The pairs of neighbouring trials in the open range."""
        low, high = self.open_range
        return list(pairwise(trial for trial in self.ascending if low <= trial.value <= high))

    @property
    def dips(self) -> list[tuple[Trial, Trial, Trial]]:
        """Each miss that comes nearer to the targets than both its neighbours, with them."""
        return [
            (left, trial, right)
            for (left, trial), (_, right) in pairwise(self.gaps)
            if trial.distance < min(left.distance, right.distance)
            and any(trial.beats(side, target) for side in (left, right) for target in trial.faults)
        ]

    @property
    def turns(self) -> bool:
        """Whether a measure was seen both to get better and to get worse where its target is missed."""
        steps = [(low, high) for low, high in self.gaps if not low.obstacle and not high.obstacle]
        return any(
            any(high.beats(low, target) for low, high in steps if target in low.faults)
            and any(low.beats(high, target) for low, high in steps if target in high.faults)
            for target in self.trends
        )

    @property
    def is_endless(self) -> bool:
        """Whether the targets are still met as the parameter nears 0, or with `largest` as it grows without end."""
        best, axis, miss = self.best, self.axis, self.nearest_miss
        if best and self.largest:
            far = axis.scale * (1e3 if self.method == "simulation" else 1e5)
            return math.isinf(axis.high) and not self.rivals and best.value >= min(far, axis.end)
        if best is None or axis.unit or axis.low != 0 or (miss and miss.value > 0):
            return False
        pairs = [(trial, target) for trial in self.ascending for target in self.trends]
        easier = any(best.beats(*pair) for pair in pairs) and not any(trial.beats(best, t) for trial, t in pairs)
        if best.value == 0:
            return easier and bool(best.doubt)  # A clear 0 is an answer, but one at which nothing happens is not.
        cornered = any(rival.value > 0 and rival.meets is None for rival in self.rivals)
        if easier and (cornered or best.value < axis.scale / 500):
            return True
        return best.value < axis.scale * (1e-6 if self.method == "simulation" else 1e-11)

    def covers(self, low: float, high: float) -> bool:
        """Whether every value that matters from `low` to `high` was tried."""
        if low > high:
            return True
        tried = [value for value in sorted(self.trials) if low <= value <= high]
        return tried[:1] == [low] and tried[-1] == high and not any(self.axis.count(*gap) for gap in pairwise(tried))
