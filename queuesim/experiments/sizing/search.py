"""Which values to try.

The search walks out from its start until a value meets the targets, and then halves the gap to the nearest one that
does not. That is enough for measures that move one way. For the others it also looks into the rest of the range, as
closely as the cost of a trial allows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from queuesim.basics.progress import Update
from queuesim.experiments.sizing import theory
from queuesim.experiments.sizing.axis import roundest
from queuesim.experiments.sizing.findings import EXACT_PRECISION, Findings
from queuesim.experiments.sizing.judge import Judge
from queuesim.experiments.sizing.trial import Trial
from queuesim.inputs.trace import Trace
from queuesim.modelling.model import Model

_PROBES = 4  # values that are simulated past the nearest miss
_SURVEY = 16  # values spread over a range that is too long to try whole
_SCAN = 200  # the most values that are solved one by one as a matter of course
_SCAN_AFTER_A_TURN = 4000  # and once a measure has been seen to turn
_REPLAYED_CUSTOMERS = 300_000  # in all, while scanning with a trace
_DIP_PRECISION = 1e-3


@dataclass
class Search:
    """Fills `found` with trials."""

    judge: Judge
    found: Findings
    update: Update

    def run(self) -> None:
        """Try values until no more would help."""
        self._try_no_limit()
        if math.isinf(self.found.open_range[0]):
            return  # Even no limit at all is too little.
        self._try(self.found.axis.start)
        self._settle()
        self._look_further()

    def _try(self, value: float, *, confirm: bool = False) -> None:
        self.found.trials[value] = self.judge.trial(value, confirm=confirm)
        tried = len(self.found.trials)
        self.update(tried / (tried + self._trials_left()), f"{tried} values tried")

    def _trials_left(self) -> float:
        """A guess for the progress bar: halving the gap beside the best value, and then confirming it."""
        best, miss = self.found.best, self.found.nearest_miss
        if not (best and miss) or math.isinf(gap := abs(best.value - miss.value)):
            return 10
        step = self.found.axis.unit or 0.01 * max(abs(best.value), abs(miss.value))
        return 1 + math.log2(1 + gap / step)

    def _try_no_limit(self) -> None:
        """What a capacity gives without any limit shows whether it is worth climbing."""
        model, axis = self.judge.model, self.found.axis
        if not theory.is_capacity(model, axis.path) or math.isfinite(axis.high):
            return
        if axis.path == "servers" and any(target.family == "utilization" for target in self.judge.targets):
            return
        try:
            unlimited = model.replace(**{axis.path: math.inf})
        except theory.REFUSALS:
            return
        if not unlimited.arrivals.stationary or (unlimited.known_stability() and not unlimited.instability()):
            self._try(math.inf)

    def _settle(self) -> None:
        """Take the most promising step, again and again, and confirm the value that they lead to."""
        while not self.found.is_endless:
            best = self.found.best
            steps = self._narrow(best) if best else self._explore()
            value = next((step for step in steps if step is not None and step not in self.found.trials), None)
            if value is not None:
                self._try(value)
            elif best and best.provisional:
                self._try(best.value, confirm=True)
            else:
                return

    def _explore(self) -> Iterator[float | None]:
        """Steps towards a first value that meets the targets, the most promising first."""
        gaps = self.found.gaps
        for low, high in gaps:
            if not low.obstacle and not high.obstacle and not low.faults & high.faults:
                yield self._middle(low, high)  # Each end meets what the other misses.
        yield self._outwards(up=True, hopeful=True)
        yield self._outwards(up=False, hopeful=True)
        for low, high in gaps:
            infinite = any(math.isinf(end.measure(t)) for end in (low, high) if not end.obstacle for t in end.faults)
            if low.obstacle != high.obstacle and not infinite:
                yield self._middle(low, high)
        yield from self._into_dips()
        yield self._outwards(up=True, hopeful=False)
        yield self._outwards(up=False, hopeful=False)

    def _narrow(self, best: Trial) -> Iterator[float | None]:
        """Steps towards a better value than `best`, and then towards a close miss."""
        found, axis = self.found, self.found.axis
        rivals, miss = found.rivals, found.nearest_miss
        if rivals:
            yield self._middle(rivals[0], best)
            neat = roundest(*sorted((rivals[0].value, best.value)))
            if not axis.unit and found.method != "simulation" and neat == float(f"{neat:.7g}"):
                yield neat  # A measure may step at a round value.
        if all(rival.meets is None for rival in rivals):
            outermost = rivals[-1] if rivals else best
            yield axis.above(outermost.value) if found.largest else axis.below(outermost.value)
        elif miss and miss is not rivals[0]:
            unclear = rivals[rivals.index(miss) - 1]
            if abs(unclear.value - miss.value) > abs(best.value - unclear.value):
                yield self._middle(miss, unclear)
        yield from self._into_dips()

    def _into_dips(self) -> Iterator[float | None]:
        for left, dip, right in self.found.dips:
            if dip.distance > 4 * (max(left.distance, right.distance) - dip.distance):
                continue  # It is too shallow to reach the targets.
            for side in sorted((left, right), key=lambda side: -abs(side.value - dip.value)):
                if abs(side.value - dip.value) > _DIP_PRECISION * self.found.axis.scale:
                    yield self._middle(dip, side)

    def _middle(self, one: Trial, other: Trial) -> float | None:
        precision = EXACT_PRECISION
        if "simulation" in (one.method, other.method):
            precision = 0.01 if isinstance(self.judge.model, Model) else 0.025  # Processes are slower to run.
        return self.found.axis.middle(one.value, other.value, precision)

    def _outwards(self, *, up: bool, hopeful: bool) -> float | None:
        """A step past the last trial at one end: if things are getting better there, or else just to be sure."""
        found, axis = self.found, self.found.axis
        end, *inner = found.ascending[::-1] if up else found.ascending
        value = axis.above(end.value) if up else axis.below(end.value)
        low, high = found.open_range
        if value is None or (end.value >= high if up else end.value <= low):
            return None
        if end.obstacle and any(trial.obstacle not in (end.obstacle, "invalid") for trial in inner):
            return None
        if not inner or self._is_improving(end, inner[0]):
            return value
        if up and (unlimited := found.trials.get(math.inf)):
            if unlimited.meets:
                return value
            if end.is_level_with(unlimited) and end.is_level_with(inner[0]):
                return None  # The limit no longer matters.
        reach = (16 if found.method == "simulation" else 64) * axis.scale
        return value if not hopeful and (end.value < reach or math.isfinite(axis.high) or not up) else None

    def _is_improving(self, end: Trial, inner: Trial) -> bool:
        if end.obstacle in ("invalid", "unstable") or inner.obstacle not in ("", end.obstacle):
            return True  # There is nothing to compare yet.
        if end.obstacle:
            return any(end.beats(inner, target) for target in end.faults)
        near = end.value < 1000 * self.found.axis.scale
        return all(end.beats(inner, t) or (near and t.is_swamped_at(end.measure(t))) for t in end.faults)

    def _look_further(self) -> None:
        """Look over the rest of the open range, and again each time that this finds a better value."""
        found = self.found
        while not found.is_endless and not found.is_pinned:
            before = found.best
            if found.method == "simulation":
                self._probe()
            else:
                self._scan(_SCAN, _SURVEY)
                if found.best is before and found.turns and (before or found.axis.unit):
                    self._scan(_SCAN_AFTER_A_TURN, 8 * _SURVEY)
            self._settle()
            if found.best is before:
                return

    def _range(self) -> tuple[float, float]:
        """The open range. One with no end is cut off at the largest value that was tried."""
        low, high = self.found.open_range
        return low, high if math.isfinite(high) else self.found.ascending[-1].value

    def _probe(self) -> None:
        """Simulate a few values, going outwards from the nearest miss for as long as the system stays stable."""
        found, (low, high) = self.found, self._range()
        if found.best and (miss := found.nearest_miss):
            if miss.obstacle:
                return
            low, high = (miss.value, high) if found.largest else (low, miss.value)
        elif found.axis.path != "memory":
            return
        count = _PROBES
        if found.axis.path == "memory":  # It is known to make measures turn.
            count = 2 * _SURVEY if found.axis.unit else _SURVEY
        values = found.axis.spread(low, high, count) if low < high else []
        for value in values if found.largest else values[::-1]:
            if value not in found.trials:
                self._try(value)
            if found.trials[value].obstacle == "growing":
                return

    def _scan(self, most: int, count: int) -> None:
        """Solve or replay every value if there are up to `most`, and otherwise a spread of `count`."""
        found, axis, arrivals = self.found, self.found.axis, self.judge.model.arrivals
        low, high = self._range()
        if low >= high:
            return
        if isinstance(arrivals, Trace):
            most = min(most, _REPLAYED_CUSTOMERS // len(arrivals))
        elif axis.whole and not found.turns:
            most = min(most, int(_SCAN * 100 / max(high, 1)))  # Larger systems take longer to solve.
        most = max(most, _PROBES)
        values = axis.spread(low, high, most) if axis.count(low, high) <= most else self._survey(min(count, most))
        for value in values[::-1] if found.largest else values:
            if value not in found.trials:
                trial = self.judge.trial(value, simulate=found.method == "replay")
                if trial.meets is not None:
                    found.trials[value] = trial
                self.update(0.9)
                if trial.meets:
                    return

    def _survey(self, count: int) -> list[float]:
        """An even spread, and a closer one just under the best value, where a turn is likeliest to matter."""
        found, axis, (low, high) = self.found, self.found.axis, self._range()
        if found.best is None and math.isinf(axis.high):
            return axis.spread(low, min(high, low + 4 * axis.scale), count)
        values = axis.spread(low, high, count)
        if axis.unit and found.best and found.method == "exact" and not found.largest:
            values += axis.spread(max(low, high - axis.scale), high, count)
        return sorted(values)
