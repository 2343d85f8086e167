"""Whether one value of the parameter meets the targets."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count, takewhile

from queuesim.basics.errors import LimitExceeded, NoExactSolution, UnknownMeasure, UnstableSystem
from queuesim.experiments.sizing.evidence import Evidence, weigh
from queuesim.experiments.sizing.rare import with_rare_losses
from queuesim.experiments.sizing.runs import Runs, run
from queuesim.experiments.sizing.targets import Target
from queuesim.experiments.sizing.theory import REFUSALS
from queuesim.experiments.sizing.trial import Trial
from queuesim.inputs.arrivals import RenewalProcess
from queuesim.inputs.trace import Trace
from queuesim.modelling.model import Model
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.result import Result

_LOOKS = 60  # The confidence is shared among this many looks at a simulation, which no search exceeds by much.
_CONFIRMING_RUNS = 3  # An answer rests on one of the longest runs, since a short one can miss a rare event.
_NEGLIGIBLE = 1e-9
_GROWING_RUNS = 3  # A system that is only filling up also grows, but not in one longer run after another.


@dataclass
class Judge:
    """Makes trials: by exact values where they exist, and otherwise by ever longer runs."""

    model: ProcessModel
    path: str
    targets: list[Target]
    confidence: float
    runs: Runs
    _has_run: bool = field(default=False, init=False)
    _runs_made: dict[float, int] = field(default_factory=dict, init=False)

    def trial(self, value: float, *, confirm: bool = False, simulate: bool = True) -> Trial:
        """Judge one value. To `confirm` a provisional trial, go on with longer runs until there is no doubt."""
        try:
            model = self.model.replace(**{self.path: value})
        except REFUSALS as error:
            return Trial(value, "exact", obstacle="invalid", doubt=str(error))
        if absent := _absent_server(model, self.targets):
            return Trial(value, "exact", obstacle="invalid", doubt=f"there is no {absent}")
        try:
            exact = self._exact(model)
        except UnstableSystem as error:
            endless = {target.measure: math.nan if target.is_share else math.inf for target in self.targets}
            return Trial(value, "exact", measures=endless, obstacle="unstable", doubt=str(error))
        solved = self._by_exact_values(value, exact)
        if solved.meets is not None or not simulate:
            return solved
        solved = with_rare_losses(model, solved, self.runs, self._level)
        if solved.meets is False or all(target.measure in solved.measures for target in self.targets):
            return solved
        return self._simulate(model, solved, confirm)

    @property
    def _level(self) -> float:
        """The confidence of the two-sided interval that one look uses."""
        return 1 - 2 * (1 - self.confidence) / _LOOKS

    def _exact(self, model: ProcessModel) -> Mapping[str, float]:
        if reason := model.instability():
            raise UnstableSystem(reason)
        try:
            return {} if self.runs.finite_horizon else model.exact()
        except NoExactSolution:
            return {}

    def _by_exact_values(self, value: float, exact: Mapping[str, float]) -> Trial:
        """The trial as far as these values settle it. The verdict on any other target is None."""
        known: dict[str, float] = {}
        verdicts: dict[Target, bool | None] = dict.fromkeys(self.targets)
        for target in self.targets:
            if target.measure in exact:
                known[target.measure] = exact[target.measure]
                verdicts[target] = target.verdict(exact[target.measure], exact[target.measure])
            elif _is_past_the_levels(target, exact) and (verdict := target.verdict(0, _NEGLIGIBLE)) is not None:
                known[target.measure], verdicts[target] = 0.0, verdict
            elif exact.get("loss_probability") == 1 and target.family in ("mean_wait", "mean_sojourn"):
                verdicts[target] = False  # With nobody admitted, a mean over the admitted has no value.
        return Trial(value, "exact", verdicts, known)

    def _simulate(self, model: ProcessModel, solved: Trial, confirm: bool) -> Trial:
        """Make ever longer runs until the verdict is clear, for the targets that exact values left open."""
        value = solved.value
        plans = self.runs.plans(model, [target for target in self.targets if target.measure not in solved.measures])
        first = max(self._runs_made[value], len(plans) - _CONFIRMING_RUNS) if confirm else 0
        grew = 0
        for number, plan in list(enumerate(plans, 1))[first:]:
            self._runs_made[value], last = number, number == len(plans)
            try:
                result = run(model, plan)
            except LimitExceeded:
                return Trial(value, "simulation", obstacle="growing")
            except REFUSALS as error:
                if not self._has_run:
                    raise  # With no run that worked, nothing suggests that the value is to blame.
                return Trial(value, "simulation", obstacle="invalid", doubt=f"{type(error).__name__}: {error}")
            trial = self._read(model, result, solved, last)
            self._has_run = True
            if self._grew(model, result):
                grew += 1
                too_high = any(t.excess(trial.measure(t)) > 0 and not t.at_least for t in self.targets)
                if too_high or last or grew == _GROWING_RUNS:
                    return replace(trial, verdicts=dict.fromkeys(self.targets, False), obstacle="growing")
            elif trial.meets is False or (trial.meets and not (confirm and trial.doubt)):
                break
        settled = last or (not trial.doubt and number > len(plans) - _CONFIRMING_RUNS)
        return replace(trial, provisional=not settled)

    def _read(self, model: ProcessModel, result: Result, solved: Trial, last: bool) -> Trial:
        """The trial that one run gives, for the targets that exact values left open."""
        measures, margins = dict(solved.measures), dict(solved.margins)
        evidence = {target: Evidence(verdict) for target, verdict in solved.verdicts.items()}
        for target in self.targets:
            if target.measure in solved.measures:
                continue
            try:
                estimate = result[target.measure]
            except UnknownMeasure:
                if not self._has_run:
                    raise
                if target.family == "rate":  # Other values recorded it, and this one never did.
                    measures[target.measure] = 0.0
                    evidence[target] = Evidence(target.verdict(0, 0), f"{target.measure} was never recorded")
                continue
            measures[target.measure] = estimate.mean
            margins[target.measure] = 2 * estimate.half_width if math.isfinite(estimate.half_width) else 0.0
            evidence[target] = weigh(model, result, target, self._level, last=last)
        replay = isinstance(model.arrivals, Trace) and result.replications == 1
        return Trial(
            solved.value,
            "replay" if replay else "simulation",
            {target: each.verdict for target, each in evidence.items()},
            measures,
            margins,
            doubt=next((each.doubt for each in evidence.values() if each.doubt), solved.doubt),
            blind=any(each.blind for each in evidence.values()) and not _is_paced(model),
            warnings=tuple(result.warnings),
        )

    def _grew(self, model: ProcessModel, result: Result) -> bool:
        """Whether a run that should have reached a steady state did not."""
        return model._stationary and not self.runs.finite_horizon and not result.steady_state


def _absent_server(model: ProcessModel, targets: list[Target]) -> str | None:
    """A target's measure that is of a server which this pool does not have."""
    if isinstance(model, Model) and isinstance(model.servers, int):
        for target in targets:
            match = re.fullmatch(r"utilization\[(\d+)\]", target.measure)
            if match and int(match[1]) >= model.servers:
                return target.measure
    return None


def _is_past_the_levels(target: Target, exact: Mapping[str, float]) -> bool:
    """Whether the target is on a number present that lies beyond exact levels which already add up to 1."""
    if not re.fullmatch(r"prob_in_system\[\d+\]", target.measure):
        return False
    names = takewhile(exact.__contains__, (f"prob_in_system[{level}]" for level in count()))
    return math.fsum(exact[name] for name in names) > 1 - _NEGLIGIBLE


def _is_paced(model: ProcessModel) -> bool:
    """Whether arrivals keep a least distance, so that a wait or a loss that is never seen may be impossible."""
    return isinstance(model.arrivals, RenewalProcess) and model.arrivals.gap.support[0] > 0
