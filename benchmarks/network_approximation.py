"""The error of `Network.approximate()` against simulation, on a spread of open networks. It takes about a minute."""

from __future__ import annotations

import itertools
import math
import sys
import warnings
from collections.abc import Callable

import numpy as np

import queuesim as qs
from queuesim.results.table import Row, Table
from queuesim_models import Flow, Network, Node

CUSTOMERS = {0.5: 200_000, 0.7: 500_000, 0.9: 2_000_000}  # by the load of the busiest node
# The squared coefficient of variation of the gaps between arrivals, and those of the services, node after node.
LAWS = {
    "Poisson arrivals, regular services": (1, [0.25, 0.5]),
    "regular arrivals and services": (0.25, [0.5, 0.25]),
    "uneven arrivals and services": (4, [2, 4]),
    "Poisson arrivals, constant and uneven services": (1, [4, 0]),
}
NextLaw = Callable[[float], qs.Distribution]


def law(mean: float, variation: float) -> qs.Distribution:
    """A constant, a gamma law, or a hyperexponential one whose two branches have equal shares of the mean."""
    if variation <= 1:
        return qs.Gamma(shape=1 / variation, mean=mean) if variation else qs.Deterministic(mean)
    chance = (1 + math.sqrt((variation - 1) / (variation + 1))) / 2
    return qs.HyperExponential(probabilities=[chance, 1 - chance], means=[mean / 2 / chance, mean / 2 / (1 - chance)])


def line(arrivals: qs.Renewal, service: NextLaw) -> Network:
    """Four single servers in a row."""
    nodes = {name: Node(service=service(mean)) for name, mean in zip("abcd", (0.8, 0.7, 1, 0.9))}
    return Network(arrivals, nodes=nodes, routes=list(nodes))


def rework(arrivals: qs.Renewal, service: NextLaw) -> Network:
    """Three single servers, after which a third go back to the first or the second."""
    nodes = {name: Node(service=service(mean)) for name, mean in zip("abc", (0.6, 0.7, 0.5))}
    return Network(arrivals, nodes=nodes, routes={"a": "b", "b": "c", "c": {"a": 1 / 6, "b": 1 / 6}})


def branches(arrivals: qs.Renewal, service: NextLaw) -> Network:
    """A split to pools of 2 and 8 servers, which merge at a pool of 3."""
    pools = {"a": (0.6, 1), "b": (4, 2), "c": (12, 8), "d": (3, 3)}
    nodes = {name: Node(service=service(mean), servers=servers) for name, (mean, servers) in pools.items()}
    return Network(arrivals, nodes=nodes, routes={"a": {"b": 0.4, "c": 0.6}, "b": "d", "c": "d"})


def classes(arrivals: qs.Renewal, service: NextLaw) -> Network:
    """An urgent class and a slower one, through a shared processor and two queues."""
    nodes = {
        "a": Node(service={"x": service(0.4), "y": service(1.2)}, discipline="sharing"),
        "b": Node(service={"x": service(0.5), "y": service(1.5)}),
        "c": Node(service=service(3), servers=2),
    }
    flows = {"x": Flow(share=0.5, routes=["a", "b", "c"]), "y": Flow(share=0.5, routes=["a", "b"], priority=1)}
    return Network(arrivals, nodes=nodes, classes=flows)


def errors(shape: Callable[[qs.Renewal, NextLaw], Network], laws: str, load: float) -> Row:
    """Relative errors, and the relative half-width of the simulated sojourn."""
    gaps, services = LAWS[laws][0], itertools.cycle(LAWS[laws][1])
    network = shape(qs.Renewal(gap=law(10, gaps)), lambda mean: law(mean, next(services)))
    network = network.replace(arrivals__gap=law(10 * network.stability().load / load, gaps))
    approximate, result = network.approximate(), network.simulate(customers=CUSTOMERS[load], seed=1, engine="compiled")

    def error(measure: str) -> float:
        return approximate[f"approximate_{measure}"] / result[measure].mean - 1

    return {
        "shape": shape.__name__,
        "laws": laws,
        "load": load,
        "sojourn": error("mean_sojourn"),
        "wait": error("mean_wait"),
        "nodes": [error(f"mean_sojourn[{name}]") for name in network.nodes],
        "half-width": result["mean_sojourn"].half_width / result["mean_sojourn"].mean,
    }


def summary(title: str, rows: list[Row]) -> Row:
    """The median and the worst size of each error."""
    found: Row = {"networks": title, "count": len(rows)}
    for column in ("sojourn", "wait", "nodes", "half-width"):
        sizes = np.abs(np.hstack([row[column] for row in rows]))
        found[column] = f"{np.median(sizes):.1%}, {sizes.max():.1%}"
    return found


def main() -> None:
    warnings.simplefilter("ignore", qs.SimulationWarning)  # The half-widths are in the table.
    rows = []
    for case in itertools.product((line, rework, branches, classes), LAWS, CUSTOMERS):
        rows.append(row := errors(*case))
        print(row["shape"], row["laws"], row["load"], f"{row['sojourn']:+.1%}", sep=" | ", file=sys.stderr)
    groups = [summary("all", rows)]
    for key in ("laws", "load", "shape"):
        for value in dict.fromkeys(row[key] for row in rows):
            groups.append(summary(f"{key}: {value}", [row for row in rows if row[key] == value]))
    print("The median and the worst relative error\n", Table(groups), sep="\n")


if __name__ == "__main__":
    main()
