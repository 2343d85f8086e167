"""Four textbook networks: an open one, two closed ones and a mixed one."""

from __future__ import annotations

import math

from queuesim import Exponential, Poisson
from queuesim.replication import Figure, Layout, Section, Study, published
from queuesim_models.networks.flow import Flow
from queuesim_models.networks.network import Network
from queuesim_models.networks.node import Node


def _node(mean: float, servers: float = 1) -> Node:
    return Node(service=Exponential(mean=mean), servers=servers)


def _shared(*means: float) -> Node:
    return Node(service={kind: Exponential(mean=mean) for kind, mean in zip("ABCD", means)}, discipline="sharing")


NETWORKS = {
    "Bolch 7.4": Network(
        Poisson(rate=4),
        nodes={"node 1": _node(0.04), "node 2": _node(0.03), "node 3": _node(0.06), "node 4": _node(0.05)},
        entry="node 4",
        routes={
            "node 4": "node 1",
            "node 1": {"node 2": 0.5, "node 3": 0.5},
            "node 2": "node 1",
            "node 3": {"node 1": 0.6},
        },
    ),
    "Jain": Network(
        population=20,
        nodes={"think": _node(4, math.inf), "cpu": _node(0.125), "disk A": _node(0.3), "disk B": _node(0.2)},
        routes={
            "think": "cpu",
            "cpu": {"think": 1 / 16, "disk A": 10 / 16, "disk B": 5 / 16},
            "disk A": "cpu",
            "disk B": "cpu",
        },
    ),
    "Bolch 8.4": Network(
        population=3,
        nodes={"node 1": _node(0.5, 2), "node 2": _node(0.6), "node 3": _node(0.8), "node 4": _node(1, math.inf)},
        routes={"node 1": {"node 2": 0.5, "node 3": 0.5}, "node 2": "node 4", "node 3": "node 4", "node 4": "node 1"},
    ),
    "Bolch 8.6": Network(
        nodes={"node 1": _shared(0.4, 0.8, 0.3, 0.5), "node 2": _shared(0.6, 1.6, 0.5, 0.8)},
        classes={
            "A": Flow(arrivals=Poisson(rate=0.5), routes={"node 1": {"node 2": 0.5}, "node 2": "node 1"}),
            "B": Flow(arrivals=Poisson(rate=0.25), routes={"node 1": {"node 2": 0.6}, "node 2": "node 1"}),
            "C": Flow(population=1, routes={"node 1": {"node 1": 0.5, "node 2": 0.5}, "node 2": "node 1"}),
            "D": Flow(population=1, routes={"node 1": {"node 1": 0.6, "node 2": 0.4}, "node 2": "node 1"}),
        },
    ),
}
_OUR_ROUTES = "The source gives visit ratios, and the routes that have them are ours."
_SECTIONS = {
    "Bolch 7.4": ("an open network with feedback", ""),
    "Jain": ("the central server, with 20 users", _OUR_ROUTES),
    "Bolch 8.4": ("a closed network with two servers at a node, and a delay", _OUR_ROUTES),
    "Bolch 8.6": ("two open and two closed classes at two shared processors", _OUR_ROUTES),
}
_WORDS = {
    "throughput": "the throughput",
    "utilization": "the utilization",
    "mean_in_system": "the mean number present",
    "mean_sojourn": "the mean time of a visit",
}
_LAYOUT = Layout(headings={stem: words.removeprefix("the ") for stem, words in _WORDS.items()})


def networks() -> Study:
    """A section for each network, with a figure for each published value."""
    sections = []
    for name, (title, text) in _SECTIONS.items():
        figures = [
            Figure(row["place"], stem, NETWORKS[name], f"{stem}[{row['place']}]", row[stem])
            for row in published("queuesim_models.networks")
            for stem in _WORDS
            if row["network"] == name and row[stem]
        ]
        words = _WORDS | {row: row.replace(",", " for class ") for row in (str(f.row) for f in figures) if "," in row}
        place = "{column} at {row}"
        sections.append(
            Section(name, title, figures, text, "node", "value", log=True, words=words, place=place, layout=_LAYOUT)
        )
    return Study(
        "Textbook networks of queues",
        "G. Bolch, S. Greiner, H. de Meer and K. Trivedi: Queueing Networks and Markov Chains, examples 7.4, 8.4 and "
        "8.6; and R. Jain: The Art of Computer Systems Performance Analysis, page 577.",
        sections,
        about="These are worked examples from two textbooks, and not from a research paper. They check our open, "
        "closed and mixed networks. The figures are those that the tests of Moreno Marzolla's queueing package for "
        "GNU Octave credit to the books.",
        scope="the books' examples",
        called="the textbook",
    )
