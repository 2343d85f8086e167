"""The work that a network's customers bring in the long run, and what each node does with it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from queuesim import Distribution, FiniteSource, NoExactSolution, Shifts
from queuesim.authoring import Array
from queuesim.numerics import joint_moment
from queuesim_models.networks.layout import Layout, Need


class Workload:
    """A `Layout` as the solvers read it. A rate or a mean that is not known is NaN.

    A group is a set of jobs that go round for ever: a closed class, or the members of a `FiniteSource`.

    Attributes:
        source: the network's arrivals, if they are a `FiniteSource`.
        populations: the size of each group. The largest is last.
        groups: for each step, the number of its group, or -1 in an open class.
        rates: for each class, its rate of arrivals if it is open, and otherwise 0.
        visits: for each step, the mean number of times that a customer or a group's cycle takes it.
        live: the steps that go on being taken, which those that only `initial` leads to do not.
        at: the live steps of each node.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, kinds = layout, layout.kinds
        self.source = kinds[0].arrivals if isinstance(kinds[0].arrivals, FiniteSource) else None
        self.kinds = np.array([step.kind for step in layout.steps])
        self.visits, self.rates = layout.visits, np.zeros(len(kinds))
        if self.source:
            self.populations, self.groups = [self.source.population], np.zeros(len(layout.steps), int)
            self.visits = self.visits * np.array([kind.share for kind in kinds])[self.kinds]
        else:
            closed = sorted((kind.population, number) for number, kind in enumerate(kinds) if kind.population)
            group_of = {number: group for group, (_, number) in enumerate(closed)}
            self.populations = [population for population, _ in closed]
            self.groups = np.array([group_of.get(step.kind, -1) for step in layout.steps])
            for number, kind in enumerate(kinds):
                if kind.arrivals is not None:
                    steady = kind.arrivals.stationary
                    self.rates[number] = kind.share * kind.arrivals.customer_rate if steady else math.nan
        self.live = sorted(number for number in layout.reached if kinds[self.kinds[number]].share != 0)
        self.at: dict[str, list[int]] = {name: [] for name in layout.nodes}
        for number in self.live:
            self.at[layout.steps[number].node].append(number)

    @cached_property
    def means(self) -> Array:
        """The mean service at each step, and 0 at one that is not live."""
        return self._moments(1)

    @cached_property
    def second_moments(self) -> Array:
        """The mean square of the service at each step."""
        return self._moments(2)

    def _moments(self, order: int) -> Array:
        moments = np.zeros(len(self.layout.steps))
        moments[self.live] = [_moment(self.layout.steps[number].need, order) for number in self.live]
        return moments

    @cached_property
    def flows(self) -> Array:
        """The rate of each step of the open classes, if nobody is lost and each rule shares evenly."""
        return self.visits * self.rates[self.kinds]

    def open_at(self, name: str) -> list[int]:
        """The live steps of open classes at a node."""
        return [number for number in self.at[name] if self.groups[number] < 0]

    def load(self, name: str, flows: Array | None = None) -> float:
        """The work that the open classes bring to a node in a unit of time."""
        flows = self.flows if flows is None else flows
        return math.fsum(flows[number] * self.means[number] for number in self.open_at(name) if flows[number])

    def most_at(self, name: str) -> float:
        """The most customers who could want to be at a node at once."""
        groups = {self.groups[number] for number in self.at[name]}
        return math.inf if -1 in groups else sum(self.populations[group] for group in groups)

    def room_at(self, name: str) -> float:
        """The most customers that a node can hold in the long run."""
        node, most = self.layout.nodes[name], self.most_at(name)
        if isinstance(node.balking, list) and 1 in node.balking:
            most = min(most, node.balking.index(1))
        return min(most, node.first_places)

    def can_fill(self, name: str) -> bool:
        """Whether a customer can ever find no room at a node."""
        node, most = self.layout.nodes[name], self.most_at(name)
        return bool(node.can_fill and most) and node.is_filled_by(most, self.largest_size(name))

    def largest_size(self, name: str) -> float:
        """The largest size that a customer can have at a node."""
        sizes = [self.layout.steps[number].need.size for number in self.at[name]]
        return max(size.support[1] if size else math.inf for size in sizes)

    def is_delay(self, name: str) -> bool:
        """Whether every customer at a node has a server to itself at once, as it has if no service takes time."""
        node = self.layout.nodes[name]
        if not self.at[name]:
            return True
        if node.breakdowns or isinstance(node.servers, Shifts):
            return False
        return self.most_at(name) <= node.servers or not (self.means[self.at[name]].any() or self.layout.blocks)

    def priorities(self, name: str) -> set[int]:
        """The priorities among those who come to a node. A shared processor knows none."""
        found = {self.layout.steps[number].need.priority for number in self.at[name]}
        return {0} if self.layout.nodes[name].shares else found

    def gives_up(self, number: int) -> bool:
        """Whether a customer may abandon at this step."""
        return self.layout.is_impatient(number) and not self.is_delay(self.layout.steps[number].node)

    @cached_property
    def blocked_by(self) -> dict[str, set[str]]:
        """For each node, the others for which its customers may have to wait after their service."""
        blocking = {name for name, node in self.layout.nodes.items() if node.blocks and self.can_fill(name)}
        return {name: following & blocking - {name} for name, following in self.leads_to.items()}

    @cached_property
    def leads_to(self) -> dict[str, set[str]]:
        """For each node, those to which its customers may go next."""
        steps = self.layout.steps
        return {name: {steps[to].node for own in at for to in steps[own].then.steps} for name, at in self.at.items()}

    @cached_property
    def rules(self) -> set[str]:
        """The rules, other than chance, by which customers choose among several nodes."""
        turns = [*self.layout.entries, *(self.layout.steps[number].then for number in self.live)]
        return {turn.rule for turn in turns if len(set(turn.steps)) > 1} - {"chance"}


def _moment(need: Need, order: int) -> float:
    try:
        if isinstance(need.service, Distribution):
            return need.service.mean if order == 1 else need.service.moment(order)
        if need.service is not None and need.size is not None:
            return joint_moment(need.size, need.service, 0, order)
    except NoExactSolution:
        pass
    return math.nan
