"""The laws of the wait and the sojourn in M/G/1, in order of arrival.

The Pollaczek-Khinchine formula says that G(t) = P(wait > t) solves a renewal equation:

    G(t) = rate * E[max(S - t, 0)] + rate * the integral of G(t - x) P(S > x) over x from 0 to t.

It is solved with G taken as linear between the points of a grid. The error of order h^2 is extrapolated away, and
what is left is estimated from a coarser grid. Unlike an inversion of the transform, this is not upset by atoms.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from queuesim import Exact
from queuesim.authoring import Array
from queuesim.numerics import Chances, Delays, Tails, TimeLaw, delays_on_demand, gauss, solve_long_renewal
from queuesim_models.waiting.embedded import solve_embedded
from queuesim_models.waiting.queue import Queue

_CELLS = (2**12, 2**15, 2**18)


def solve_general_service(queue: Queue) -> Exact:
    """Every measure of M/G/1, and the laws of delay."""
    solved = Exact(solve_embedded(queue))
    if not queue.load:
        return solved
    return solved.with_delays(delays_on_demand(lambda: _Delays(queue).laws(), queue.service.mean))


class _Delays:
    """The kinks of G come from the term (1 - load) * rate * E[max(S - t, 0)], so only the rest is interpolated."""

    def __init__(self, queue: Queue) -> None:
        self._rate, self._mean, self._load = queue.arrivals.customer_rate, queue.service.mean, queue.load
        self._tails, self._rests = Tails(queue.service), cache(self._solve)

    def laws(self) -> Delays:
        wait = TimeLaw(partial(self._chances, with_service=False), self._mean)
        sojourn = TimeLaw(partial(self._chances, with_service=True), self._mean)
        return Delays(wait, sojourn)

    def _chances(self, time: float, *, with_service: bool) -> Chances:
        """By the balance of crossings of the level t, P(sojourn > t) = G(t) - G'(t) / rate."""
        at = np.array([time])
        if not time:
            in_service = self._tails.sf(at)[0] if with_service else 0.0
            return Chances((1 - self._load) * (1 - in_service), self._load + (1 - self._load) * in_service)
        known = (1 - self._load) * self._rate * max(self._mean - self._tails.capped_mean(at)[0], 0.0)
        if with_service:
            known += (1 - self._load) * self._tails.sf(at)[0]
        horizon = self._mean * 4.0 ** math.ceil(math.log(time / self._mean, 4))
        for cells in _CELLS:
            near = np.clip(time + np.linspace(-8, 8, 17) * horizon / cells, 0, horizon)
            best, rougher = (
                rest(near) - with_service * rest(near, 1) / self._rate for rest in self._rests(horizon, cells)
            )
            beyond, error = known + best[8], abs(best - rougher).max()
            if error <= max(2e-8 * min(beyond, 1.001 - beyond), 1e-13):
                break
        return Chances.of_tail(beyond, error + 1e-14 * self._load / (1 - self._load))

    def _solve(self, horizon: float, cells: int) -> list[Callable[..., Array]]:
        """Two splines of the smooth part of G: from this grid and its half, and from its half and its quarter."""
        from scipy.interpolate import CubicSpline

        grid = np.linspace(0, horizon, cells + 1)
        cuts = np.union1d(grid, self._tails.edges[self._tails.edges < horizon])
        values, weights = (part.ravel() for part in gauss(cuts[:-1], cuts[1:], 6))
        weights = self._rate * weights * self._tails.sf(values)
        fine, middle, coarse = (
            self._on_grid(values / horizon * n, weights, n) for n in (cells, cells // 2, cells // 4)
        )
        return [
            CubicSpline(grid[::2], fine[::2] + (fine[::2] - middle) / 3),
            CubicSpline(grid[::4], middle[::2] + (middle[::2] - coarse) / 3),
        ]

    def _on_grid(self, places: Array, weights: Array, cells: int) -> Array:
        """`weights` integrate rate * P(S > x), at `places` that are measured in cells."""
        cell = np.minimum(places.astype(int), cells - 1)
        whole, far = (np.bincount(cell, own, cells + 1) for own in (weights, weights * (places - cell)))
        to_come = self._load - np.append(0.0, np.cumsum(whole[:-1]))
        tail = solve_long_renewal(to_come - self._load * (whole - far), whole - far + np.append(0.0, far[:-1]))
        return tail - (1 - self._load) * to_come
