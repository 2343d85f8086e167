"""Hands a `MultiServerQueue` to the exact solvers, or says why they cannot take it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from queuesim import Distribution, Exact, FiniteSource, NoExactSolution, Renewal, Shifts
from queuesim.authoring import balking_chance
from queuesim_models.waiting.classes import solve_classes
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.queue import Kind, Queue

if TYPE_CHECKING:
    from queuesim_models.waiting.multi_server import MultiServerQueue


def solve_steady_state(model: MultiServerQueue) -> Exact:
    """The long-run measures that are known for this model."""
    if isinstance(model.servers, Shifts):
        raise NoExactSolution("no long-run solution is known for servers that follow shifts. Use simulate().")
    if model._push_out:
        raise NoExactSolution("no solution is known with push_out. Use simulate().")
    traced_service = not all(isinstance(law, Distribution) for law in model.service_laws)
    traced_patience = model._traced("patience") is not None and not all(model._patiences)
    if traced_service or traced_patience or (model.classes and model._traced("class_names")):
        raise NoExactSolution("the customers are drawn from a trace, which has no law to solve. Use simulate().")
    if not model.classes:
        return solve_queue(queue_of(model))
    kinds = [
        Kind(name, group.share, group.priority, group.service or model.service, group.patience or model.patience)
        for name, group in model.classes.items()
        if group.share
    ]
    return solve_classes(queue_of(model), kinds, model.preemptive)


def queue_of(model: MultiServerQueue) -> Queue:
    """All that the solvers ask about, apart from the classes."""
    if isinstance(source := model.arrivals, FiniteSource):
        places = model.servers + model.waiting_room
        queue = Queue(Renewal(gap=source.idle), model.service, model.servers, places, population=source.population)
    else:
        queue = Queue.of(model)
    return queue._replace(
        patience=model.patience,
        balking=partial(balking_chance, model.balking) if callable(model.balking) else model.balking,
        order=model.discipline,
        breakdowns=model._breakdowns,
        initial=model._initial,
    )
