"""Puts the findings of a search into words that claim no more than was shown."""

from __future__ import annotations

import math
from dataclasses import dataclass

from queuesim.experiments.sizing.findings import Findings
from queuesim.experiments.sizing.trial import Trial
from queuesim.results.table import Row


@dataclass
class Wording:
    """Puts findings into words. `unavoidable` holds floors, known from theory, that no value can get under."""

    found: Findings
    name: str
    confidence: float
    unavoidable: dict[str, float]

    @property
    def answer(self) -> Trial | None:
        """The best trial, unless its run could not have seen a miss."""
        best = self.found.best
        return None if best is None or best.blind else best

    @property
    def proven(self) -> bool:
        """Whether every better value than the answer is ruled out, or every value at all if there is none."""
        found, best = self.found, self.found.best
        low, high = found.open_range
        if self.unavoidable or math.isinf(low):
            return True
        inside = [trial for trial in found.ascending if low <= trial.value <= high]
        if (best and best.doubt) or self._failures or any(trial.meets is None for trial in inside):
            return False
        return found.is_pinned or found.covers(low, high)

    @property
    def floor(self) -> dict[str, float]:
        """Where there is no answer, the best that each measure was."""
        if self.found.best:
            return {}
        floor = {}
        for target in reversed(self.found.trends):
            seen = [trial.measure(target) for trial in self.found.trials.values() if trial.obstacle != "growing"]
            seen = [value for value in seen if not math.isnan(value)]
            stable = [value for value in seen if math.isfinite(value)]
            if seen:
                floor[target.measure] = min(stable or seen, key=target.excess)
        return floor | self.unavoidable

    @property
    def rows(self) -> list[Row]:
        """A row for each trial."""
        names = [target.measure for target in self.found.trends]
        return [
            {self.name: value}
            | {name: trial.measures.get(name, math.nan) for name in names}
            | {"meets": _verdict_in_a_word(trial)}
            for value, trial in sorted(self.found.trials.items())
        ]

    @property
    def message(self) -> str:
        """The answer in a few sentences."""
        best = self.found.best
        if best is None:
            sentences = [self._nothing_meets()]
        elif best.blind:
            sentences = [
                f"No {self._noun} could be shown to give {self._goal}. At {best.value:.9g}, {best.doubt}.",
                *self._beyond_the_best(),
                "Give longer runs, with customers= or until=.",
            ]
        elif self.proven:
            which = "largest" if self.found.largest else "smallest"
            sentences = [
                f"The {which} {self._noun} with {self._goal}{self._range} is {best.value:.9g} ({self._basis})."
            ]
        elif best.doubt:
            sentences = [
                f"{self.name} = {best.value:.9g} seems to give {self._goal}, but the simulation does not show it: "
                f"{best.doubt.rstrip('.')}.",
                *self._beyond_the_best(),
            ]
        else:
            sentences = [
                f"{self.name} = {best.value:.9g} gives {self._goal} ({self._basis}).",
                *self._beyond_the_best(),
            ]
        if best and self._less_is_easier(best):
            sentences.append("Larger values do worse: largest=True finds how far it can go.")
        return " ".join(sentences)

    @property
    def warnings(self) -> list[str]:
        """What the caller must not overlook."""
        answer = self.answer
        said = [
            f"{self.name} = {t.value:.9g} was left out, since its run failed with {t.doubt}" for t in self._failures
        ]
        if answer is None or answer.doubt or (self.found.turns and not self.proven and answer.method != "replay"):
            said.insert(0, self.message)
        if answer:
            said += [warning for warning in answer.warnings if warning != answer.doubt]
        return said

    @property
    def _noun(self) -> str:
        if self.name == "servers":
            return "number of servers"
        return self.name if self.name in ("memory", "waiting_room") else f"value of {self.name}"

    @property
    def _goal(self) -> str:
        return " and ".join(map(str, self.found.trends))

    @property
    def _range(self) -> str:
        axis = self.found.axis
        return f" from {axis.low:.9g} to {axis.high:.9g}" if axis.bounded else ""

    @property
    def _basis(self) -> str:
        return {
            "exact": "by exact values",
            "replay": "on this trace",
            "simulation": f"by simulation, with {100 * self.confidence:g}% confidence",
        }[self.found.method]

    @property
    def _failures(self) -> list[Trial]:
        """The nearest rival whose run raised an error. At 0 that is only to be expected."""
        failed = [t for t in self.found.rivals if t.obstacle == "invalid" and t.method == "simulation" and t.value]
        return failed[:1]

    @property
    def _overload(self) -> str:
        """Why even the most generous value is unstable, which in a network may lie with another node."""
        unstable = [trial for trial in self.found.ascending if trial.obstacle == "unstable"]
        if not unstable:
            return ""
        trial = unstable[0 if self.found.largest else -1]
        return f" (at {trial.value:.6g}, {trial.doubt.removeprefix('the system is unstable: ').rstrip('.')})"

    def _less_is_easier(self, best: Trial) -> bool:
        found = self.found
        if found.largest or any(not trial.obstacle and math.isfinite(trial.distance) for trial in found.rivals):
            return False
        larger = [trial for trial in found.ascending if trial.value > best.value]
        return any(all(best.beats(trial, target) for target in found.trends) for trial in larger)

    def _beyond_the_best(self) -> list[str]:
        """What is known of the values beyond the best one, and what is assumed."""
        found, miss = self.found, self.found.nearest_miss
        side = "above" if found.largest else "below"
        low, high = found.open_range
        if miss is None:
            return [] if low >= high else [f"The values {side} it are not all ruled out."]
        sentences = [f"{miss.value:.9g} {'has no steady state' if miss.obstacle else 'misses'}."]
        if any(trial.meets is None for trial in found.rivals[: found.rivals.index(miss)]):
            sentences.append("The runs left values between the two unclear.")
        if found.covers(*((miss.value, high) if found.largest else (low, miss.value))):
            return sentences
        if found.turns:
            return [*sentences, f"The measures do not move one way, so a value {side} that was not tried may also do."]
        return [*sentences, f"It is assumed that the untried values {side} it also miss."]

    def _nothing_meets(self) -> str:
        found, floor = self.found, self.floor
        met = {target for trial in found.trials.values() for target, verdict in trial.verdicts.items() if verdict}
        never = [target for target in found.trends if target.measure in floor and target not in met]
        if found.trials and all(trial.obstacle for trial in found.trials.values()):
            reason = f"none has a steady state{self._overload}"
        elif {1, -1} <= {found.trends[t] for trial in found.trials.values() for t in trial.faults} and self.proven:
            reason = "one target needs more than another allows"
        elif never:
            reason = " and ".join(
                f"the {'ceiling' if target.at_least else 'floor'} is {target.measure} = {floor[target.measure]:.6g}"
                for target in never
            )
        elif any(trial.meets for trial in found.trials.values()):
            reason = "only having no limit does"
        else:
            reason = "each target is met at some value, but never all at once"
        if self.proven:
            if reason.startswith("the ") and len(found.trends) > 1 and not self.unavoidable:
                reason = f"among the values tried, {reason}"
            return f"No {self._noun}{self._range} gives {self._goal}: {reason}."
        verb = "could be shown to give" if any(t.meets is None for t in found.trials.values()) else "gives"
        tried = [trial.value for trial in found.trials.values() if trial.obstacle != "invalid"]
        return (
            f"No {self._noun} {verb} {self._goal} among the {len(tried)} values tried from {min(tried):.6g} to "
            f"{max(tried):.6g}, where {reason}. Other values are not ruled out."
        )


def _verdict_in_a_word(trial: Trial) -> str:
    if trial.obstacle == "invalid":
        return "invalid"
    if trial.meets is None or (trial.meets and trial.blind):
        return "unclear"
    return "yes" if trial.meets else "no"
