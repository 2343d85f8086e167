"""The exact companions of the finite-memory systems."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from queuesim import Distribution, Exact, InputError, Model, NoExactSolution, Stability
from queuesim.authoring import RenewalProcess, as_distribution, as_service, checks, length_moment
from queuesim.numerics import (
    erlang_levels,
    flow_measures,
    joint_moment,
    level_measures,
    may_take_no_time,
    mean_measures,
    numbered_measures,
    period_measures,
    ratio,
)
from queuesim_models.finite_memory.product_form import solve_product_form
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.queue import Queue


def exponential_loss(*, load: float, memory: float, mean_size: float = 1.0) -> float:
    """The first paper's closed form for P, with exponential sizes and lengths that do not depend on them."""
    load = checks.number("load", load)
    room = checks.number("memory", memory, unlimited=True) / checks.number("mean_size", mean_size, positive=True)
    if load == 1:
        return 1 / (1 + room)
    exponent = (1 - load) * room
    return (1 - load) / (math.expm1(exponent) + (1 - load)) if exponent < 700 else 0.0


def fifo_uses_less_memory(*, size: Any, service: Any) -> bool:
    """Whether, with no limit, FIFO holds less memory on average than sharing: the first paper's (3)."""
    size, service = as_distribution("size", size), as_service("service", service)
    length, mixed, square = (joint_moment(size, service, *orders) for orders in ((0, 1), (1, 1), (0, 2)))
    if math.isinf(mixed) and math.isinf(square):
        raise InputError("both mean memories are infinite, because the lengths have infinite variance")
    return 2 * length * mixed > square * size.mean * (1 + 1e-12)


def single_server_stability(model: Model) -> Stability:
    """A limited memory bounds the queue, except for customers of size 0."""
    if math.isinf(model.memory):
        return Stability(model.offered_load, 1 + 1e-9 * model.is_clockwork)
    try:
        share = float(model.size.cdf(np.zeros(1))[0])
        load = share and share * model.arrivals.customer_rate * length_moment(model.service, np.zeros(1))[0]
    except NoExactSolution:
        load = math.nan
    return Stability(load, 1.0, "the load of the customers of size 0")


def fifo(model: Model) -> Exact:
    """Formula (1) with unlimited memory, and the product form where the length is memoryless."""
    if math.isfinite(model.memory):
        if not (isinstance(model.service, Distribution) and model.service.is_exponential):
            raise NoExactSolution(
                "FIFO with a limited memory has a known exact answer only if the length is exponential and "
                "independent of the size. Use simulate()."
            )
        return _limited(model, one_server=True)
    if isinstance(model.service, Distribution):
        return _independent_sizes(model)
    rate, load = model.arrivals.customer_rate, _moment(model, 0, 1)
    if not _is_poisson(model):
        return _balance(model)
    in_queue = rate * _moment(model, 0, 2) / (2 * (1 - load))
    measures = flow_measures(rate, load, 1) | mean_measures(rate, in_queue, load) | {"prob_in_system[0]": 1 - load}
    if not may_take_no_time(model.size, model.service):
        measures |= period_measures(1 - load, load, rate * (1 - load)) | {"wait_probability": load}
    return Exact(measures | _memory(model, 0.0, lambda: _moment(model, 1, 1) + in_queue * model.size.mean))


def sharing(model: Model) -> Exact:
    """Formula (2) with unlimited memory, and otherwise the product form."""
    if math.isfinite(model.memory):
        return _limited(model, one_server=True)
    if not _is_poisson(model):
        return _balance(model)
    rate, load = model.arrivals.customer_rate, _moment(model, 0, 1)
    levels = (1 - load) * load ** np.arange(min(1 + math.ceil(-46 / math.log(load)), 20_000) if load else 1)
    measures = flow_measures(rate, load, 1) | mean_measures(rate, 0.0, load / (1 - load))
    measures |= {"wait_probability": 0.0} | period_measures(1 - load, load, rate * (1 - load))
    measures |= _memory(model, 0.0, lambda: _moment(model, 1, 1) / (1 - load))
    return Exact(_settled(model, measures | numbered_measures("prob_in_system", levels)))


