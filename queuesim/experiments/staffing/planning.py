"""The servers for each period of a day, so that every period meets some targets."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from queuesim.basics import checks
from queuesim.basics.asked import number_in
from queuesim.basics.errors import InputError, NoExactSolution, SimulationWarning
from queuesim.basics.names import standard_name
from queuesim.basics.progress import Update, progress
from queuesim.experiments.sizing.targets import Target, read_targets
from queuesim.experiments.staffing import search, tuning, wording
from queuesim.experiments.staffing.confirming import confirmed
from queuesim.experiments.staffing.day import Day, Staff, read_day
from queuesim.experiments.staffing.erlang import erlang_c_plan, first_guess
from queuesim.experiments.staffing.judge import Judge
from queuesim.experiments.staffing.quick import QuickJudge
from queuesim.experiments.staffing.report import ShiftPlan
from queuesim.experiments.staffing.simulated import Runs, SimulationJudge, search_margin
from queuesim.experiments.staffing.solved import ExactJudge
from queuesim.experiments.staffing.wording import Measured
from queuesim.experiments.sweep import parameter_path
from queuesim.inputs.streams import choose_seed
from queuesim.inputs.trace import Trace
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.describe import describe

_MINIMAL = "No single period can do with a server fewer. A plan of another shape may still take less in all."


def plan_shifts(
    model: ProcessModel,
    /,
    *,
    starts: Any = None,
    at_least: Mapping[str, float] | None = None,
    until: float | None = None,
    between: tuple[float, float] | None = None,
    at_end: str | None = None,
    hour: float | None = None,
    parameter: str = "servers",
    method: str = "auto",
    confidence: float = 0.95,
    replications: int | None = None,
    days_before: int = 1,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    **at_most: float,
) -> ShiftPlan:
    """The servers for each period, so that every period meets the targets with the queue that it inherits.

    Args:
        model: any model whose servers may be `Shifts`.
        starts: when the periods begin. By default, those of the model's own shifts or arrival rates.
        at_most: upper bounds on each period's measures, such as `abandon_probability=0.05`.
        at_least: lower bounds, such as `{"service_level[20]": 0.8}`.
        until: the end of the last period. Without it, arrivals that have a `period` get a plan that repeats too.
        between: the fewest and the most servers that a period may have.
        at_end: as in `Shifts`. By default that of the model's own, or else "finish".
        hour: the length of an hour in the model's unit of time, for the total in server hours.
        parameter: the name or path of the servers, as in `sweep`.
        method: "exact", "simulation", or "auto" for exact values wherever `transient` has them.
        confidence: how sure a simulation must be that every period meets the targets.
        replications: the runs in the final check. Each step of the search takes a quarter as many.
        days_before: how many repeating days a run goes through before the one that it measures.
        seed, engine, jobs: as in `simulate`.
    """
    if not isinstance(model, ProcessModel):
        raise InputError(f"plan_shifts needs a model, such as MultiServerQueue(arrivals, service=...), not {model!r}")
    if not 0.5 <= checks.number("confidence", confidence) < 1:
        raise InputError(f"confidence must be from 0.5 to below 1, but is {confidence}")
    hour = None if hour is None else checks.number("hour", hour, positive=True)
    method = checks.choice("method", method, ("auto", "exact", "simulation"))
    path, targets = parameter_path(model, parameter), _targets(model, at_most, at_least)
    day = read_day(model, path, targets, starts=starts, until=until, between=between, at_end=at_end)
    runs = Runs(
        replications=1 if replications is None else checks.whole("replications", replications, least=16),
        seed=choose_seed(seed),
        engine=checks.choice("engine", engine, ("auto", "simpy", "compiled")),
        jobs=jobs,
        days_before=checks.whole("days_before", days_before, least=1) * day.repeats,
    )
    plan = _Planner(day, hour, runs.seed).planned(method, runs, confidence)
    for message in plan.warnings if plan.feasible else [plan.message]:
        warnings.warn(message, SimulationWarning, stacklevel=2)
    return plan


def _targets(model: ProcessModel, at_most: Mapping[str, float], at_least: Mapping[str, float] | None) -> list[Target]:
    if not at_most and not at_least:
        raise InputError('plan_shifts needs a target, such as at_least={"service_level[20]": 0.8}')
    replay = isinstance(model.arrivals, Trace)
    targets = [t._replace(measure=standard_name(t.measure)) for t in read_targets(model, at_most, at_least)]
    for target in targets:
        number_in(target.measure)
        if target.is_chance and target.at_least and target.bound == 1 and not replay:
            raise InputError(f"{target} cannot be promised when arrivals are random. Ask for a share below 1.")
    return targets


class _Planner:
    """Takes one `Day` from the first guess to the result."""

    def __init__(self, day: Day, hour: float | None, seed: int) -> None:
        self._day, self._hour, self._seed = day, hour, seed
        self._usual = erlang_c_plan(day)
        self._guess = first_guess(day, self._usual)

    def planned(self, method: str, runs: Runs, confidence: float) -> ShiftPlan:
        """By exact values if they can be had, and else by simulation."""
        why = []
        if method != "simulation":
            try:
                with progress("Planning shifts") as update:
                    return self._exactly(ExactJudge(self._day, self._guess), update)
            except NoExactSolution as reason:
                if method == "exact":
                    raise
                why = [f"Why it was simulated: {str(reason).partition('. Use ')[0].rstrip('.')}."]
        with progress("Planning shifts by simulation", expected_seconds=math.inf) as update:
            plan = self._by_simulation(runs, confidence, update)
        return replace(plan, notes=plan.notes + why)

    def _exactly(self, judge: ExactJudge, update: Update) -> ShiftPlan:
        most, usual = search.plenty(self._day, self._guess), self._measured(judge, self._usual)
        staff = search.swept(judge, self._guess, most, _part(update, 0.15, 0.8), stops=True)
        if most in (max(staff), self._day.high):
            most, miss = search.ceiling(judge, self._guess)
            if miss is not None:
                return self._none(judge, most, miss)
            staff = search.swept(judge, self._guess, most, _part(update, 0.15, 0.8))
        staff = search.trimmed(judge, search.repaired(judge, staff, most), _part(update, 0.8, 1))
        judge.check_applies(staff)
        return self._found(judge, Measured(staff, judge.table(staff)), usual, "by exact values", _MINIMAL)

    def _by_simulation(self, runs: Runs, confidence: float, update: Update) -> ShiftPlan:
        day = self._day
        judge = SimulationJudge(day, replace(runs, replications=1))
        first = judge.result(self._guess)  # It also shows at once whether every target is a measure.
        is_replay = isinstance(day.model.arrivals, Trace) and first["throughput"].stderr == 0
        is_default = runs.replications == 1
        if not is_replay:
            if is_default:
                runs = replace(runs, replications=runs.affordable(day, self._guess))
            quarter = replace(runs, replications=runs.replications // 4)
            judge = SimulationJudge(day, quarter, search_margin(day, confidence))
        quick = QuickJudge(day, judge.runs, judge.margin) if QuickJudge.suits(day) else judge
        usual = self._measured(quick, self._usual)
        most, miss = search.ceiling(quick, self._guess)
        if miss is not None:
            return self._none(judge, most, miss)
        staff = tuning.raised(quick, tuning.bracketed(quick, self._guess, most, _part(update, 0.05, 0.4)), most)
        staff = tuning.thinned(quick, staff, _part(update, 0.4, 0.8))
        if is_replay:
            staff = search.trimmed(quick, staff, _part(update, 0.8, 1))
            remark = f"{_MINIMAL} It fits these very customers, and promises nothing for another day."
            plan = self._found(judge, Measured(staff, judge.table(staff)), usual, "on this trace", remark)
            return replace(plan, warnings=judge.faults(staff))

        staff, check, checks_made, doubts = confirmed(day, staff, most, runs, confidence, may_grow=is_default)
        doubts += check.faults(staff)
        values = check.table(staff)
        for period, own in enumerate(values):
            own |= {f"{target.measure} bound": check.bound(staff, period, target) for target in day.targets}
        sure = "" if doubts else f", with {100 * confidence:g}% confidence"
        again = f" at attempt {checks_made}" if checks_made > 1 else ""
        basis = f"by simulation{sure}, checked on {check.runs.replications:,} fresh runs{again}"
        remark = (
            "Servers were taken away until the runs no longer showed the targets clearly. That does not show that "
            "each one is needed: more replications= leave a smaller margin."
        )
        plan = self._found(check, Measured(staff, values), usual, basis, remark, doubted=bool(doubts))
        return replace(plan, confidence=confidence if plan.feasible and not doubts else None, warnings=doubts)

    def _measured(self, judge: Judge, staff: Staff | None) -> Measured | None:
        return None if staff is None else Measured(staff, judge.table(staff))

    def _found(
        self, judge: Judge, plan: Measured, usual: Measured | None, basis: str, remark: str, *, doubted: bool = False
    ) -> ShiftPlan:
        day, simulated = self._day, judge.method == "simulation"
        if misses := plan.misses(day):
            message = (
                f"No plan was found that gives {wording.goal(day)} in every period. With the servers that "
                f"{' and '.join(map(str, day.helped))} takes, {wording.shortfall(day, plan, misses[0])}."
            )
            return self._report(judge, plan, usual, message, feasible=False)
        total, verb = wording.amount(day.server_time(plan.staff), self._hour), "seems to give" if doubted else "gives"
        message = f"This plan of {total} {verb} {wording.goal(day)} in each of its {len(day)} periods ({basis})."
        notes = [remark, *wording.notes(day, plan, usual, self._hour, simulated=simulated)]
        return replace(self._report(judge, plan, usual, message, feasible=True), minimal=not simulated, notes=notes)

    def _none(self, judge: Judge, most: int, miss: int) -> ShiftPlan:
        staff = (most,) * len(self._day)
        best = Measured(staff, [judge.values(staff, period) for period in range(len(staff))])
        message = wording.impossible(self._day, best, miss, simulated=judge.method == "simulation")
        return self._report(judge, best, None, message, feasible=False)

    def _report(
        self, judge: Judge, plan: Measured, usual: Measured | None, message: str, *, feasible: bool
    ) -> ShiftPlan:
        day = self._day
        return ShiftPlan(
            periods=wording.rows(day, plan, usual),
            feasible=feasible,
            targets={target.measure: target.bound for target in day.targets if not target.at_least},
            at_least={target.measure: target.bound for target in day.targets if target.at_least},
            method=judge.method,
            confidence=None,
            minimal=False,
            repeats=day.repeats,
            at_end=day.at_end,
            hour=self._hour,
            model=describe(day.model),
            seed=self._seed,
            message=message,
        )


def _part(update: Update, begin: float, end: float) -> Update:
    """The progress of one stage, as a share of the whole."""
    return lambda share, count="": update(begin + share * (end - begin), count)
