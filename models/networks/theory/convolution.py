"""Buzen's convolution, for several closed groups and nodes with many servers.

A table has an entry for each number of jobs of each group: the logarithm of their total weight at some nodes. Mean
value analysis finds the chance of an empty node by a subtraction, and so loses every digit at a busy node with many
servers. Here each node is set against the table of all the others, so that positive terms are all that is ever added.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import progress
from queuesim_models.networks.theory.factor import Factor, geometric

MOST_POPULATIONS = 2_000_000
MOST_TERMS = 1_000_000_000
_CALL = 200  # the cost of a call of numpy, in terms


class Jobs(NamedTuple):
    """The law of the number of closed jobs at a node: over time, and as a job of each group finds it."""

    present: Array
    found: list[Array]


def check_populations(populations: list[int]) -> None:
    """Refuse populations whose tables would be too large."""
    if math.prod(population + 1 for population in populations) > MOST_POPULATIONS:
        raise NoExactSolution(
            f"the populations, each plus 1, multiply to more than {MOST_POPULATIONS:,}, which is the limit for the "
            "product form. Use simulate()."
        )


def convolve(factors: list[Factor], populations: list[int]) -> tuple[Array, list[Jobs]]:
    """The rate of each group's cycles, and the jobs at each node."""
    tables = _Tables(populations)
    order = sorted(factors, key=lambda factor: -_passes(factor))
    tables.check_work(order)
    solved: dict[Factor, Jobs] = {}
    with progress("Adding up the product form") as update:
        for factor, others in tables.without_each(order):
            cycles, solved[factor] = tables.jobs_at(factor, others)
            update(len(solved) / len(order))
    return cycles, [solved[factor] for factor in factors]


def _passes(factor: Factor) -> int:
    """How often a table is gone through to add this node to it."""
    return int(min(factor.servers, factor.most))


class _Tables:
    def __init__(self, populations: list[int]) -> None:
        self._shape = [population + 1 for population in populations]
        self._counts = np.indices(self._shape, sparse=True)
        self._totals: Array = np.sum(np.broadcast_arrays(*self._counts), axis=0)

    def check_work(self, order: list[Factor]) -> None:
        """Each node but the first is added once for each halving. Delays that are added together count as one."""
        size, depth = self._totals.size, 1 + math.log2(len(order))
        one_pass = len(self._shape) * (size + _CALL) + _CALL * size / self._shape[-1]
        passes = sum(_passes(factor) * (2 if math.isinf(factor.servers) else depth) for factor in order[1:])
        if passes * one_pass > MOST_TERMS:
            raise NoExactSolution(
                f"the product form of these populations and nodes has more than {MOST_TERMS:,} terms, which is the "
                "limit. Use simulate()."
            )

    def without_each(self, order: list[Factor]) -> Iterator[tuple[Factor, Array]]:
        """Each node with the table of all the others. The first node is never added to a table, but begins one."""
        nothing = np.where(self._totals == 0, 0.0, -np.inf)
        yield order[0], self._with(self._alone(order[1]), order[2:]) if len(order) > 1 else nothing
        yield from self._halves(order[1:], self._alone(order[0]))

    def _halves(self, factors: list[Factor], outside: Array) -> Iterator[tuple[Factor, Array]]:
        if len(factors) > 1:
            first, second = factors[: len(factors) // 2], factors[len(factors) // 2 :]
            yield from self._halves(first, self._with(outside, second))
            yield from self._halves(second, self._with(outside, first))
        elif factors:
            yield factors[0], outside

    def _with(self, table: Array, factors: list[Factor]) -> Array:
        queues = [factor for factor in factors if math.isfinite(factor.servers)]
        if delays := [factor.demands for factor in factors if math.isinf(factor.servers)]:
            queues.append(Factor(math.inf, 0.0, np.sum(delays, axis=0), int(self._totals.max())))
        for factor in queues:
            table = _added(table, factor)
        return table

    def _alone(self, factor: Factor) -> Array:
        from scipy.special import gammaln, xlogy

        by_total = factor.logs + gammaln(np.arange(factor.most + 1) + 1)
        by_group = (xlogy(count, demand) - gammaln(count + 1) for count, demand in zip(self._counts, factor.demands))
        return by_total[np.minimum(self._totals, factor.most)] + sum(by_group)

    def jobs_at(self, factor: Factor, others: Array) -> tuple[Array, Jobs]:
        """By the arrival theorem, a job finds the network as it would be without that job."""
        own, others = self._alone(factor), np.flip(others)

        def law(logs: Array, totals: Array) -> tuple[float, Array]:
            weights = np.bincount(totals.ravel(), np.exp(logs - logs.max()).ravel(), factor.most + 1)
            return logs.max() + math.log(weights.sum()), weights[: factor.most + 1] / weights.sum()

        whole, present = law(own + others, self._totals)
        less = [law(own[fewer] + others[more], self._totals[fewer]) for fewer, more in _shifts(own.ndim)]
        return np.exp([total - whole for total, _ in less]), Jobs(present, [found for _, found in less])


def _shifts(axes: int) -> list[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """For each axis, the index of a table without its last entries along it, and that without its first."""
    return [((*[slice(None)] * axis, slice(-1)), (*[slice(None)] * axis, slice(1, None))) for axis in range(axes)]


def _added(table: Array, factor: Factor) -> Array:
    """The table with one more node, by Horner's rule. Once all its servers are busy, the weights are geometric."""
    with np.errstate(divide="ignore"):
        steps = np.log(factor.demands)
    top = int(min(factor.servers - 1, factor.most))
    total = table + factor.logs[top]
    if top < factor.most:
        geometric(total, steps - math.log(factor.servers - factor.load))
    shifts = [(step, *shift) for step, shift in zip(steps, _shifts(table.ndim)) if step > -np.inf]
    for jobs in reversed(range(top)):
        total, later = table + factor.logs[jobs], total
        for step, fewer, more in shifts:
            np.logaddexp(total[more], later[fewer] + step, out=total[more])
    return total
