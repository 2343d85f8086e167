"""The exact companions of the finite-memory systems."""

from __future__ import annotations

import math

import numpy as np

from queuesim import Distribution, Exact, Model, NoExactSolution, Stability
from queuesim.authoring import RenewalProcess, length_moment
from queuesim.numerics import (
    flow_measures,
    geometric_tail,
    joint_moment,
    level_measures,
    may_take_no_time,
    ratio,
    without_periods,
)
from queuesim_models.finite_memory.product_form import solve_product_form
from queuesim_models.waiting.birth_death import erlang_b_measures
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.queue import Queue


def single_server_stability(model: Model) -> Stability | None:
    """A limited memory bounds the queue, except for customers of size 0."""
    if math.isinf(model.memory):
        return Stability(model.offered_load, 1 + 1e-9 if model.is_clockwork else 1.0)
    if model.size is None or model.service is None:
        return None  # A trace gives them.
    load = 0.0
    try:
        if share := float(model.size.cdf(np.zeros(1))[0]):
            load = share * model.arrivals.customer_rate * length_moment(model.service, np.zeros(1))[0]
    except NoExactSolution:
        load = math.nan
    return Stability(load, 1.0, "the load of the customers of size 0")


def solve_fifo(model: Model) -> Exact:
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
    if not _is_poisson(model):
        return _balance(model)
    rate, load = model.arrivals.customer_rate, _rate_times_moment(model, length=1)
    in_queue = rate * _rate_times_moment(model, length=2) / (2 * (1 - load))  # Pollaczek and Khinchine's formula
    measures = level_measures(
        np.array([1 - load]),
        servers=1,
        admitted_rate=rate,
        start_rate=rate * (1 - load),
        wait_probability=load,
        busy=load,
        in_queue=in_queue,
        occupied=load,
    )
    if may_take_no_time(model.size, model.service):
        measures = without_periods(measures)
        del measures["wait_probability"]
    held = _rate_times_moment(model, size=1, length=1) + in_queue * model.size.mean
    return Exact(measures | _memory_measures(model, 0.0, held))


def solve_sharing(model: Model) -> Exact:
    """Formula (2) with unlimited memory, and otherwise the product form."""
    if math.isfinite(model.memory):
        return _limited(model, one_server=True)
    if not _is_poisson(model):
        return _balance(model)
    rate, load = model.arrivals.customer_rate, _rate_times_moment(model, length=1)
    measures = level_measures(
        (1 - load) * geometric_tail(load),
        servers=1,
        admitted_rate=rate,
        start_rate=rate * (1 - load),
        wait_probability=0.0,
        shared=True,
        busy=load,
        in_queue=load**2 / (1 - load),
        occupied=load,
    )
    if model.size is not None:
        measures |= _memory_measures(model, 0.0, _rate_times_moment(model, size=1, length=1) / (1 - load))
    return Exact(_as_simulated(model, measures))


def solve_loss_system(model: Model) -> Exact:
    """Formulas (17), (18) and the corrected (19), which with unlimited memory are Erlang's."""
    if math.isfinite(model.memory):
        return _limited(model, one_server=False)
    if isinstance(model.service, Distribution) and not _is_poisson(model):
        return _independent_sizes(model)
    _require_poisson(model)
    rate = model.arrivals.customer_rate
    measures = erlang_b_measures(rate, _rate_times_moment(model, length=1), model.servers)
    if model.size is not None:
        held = _rate_times_moment(model, size=1, length=1) * measures["throughput"] / rate
        measures = _memory_measures(model, measures["loss_probability"], held) | measures
    return Exact(_as_simulated(model, measures))


def _limited(model: Model, *, one_server: bool) -> Exact:
    """The product form, for one server in either order or for the separate servers of the loss system."""
    _require_poisson(model)
    rate = model.arrivals.customer_rate
    solved = solve_product_form(rate, model.size, model.service, model.memory, None if one_server else model.servers)
    has_a_line = one_server and not model.shares_processor
    measures = {
        "loss_probability": solved.lost,
        "lost_size_fraction": solved.lost_size,
        "mean_memory_used": solved.memory,
    }
    measures |= level_measures(
        solved.levels,
        servers=model.servers,
        admitted_rate=rate * solved.admitted,
        start_rate=rate * solved.levels[0] * solved.fits_alone,
        wait_probability=ratio(solved.admitted_to_busy if has_a_line else 0.0, solved.admitted),
        loss=solved.lost,
        shared=not has_a_line,
    )
    notes = []
    if solved.accurate_levels < len(solved.levels):
        notes.append(f"prob_in_system from {solved.accurate_levels} up is left out, since it did not settle to 1e-6.")
        for level in range(solved.accurate_levels, len(solved.levels)):
            measures.pop(f"prob_in_system[{level}]", None)
    return Exact(_as_simulated(model, measures), notes)


def _independent_sizes(model: Model) -> Exact:
    """With no limit on memory and no effect of size on length, the system is an ordinary queue."""
    solved = solve_queue(Queue.of(model))
    memory = {}
    if model.size is not None:
        held = solved.get("mean_in_system", math.nan) * model.size.mean
        memory = _memory_measures(model, solved["loss_probability"], held)
    return Exact(memory | solved.measures, solved.notes).with_delays(solved.delays())


def _balance(model: Model) -> Exact:
    """Everyone is served, so the one server does the work that arrives."""
    load = _rate_times_moment(model, length=1)
    measures = flow_measures(model.arrivals.customer_rate, load, 1) | {"prob_in_system[0]": 1 - load}
    return Exact(measures, ["The other measures are known only for single Poisson arrivals."])


def _memory_measures(model: Model, loss: float, held: float) -> dict[str, float]:
    """With no limit on the memory, a customer's size has no part in its loss."""
    return {"lost_size_fraction": loss if model.size.mean else math.nan, "mean_memory_used": held}


def _rate_times_moment(model: Model, *, size: int = 0, length: int) -> float:
    """The arrival rate times E[ζ ** size * ξ ** length]. With a length of 1 alone, that is the load."""
    return model.arrivals.customer_rate * joint_moment(model.size, model.service, size, length)


def _as_simulated(model: Model, measures: dict[str, float]) -> dict[str, float]:
    """Only the measures that a simulation counts in the same way."""
    return without_periods(measures) if may_take_no_time(model.size, model.service) else measures


def _is_poisson(model: Model) -> bool:
    return isinstance(model.arrivals, RenewalProcess) and model.arrivals.is_single_poisson


def _require_poisson(model: Model) -> None:
    if not _is_poisson(model):
        raise NoExactSolution("the formulas need Poisson arrivals, one customer at a time. Use simulate().")
