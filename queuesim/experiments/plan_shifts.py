"""The servers for each period of a day, so that every period meets some targets."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

from queuesim.basics import checks
from queuesim.basics.asked import number_in
from queuesim.basics.checks import Numbers
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.basics.names import standard_name
from queuesim.experiments.arguments import check_confidence, check_model, parameter_path
from queuesim.experiments.sizing.targets import Target, read_targets
from queuesim.experiments.staffing.day import read_day
from queuesim.experiments.staffing.planner import Planner
from queuesim.experiments.staffing.report import ShiftPlan
from queuesim.experiments.staffing.simulated import Runs
from queuesim.inputs.streams import choose_seed
from queuesim.inputs.trace import Trace
from queuesim.modelling.process_model import ProcessModel
from queuesim.simulation.engine_choice import ENGINES


def plan_shifts(
    model: ProcessModel,
    /,
    *,
    starts: Numbers | None = None,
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
    """Find the number of servers for each period of a day, so that every period meets the targets.

    Each period is judged with the queue that it inherits from those before, which Erlang C for that period alone
    ignores. Exact values are used where they exist. Otherwise the plan is tuned by simulation, and then checked on
    fresh runs.

    Args:
        model: Any model whose servers may be `Shifts`.
        starts: The times at which the periods begin. By default, those of the model's own shifts or arrival rates.
        at_least: Lower bounds on each period's measures, such as `{"service_level[20]": 0.8}`.
        until: The end of the last period. Without it, arrivals that have a `period` get a plan that repeats too.
        between: The fewest and the most servers that a period may have.
        at_end: What becomes of a service when its server's shift ends, as in `Shifts`. By default it is as in the
            model's own shifts, or else "finish".
        hour: The length of an hour in the model's unit of time, for the total in server hours.
        parameter: The name of the parameter that holds the servers, or a path such as "nodes.desk.servers".
        method: "exact", "simulation", or "auto" for exact values wherever `transient` has them.
        confidence: How sure a simulation must be that every period meets the targets.
        replications: The number of runs in the final check, from 16. Each step of the search takes a quarter as many.
        days_before: How many repeating days a run goes through before the one that it measures.
        seed: Fixes the random numbers. Without it a fresh one is drawn.
        engine: "auto", "simpy" or "compiled", as in `simulate`.
        jobs: The number of workers. By default, all cores are used once the work is long.
        **at_most: Upper bounds on each period's measures, such as `abandon_probability=0.05`.

    Returns:
        A `ShiftPlan`. Its `value` is the plan as `Shifts`, or None, with a warning, if no plan meets the targets.

    Raises:
        InputError: If there is no target that more servers help to meet, or the periods are not known.
        NoExactSolution: If `method` is "exact" and the model has no exact values over time.
        UnknownMeasure: If a target is not a measure of each period.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> day = qs.VaryingPoisson(starts=[0, 3, 6, 9], rates=[3, 9, 4, 0])
        >>> centre = MultiServerQueue(day, service=qs.Exponential(mean=1))
        >>> qs.plan_shifts(centre, at_least={"service_level[0.2]": 0.8}).value.servers.tolist()
        [4, 10, 9]
    """
    check_model(model)
    check_confidence(confidence)
    hour = None if hour is None else checks.number("hour", hour, positive=True)
    method = checks.choice("method", method, ("auto", "exact", "simulation"))
    path, targets = parameter_path(model, parameter), _targets(model, at_most, at_least)
    day = read_day(model, path, targets, starts=starts, until=until, between=between, at_end=at_end)
    if replications is not None:
        replications = checks.whole("replications", replications, least=16)
    days_before = checks.whole("days_before", days_before, least=1)
    runs = Runs(
        replications=1,
        seed=choose_seed(seed),
        engine=checks.choice("engine", engine, ENGINES),
        jobs=jobs,
        days_before=days_before if day.repeats else 0,
    )
    plan = Planner(day, hour, runs.seed).planned(method, runs, replications, confidence)
    for message in plan.warnings if plan.feasible else [plan.message]:
        warnings.warn(message, SimulationWarning, stacklevel=2)
    return plan


def _targets(model: ProcessModel, at_most: Mapping[str, float], at_least: Mapping[str, float] | None) -> list[Target]:
    if not at_most and not at_least:
        raise InputError('plan_shifts needs a target, such as at_least={"service_level[20]": 0.8}')
    replay = isinstance(model.arrivals, Trace)
    targets = [t._replace(measure=standard_name(t.measure)) for t in read_targets(model, at_most, at_least)]
    for target in targets:
        number_in(target.measure)  # It refuses a bad number in the brackets.
        if target.is_chance and target.at_least and target.bound == 1 and not replay:
            raise InputError(f"{target} cannot be promised when arrivals are random. Ask for a share below 1.")
    return targets