def loss_system(model: Model) -> Exact:
    """Formulas (17), (18) and the corrected (19), which with unlimited memory are Erlang's."""
    if math.isfinite(model.memory):
        return _limited(model, one_server=False)
    if isinstance(model.service, Distribution) and not _is_poisson(model):
        return _independent_sizes(model)
    _require_poisson(model)
    rate, levels = model.arrivals.customer_rate, erlang_levels(_moment(model, 0, 1), model.servers)
    loss, admitted = (levels[-1], levels[:-1].sum()) if math.isfinite(model.servers) else (0.0, 1.0)
    measures = level_measures(levels, model.servers, rate * admitted, loss, rate * levels[0])
    memory = _memory(model, loss, lambda: _moment(model, 1, 1) * admitted)
    return Exact(_settled(model, memory | {"wait_probability": 0.0} | measures))


def _limited(model: Model, one_server: bool) -> Exact:
    _require_poisson(model)
    rate = model.arrivals.customer_rate
    solved = solve_product_form(rate, model.size, model.service, model.memory, None if one_server else model.servers)
    starts = rate * solved.levels[0] * solved.fits_alone
    waits = one_server and not model.shares_processor
    measures = level_measures(solved.levels, model.servers, rate * solved.admitted, solved.lost, starts, not waits)
    extra = {
        "loss_probability": solved.lost,
        "lost_size_fraction": solved.lost_size,
        "mean_memory_used": solved.memory,
        "wait_probability": ratio(waits * solved.admitted_to_busy, solved.admitted),
    }
    unsure = {f"prob_in_system[{level}]" for level in range(solved.accurate_levels, len(solved.levels))}
    notes = (
        [f"prob_in_system from {solved.accurate_levels} up is left out, since it did not settle to 1e-6."]
        if unsure
        else []
    )
    return Exact(_settled(model, {name: v for name, v in (extra | measures).items() if name not in unsure}), notes)


def _independent_sizes(model: Model) -> Exact:
    """With no limit on memory and no effect of size on length, the system is an ordinary queue."""
    solved = solve_queue(Queue.of(model))
    present = solved.get("mean_in_system", math.nan)
    memory = _memory(model, solved["loss_probability"], lambda: present * model.size.mean)
    return Exact(memory | solved.measures, solved.notes).with_delays(solved.delays())


def _balance(model: Model) -> Exact:
    load = _moment(model, 0, 1)
    measures = flow_measures(model.arrivals.customer_rate, load, 1) | {"prob_in_system[0]": 1 - load}
    return Exact(measures, ["The other measures are known only for single Poisson arrivals."])


def _memory(model: Model, lost: float, used: Any) -> dict[str, float]:
    if model.size is None:
        return {}
    return {"lost_size_fraction": lost if model.size.mean else math.nan, "mean_memory_used": used()}


def _moment(model: Model, size_order: int, length_order: int) -> float:
    """The arrival rate times a joint moment."""
    return model.arrivals.customer_rate * joint_moment(model.size, model.service, size_order, length_order)


def _settled(model: Model, measures: dict[str, float]) -> dict[str, float]:
    """Without the periods if a service may take no time, since a busy period of no length is not counted."""
    if may_take_no_time(model.size, model.service):
        return {name: value for name, value in measures.items() if not name.endswith("_period")}
    return measures


def _is_poisson(model: Model) -> bool:
    return isinstance(model.arrivals, RenewalProcess) and model.arrivals.is_single_poisson


def _require_poisson(model: Model) -> None:
    if not _is_poisson(model):
        raise NoExactSolution("the formulas need Poisson arrivals, one customer at a time. Use simulate().")
