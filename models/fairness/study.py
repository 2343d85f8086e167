"""Is one queue fairer than two? Theorem 3.1, our formulas for separate queues, and a counter-example."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from queuesim import Deterministic, Exponential, Model, Poisson, Renewal
from queuesim.replication import Figure, Finding, Layout, Lookup, Section, Study, all_hold, is_below
from queuesim_models.fairness.models import CombinedQueue, SeparateQueues

_FREQUENCY = "discrimination_frequency"
_LOADS = (0.2, 0.4, 0.6, 0.8, 0.9)
_COMBINED, _RANDOM, _SHORTEST, _IN_TURN = (
    "combined",
    "separate, random",
    "separate, shortest",
    "separate, round robin",
)
_ROUTINGS = {_RANDOM: "random", _SHORTEST: "shortest", _IN_TURN: "round_robin"}
_WORDS = {
    "overtakes": "the mean number of later arrivals who leave first (overtakes, OV)",
    "large_jobs": "the mean number of larger jobs that leave first (LJ)",
    _FREQUENCY: "the discrimination frequency (DF)",
    _COMBINED: "one combined queue",
    _RANDOM: "separate queues chosen at random",
    _SHORTEST: "joining the shortest queue",
    _IN_TURN: "separate queues taken in turn",
}


def _system(name: str, load: float, servers: int) -> Model:
    shared: dict[str, Any] = {
        "arrivals": Poisson(rate=servers * load),
        "service": Exponential(mean=1),
        "servers": servers,
    }
    return CombinedQueue(**shared) if name == _COMBINED else SeparateQueues(routing=_ROUTINGS[name], **shared)


def _theorem() -> Section:
    formulas = {
        "overtakes": lambda load: load / (1 + load),
        "large_jobs": lambda load: load**2 / (1 - load**2),
        _FREQUENCY: lambda load: load / (1 - load**2),
    }
    figures = [
        Figure(
            load,
            measure,
            _system(_COMBINED, load, 2),
            measure,
            "" if measure == _FREQUENCY else f"{formula(load):.6f}",
        )
        for measure, formula in formulas.items()
        for load in _LOADS
    ]
    grid = np.linspace(0.1, 0.92, 60).tolist()
    return Section(
        "Theorem 3.1",
        "M/M/2 with one queue",
        figures,
        "The published points are the theorem's two formulas. The available text ends before it states their sum.",
        x_label="load",
        y_label="mean count for a customer",
        curves=lambda: {m: (grid, [_system(_COMBINED, x, 2).exact()[m] for x in grid]) for m in formulas},
        claim="Theorem 3.1 is right. It gives the mean numbers of overtakes (OV) and of large jobs (LJ) for two "
        "servers with one queue.",
        layout=Layout(
            corner=r"$\rho$", headings={"overtakes": "$E[OV]$", "large_jobs": "$E[LJ]$", _FREQUENCY: "$E[DF]$"}
        ),
        words=_WORDS,
        called="the theorem",
    )


def _markovian(name: str, servers: int, systems: list[str]) -> Section:
    def below(lookup: Lookup, one: str, other: str) -> bool | None:
        pairs = ([lookup(_system(system, load, servers)) for system in (one, other)] for load in _LOADS)
        return all_hold(is_below(first, second, _FREQUENCY) for first, second in pairs)

    def findings(lookup: Lookup) -> Iterator[Finding]:
        yield Finding(
            f"At each of {len(_LOADS)} loads from {_LOADS[0]} to {_LOADS[-1]}, one queue is fairer "
            "than queues chosen at random.",
            below(lookup, _COMBINED, _RANDOM),
        )
        if _SHORTEST in systems:
            yield Finding(
                "Joining the shortest queue is fairer than choosing at random.",
                below(lookup, _SHORTEST, _RANDOM),
            )
            ratios = [
                lookup(_system(_SHORTEST, load, servers)).estimate(_FREQUENCY).mean
                / _system(_COMBINED, load, servers).exact()[_FREQUENCY]
                for load in _LOADS
            ]
            said = (
                "Joining the shortest queue is less fair than one queue. Its simulated discrimination frequency is "
                f"{min(ratios):.2f} to {max(ratios):.2f} times as high."
            )
            yield Finding(said, below(lookup, _COMBINED, _SHORTEST))

    grid = np.linspace(0.15, 0.92, 60).tolist()
    return Section(
        name,
        "Poisson arrivals and exponential service",
        [Figure(load, system, _system(system, load, servers), _FREQUENCY) for system in systems for load in _LOADS],
        "Apart from one queue with two servers, the exact curves are ours.",
        x_label="load",
        y_label="discrimination frequency",
        log=True,
        curves=lambda: {s: (grid, [_system(s, x, servers).exact()[_FREQUENCY] for x in grid]) for s in systems[:2]},
        findings=findings,
        words=_WORDS,
        place="the discrimination frequency (DF) of {column} at load {row}",
        baseline=_COMBINED,
        layout=Layout(f"Discrimination frequency with {servers} servers, Poisson arrivals and exponential service"),
    )


def _counter_example() -> Section:
    """A pair that leaves together suffers 2 each. A pair in one line suffers 1 each, which happens half the time."""
    shared: dict[str, Any] = {"arrivals": Renewal(gap=Deterministic(10), batch=2), "service": Deterministic(1)}
    combined, separate = CombinedQueue(**shared), SeparateQueues(**shared)
    together, in_line = 2.0, 1.0
    return Section(
        "Counter-example",
        "pairs arrive far apart, and every service takes 1",
        [
            Figure(_COMBINED, "two servers", combined, _FREQUENCY, theory=together),
            Figure(_RANDOM, "two servers", separate, _FREQUENCY, theory=(together + in_line) / 2),
        ],
        "The paper's own example is not in the available text. This one is ours, worked out by hand.",
        x_label="system",
        y_label="discrimination frequency",
        y_max=2.5,
        words=_WORDS,
        place="the discrimination frequency (DF) of {row}",
        layout=Layout("Discrimination frequency when pairs arrive far apart, and every service takes 1"),
        findings=lambda lookup: [
            Finding(
                "If pairs arrive far apart and all services are equal, separate queues are fairer than one.",
                is_below(lookup(separate), lookup(combined), _FREQUENCY),
            )
        ],
    )


def _errata() -> Iterator[str]:
    load = _LOADS[0]
    overtakes = _system(_COMBINED, load, 2).exact()["overtakes"]
    yield (
        "Definition 2.1 must leave out the customer itself (j = i), or everyone overtakes themselves. With two servers "
        f"and one queue at load {load}, the mean number of overtakes (OV) would be {overtakes + 1:.3f} as it is "
        f"printed, and the exact value is {overtakes:.3f}."
    )


def fairness() -> Study:
    """Theory against simulation over the load, for each way of queueing."""
    return Study(
        "Fairness of combined and separate queues",
        "B. A. Neumann, H. Baumann: The expected discrimination frequency for two-server queues.",
        [
            _theorem(),
            _markovian("Two servers", 2, [_COMBINED, *_ROUTINGS]),
            _markovian("Three servers", 3, [_COMBINED, _RANDOM]),
            _counter_example(),
        ],
        about="Is one queue for all servers fairer than a queue for each? The measure is the discrimination frequency "
        "(DF): how many customers leave before you, though they came later or had more work left. Lower is fairer.",
        scope="Theorem 3.1, with comparisons and a counter-example of our own",
        errata=_errata,
    )
