"""The smallest value of a parameter, such as a memory or a number of servers, that meets some targets."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

from queuesim.basics import checks
from queuesim.basics.asked import number_in
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.basics.progress import progress
from queuesim.experiments.arguments import check_confidence, check_model
from queuesim.experiments.sizing import theory
from queuesim.experiments.sizing.axis import read_axis
from queuesim.experiments.sizing.findings import Findings
from queuesim.experiments.sizing.judge import Judge
from queuesim.experiments.sizing.report import Capacity
from queuesim.experiments.sizing.runs import Runs
from queuesim.experiments.sizing.search import Search
from queuesim.experiments.sizing.targets import read_targets
from queuesim.experiments.sizing.wording import Wording
from queuesim.inputs.streams import choose_seed
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.describe import describe
from queuesim.simulation.engine_choice import ENGINES


def find_capacity(
    model: ProcessModel,
    parameter: str,
    /,
    *,
    at_least: Mapping[str, float] | None = None,
    between: tuple[float, float] | None = None,
    largest: bool = False,
    confidence: float = 0.95,
    customers: int | None = None,
    until: float | None = None,
    warmup: float | None = None,
    replications: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    **at_most: float,
) -> Capacity:
    """Find the smallest value of a numeric parameter at which every measure keeps its bound.

    Exact values are used where they exist. Otherwise each value is simulated until it is clear which side of the
    bounds it is on, and one that stays unclear does not count as meeting them. The answer's `message` says what
    was shown and what was assumed.

    Args:
        model: Any model.
        parameter: The name of the parameter, such as "servers", or a path into one, such as "arrivals.rate".
        at_least: Lower bounds on measures, such as `{"service_level[20]": 0.8}`.
        between: The lowest and the highest value to consider. By default the search goes from 0 up.
        largest: Whether to find the largest such value instead, as for an arrival rate.
        confidence: How sure a simulation must be that the answer meets the targets.
        customers: The most customers that one simulation may take.
        until: The longest time that one simulation may take, in place of `customers`. It is needed if the model has no
            arrivals, or if they change over time.
        warmup: The first part of each run, which is left out, as in `simulate`.
        replications: The most independent runs that one value may take.
        seed: Fixes the random numbers, which are the same for every value. Without it a fresh one is drawn.
        engine: "auto", "simpy" or "compiled", as in `simulate`.
        **at_most: Upper bounds on measures, such as `loss_probability=1e-4`.

    Returns:
        A `Capacity`. Its `value` is the answer, or None, with a warning, if no value was found to meet the targets.

    Raises:
        InputError: If there is no target, the parameter is not a number, the question has no smallest or largest
            answer, or a bound is too small for any run to show.
        UnknownMeasure: If a target names a measure that the model does not have.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> centre = MultiServerQueue(qs.Poisson(rate=10), service=qs.Exponential(mean=1))
        >>> found = qs.find_capacity(centre, "servers", wait_probability=0.2)
        >>> found.value, found.method
        (14, 'exact')
    """
    check_model(model)
    check_confidence(confidence)
    seed = choose_seed(seed)
    axis = read_axis(model, parameter, between, seed)
    targets = read_targets(model, at_most, at_least)
    named = tuple(target.measure for target in targets if number_in(target.measure) is not None)
    engine = checks.choice("engine", engine, ENGINES)
    runs = Runs(customers, until, warmup, replications, seed, engine, named)
    runs.check(model)

    trends = {target: theory.trend(model, axis.path, target) for target in targets}
    unavoidable = theory.unavoidable(model, axis.path, targets)
    if runs.finite_horizon:  # The theory is that of the long run.
        trends, unavoidable = dict.fromkeys(targets, 0), {}
    found = Findings(axis, trends, checks.flag("largest", largest), more_is_stabler=axis.path == "servers")
    if not unavoidable:
        with progress("Sizing") as update:
            Search(Judge(model, axis.path, targets, confidence, runs), found, update).run()
        _refuse_if_pointless(found, parameter)

    words = Wording(found, parameter, confidence, unavoidable)
    for message in words.warnings:
        warnings.warn(message, SimulationWarning, stacklevel=2)
    answer, miss = words.answer, found.nearest_miss
    return Capacity(
        value=answer.value if answer else None,
        too_small=miss.value if miss else None,
        floor=words.floor,
        parameter=parameter,
        targets={target.measure: target.bound for target in targets if not target.at_least},
        at_least={target.measure: target.bound for target in targets if target.at_least},
        method=found.method,
        confidence=confidence if found.method == "simulation" and not (found.best and found.best.doubt) else None,
        proven=words.proven,
        message=words.message,
        trials=words.rows,
        model=describe(model),
        seed=runs.seed,
    )


def _refuse_if_pointless(found: Findings, name: str) -> None:
    """Raise an error if the search shows that the question has no answer of the kind that was asked for."""
    trials, best = list(found.trials.values()), found.best
    if all(trial.obstacle == "invalid" for trial in trials):
        raise InputError(f"the model accepts no {name} that was tried. At {trials[0].value:g}: {trials[0].doubt}")
    if best and found.is_endless and found.largest:
        raise InputError(
            f"the targets are still met at {name} = {best.value:g}, so there seems to be no largest {name}. "
            "Give between=(low, high) to set a highest value."
        )
    if best and found.is_endless:
        easier = [target for target in found.trends if any(best.beats(trial, target) for trial in trials)]
        cause = f"the targets are met however small {name} is"
        if easier:
            cause = f"{easier[0].measure} {'falls' if easier[0].at_least else 'rises'} with {name}"
        raise InputError(
            f"{cause}, so there is no smallest {name}. Give largest=True for the largest that meets the targets, "
            "or between=(low, high) to set a lowest value."
        )
