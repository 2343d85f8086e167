"""A network as a table of steps, which is what the process, the kernel and the solvers all read."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from queuesim import Distribution, InputError, Trace
from queuesim.authoring import Array, Arrivals, RenewalProcess, Service, limits
from queuesim_models.networks.node import Node
from queuesim_models.networks.routes import LEAVE, Choice


class Kind(NamedTuple):
    """A class of customers, with all its defaults filled in. A network without classes has one, named "".

    Attributes:
        arrivals, share: an open class is this share of these arrivals. The share is NaN if a trace's rows decide.
        population: the number of jobs of a closed class, and otherwise 0.
        rows: the trace from which its customers may get a service, a size and a patience.
    """

    name: str
    arrivals: Arrivals | None
    share: float
    population: int
    entry: Choice
    routes: Mapping[str, Choice] | tuple[str, ...]
    priority: int
    rows: Trace | None

    @property
    def title(self) -> str:
        """The class, as a message names it."""
        return f"the class {self.name!r}" if self.name else "the network's customers"

    def is_traced(self, column: str) -> bool:
        """Whether its customers get their "service", "size" or "patience" from the rows of a trace."""
        return getattr(self.rows, column, None) is not None

    @property
    def variation(self) -> float:
        """The squared coefficient of variation of single arrivals that, over a long time, vary as much as its own."""
        assert isinstance(self.arrivals, RenewalProcess)
        gap, batch = self.arrivals.gap, self.arrivals.batch
        return batch.mean * gap.variance / gap.mean**2 + batch.variance / batch.mean

    @property
    def companions(self) -> float:
        """The mean number of others in the batch of one who arrives."""
        assert isinstance(self.arrivals, RenewalProcess)
        return max(self.arrivals.batch.moment(2) / self.arrivals.batch.mean - 1, 0.0)


class Turn(NamedTuple):
    """A `Choice` among steps, by their numbers. `leaving` is the chance of none."""

    rule: str
    steps: tuple[int, ...]
    chances: tuple[float, ...]
    leaving: float

    @property
    def limits(self) -> list[float]:
        """A uniform draw picks the first step whose limit is above it. Past the last it takes the option left."""
        return list(itertools.accumulate(self.chances if self.leaving else self.chances[:-1]))


class Need(NamedTuple):
    """What a class needs at a node. A law is None where there is none, or where the trace gives the values."""

    service: Service | None
    size: Distribution | None
    patience: Distribution | None
    priority: int


class Step(NamedTuple):
    """A visit of the class with the number `kind` to a `node`, and the turn that follows it."""

    kind: int
    node: str
    need: Need
    then: Turn


class Layout:
    """A class has a step for each node that it can reach, or for each place in its list of nodes.

    Attributes:
        entries: for each class, the turn that leads to its first step. A closed class has just one such step, and a
            turn back to it ends a cycle.
        step_at: the number of the first step of each (kind, node).
        free_roaming: whether a hook may send any class to any node, so that the turns do not tell all.
    """

    def __init__(self, nodes: Mapping[str, Node], kinds: list[Kind], *, free_roaming: bool) -> None:
        self.nodes, self.kinds, self.free_roaming = nodes, kinds, free_roaming
        self.steps: list[Step] = []
        self.entries: list[Turn] = []
        self.step_at: dict[tuple[int, str], int] = {}
        for number, kind in enumerate(kinds):
            self._add(number, kind)
            if len(self.steps) > limits.STEPS:
                raise InputError(f"the classes visit over {limits.STEPS:,} nodes between them, which is the limit")

    def _add(self, number: int, kind: Kind) -> None:
        first, listed = len(self.steps), kind.routes if isinstance(kind.routes, tuple) else ()
        choices = {} if isinstance(kind.routes, tuple) else kind.routes
        names = list(listed or dict.fromkeys(kind.entry.nodes))
        place: dict[str, int] = {}
        for index, name in enumerate(names):
            place.setdefault(name, first + index)

        def reach(name: str) -> None:
            if name not in place:
                place[name] = first + len(names)
                names.append(name)

        for name, node in self.nodes.items():
            if self.initial(name, kind) or (self.free_roaming and self._serves(node, kind)):
                reach(name)
        for name in names:  # The list grows as nodes are reached.
            for following in choices.get(name, LEAVE).nodes:
                reach(following)

        def turn(choice: Choice) -> Turn:
            return Turn(choice.rule, tuple(place[name] for name in choice.nodes), choice.chances, choice.leaving)

        for index, name in enumerate(names):
            then = turn(choices.get(name, LEAVE))
            if index + 1 < len(listed) or (index + 1 == len(listed) and kind.population):
                # The next in the list, which for a closed class is a ring.
                then = Turn("chance", (first + (index + 1) % len(listed),), (1.0,), 0.0)
            self.steps.append(Step(number, name, self._need(name, kind), then))
        self.entries.append(turn(kind.entry))
        self.step_at |= {(number, name): step for name, step in place.items()}

    def _serves(self, node: Node, kind: Kind) -> bool:
        return node.of_class("service", kind.name) is not None or kind.is_traced("service")

    def _need(self, name: str, kind: Kind) -> Need:
        node, whose = self.nodes[name], f" for {kind.title}" if kind.name else ""
        service, size, patience, priority = (node.of_class(field, kind.name) for field in Need._fields)
        if not self._serves(node, kind):
            raise InputError(f"the node {name!r} is missing service{whose}: give it, or a Trace that has it")
        has_sizes = size is not None or kind.is_traced("size")
        if not has_sizes and (callable(service) or math.isfinite(node.memory)):
            reason = "the service depends on it" if callable(service) else "the memory is limited"
            raise InputError(f"the node {name!r} is missing size{whose}, which is needed because {reason}")
        return Need(service, size, patience, kind.priority if priority is None else priority)

    @cached_property
    def class_names(self) -> list[str]:
        """The names of the classes. A network without classes has none."""
        return [kind.name for kind in self.kinds if kind.name]

    def initial(self, node: str, kind: Kind) -> int:
        """The number of a class whom a node's `initial` puts there at time 0."""
        return self.nodes[node].of_class("initial", kind.name) or 0

    @cached_property
    def steps_at(self) -> dict[str, list[int]]:
        """The numbers of the steps at each node."""
        found: dict[str, list[int]] = {name: [] for name in self.nodes}
        for number, step in enumerate(self.steps):
            found[step.node].append(number)
        return found

    def priorities(self, node: str) -> list[int]:
        """The different priorities at a node, in order. A shared processor knows none."""
        found = {self.steps[number].need.priority for number in self.steps_at[node]}
        return sorted(found) if found and not self.nodes[node].shares else [0]

    def is_impatient(self, number: int) -> bool:
        """Whether a customer may give up at this step."""
        step = self.steps[number]
        traced = self.kinds[step.kind].is_traced("patience")
        return step.need.patience is not None or (traced and not self.nodes[step.node].shares)

    def has_sizes(self, node: str) -> bool:
        """Whether the customers at a node have sizes."""
        steps = [self.steps[number] for number in self.steps_at[node]]
        return any(step.need.size is not None or self.kinds[step.kind].is_traced("size") for step in steps)

    def ends_cycle(self, step: int) -> bool:
        """Whether a turn to this step ends the cycle of a closed class."""
        kind = self.steps[step].kind
        return bool(self.kinds[kind].population) and step == self.entries[kind].steps[0]

    def may_overtake(self, number: int) -> bool:
        """Whether one who joins the line at this step may be served before others who are already in it."""
        step = self.steps[number]
        node = self.nodes[step.node]
        if node.shares or node.is_delay:
            return False
        return node.discipline != "fifo" or step.need.priority < self.priorities(step.node)[-1]

    @cached_property
    def blocks(self) -> bool:
        """Whether a customer can be blocked anywhere."""
        return any(node.blocks for node in self.nodes.values())

    @cached_property
    def visits(self) -> Array:
        """The mean number of times that a customer, or a cycle, takes each step.

        That is if nobody is lost or gives up, and if each rule shares its customers evenly.
        """
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        count = len(self.steps)
        entering, moves = np.zeros(count), sparse.dok_array((count, count))
        for entry in self.entries:
            np.add.at(entering, list(entry.steps), entry.chances)
        for number in self.reached:
            then = self.steps[number].then
            for following, chance in zip(then.steps, then.chances):
                if not self.ends_cycle(following):
                    moves[following, number] += chance
        return np.atleast_1d(spsolve(sparse.eye_array(count, format="csc") - moves.tocsc(), entering))

    @cached_property
    def reached(self) -> list[int]:
        """The steps to which the turns lead from the entries."""
        return self.following([step for entry in self.entries for step in entry.steps])

    def following(self, starts: list[int]) -> list[int]:
        """These steps, and all to which the turns lead from them."""
        found = list(dict.fromkeys(starts))
        seen = set(found)
        for number in found:  # The list grows as steps are found.
            new = [step for step in dict.fromkeys(self.steps[number].then.steps) if step not in seen]
            found += new
            seen.update(new)
        return found
