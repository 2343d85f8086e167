"""Finds, before a run, what would make a network meaningless."""

from __future__ import annotations

import math

from queuesim import InputError
from queuesim.authoring import limits
from queuesim_models.networks.layout import Layout


def check_layout(layout: Layout) -> None:
    """Raise an error that names the first fault."""
    _check_initial(layout)
    _check_time_passes(layout)
    for name, node in layout.nodes.items():
        if node.preemptive and len(layout.priorities(name)) < 2 and layout.steps_at[name]:
            raise InputError(f"the node {name!r} is preemptive, which needs classes with different priorities there")
    for number, step in enumerate(layout.steps):
        if layout.kinds[step.kind].population and (leak := _leak(layout, number)):
            raise InputError(f"{_whose(layout, step.kind)} would leak: {leak}")
    if not layout.free_roaming:
        _check_ends(layout)


def unvisited(layout: Layout, mentioned: set[str]) -> list[str]:
    """The nodes to which no route leads, not even one with no chance."""
    return [name for name, steps in layout.steps_at.items() if not steps and name not in mentioned]


def _whose(layout: Layout, kind: int) -> str:
    return f"the population of {layout.kinds[kind].title}" if layout.kinds[kind].name else "the population"


def _check_initial(layout: Layout) -> None:
    for name, node in layout.nodes.items():
        if (count := sum(layout.initial(name, kind) for kind in layout.kinds)) > node.first_places:
            raise InputError(f"initial at {name!r} is {count}, but at time 0 it has only {node.first_places:g} places")
    for number, kind in enumerate(layout.kinds):
        placed = sum(layout.initial(name, kind) for name in layout.nodes)
        if placed > limits.POPULATION:
            raise InputError(f"initial places {placed:,} customers, and the limit is {limits.POPULATION:,}")
        if 0 < kind.population < placed:
            raise InputError(f"initial places {placed} jobs, but {_whose(layout, number)} is {kind.population}")
        if placed and getattr(kind.arrivals, "returning", False):
            raise InputError("initial at a node cannot go with a FiniteSource: use a population, and a delay node")
        if placed and kind.rows is not None:
            raise InputError("initial cannot go with a Trace: add rows for those customers, at its first time")


def _leak(layout: Layout, number: int) -> str | None:
    """How a job of a closed class could leave the network at this step."""
    step = layout.steps[number]
    name, node = step.node, layout.nodes[step.node]
    if step.then.leaving and not layout.free_roaming:
        return f"its probabilities after {name!r} add up to {1 - step.then.leaving:.10g}. Route the rest to a node."
    if step.need.patience is not None or node.balking is not None:
        return f"its jobs could {'abandon' if step.need.patience else 'balk'} at {name!r}"
    if step.need.size is not None and step.need.size.support[1] > node.memory:
        return f"a job could be larger than the whole memory of {name!r}"
    if node.when_full == "lose" and _can_fill(layout, name):
        return f'its jobs would be lost when {name!r} is full. Give that node when_full="block", or more room.'
    returns = any(layout.steps[following].node == name for following in step.then.steps)
    if returns and math.isfinite(node.memory) and _sizes_differ(layout, name) and _can_fill(layout, name):
        return f"a job that goes straight back to {name!r} would be lost if its new size did not fit"
    return None


def _sizes_differ(layout: Layout, name: str) -> bool:
    sizes = [layout.steps[number].need.size for number in layout.steps_at[name]]
    return any(size is None or size.support[0] < size.support[1] for size in sizes)


def _can_fill(layout: Layout, name: str) -> bool:
    node, steps = layout.nodes[name], [layout.steps[number] for number in layout.steps_at[name]]
    most = sum(layout.kinds[kind].population or math.inf for kind in {step.kind for step in steps})
    largest = max(step.need.size.support[1] if step.need.size else math.inf for step in steps)
    return node.is_filled_by(most, largest)


def _check_ends(layout: Layout) -> None:
    """From every step, an open class must be able to leave, and a closed one to end its cycle."""
    before: dict[int, list[int]] = {number: [] for number in range(len(layout.steps))}
    ending = []
    for number, step in enumerate(layout.steps):
        for following in step.then.steps:
            before[following].append(number)
        if step.then.leaving or any(map(layout.ends_cycle, step.then.steps)):
            ending.append(number)
    for number in ending:  # The list grows, by the steps from which an end can be reached.
        ending += before.pop(number, ())
    if before:
        number = next(iter(before))  # the first step from which no end can be reached
        kind = layout.steps[number].kind
        trapped = list(dict.fromkeys(layout.steps[n].node for n in layout.following([number])))
        nodes = ", ".join(map(repr, trapped[:8]))
        if layout.kinds[kind].population:
            entry = layout.kinds[kind].entry.nodes[0]
            raise InputError(f"{_whose(layout, kind)} can never return to its entry {entry!r} from {nodes}")
        raise InputError(
            f"{layout.kinds[kind].title} can never leave from {nodes}: the probabilities after at least one of those "
            "nodes must add up to less than 1. For jobs that go round for ever, give a population."
        )


def _check_time_passes(layout: Layout) -> None:
    for number, kind in enumerate(layout.kinds):
        laws = [step.need.service for step in layout.steps if step.kind == number]
        if kind.population and all(getattr(law, "mean", 1) == 0 for law in laws):
            raise InputError(f"every service of {_whose(layout, number)} is 0, so no time would ever pass")
