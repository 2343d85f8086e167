"""The customers of all classes, in one stream."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from queuesim import Distribution, Streams, Trace
from queuesim.authoring import Arrivals, Columns, arrival_blocks, draw_kinds, join, length, most_servers, part
from queuesim_models.networks.layout import Layout

LOGGED = {"service": math.nan, "size": 0.0, "patience": math.inf}  # what a trace may give, and what stands in for it
OF_A_CYCLE = {f"logged_{name}": value for name, value in LOGGED.items()} | {"first_step": -1}  # It has no row.


class Inflow(Arrivals):
    """Stands for the arrivals of a network whose classes each have their own, or a population."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        vars(self)["stationary"] = all(kind.arrivals is None or kind.arrivals.stationary for kind in layout.kinds)
        vars(self)["returning"] = any(kind.population for kind in layout.kinds)

    def __repr__(self) -> str:
        return "Inflow(the network's classes)"

    @property
    def parameters(self) -> dict[str, object]:
        return {}

    def _identity(self) -> object:
        return type(self)

    @property
    def customer_rate(self) -> float:
        """The arrivals of the open classes, and about the most cycles that the closed ones could make."""
        return sum(
            self._most_cycles(number) if kind.arrivals is None else kind.arrivals.customer_rate
            for number, kind in enumerate(self._layout.kinds)
        )

    def _most_cycles(self, kind: int) -> float:
        """A closed class goes no faster than its slowest node, nor than its jobs would if they never waited."""
        layout, cycle, slowest = self._layout, 0.0, 0.0
        for visits, step in zip(np.ones(len(layout.steps)) if layout.free_roaming else layout.visits, layout.steps):
            if step.kind == kind:
                # The mean size stands in for a service that depends on it.
                law = step.need.service if isinstance(step.need.service, Distribution) else step.need.size
                assert law is not None
                work = visits * law.mean
                cycle += work
                slowest = max(slowest, work / most_servers(layout.nodes[step.node].servers))
        return 1 / (max(slowest, cycle / layout.kinds[kind].population) or 1.0)


def whole_inflow(layout: Layout) -> Arrivals:
    """What a run is planned by. Classes that all come from traces make one replay."""
    traces = [kind.arrivals for kind in layout.kinds if isinstance(kind.arrivals, Trace)]
    if len(traces) == len(layout.kinds):
        return Trace(time=np.concatenate([trace.time for trace in traces]))
    return Inflow(layout)


def customer_blocks(layout: Layout, shared: Arrivals | None, streams: Streams) -> Iterator[Columns]:
    """Each customer's `arrival` and `kind`, what its trace says of it, and its `first_step` if that is settled."""
    if shared is not None:
        sources = [_shared(layout, shared, streams)]
    else:
        sources = [
            _own(layout, number, streams) for number, kind in enumerate(layout.kinds) if kind.arrivals is not None
        ]
    logged = [name for name in LOGGED if any(kind.is_traced(name) for kind in layout.kinds)]
    defaults: dict[str, float] = {f"logged_{name}": LOGGED[name] for name in logged}
    if length(present := _present(layout)):
        sources.insert(0, iter([present]))
        defaults["first_step"] = -1
    if layout.blocks:
        defaults["blocked"] = 0.0

    def completed(block: Columns) -> Columns:
        columns = {"arrival": block["arrival"]}
        if layout.class_names:
            columns["kind"] = block["kind"]
        for name, default in defaults.items():
            given = block.get(name.removeprefix("logged_"))
            columns[name] = np.full(length(block), default) if given is None else given
        return columns

    return _merged([map(completed, source) for source in sources])


def _shared(layout: Layout, arrivals: Arrivals, streams: Streams) -> Iterator[Columns]:
    names = [kind.name for kind in layout.kinds]
    for block in arrival_blocks(arrivals, names, streams):
        if "kind" not in block and len(names) > 1:
            block["kind"] = draw_kinds([kind.share for kind in layout.kinds], length(block), streams)
        elif "kind" not in block and names[0]:
            block["kind"] = np.zeros(length(block), np.int64)
        yield block


def _own(layout: Layout, number: int, streams: Streams) -> Iterator[Columns]:
    kind = layout.kinds[number]
    assert kind.arrivals is not None
    for block in arrival_blocks(kind.arrivals, kind.rows.class_names if kind.rows else [], streams.of(kind.name)):
        yield block | {"kind": np.full(length(block), number)}


def _present(layout: Layout) -> Columns:
    """Those who are there at time 0: first where `initial` puts them, and then the rest of each population."""
    placed, rest = [], []
    for number, kind in enumerate(layout.kinds):
        own = [(layout.step_at[number, n], count) for n in layout.nodes if (count := layout.initial(n, kind))]
        placed += own
        if kind.population:
            rest.append((layout.entries[number].steps[0], kind.population - sum(count for _, count in own)))
    steps, counts = np.array(placed + rest, np.int64).reshape(-1, 2).T
    kinds = np.array([layout.steps[step].kind for step in steps], np.int64)
    return {"arrival": np.zeros(counts.sum()), "kind": kinds.repeat(counts), "first_step": steps.repeat(counts)}


def _merged(sources: list[Iterator[Columns]]) -> Iterator[Columns]:
    """The customers in order of time, and at equal times in the order of the sources."""
    held: dict[int, list[Columns]] = {number: [] for number in range(len(sources))}
    reached = dict.fromkeys(held, -math.inf)  # the time up to which each source that has more has been read
    while len(reached) > 1 or any(held.values()):
        if reached:
            behind = min(reached, key=reached.__getitem__)
            if (block := next(sources[behind], None)) is None:
                del reached[behind]
            elif length(block):
                held[behind].append(block)
                reached[behind] = block["arrival"][-1]
        known, ready = min(reached.values(), default=math.inf), []
        for number, blocks in held.items():
            if blocks and blocks[0]["arrival"][0] <= known:
                columns = join(blocks)
                count = int(np.searchsorted(columns["arrival"], known, side="right"))
                ready.append(part(columns, slice(count)))
                held[number] = [part(columns, slice(count, None))] if count < length(columns) else []
        if ready:
            columns = join(ready)
            yield part(columns, np.argsort(columns["arrival"], kind="stable")) if len(ready) > 1 else columns
    for number in reached:
        yield from sources[number]
