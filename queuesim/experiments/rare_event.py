"""Losses that are too rare for a plain simulation to see."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator

from queuesim.basics import checks
from queuesim.basics.errors import InputError, NoReliableEstimate, SimulationWarning
from queuesim.basics.progress import progress
from queuesim.engines.compiled import numba_obstacle
from queuesim.experiments.arguments import check_model
from queuesim.experiments.rare import rounds
from queuesim.experiments.rare.system import MEASURES, LossSystem, measures_of, read_system
from queuesim.inputs.streams import choose_seed
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.estimate import Estimate
from queuesim.simulation.engine_choice import choose_engine

MOST_CUSTOMERS = 1_000_000_000
_COMMON = 0.003  # A loss of this much is found sooner by a plain simulation.
_SLOW = 5_000_000  # With a load so near 1 that one stage takes this many arrivals, only a plain simulation can help.
_SHORT_RUN = 200_000
_MOST_PLAIN = {"compiled": 200_000_000, "simpy": 2_000_000}


def rare_event(
    model: ProcessModel,
    measure: str = "loss_probability",
    *,
    precision: float = 0.05,
    customers: int = MOST_CUSTOMERS,
    seed: int | None = None,
) -> Estimate:
    """Estimate a long-run loss that is too rare for a plain simulation to see.

    Runs that come nearer to a loss are copied, and share their weight. A loss that is common is simulated plainly,
    and one that is impossible is exactly 0. The method needs numba.

    Args:
        model: One station whose only rule is a limit on its memory or its places, with Poisson, renewal or slotted
            arrivals, and with no law whose tail is heavier than an exponential one.
        measure: "loss_probability" or "lost_size_fraction".
        precision: The half-width of the interval that is wanted, as a share of the estimate.
        customers: The most arrivals to simulate, over all the copies.
        seed: Fixes the result. Without it a fresh one is drawn.

    Returns:
        An `Estimate` of the loss, with its 95% interval.

    Raises:
        NoReliableEstimate: If the method does not cover the model, or what it found cannot be trusted. The message
            names the feature or the cause.
        UnstableSystem: If the system has no limit and a load of 1 or more.
        InputError: If an argument is out of range.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> model = MultiServerQueue(qs.Poisson(rate=0.5), service=qs.Exponential(mean=1), waiting_room=26)
        >>> loss = qs.rare_event(model, precision=0.2, seed=1)
        >>> 1e-9 < loss.mean < 1e-8  # The exact loss is 3.7e-9.
        True
    """
    measure, seed = checks.choice("measure", measure, MEASURES), choose_seed(seed)
    if not checks.number("precision", precision, positive=True) < 1:
        raise InputError(f"precision must be a share below 1, such as 0.05, but is {precision}")
    customers = checks.whole("customers", customers, least=1)
    check_model(model)
    system = read_system(model)
    if measure not in measures_of(model):
        raise InputError(f"{measure} needs a model whose customers have a size")
    try:
        return _first_precise(loss_estimates(model, system, measure, precision, customers, seed), precision, customers)
    except rounds.TooSmall as reason:
        raise NoReliableEstimate(str(reason)) from None


def _first_precise(estimates: Iterator[Estimate], precision: float, customers: int) -> Estimate:
    """The first estimate with this precision. It gives up once that would take far more than the `customers`."""
    with progress("Rare event") as update:
        estimate = next(estimates)
        while estimate.half_width > precision * estimate.mean:
            needed = estimate.customers * (estimate.half_width / estimate.mean / precision) ** 2
            if needed > 2 * customers:
                raise NoReliableEstimate(
                    f"a precision of {precision:g} would take about {needed:.0e} customers. Give that many with "
                    "customers=, or ask for less precision."
                )
            update(estimate.customers / needed, f"{estimate.customers:,} customers")
            estimate = next(estimates)
    return estimate


def loss_estimates(
    model: ProcessModel, system: LossSystem, measure: str, precision: float, customers: int, seed: int
) -> Iterator[Estimate]:
    """Ever more precise estimates. Where there is only one, it has this `precision`."""
    if system.never_loses:
        yield Estimate(0.0, 0.0, 0.0, 0.0, fraction=True)
        return
    if system.load < 1:
        if problem := numba_obstacle():
            raise NoReliableEstimate(f"rare_event needs the compiled engine, but {problem}.")
        from queuesim.experiments.rare.particles import Particles

        particles = Particles(system, measure == "lost_size_fraction", seed)
        if particles.glance() < _COMMON and particles.fewest * particles.stride_cost < _SLOW:
            yield from rounds.estimates(particles, customers)
            return
    yield _simulated(model, measure, precision, customers, seed)


def _simulated(model: ProcessModel, measure: str, precision: float, customers: int, seed: int) -> Estimate:
    """A plain simulation: a short one, and if that does not settle the loss, one that runs to the precision."""
    most = min(customers, _MOST_PLAIN[choose_engine(model, "auto", math.inf)])
    for length, goal in ((min(most, _SHORT_RUN), None), (most, {measure: precision})):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SimulationWarning)
            result = model.simulate(customers=length, precision=goal, seed=seed)
        estimate = result[measure]
        if not estimate.in_doubt and result.steady_state and estimate.half_width <= precision * estimate.mean:
            return estimate
    cause = estimate.caution or " ".join(result.warnings) or "it is not precise enough"
    raise NoReliableEstimate(
        "the loss is common, or the load near 1 or above, so it needs a plain simulation. One of "
        f"{result.customers:,} customers did not settle it: {cause.rstrip('.')}. Use simulate() to see more."
    )
