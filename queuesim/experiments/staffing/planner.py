"""The steps from a first guess to a plan of shifts, by exact values or by simulation."""

from __future__ import annotations

import math
from dataclasses import replace

from queuesim.basics.errors import NoExactSolution
from queuesim.basics.progress import Update, progress
from queuesim.experiments.staffing import search, tuning, wording
from queuesim.experiments.staffing.closing import after_closing
from queuesim.experiments.staffing.confirming import Confirmed, confirmed
from queuesim.experiments.staffing.day import Day, Staff
from queuesim.experiments.staffing.erlang import erlang_c_plan, first_guess
from queuesim.experiments.staffing.judge import Judge
from queuesim.experiments.staffing.quick import QuickJudge
from queuesim.experiments.staffing.report import ShiftPlan
from queuesim.experiments.staffing.simulated import Runs, SimulationJudge, search_margin
from queuesim.experiments.staffing.solved import ExactJudge
from queuesim.experiments.staffing.wording import Measured
from queuesim.inputs.trace import Trace
from queuesim.results.describe import describe

_MINIMAL = "No single period can do with a server fewer. A plan of another shape may still take less in all."


class Planner:
    """Takes one `Day` from the first guess to the result."""

    def __init__(self, day: Day, hour: float | None, seed: int) -> None:
        self._day, self._hour, self._seed = day, hour, seed
        self._erlang_c = erlang_c_plan(day)
        self._guess = first_guess(day, self._erlang_c)

    def planned(self, method: str, runs: Runs, replications: int | None, confidence: float) -> ShiftPlan:
        """By exact values if they can be had, and else by simulation. `runs` are of one replication each."""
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
            plan = self._by_simulation(runs, replications, confidence, update)
        return replace(plan, notes=plan.notes + why)

    def _exactly(self, judge: ExactJudge, update: Update) -> ShiftPlan:
        most, usual = search.plenty(self._day, self._guess), self._measured(judge, self._erlang_c)
        staff = search.swept(judge, self._guess, most, _part(update, 0.15, 0.8), stops=True)
        if most in (max(staff), self._day.high):
            most, miss = search.ceiling(judge, self._guess)
            if miss is not None:
                return self._impossible(judge, most, miss)
            staff = search.swept(judge, self._guess, most, _part(update, 0.15, 0.8))
        staff = search.trimmed(judge, search.repaired(judge, staff, most), _part(update, 0.8, 1))
        judge.check_applies(staff)
        return self._found(judge, Measured(staff, judge.table(staff)), usual, "by exact values", _MINIMAL)

    def _by_simulation(self, runs: Runs, replications: int | None, confidence: float, update: Update) -> ShiftPlan:
        day = self._day
        judge = SimulationJudge(day, runs)
        first = judge.result(self._guess)  # It also shows at once whether every target is a measure.
        is_replay = isinstance(day.model.arrivals, Trace) and first["throughput"].stderr == 0
        if not is_replay:
            runs = replace(runs, replications=replications or runs.affordable(day, self._guess))
            quarter = replace(runs, replications=runs.replications // 4)
            judge = SimulationJudge(day, quarter, search_margin(day, confidence))
        quick = QuickJudge(day, judge.runs, judge.margin) if QuickJudge.suits(day) else judge
        usual = self._measured(quick, self._erlang_c)
        most, miss = search.ceiling(quick, self._guess)
        if miss is not None:
            return self._impossible(judge, most, miss)
        staff = tuning.raised(quick, tuning.bracketed(quick, self._guess, most, _part(update, 0.05, 0.4)), most)
        staff = tuning.thinned(quick, staff, _part(update, 0.4, 0.8))
        if is_replay:
            staff = search.trimmed(quick, staff, _part(update, 0.8, 1))
            remark = f"{_MINIMAL} It fits these very customers, and promises nothing for another day."
            plan = self._found(judge, Measured(staff, judge.table(staff)), usual, "on this trace", remark)
            return replace(plan, warnings=judge.faults(staff) + after_closing(day, staff, judge.runs))
        final = confirmed(day, staff, most, runs, confidence, may_grow=replications is None)
        return self._after_checks(final, usual, confidence)

    def _after_checks(self, final: Confirmed, usual: Measured | None, confidence: float) -> ShiftPlan:
        """The report on a simulated plan, with the bound that its last check gave each measure."""
        day, staff, check = self._day, final.staff, final.judge
        doubts = final.doubts + check.faults(staff) + after_closing(day, staff, check.runs)
        values = check.table(staff)
        for period, own in enumerate(values):
            own |= {f"{target.measure} bound": check.bound(staff, period, target) for target in day.targets}
        sure = "" if doubts else f", with {100 * confidence:g}% confidence"
        again = f" at attempt {final.checks}" if final.checks > 1 else ""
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

    def _impossible(self, judge: Judge, most: int, miss: int) -> ShiftPlan:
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
