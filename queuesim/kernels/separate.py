"""The kernel for servers that each have their own line, under a built-in router or a compiled hook."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import EARLY
from queuesim.basics.records import Columns, length
from queuesim.inputs.supply import Supply
from queuesim.kernels.network.stage import Stage, route
from queuesim.kernels.tools import compiled, fates, grown, inlined, pop, push
from queuesim.resources import routers

if TYPE_CHECKING:
    from queuesim.kernels.hooks.building import Hooks

_RANDOM_FREE, _LOWEST_FREE, _RANDOM_ANY, _SHORTEST, _ROUND_ROBIN, _BY_HOOK = range(6)
RULES: Sequence[type[routers.Router]] = (
    routers.RandomFree,
    routers.LowestFree,
    routers.RandomAny,
    routers.ShortestQueue,
    routers.RoundRobin,
)


class SeparateKernel:
    """Mirrors `SeparateServers`. With a `supply`, each server draws its own service lengths.

    A binary tree over the servers finds the k-th free one, or the least busy one, in O(log n).
    """

    def __init__(
        self,
        servers: int,
        router: routers.Router,
        waiting_room: float = math.inf,
        supply: Supply | None = None,
        hooks: Hooks | None = None,
    ) -> None:
        rule, leaves = _BY_HOOK if hooks else RULES.index(type(router)), 1 << (servers - 1).bit_length()
        self._rules = (rule, servers, float(waiting_room), leaves)
        self._supply = supply
        self._counts = np.zeros(4, np.int64)
        self._due, self._where = np.zeros(0), np.zeros(0, np.int64)
        self._at, self._last = np.zeros(servers, np.int64), np.zeros((servers, 2))
        self._tree = np.full(2 * leaves, 1 << 62 if rule == _SHORTEST else 0)
        _plant(self._tree, rule, leaves, servers)
        self._hooks, self._stage = hooks, Stage(self._at)
        if hooks:
            hooks.install(self._stage.m)

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        total, present, supply = length(columns), int(self._counts[0]), self._supply
        self._due, self._where = grown(self._due, present + total), grown(self._where, present + total)
        none = np.zeros(0, np.int64)
        stock = (supply.law_of, supply.values, supply.taken) if supply else (none, np.zeros((0, 0)), none)
        instant = -1.0
        while first < total:
            first, instant = _advance(
                *fates(columns, "arrival", "draw", "size"),
                first,
                instant,
                self._rules,
                self._counts,
                self._due,
                self._where,
                self._at,
                self._last,
                self._tree,
                *stock,
                self._stage.machine,
            )
            if self._hooks:
                self._hooks.check(self._stage.m)
            if supply:
                supply.restock()
        return total


@inlined
def _update(tree: Array, rule: int, node: int, present: int) -> None:
    """Record a server's count in its leaf, and bring the minima or the counts of free servers up to date."""
    if rule == _SHORTEST:
        tree[node] = present
        while node > 1:
            node >>= 1
            tree[node] = min(tree[2 * node], tree[2 * node + 1])
    elif rule <= _LOWEST_FREE:
        change = (present == 0) - tree[node]
        while node:
            tree[node] += change
            node >>= 1


@compiled
def _plant(tree: Array, rule: int, leaves: int, servers: int) -> None:
    for server in range(servers):
        _update(tree, rule, leaves + server, 0)


@compiled
def _advance(
    arrival: Array,
    draw: Array,
    size: Array,
    service: Array,
    start: Array,
    departure: Array,
    server: Array,
    coming: int,
    instant: float,
    rules: tuple[int, int, float, int],
    counts: Array,
    due: Array,
    where: Array,
    at: Array,
    last: Array,
    tree: Array,
    law_of: Array,
    stock: Array,
    taken: Array,
    machine: Array,
) -> tuple[int, float]:
    """Runs to the end of the block, or until some server's stock of lengths is used up."""
    rule, servers, waiting_room, leaves = rules
    present, routed, busy, serving = counts  # `serving` is `busy` without the batch that is coming in
    stocked = True
    while stocked and coming < len(arrival):
        now = arrival[coming]
        while present and due[0] <= now and now != instant:
            chosen = where[0]
            pop(due, where, present)
            present -= 1
            at[chosen] -= 1
            busy -= at[chosen] == 0
            _update(tree, rule, leaves + chosen, at[chosen])
        if now != instant:
            instant, serving = now, busy
        node = 1
        if rule == _BY_HOOK:
            chosen = -1
            if present < servers * (waiting_room + 1):
                chosen = route(machine[0], now, draw[coming], size[coming], service[coming], present, serving, routed)
        elif rule == _RANDOM_ANY:
            chosen = int(draw[coming] * servers)
        elif rule == _ROUND_ROBIN:
            chosen = routed % servers
        elif rule == _SHORTEST:
            while node < leaves:
                node = 2 * node + (tree[2 * node + 1] < tree[2 * node])
            chosen = node - leaves
        elif tree[1]:
            rank = int(draw[coming] * tree[1]) if rule == _RANDOM_FREE else 0
            while node < leaves:
                right = rank >= tree[2 * node]
                rank -= right * tree[2 * node]
                node = 2 * node + right
            chosen = node - leaves
        else:
            chosen = -1
        routed += present < servers * (waiting_room + 1)  # A full system does not ask the router.
        if chosen >= 0 and at[chosen] <= waiting_room:
            if len(law_of):
                law = law_of[chosen]
                service[coming] = stock[law, taken[law]]
                taken[law] += 1
                stocked = taken[law] < stock.shape[1]
            begin, error = (last[chosen, 0], last[chosen, 1]) if at[chosen] else (now, 0.0)
            work = service[coming] + error
            end = begin + work
            start[coming], departure[coming], server[coming] = begin, end, chosen
            last[chosen, 0], last[chosen, 1] = end, work - (end - begin)
            push(due, where, present, end * EARLY, chosen)
            present += 1
            busy += at[chosen] == 0
            at[chosen] += 1
            _update(tree, rule, leaves + chosen, at[chosen])
        else:
            start[coming], departure[coming], server[coming] = np.nan, np.nan, -1
        coming += 1
    counts[0], counts[1], counts[2], counts[3] = present, routed, busy, serving
    return coming, instant
