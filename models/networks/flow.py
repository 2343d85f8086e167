"""One class of a network's customers."""

from __future__ import annotations

from queuesim import FiniteSource, InputError
from queuesim.authoring import Arrivals, Description, as_arrivals, checks, limits
from queuesim_models.networks.routes import Routes, Target, copied


class Flow(Description):
    """A class of customers. It is open with `arrivals` or a `share`, and closed with a `population`.

    With none of the three, it is the class of that name in the network's trace.

    Args:
        arrivals: its own arrivals.
        share: its share of the network's arrivals.
        population: the number of its jobs, which go round for ever. A cycle ends when a job returns to `entry`.
        entry: where it begins. By default that is where the network's own customers would.
        routes: where it goes after each node, or the list of the nodes that it visits. By default, the network's.
        priority: a lower number is served first.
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
