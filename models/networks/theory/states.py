"""The states of a Markovian network."""

from __future__ import annotations

from typing import Any, NamedTuple

Runs = tuple[tuple[Any, int], ...]  # a sequence, as its items with the number of times that each stands in a row
OUTSIDE = -1  # stands for the step of a customer who has not come in yet


class Local(NamedTuple):
    """The state of one node.

    Attributes:
        present: all who have a place here.
        blocked: how many of them have been served, and hold a server.
        serving: the (step, phase) of those in service, sorted.
        waiting: the steps of those in the line, the next to be served first.
        awaited: the (step, next step) of those who are blocked elsewhere for a place here, the first blocked first.
    """

    present: int = 0
    blocked: int = 0
    serving: Runs = ()
    waiting: Runs = ()
    awaited: Runs = ()


class State(NamedTuple):
    """The nodes, and for each `InTurn` the position of the node that is next."""

    nodes: tuple[Local, ...]
    turns: tuple[int, ...]


class Outcome(NamedTuple):
    """A state that may follow. `counted` has what happened on the way: ("refused", "lost" or "waited", a step)."""

    state: State
    rate: float
    counted: tuple[tuple[str, int], ...] = ()


def merged(first: Runs, second: Runs) -> Runs:
    """One sequence after the other."""
    if first and second and first[-1][0] == second[0][0]:
        return (*first[:-1], (first[-1][0], first[-1][1] + second[0][1]), *second[1:])
    return first + second


def without(runs: Runs, index: int) -> Runs:
    """With one fewer in the run at this index."""
    item, count = runs[index]
    if count > 1:
        return (*runs[:index], (item, count - 1), *runs[index + 1 :])
    return merged(runs[:index], runs[index + 1 :])


def taken(runs: Runs, item: Any) -> Runs:
    """With one fewer of this item."""
    return without(runs, [own for own, _ in runs].index(item))


def put(runs: Runs, item: Any) -> Runs:
    """Sorted runs with one more item."""
    index = sum(own < item for own, _ in runs)
    return runs[:index] + merged(((item, 1),), runs[index:])
