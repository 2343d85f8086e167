"""A two-moment decomposition of an open network, after Whitt's Queueing Network Analyzer (1983).

Every stream is described by its rate and by the squared coefficient of variation of its gaps, here its "variation".
Linear equations carry those through the merges, queues and splits. Each node is then treated as a G/G/m on its own.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from queuesim import Approximation, InputError, UnstableSystem
from queuesim.authoring import Array, describe
from queuesim_models.networks.chart import chart_of
from queuesim_models.networks.layout import Turn
from queuesim_models.networks.theory.conditions import against_approximation
from queuesim_models.networks.theory.factor import Factor
from queuesim_models.networks.theory.stability import doubt
from queuesim_models.networks.theory.tally import Tally
from queuesim_models.networks.theory.workload import Workload

if TYPE_CHECKING:
    from queuesim_models.networks.network import Network

Source = str | int  # the name of a node, or the number of the first class that has these arrivals
_Streams = dict[tuple[Source, str], tuple[float, float, float]]

_STEMS = ("mean_in_system", "mean_in_queue", "mean_sojourn", "mean_wait")
_NOTE = (
    "These values are approximate, by a two-moment decomposition. A sojourn can be out by a tenth or more, and a "
    "short wait by far more. Use simulate() for values that can be relied on."
)
_BATCHES = "With batches, the true waits can be far longer at later nodes, and at one with many servers."


class _Queue(NamedTuple):
    """A node. Visits that follow each other there at once count as one long service, with this `variation`."""

    rate: float
    returning: float
    servers: float
    load: float
    variation: float
    shares: bool

    @property
    def utilization(self) -> float:
        return self.load / self.servers


def approximate_network(network: Network) -> Approximation:
    """The approximate mean numbers and times."""
    if changed := network.changes_since("approximate"):
        raise InputError(f"{type(network).__name__} overrides {', '.join(changed)}, so approximate() does not apply")
    if reason := network.instability():
        raise UnstableSystem(reason)
    work = Workload(network.layout)
    if reason := network._altered_input or against_approximation(work):
        raise InputError(f"approximate() does not apply, since {reason}. Use simulate().")
    queues = {name: _queue(work, name) for name, steps in work.at.items() if steps}
    tally = Tally(work.layout)
    tally.served, tally.in_service = work.flows, work.flows * work.means
    streams = _streams(work, queues)
    ahead = _ahead_in_own_batch(work, queues, streams)
    for (name, queue), variation in zip(queues.items(), _arrival_variations(work, queues, streams)):
        if not work.is_delay(name) and queue.load:
            _add_queue(tally, work, name, queue, variation, ahead[name])
    measures = {f"approximate_{name}": value for name, value in tally.measures().items() if name.startswith(_STEMS)}
    notes = [_NOTE, _BATCHES] if any(ahead.values()) else [_NOTE]
    if unsure := doubt(work):
        notes.append(f"The network may have no steady state, since {unsure}.")
    known = {name: float(value) for name, value in measures.items() if not math.isnan(value)}
    return Approximation(known, notes, describe(network), repr(network), chart_of(network.layout))


def _shares_by_node(work: Workload, turn: Turn) -> dict[str, float]:
    shares: dict[str, float] = {}
    for to, chance in zip(turn.steps, turn.chances):
        shares[work.layout.steps[to].node] = shares.get(work.layout.steps[to].node, 0.0) + chance
    return shares


def _queue(work: Workload, name: str) -> _Queue:
    node, steps = work.layout.nodes[name], work.at[name]
    rate, load = work.flows[steps].sum(), work.load(name)
    back = [_shares_by_node(work, work.layout.steps[number].then).get(name, 0.0) for number in steps]
    returning = work.flows[steps] @ back / rate
    variation = rate * (work.flows[steps] @ work.second_moments[steps]) / load**2 - 1 if load else 0.0
    return _Queue(
        rate * (1 - returning), returning, node.servers, load, returning + (1 - returning) * variation, node.shares
    )


def _streams(work: Workload, queues: dict[str, _Queue]) -> _Streams:
    """For each source and node: the rate between them, its share of the source, and the variation `InTurn` saves."""
    layout = work.layout
    found: dict[tuple[Source, str], Array] = {}
    sources: list[tuple[Source, float, float, Turn]] = []
    for number, (kind, entry) in enumerate(zip(layout.kinds, layout.entries)):
        is_shared = all(other.arrivals is kind.arrivals for other in layout.kinds) and kind.share < 1
        sources.append((0 if is_shared else number, work.rates[number], kind.share, entry))
    for number in work.live:
        step = layout.steps[number]
        sources.append((step.node, work.flows[number], work.flows[number] / queues[step.node].rate, step.then))
    for source, rate, share, turn in sources:
        for to, chance in _shares_by_node(work, turn).items():
            if rate and to != source:
                even = chance * (1 - chance) if turn.rule == "in turn" else 0.0
                found[source, to] = found.get((source, to), 0) + np.array([rate * chance, share * chance, rate * even])
    return {key: (rate, share, evened / rate) for key, (rate, share, evened) in found.items()}


def _arrival_variations(work: Workload, queues: dict[str, _Queue], streams: _Streams) -> Array:
    """The variation of the arrivals at each node."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    numbers = {name: number for number, name in enumerate(queues)}
    concentration = np.zeros(len(queues))  # 1 for a single stream, and 1/n for n equal ones
    for (_, to), (rate, _, _) in streams.items():
        concentration[numbers[to]] += (rate / queues[to].rate) ** 2
    idle = 1 - np.array([queue.utilization for queue in queues.values()])
    # Many streams together look like Poisson to an idle node.
    weights = 1 / (1 + 4 * idle**2 * (1 / concentration - 1))
    constants, links = 1 - weights, sparse.dok_array((len(queues),) * 2)
    for (source, to), (rate, share, evened) in streams.items():
        row, weight = numbers[to], weights[numbers[to]] * rate / queues[to].rate
        if isinstance(source, str):
            passed, added = _departures(queues[source])
            links[row, numbers[source]] = weight * share * passed
        else:
            added = work.layout.kinds[source].variation
        constants[row] += weight * (share * added + 1 - share - evened)
    return np.maximum(spsolve(sparse.eye_array(len(queues), format="csc") - links.tocsc(), constants), 0.0)


