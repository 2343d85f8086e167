"""A network as a blueprint for the general kernel."""

from __future__ import annotations

from queuesim import Distribution, Linear, Streams
from queuesim.authoring import Blueprint, StationPlan, StepPlan, TurnPlan, failure_draws, limits, most_servers
from queuesim_models.networks import draws
from queuesim_models.networks.inflow import OF_A_CYCLE
from queuesim_models.networks.layout import Layout, Step, Turn


def blueprint(layout: Layout, streams: Streams) -> Blueprint | None:
    """The same stations, steps and draws as the process has, or None if part of the network is the user's code."""
    numbered = [most_servers(node.servers) for node in layout.nodes.values() if not node.is_delay]
    if sum(numbered) > limits.CUSTOMERS_HELD or any(callable(node.balking) for node in layout.nodes.values()):
        return None
    if any(_needs_the_trace(step) and type(step.need.service) is not Linear for step in layout.steps):
        return None
    stations = {name: number for number, name in enumerate(layout.nodes)}
    demands = {key: draws.demands(layout, layout.steps[first], streams) for key, first in layout.step_at.items()}
    steps = [
        StepPlan(
            stations[step.node],
            step.kind,
            step.need.priority,
            _turn(layout, step.then, number, streams),
            *demands[step.kind, step.node],
            per_size=draws.per_traced_size(step),
            ends_cycle=layout.ends_cycle(number),
            may_overtake=layout.may_overtake(number),
        )
        for number, step in enumerate(layout.steps)
    ]
    return Blueprint(
        stations=[_station(layout, name, number, streams) for name, number in stations.items()],
        steps=steps,
        entries=[_turn(layout, entry, -1 - kind, streams) for kind, entry in enumerate(layout.entries)],
        classes=layout.class_names,
        closed=[bool(kind.population) for kind in layout.kinds],
        prefix="logged_",
        of_a_cycle=OF_A_CYCLE,
    )


def _needs_the_trace(step: Step) -> bool:
    """Whether the service is a function of the size in the customer's row."""
    service = step.need.service
    return service is not None and not isinstance(service, Distribution) and step.need.size is None


def _station(layout: Layout, name: str, number: int, streams: Streams) -> StationPlan:
    node = layout.nodes[name]
    assert not callable(node.balking)
    return StationPlan(
        name=name,
        servers=node.servers,
        waiting_room=node.waiting_room,
        memory=node.memory,
        discipline=node.discipline,
        priorities=layout.priorities(name),
        preemptive=node.preemptive,
        push_out=node.push_out,
        blocks=node.blocks,
        balking=node.balking or (),
        breakdowns=node.breakdowns,
        balking_draws=streams.uniforms(f"balking at {name}") if node.balking else None,
        order_draws=streams.uniforms(f"order at {name}") if node.discipline == "random" else None,
        failure_draws=failure_draws(node.breakdowns, streams, number + 1) if node.breakdowns else None,
        has_sizes=layout.has_sizes(name),
    )


def _turn(layout: Layout, turn: Turn, number: int, streams: Streams) -> TurnPlan:
    steps = [*turn.steps, -1] if turn.leaving else list(turn.steps)
    is_random = turn.rule == "shortest" or (turn.rule == "chance" and len(steps) > 1)
    return TurnPlan(turn.rule, steps, turn.limits, draws.routing(layout, number, streams) if is_random else None)
