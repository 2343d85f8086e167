"""Arranges the nodes of a network in columns from left to right, by Sugiyama's method."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy.optimize import isotonic_regression

Item = TypeVar("Item", bound=Hashable)
_PASSES = 6


def following(edges: Iterable[tuple[Item, Item]]) -> dict[Item, list[Item]]:
    """The items to which each one leads."""
    found: dict[Item, list[Item]] = defaultdict(list)
    for source, target in edges:
        found[source].append(target)
    return found


def distances(names: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, int]:
    """The fewest moves to each node, from the first of the `names` that leads to it."""
    onward, found = following(edges), dict[str, int]()
    for start in names:
        reached = [] if start in found else [start]
        found.setdefault(start, 0)
        for name in reached:  # The list grows as nodes are reached.
            new = [target for target in dict.fromkeys(onward[name]) if target not in found]
            found |= dict.fromkeys(new, found[name] + 1)
            reached += new
    return found


def columns_of(names: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, int]:
    """A column for each node, such that only routes that close a cycle do not lead to the right."""
    onward, seen, finished = following(edges), set(), []

    def explore(name: str) -> None:
        if name not in seen:
            seen.add(name)
            for target in onward[name]:
                explore(target)
            finished.append(name)

    for name in names:
        explore(name)
    column = dict.fromkeys(names, 0)
    for index in reversed(range(len(finished))):
        for target in set(onward[name := finished[index]]) & set(finished[:index]):
            column[target] = max(column[target], column[name] + 1)
    return column


def heights_of(
    column: Mapping[Item, int], edges: Sequence[tuple[Item, Item]], room: Mapping[Item, float]
) -> dict[Item, float]:
    """How far down each item is. It has its `room`, and is otherwise as level with its neighbours as can be."""
    columns: list[list[Item]] = [[] for _ in range(max(column.values()) + 1)]
    for item, number in column.items():
        columns[number].append(item)
    after, before = following(edges), following((target, source) for source, target in edges)
    height = dict.fromkeys(column, 0.0)

    def settle(items: list[Item], *sides: Mapping[Item, list[Item]]) -> None:
        near = {item: [height[other] for side in sides for other in side[item]] for item in items}
        wish = {item: round(float(np.mean(near[item] or height[item])), 6) for item in items}
        items.sort(key=wish.__getitem__)
        least = np.cumsum([0, *((room[one] + room[other]) / 2 for one, other in pairwise(items))])
        height.update(zip(items, isotonic_regression([wish[item] for item in items] - least).x + least))

    columns = [items for items in columns if items]
    for _ in range(_PASSES):
        for items in columns:
            settle(items, before)
        for items in reversed(columns):
            settle(items, after)
    for items in columns:
        settle(items, before)
    return height
