"""Where a customer goes next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from queuesim import InputError
from queuesim.authoring import Description, checks, frozen

ROUNDING = 1e-9  # Probabilities that add up to within this of 1 are taken to do so exactly.
_WAYS_OUT = ("none", "exit", "leave", "out", "sink")  # what a user may write for leaving the network


class Rule(Description):
    """Sends each customer to one of the nodes `among`."""

    among: Sequence[str]

    word: ClassVar[str]

    def __init__(self, among: Sequence[str]) -> None:
        super().__init__(among=among)

    def check(self) -> None:
        if not _is_names(self.among):
            raise InputError(f"among must be a list of the names of nodes, not {self.among!r}")
        self.among = tuple(self.among)


class ShortestOf(Rule):
    """A route that goes to the node with the fewest customers, waiting or in service.

    Among equals, each node has the same chance.

    Args:
        among: The names of the nodes to choose from.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import Network, Node, ShortestOf
        >>> till = Node(service=qs.Exponential(mean=1.5), waiting_room=2)
        >>> shop = Network(qs.Poisson(rate=1), nodes={"a": till, "b": till}, entry=ShortestOf(["a", "b"]))
        >>> round(shop.exact()["loss_probability"], 4)
        0.0657
    """

    word = "shortest"

    def __init__(self, among: Sequence[str]) -> None:  # Type checkers would otherwise take it by keyword only.
        super().__init__(among)


class InTurn(Rule):
    """A route that goes to each node in turn, which is also called round robin.

    Args:
        among: The names of the nodes to choose from.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import InTurn, Network, Node
        >>> till = Node(service=qs.Exponential(mean=1.5), waiting_room=2)
        >>> shop = Network(qs.Poisson(rate=1), nodes={"a": till, "b": till}, entry=InTurn(["a", "b"]))
        >>> round(shop.exact()["loss_probability"], 4)
        0.1049
    """

    word = "in turn"

    def __init__(self, among: Sequence[str]) -> None:  # Type checkers would otherwise take it by keyword only.
        super().__init__(among)


Target = str | Mapping[str, float] | Rule
Routes = Mapping[str, Target | None] | Sequence[str]


class Choice(NamedTuple):
    """A checked `Target`. By the rule "chance" each node has its own, and the rest leave. Other rules share evenly."""

    rule: str
    nodes: tuple[str, ...]
    chances: tuple[float, ...]

    @property
    def leaving(self) -> float:
        """The chance of leaving the network."""
        rest = 1 - sum(self.chances)
        return rest if rest > ROUNDING else 0.0


LEAVE = Choice("chance", (), ())


def as_choice(where: str, target: Any, nodes: Mapping[str, object]) -> Choice:
    """Check one target. `where` says, for an error, where it was given. Routes with no chance are dropped."""
    if target is None:
        return LEAVE
    if isinstance(target, str):
        target = {target: 1.0}
    if isinstance(target, Rule):
        among = tuple(known_node(where, name, nodes) for name in target.among)
        return Choice(target.word, among, (1 / len(among),) * len(among))
    if not isinstance(target, Mapping):
        raise InputError(
            f"{where} must be a node's name, {{name: probability}}, ShortestOf([...]) or InTurn([...]), not {target!r}"
        )
    if exits := [name for name in target if name not in nodes and str(name).lower() in _WAYS_OUT]:
        raise InputError(f"{where} names {exits[0]!r}, which is no node. Leave it out: whoever is not routed leaves.")
    chances = {known_node(where, n, nodes): checks.probability(f"{where}[{n!r}]", p) for n, p in target.items()}
    if (total := sum(chances.values())) > 1 + ROUNDING:
        raise InputError(f"the probabilities in {where} add up to {total:.10g}, which is over 1")
    scale = total if total >= 1 - ROUNDING else 1.0
    chances = {name: chance / scale for name, chance in chances.items() if chance}
    return Choice("chance", tuple(chances), tuple(chances.values()))


def as_routes(where: str, routes: Any, nodes: Mapping[str, object]) -> dict[str, Choice] | tuple[str, ...]:
    """Check the routes of one class: a choice after each node, or a fixed list of nodes."""
    if routes is None:
        return {}
    if isinstance(routes, Mapping):
        return {known_node(where, n, nodes): as_choice(f"{where}[{n!r}]", own, nodes) for n, own in routes.items()}
    if not _is_names(routes):
        raise InputError(f"{where} must be like {{'desk': {{'doctor': 0.6}}}} or ['desk', 'doctor'], not {routes!r}")
    return tuple(known_node(where, name, nodes) for name in routes)


def known_node(where: str, name: object, nodes: Mapping[str, object]) -> str:
    """Insist that a name is that of a node."""
    if not isinstance(name, str) or name not in nodes:
        raise InputError(f"{where} names {name!r}, which is no node. {checks.suggest(name, nodes)}")
    return name


def copied(value: Any) -> Any:
    """A copy of routes as they were given, so that a later change to the original changes no model."""
    if isinstance(value, Mapping):
        return {key: frozen(copied(item)) for key, item in value.items()}
    return tuple(value) if isinstance(value, list) else value


def _is_names(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(name, str) for name in value)
