"""Whether a model's measures depend on the form of a distribution, or only on its mean."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from queuesim.basics.description import parts
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.experiments.arguments import check_model, parameter_path
from queuesim.experiments.points import Point, Request, evaluate_all
from queuesim.inputs.arrivals import Poisson, Renewal
from queuesim.inputs.continuous import Erlang, Exponential, HyperExponential, LogNormal, Uniform
from queuesim.inputs.discrete import Deterministic
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.streams import choose_seed
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.describe import describe
from queuesim.results.estimate import Estimate
from queuesim.results.intervals import t_quantile
from queuesim.results.report import Measures, listed
from queuesim.results.table import Row, Table
from queuesim.results.validation import LEAST_LEVEL_PROBABILITY, joint_confidence
from queuesim.simulation.plan import customers_for_a_study

#: The six forms that `sensitivity` tries, by name. Each makes a distribution from a mean.
FORMS: dict[str, Callable[[float], Distribution]] = {
    "exponential": lambda mean: Exponential(mean=mean),
    "deterministic": Deterministic,
    "uniform": lambda mean: Uniform(low=0, high=2 * mean),
    "erlang": lambda mean: Erlang(phases=3, mean=mean),
    "hyperexponential": lambda mean: HyperExponential(probabilities=[0.8, 0.2], means=[mean / 2, 3 * mean]),
    "lognormal": lambda mean: LogNormal(mean=mean, std=mean),
}
AnyModel = TypeVar("AnyModel", bound=ProcessModel)
_SOLVER_ERROR = 1e-6
_POWER = 0.84  # further standard errors, for an 80% chance of detection


@dataclass(repr=False, eq=False)
class Sensitivity(Measures[Row]):
    """The answer of `sensitivity`: it maps the name of each measure to a row about that measure.

    In a row, `moves` says whether the measure depends on the form, and `method` whether that was judged by "exact"
    values or by "simulation". After a simulation, `detectable` is the smallest change that would probably have been
    seen. The row also has the measure's value under each form.

    Attributes:
        measures: The row of each measure.
        parameter: The name of the distribution that was swapped.
        points: The simulation and the exact solution with each form.
        model: The model before any change, as plain data.
        title: The same in words.
        seed: The seed of the first form. Each further form takes the next.
    """

    measures: dict[str, Row]
    parameter: str
    points: list[Point]
    model: dict[str, Any]
    title: str
    seed: int

    @property
    def moved(self) -> list[str]:
        """The measures that depend on the form."""
        return [name for name, row in self.items() if row["moves"]]

    @property
    def table(self) -> Table:
        """A row for each measure."""
        return Table({"measure": name} | row for name, row in self.items())

    def _heading(self) -> list[str]:
        return [self.title, f"{self.parameter} replaced by six forms with the same mean; seed {self.seed}"]

    def _remarks(self) -> list[str]:
        remarks = ["Where the method is simulation, a change smaller than `detectable` may have gone unseen."]
        by_exact = [name for name, row in self.items() if row["method"] == "exact"]
        simulated = [form for form, point in zip(FORMS, self.points) if None in map(point.value, by_exact)]
        if simulated:
            remarks.append(f"The method is that of the verdict. Some values under {listed(simulated)} are simulated.")
        return remarks


def sensitivity(
    model: ProcessModel,
    parameter: str = "service",
    *,
    seed: int | None = None,
    jobs: int | None = None,
    **options: Any,
) -> Sensitivity:
    """Find which measures depend on the form of a distribution, and which only on its mean.

    The distribution is swapped for six others of the same mean: exponential, deterministic, uniform, Erlang,
    hyperexponential and lognormal. Exact values are used where they exist, and simulation elsewhere.

    Args:
        model: Any model.
        parameter: The name of a distribution, or of a list of them such as "channels", or "arrivals" for the gaps.
        seed: Fixes the random numbers. Without it a fresh one is drawn.
        jobs: The number of workers. By default, all cores are used once the work is long.
        **options: Options of `simulate`, such as `customers`.

    Returns:
        A `Sensitivity`, whose `moved` lists the measures that depend on the form.

    Raises:
        InputError: If the parameter is not a distribution with a positive mean, or if the model is unstable or fails
            with one of the forms.

    Example:
        Erlang's loss system loses the same share whatever the law of its services.

        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> model = MultiServerQueue(qs.Poisson(rate=2), service=qs.Exponential(mean=1), servers=3, waiting_room=0)
        >>> qs.sensitivity(model, "service", customers=20_000, seed=1)["loss_probability"]["moves"]
        False
    """
    check_model(model)
    seed = choose_seed(seed)
    variants = [with_form(model, parameter, form) for form in FORMS]
    if not options.keys() & {"customers", "until", "precision"} and model.arrivals and model._stationary:
        options["customers"] = customers_for_a_study(model, options.get("engine", "auto"))
    requests = [Request(variant, {}, options | {"seed": seed + n}) for n, variant in enumerate(variants)]
    points = evaluate_all(requests, label="Sensitivity", jobs=jobs)
    for form, point in zip(FORMS, points):
        point.parameters = {"form": form}
        if point.status == "not run":
            raise KeyboardInterrupt
        if point.result is None:
            raise InputError(f"with {form} {parameter}: {point.message}")
        for message in point.result.warnings:
            warnings.warn(f"with {form} {parameter}: {message}", SimulationWarning, stacklevel=2)
    names = [name for name, estimate in (points[0].result or {}).items() if _can_be_judged(name, estimate)]
    confidence = joint_confidence(len(names) * (len(FORMS) - 1))
    rows = {name: judge_forms(points, name, confidence) for name in names}
    return Sensitivity(rows, parameter, points, describe(model), repr(model), seed)


def _can_be_judged(name: str, estimate: Estimate) -> bool:
    if "_quantile" in name:
        return False
    return estimate.mean >= LEAST_LEVEL_PROBABILITY if name.startswith("prob_") else math.isfinite(estimate.stderr)


def with_form(model: AnyModel, parameter: str, form: str) -> AnyModel:
    """The model with one distribution, or each in a list or a dict, replaced by this form with the same mean."""
    if parameter in ("arrivals", "arrivals.gap", "arrivals__gap", "gap"):
        if not isinstance(model.arrivals, Poisson | Renewal):
            raise InputError(f"only the gaps of Poisson and Renewal arrivals can be swapped, not {model.arrivals!r}")
        parameter = "arrivals"
    try:
        path = parameter_path(model, parameter)
    except InputError:
        swappable = [
            name for name, part in parts(model).items() if isinstance(part, Distribution) and "batch" not in name
        ]
        if isinstance(model.arrivals, Poisson | Renewal):
            swappable.insert(0, "arrivals")
        hint = f"Choose from: {', '.join(swappable[:30])}." if swappable else "Make a law a parameter, to swap it."
        raise InputError(f"{type(model).__name__} has no one parameter {parameter!r}. {hint}") from None
    current = parts(model)[path]
    if isinstance(current, Poisson | Renewal):
        return model.replace(**{path: Renewal(gap=FORMS[form](current.gap.mean), batch=current.batch)})
    laws = {path: current}
    if isinstance(current, dict | list | tuple) and current:
        keys = current if isinstance(current, dict) else range(len(current))
        laws = {f"{path}.{key}": current[key] for key in keys}
    if not all(isinstance(law, Distribution) and law.mean > 0 for law in laws.values()):
        raise InputError(f"{parameter} must be a distribution with a positive mean, but is {current!r}")
    return model.replace(**{place: FORMS[form](law.mean) for place, law in laws.items()})


def judge_forms(points: list[Point], name: str, confidence: float) -> Row:
    """Whether one measure differs among the points of the forms, each tested at this confidence."""
    exact = [value for point in points if (value := point.value(name)) is not None]
    values, errors, freedom = [], [], 1
    for point in points:
        known, estimate = point.value(name), point.estimate(name)
        values.append(estimate.mean if known is None else known)
        errors.append(estimate.stderr if known is None else 0.0)
        freedom = max(freedom, estimate.degrees_of_freedom)
    by_form = dict(zip(FORMS, values))
    differ = bool(exact) and max(exact) - min(exact) > _SOLVER_ERROR * max(exact)
    if differ or len(exact) == len(points):
        return {"moves": differ, "method": "exact", "detectable": None} | by_form
    base = errors.index(min(errors))  # Each form is set against the one that is known best.
    spreads = [math.hypot(error, errors[base]) for error in errors]
    threshold = t_quantile(freedom, confidence)
    moves = any(abs(v - values[base]) > threshold * s + _SOLVER_ERROR * abs(v) for v, s in zip(values, spreads))
    detectable = (threshold + _POWER) * max(spreads)
    return {"moves": moves, "method": "simulation", "detectable": detectable} | by_form
