"""The random numbers of a network, which the process and the kernel take from the same streams in the same order."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from queuesim import Distribution, Linear, Streams
from queuesim.authoring import Array, draw_lengths
from queuesim_models.networks.layout import Layout, Step

Blocks = Iterator[Array]


class Demands(NamedTuple):
    """The draws for the visits of one class to one node. None where the trace gives the value, or there is none."""

    service: Blocks | None
    size: Blocks | None
    patience: Blocks | None


def purpose(what: str, layout: Layout, step: Step) -> str:
    """The name of a stream. It stays the same in a changed copy of the network, which so gets the same numbers."""
    whose = layout.kinds[step.kind].name
    return f"{what} at {step.node}" + (f" of {whose}" if whose else "")


def demands(layout: Layout, step: Step, streams: Streams) -> Demands:
    """The draws for a step. Each visit takes one of each, as soon as the node is chosen."""
    service, size, patience = (
        streams.blocks(purpose(what, layout, step), law) if isinstance(law, Distribution) else None
        for what, law in zip(Demands._fields, step.need)
    )
    if callable(function := step.need.service) and size is not None:
        size, sizes = itertools.tee(size)
        name = purpose("service", layout, step)
        service = (draw_lengths(name, function, block, streams[name]) for block in sizes)
    elif type(function) is Linear:
        service = streams.blocks(purpose("service", layout, step), function.plus)
    return Demands(service, size, patience)


def per_traced_size(step: Step) -> float:
    """What is added to a drawn service for each unit of the size in the customer's row of a trace."""
    return step.need.service.per_size if type(step.need.service) is Linear and step.need.size is None else 0.0


def routing(layout: Layout, number: int, streams: Streams) -> Blocks:
    """The uniform numbers for the turn after a step, or with the number -1 - kind for the entry of a class."""
    if number < 0:
        return streams.uniforms(f"entry of {layout.kinds[-1 - number].name}")
    return streams.uniforms(purpose("route", layout, layout.steps[number]))
