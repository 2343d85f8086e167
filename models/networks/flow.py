"""One class of a network's customers."""

from __future__ import annotations

from queuesim import FiniteSource, InputError
from queuesim.authoring import Arrivals, Description, as_arrivals, checks, limits
from queuesim_models.networks.routes import Routes, Target, copied


class Flow(Description):
    """A class of a network's customers. It is open with `arrivals` or a `share`, and closed with a `population`.

    Give at most one of those three. With none of them, it is the class of that name in the network's `Trace`.

    Args:
        arrivals: Its own arrivals, if the network has none.
        share: Its share of the network's arrivals.
        population: The number of its jobs, which go round for ever. A cycle ends when a job returns to `entry`.
        entry: Where it begins. By default that is where the network's own customers would.
        routes: Where it goes after each node, or the list of the nodes that it visits. By default it follows the
            network's routes.
        priority: Its place in the lines, where a lower number is served first. The default is 0.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import Flow, Network, Node
        >>> cpu = Node(service=qs.Exponential(mean=0.1), discipline="sharing")
        >>> classes = {"web": Flow(arrivals=qs.Poisson(rate=5)), "batch": Flow(population=2, routes=["cpu"])}
        >>> round(Network(nodes={"cpu": cpu}, classes=classes).exact()["mean_sojourn[web]"], 4)
        0.6
    """

    arrivals: Arrivals | None = None
    share: float | None = None
    population: int | None = None
    entry: Target | None = None
    routes: Routes | None = None
    priority: int = 0
    _tables = ("entry", "routes")

    def check(self) -> None:
        given = [name for name in ("arrivals", "share", "population") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give a Flow {given[0]} or {given[1]}, not both")
        if self.arrivals is not None:
            as_arrivals(self.arrivals)
        if isinstance(self.arrivals, FiniteSource):
            raise InputError("a Flow's arrivals cannot be a FiniteSource: give it a population, and a delay node")
        if self.share is not None:
            self.share = checks.probability("share", self.share)
        if self.population is not None:
            self.population = as_population(self.population)
        self.priority = checks.whole("priority", self.priority)
        self.entry, self.routes = copied(self.entry), copied(self.routes)


def as_population(population: object) -> int:
    """A number of jobs within the limit."""
    count = checks.whole("population", population, least=1)
    if count > limits.POPULATION:
        raise InputError(f"population is {count:,}, and the limit is {limits.POPULATION:,}")
    return count
