"""What is known of a model without trying it: which way a measure moves, and which memories differ."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeGuard

import numpy as np

from queuesim.basics.errors import NoExactSolution
from queuesim.experiments.arguments import parameters_in_use
from queuesim.experiments.sizing.targets import Target
from queuesim.inputs.arrivals import RenewalProcess
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.trace import Trace
from queuesim.modelling.model import Model
from queuesim.modelling.process_model import ProcessModel
from queuesim.modelling.reading import ready_made

REFUSALS = (ValueError, ArithmeticError, AssertionError)  # how a model says that a value is outside its range

_CAPACITIES = ("servers", "waiting_room", "memory")
_POOL = {*_CAPACITIES, "arrivals", "service", "size", "patience", "balking", "discipline", "preemptive"}
_LOSSES = ("loss_probability", "lost_size_fraction")
_WORK_DONE = ("throughput", "mean_busy_servers")
_MEAN_WAITS = ("mean_wait", "mean_in_queue", "wait_probability")
_MEAN_STAYS = ("mean_sojourn", "mean_in_system")


def is_capacity(model: ProcessModel, path: str) -> TypeGuard[Model]:
    """Whether this is one of the limits that every station has."""
    return isinstance(model, Model) and path in _CAPACITIES


def trend(model: ProcessModel, path: str, target: Target) -> int:
    """1 if a larger value is known never to do worse on the target, -1 if never better, and otherwise 0."""
    falling, rising = _monotone(model, path)
    name = target.family if target.family.endswith(("_quantile", "service_level")) else target.measure
    if target.measure.count("[") > 1:
        return 0
    if name in falling:
        return -1 if target.at_least else 1
    if name in rising:
        return 1 if target.at_least else -1
    return 0


def _monotone(model: ProcessModel, path: str) -> tuple[list[str], list[str]]:
    """The measures that never rise as the capacity grows, and those that never fall."""
    falling: list[str] = []
    rising: list[str] = []
    if not is_capacity(model, path) or not _is_plain_pool(model):
        return falling, rising
    patience, order = getattr(model, "patience", None), getattr(model, "discipline", "fifo")
    poisson = isinstance(model.arrivals, RenewalProcess) and model.arrivals.is_single_poisson
    independent = isinstance(model.service, Distribution) and model.arrivals.stationary and order != "shortest"
    memoryless = independent and poisson and all(law.is_exponential for law in (model.service, patience) if law)

    if getattr(model, "balking", None) is not None:
        if path == "servers" and memoryless and math.isinf(model.waiting_room) and not patience:
            falling += [*_MEAN_WAITS, *_MEAN_STAYS]  # Every death rate of the chain rises, and no birth rate moves.
        return falling, rising
    if path == "memory":
        # Equal or exponential sizes make the memory a number of places, fixed or Poisson. Otherwise a little
        # more of it can let in one large customer, who keeps out many small ones.
        product_form = memoryless or (independent and poisson and (model.shares_processor or model.waiting_room == 0))
        if product_form and model.size is not None and (model.size.is_exponential or np.ptp(model.size.support) == 0):
            falling += ["loss_probability"]
            rising += [*_WORK_DONE, "utilization", "mean_in_system"]
        return falling, rising
    if math.isfinite(model.memory):
        return falling, rising

    if memoryless or (independent and not patience):
        # Give the k-th service the same length in both systems. The larger then admits its k-th customer no later.
        falling += _LOSSES
        rising += _WORK_DONE
    if path == "waiting_room":
        if memoryless:  # More room only adds states at the top of a birth-death chain.
            rising += [*_MEAN_WAITS, "mean_in_system", "utilization", "abandon_probability"]
    elif math.isinf(model.waiting_room) and not patience:
        # In order of arrival, one more server delays nobody. An order blind to lengths has the same means.
        if order == "fifo":
            falling += ["wait_quantile", "sojourn_quantile"]
            rising += ["service_level"]
        if order == "fifo" or independent:
            falling += [*_MEAN_WAITS]
        if independent:
            falling += [*_MEAN_STAYS, "utilization"]
    elif memoryless or (poisson and model.waiting_room == 0):  # Erlang's formulas
        falling += [*_MEAN_WAITS, *_LOSSES, "abandon_probability", "utilization"]
        if math.isinf(model.waiting_room) and order == "fifo":  # One more server shortens the wait on offer.
            rising += ["service_level"]
        if model.waiting_room == 0:
            rising += [*_WORK_DONE, "mean_in_system"]
    return falling, rising


def unavoidable(model: ProcessModel, path: str, targets: list[Target]) -> dict[str, float]:
    """The floors that no capacity can get under, for the targets that they put out of reach.

    They are known only where it does not depend on a customer's length whether it is served.
    """
    if not is_capacity(model, path) or not _is_plain_pool(model) or not model.arrivals.stationary:
        return {}
    turns_away = getattr(model, "patience", None) or getattr(model, "balking", None)
    if turns_away or not isinstance(model.service, Distribution):
        return {}
    floors = {}
    bounds = {target.measure: target.bound for target in targets if not target.at_least}
    if bounds.get("mean_sojourn", math.inf) < model.service.mean:
        floors["mean_sojourn"] = model.service.mean
    if path != "servers" and model.offered_load > model.servers:
        lost = 1 - model.servers / model.offered_load  # What cannot be served is lost.
        if bounds.get("loss_probability", math.inf) < lost:
            floors["loss_probability"] = lost
    return floors


def variation(model: ProcessModel) -> float:
    """The largest squared coefficient of variation among the service, batch and size, as far as they are known."""
    if not isinstance(model, Model) or not model.arrivals.stationary:
        return 0.0
    laws = model.service_laws
    shares = [1 / len(laws)] * len(laws)
    classes = getattr(model, "classes", None) or {}
    if len(classes) == len(laws) and _is_unchanged(model):
        shares = [group.share for group in classes.values()]
    batch = model.arrivals.batch if isinstance(model.arrivals, RenewalProcess) else None
    return max(_mixed_variation(laws, shares), _mixed_variation([batch], [1]), _mixed_variation([model.size], [1]))


def _mixed_variation(laws: Sequence[object], shares: list[float]) -> float:
    """The squared coefficient of variation of a mixture, or 0 if it is not known."""
    known = [law for law in laws if isinstance(law, Distribution)]
    if len(known) < len(laws):
        return 0.0
    try:
        mean, square = (sum(share * law.moment(order) for share, law in zip(shares, known)) for order in (1, 2))
    except (NoExactSolution, OverflowError):
        return 0.0
    return square / mean**2 - 1 if mean else 0.0


def size_unit(model: ProcessModel) -> Fraction | None:
    """The largest unit of which every size is a multiple. Between two of its multiples, more memory is no use."""
    if not is_capacity(model, "memory") or not _is_unchanged(model):
        return None
    if model.size is None:
        sizes = model.arrivals.size if isinstance(model.arrivals, Trace) else None
    else:
        try:
            atoms = model.size.atoms()
        except NoExactSolution:
            return None
        sizes = atoms[0] if atoms else None
    if sizes is None or not sizes.any():
        return None
    for parts in (10**6, 2**20, 3**2 * 7 * 10**4):  # decimal, binary and other simple fractions
        counts = np.rint(sizes * parts)
        if counts.max() < 2**62 and np.allclose(counts, sizes * parts, rtol=1e-15, atol=0):
            return Fraction(int(np.gcd.reduce(counts.astype(np.int64))), parts)
    return None


def _is_unchanged(model: Model) -> bool:
    """Whether the model behaves as one of the ready-made ones."""
    parent = ready_made(type(model))
    return parent is not Model and not model.changes_since(parent) and not model._altered_input


def _is_plain_pool(model: Model) -> bool:
    """Whether these are equal servers with one line, one class of customers, and no rule of their own."""
    fixed = isinstance(model.servers, int | float) and not model.arrivals.returning
    return _is_unchanged(model) and set(parameters_in_use(model)) <= _POOL and fixed
