"""Finds a node that cannot serve even the least that would reach it in a steady state."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from queuesim import Shifts, Stability
from queuesim.authoring import Array, RenewalProcess, capacity_for, most_servers
from queuesim_models.networks.theory.workload import Workload

_FULL = 1 - 1e-12


def overload(work: Workload) -> Stability | None:
    """The first such node along the routes, since it thins the flow to those after it."""
    if not (work.rates > 0).any():
        return None
    least = _LeastFlows(work)
    flows, loads = least.flows(), {}
    for name in work.at:
        load = work.load(name, flows)
        if load > 0 and (capacity := capacity_at(work, name, load)) and _is_over(work, name, load / capacity):
            loads[name] = load / capacity
    if not loads:
        return least.best_sharing() if "shortest" in work.rules else None
    name = max(loads, key=loads.__getitem__)
    comes_from: dict[str, set[str]] = {own: set() for own in work.at}
    for own, following in work.leads_to.items():
        for to in following:
            comes_from[to].add(own)
    while earlier := (reached_from(comes_from, {name}) - reached_from(work.leads_to, {name})) & loads.keys():
        name = max(sorted(earlier), key=loads.__getitem__)
    node = work.layout.nodes[name]
    server = "server at hand" if node.breakdowns or isinstance(node.servers, Shifts) else "server"
    what = "load" if math.isclose(work.load(name, flows), work.load(name)) else "least possible load"
    return Stability(loads[name], 1.0, f"the {what} per {server} at the node {name!r}")


def _is_over(work: Workload, name: str, load: float) -> bool:
    """A load of exactly 1 can be carried where nothing is random."""
    if abs(load - 1) > 1e-9:
        return load > 1
    if load < _FULL:
        return False
    steps = work.open_at(name)
    kinds = [work.layout.kinds[work.kinds[number]] for number in steps]
    if any(isinstance(kind.arrivals, RenewalProcess) and kind.arrivals.is_poisson for kind in kinds):
        return True
    return bool((work.second_moments[steps] > (1 + 1e-9) * work.means[steps] ** 2).any())


def capacity_at(work: Workload, name: str, load: float) -> float | None:
    """The mean number of a node's servers at hand, or None where that does not settle whether they carry `load`."""
    node, residual = work.layout.nodes[name], math.inf
    if isinstance(node.servers, Shifts) and not work.blocked_by[name]:
        timed = [number for number in work.at[name] if work.means[number]]
        residual = np.nan_to_num(work.second_moments[timed] / work.means[timed], nan=math.inf).max(initial=0.0)
    return None if work.is_delay(name) else capacity_for(load, node.servers, node.breakdowns, residual)


def loses_at(work: Workload, steps: list[int]) -> list[bool]:
    """For each step, whether some who are sent to it may not be served there."""
    entering = {number for entry in work.layout.entries for number in entry.steps}
    return [
        work.groups[number] < 0 and _surely_served(work, number, from_outside=number in entering) < 1
        for number in steps
    ]


def _surely_served(work: Workload, number: int, *, from_outside: bool) -> float:
    """The least share of those who are sent to a step that is served there."""
    name = work.layout.steps[number].node
    node = work.layout.nodes[name]
    if work.gives_up(number) or callable(node.balking):
        return 0.0
    if work.can_fill(name):
        may_not_fit = math.isfinite(node.memory) and (
            work.largest_size(name) > node.memory or name in work.leads_to[name]
        )
        if from_outside or may_not_fit or not node.blocks:
            return 0.0
    return 1 - max(node.balking or [0.0])


def reached_from(leads_to: Mapping[str, set[str]], starts: set[str]) -> set[str]:
    """These nodes, and all to which they lead."""
    found, new = set(starts), starts
    while new := {to for name in new for to in leads_to[name]} - found:
        found |= new
    return found


class _LeastFlows:
    """The balance of the open classes' flows, if all who might be lost are. `ShortestOf` is free to choose."""

    def __init__(self, work: Workload) -> None:
        from scipy import sparse

        layout, count = work.layout, len(work.layout.steps)
        self._work, self._entering = work, np.zeros(count)
        self._choices: list[tuple[int | None, float, list[tuple[int, float]]]] = []
        sources = [(None, rate, entry) for rate, entry in zip(work.rates.tolist(), layout.entries) if rate > 0]
        moves = sparse.dok_array((count, count))
        for step, rate, turn in sources + [(n, 0.0, layout.steps[n].then) for n in work.live if work.groups[n] < 0]:
            kept = [(to, _surely_served(work, to, from_outside=step is None)) for to in turn.steps]
            if turn.rule == "shortest" and len(set(turn.steps)) > 1:
                self._choices.append((step, rate, kept))
                continue
            for (to, share), chance in zip(kept, turn.chances):
                if step is None:
                    self._entering[to] += rate * chance * share
                else:
                    moves[to, step] += chance * share
        self._balance = sparse.eye_array(count, format="csc") - moves.tocsc()

    def flows(self) -> Array:
        """The least rate of each step, to which `ShortestOf` may send nobody."""
        from scipy.sparse.linalg import spsolve

        return np.atleast_1d(spsolve(self._balance, self._entering))

    def best_sharing(self) -> Stability | None:
        """An overload that no choice by `ShortestOf` can avoid, by a linear program that lowers the highest load.

        Its unknowns are the flows, the rate of each option of each choice, and that load.
        """
        from scipy import optimize, sparse

        work, count = self._work, len(self._entering)
        options = [(row, *option) for row, (_, _, kept) in enumerate(self._choices, count) for option in kept]
        equal = sparse.lil_array(self._balance)
        equal.resize((count + len(self._choices), count + len(options) + 1))
        for column, (row, to, share) in enumerate(options, count):
            equal[to, column], equal[row, column] = -share, 1.0
        for row, (step, _, _) in enumerate(self._choices, count):
            if step is not None:
                equal[row, step] = -1.0
        loads = sparse.lil_array((len(work.at), equal.shape[1]))
        for row, (name, node) in enumerate(work.layout.nodes.items()):
            most = most_servers(node.servers) * (node.breakdowns.availability if node.breakdowns else 1.0)
            for step in work.open_at(name):
                loads[row, step] = np.nan_to_num(work.means[step] / most, posinf=0.0) * work.rates[work.rates > 0].max()
            loads[row, -1] = -1.0
        given = np.append(self._entering, [rate for _, rate, _ in self._choices]) / work.rates[work.rates > 0].max()
        cost = np.append(np.zeros(equal.shape[1] - 1), 1.0)
        best = optimize.linprog(cost, loads, np.zeros(len(work.at)), equal, given)
        if not best.success:
            return None
        name = list(work.at)[np.argmin(best.ineqlin.marginals)]
        if not _is_over(work, name, best.fun):
            return None
        return Stability(
            best.fun, 1.0, f"the load per server at the node {name!r}, with the best that ShortestOf can do,"
        )
