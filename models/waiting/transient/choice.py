"""Chooses the solver that follows a `MultiServerQueue` through time, or says why there is none."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from queuesim import Distribution, FiniteSource, NoExactSolution, Shifts
from queuesim.authoring import RateCurve, balking_chance, poisson_curve
from queuesim.numerics import OverTime
from queuesim_models.waiting.transient.chain import Rules
from queuesim_models.waiting.transient.markov import MarkovQueue
from queuesim_models.waiting.transient.unlimited import UnlimitedServers

if TYPE_CHECKING:
    from queuesim_models.waiting.multi_server import MultiServerQueue


def solver_over_time(model: MultiServerQueue) -> OverTime:
    """The solver for this model."""
    arrivals, servers, breakdowns = model.arrivals, model.servers, model._breakdowns
    if model.classes:
        raise _unsolved("it has classes")
    population = arrivals.population if isinstance(arrivals, FiniteSource) else math.inf
    if isinstance(arrivals, FiniteSource):
        curve: RateCurve | None = RateCurve.constant(_rate("the idle time", arrivals.idle))
    else:
        curve = poisson_curve(arrivals)
    if curve is None:
        raise _unsolved("the arrivals are not Poisson, VaryingPoisson or a FiniteSource")
    if math.isinf(population) and vars(arrivals)["batch"].support != (1, 1):
        raise _unsolved("customers come in batches")
    if servers == population == math.inf and model.balking is None and isinstance(model.service, Distribution):
        return UnlimitedServers(curve, model.service, model._initial)

    at_end = servers.at_end if isinstance(servers, Shifts) else None
    if at_end == "restart":
        raise _unsolved('with at_end="restart" a service repeats its length, which is not memoryless')
    if at_end and breakdowns:
        raise _unsolved("it has both shifts and breakdowns")
    if model.discipline == "shortest":
        raise _unsolved("the shortest service goes first")
    rules = Rules(
        service_rate=_rate("the service", model.service),
        abandon_rate=_rate("the patience", model.patience) if model.patience else 0.0,
        waiting_room=model.waiting_room,
        population=population,
        balks=None if model.balking is None else _balking(model),
        works_overtime=at_end == "finish",
    )
    if breakdowns:
        rules = rules._replace(
            failure_rate=_rate("the uptime", breakdowns.uptime),
            repair_rate=_rate("the repair", breakdowns.repair),
            fails_when_idle=breakdowns.when == "always",
        )
    return MarkovQueue(rules, curve, servers, model._initial, in_order=model.discipline == "fifo")


def _balking(model: MultiServerQueue) -> Callable[[int], float]:
    """The chance of balking at each level. A function is not asked about the levels that cannot be reached."""

    @functools.cache
    def chance(level: int) -> float:
        # `Chain` asks in rising order, so the level below is already known.
        return 1.0 if level > model._initial and chance(level - 1) == 1 else balking_chance(model.balking, level)

    return chance


def _rate(name: str, law: object) -> float:
    if not isinstance(law, Distribution) or not law.is_exponential:
        raise _unsolved(f"{name} is not exponential")
    return 1 / law.mean


def _unsolved(reason: str) -> NoExactSolution:
    return NoExactSolution(
        f"this model has no exact solution over time, since {reason}. Use simulate(until=, windows=, replications=)."
    )