def _departures(queue: _Queue) -> tuple[float, float]:
    """The variation of a node's departures is the first of these times that of its arrivals, plus the second."""
    busy = queue.utilization**2
    served = 1.0 if queue.shares else 1 + (max(queue.variation, 0.2) - 1) / math.sqrt(queue.servers)
    return 1 - busy, busy * served


def _ahead_in_own_batch(work: Workload, queues: dict[str, _Queue], streams: _Streams) -> dict[str, float]:
    """At each node, the mean number who came from outside in the same batch as a visitor, and go before it."""
    ahead = dict.fromkeys(queues, 0.0)
    for (source, to), (rate, share, _) in streams.items():
        if not isinstance(source, str):
            ahead[to] += rate / queues[to].rate * share * work.layout.kinds[source].companions / 2
    return ahead


def _add_queue(tally: Tally, work: Workload, name: str, queue: _Queue, arrivals: float, ahead: float) -> None:
    """The queue of M/M/m, scaled by the variations (Allen and Cunneen; Krämer and Langenbach-Belz)."""
    steps, busy, both = work.at[name], queue.utilization, arrivals + queue.variation
    in_queue = Factor(queue.servers, queue.load, np.zeros(0), 0).ahead[0] * busy
    if arrivals < 1 and both:
        in_queue *= math.exp(-2 * (1 - busy) * (1 - arrivals) ** 2 / (3 * busy * both))
    in_queue = in_queue * both / 2 + busy * max(ahead - (queue.servers - 1), 0.0)
    if queue.shares:
        tally.in_service[steps] *= 1 + 2 * in_queue / (1 + queue.variation) / queue.load
        return
    # Priorities share the wait out as in Cobham's formula for M/G/1.
    priorities = np.array([work.layout.steps[number].need.priority for number in steps])
    loads = tally.in_service[steps] / queue.servers
    before = (priorities < priorities[:, None]) @ loads
    through = (priorities <= priorities[:, None]) @ loads
    wait = in_queue / work.flows[steps].sum()
    tally.in_queue[steps] = work.flows[steps] * wait * (1 - busy) / ((1 - before) * (1 - through))
