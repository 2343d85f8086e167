"""What is known of a model without trying it: which way a measure moves, and which memories differ."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from queuesim.basics.description import is_built_in
from queuesim.basics.errors import NoExactSolution
from queuesim.experiments.sizing.targets import Target
from queuesim.inputs.arrivals import RenewalProcess
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.trace import Trace
from queuesim.modelling.model import Model

REFUSALS = (ValueError, ArithmeticError, AssertionError)  # how a model says that a value is outside its range

_POOL = {"arrivals", "service", "servers", "waiting_room", "size", "memory", "patience", "discipline", "preemptive"}
_LOSSES = ("loss_probability", "lost_size_fraction")
_WORK_DONE = ("throughput", "mean_busy_servers")
_MEAN_WAITS = ("mean_wait", "mean_in_queue", "wait_probability")
_MEAN_STAYS = ("mean_sojourn", "mean_in_system")


def is_capacity(model: Model, path: str) -> bool:
    """Whether this is one of the limits that every station has."""
    return isinstance(model, Model) and path in ("servers", "waiting_room", "memory")


def trend(model: Model, path: str, target: Target) -> int:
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


def _monotone(model: Model, path: str) -> tuple[list[str], list[str]]:
    """The measures that never rise as the capacity grows, and those that never fall."""
    falling: list[str] = []
    rising: list[str] = []
    if not is_capacity(model, path) or not _is_plain_pool(model):
        return falling, rising
    patience, order = model.parameters.get("patience"), model.parameters.get("discipline", "fifo")
    poisson = isinstance(model.arrivals, RenewalProcess) and model.arrivals.is_single_poisson
    independent = isinstance(model.service, Distribution) and model.arrivals.stationary and order != "shortest"
    memoryless = independent and poisson and all(law.is_exponential for law in (model.service, patience) if law)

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
        if model.waiting_room == 0:
            rising += [*_WORK_DONE, "mean_in_system"]
    return falling, rising


def unavoidable_losses(model: Model, path: str, targets: list[Target]) -> dict[str, float]:
    """Where the servers cannot keep up, the share that is lost however much room there is, if it misses a target.

    Which customers are lost matters if lengths depend on sizes, and then no bound is given.
    """
    if path == "servers" or not is_capacity(model, path) or not _is_plain_pool(model):
        return {}
    blind = isinstance(model.service, Distribution) and not model.parameters.get("patience")
    if not blind or not model.arrivals.stationary or not model.offered_load > model.servers:
        return {}
    if not model.replace(**{path: math.inf}).instability():
        return {}
    floor = 1 - model.servers / model.offered_load
    return {t.measure: floor for t in targets if t.measure in _LOSSES and not t.at_least and t.bound <= floor}


def size_unit(model: Model) -> Fraction | None:
    """The largest unit of which every size is a multiple. Between two of its multiples, more memory is no use."""
    if not is_capacity(model, "memory") or not _is_unchanged(model):
        return None
    if model.size is None:
        sizes = model.arrivals.size if isinstance(model.arrivals, Trace) else None
    else:
        try:
            sizes = (model.size.atoms() or [None])[0]
        except NoExactSolution:
            return None
    if sizes is None or not sizes.any():
        return None
    for parts in (10**6, 2**20, 3**2 * 7 * 10**4):  # decimal, binary and other simple fractions
        counts = np.rint(sizes * parts)
        if counts.max() < 2**62 and np.allclose(counts, sizes * parts, rtol=1e-15, atol=0):
            return Fraction(int(np.gcd.reduce(counts.astype(np.int64))), parts)
    return None


def _is_unchanged(model: Model) -> bool:
    """Whether the model behaves as one of the ready-made ones."""
    ready_made = next(cls for cls in type(model).__mro__ if is_built_in(cls))
    return ready_made is not Model and not model.changes_since(ready_made)


def _is_plain_pool(model: Model) -> bool:
    """Whether these are equal servers with one line, one class of customers, and no rule of their own."""
    given = {name for name, value in model.parameters.items() if value is not None}
    return _is_unchanged(model) and given <= _POOL
