"""Customers who may give up, at exponential servers in order of arrival.

The offered wait V is the time that a customer would wait if it never gave up. It is served if V is within its
patience. For one who finds every server busy and j waiting, V has a density in proportion to H(v)^j exp(-pace v).
H(v) is the mean of min(patience, v), and the pace is the rate at which the busy servers end services.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import Chances, Delays, Tails, TimeLaw, gauss, halved, progress
from queuesim_models.waiting.queue import Queue

_MOST_WAITING = 300_000
_MOST_WORK = 5e9
_UNDERFLOW = 750


def fates(queue: Queue, count: int) -> tuple[Array, Array]:
    """The chances of being served and of giving up, on finding 0, 1, ... waiting."""
    if not queue.patience or not count:
        return np.ones(count), np.zeros(count)
    if not queue.patience.is_exponential:
        return OfferedWait(queue, count).fates()
    services, place = queue.servers / queue.service.mean * queue.patience.mean, np.arange(1, count + 1)
    return services / (services + place), place / (services + place)


def delays_with_patience(queue: Queue, at_once: float, behind: Array) -> Delays:
    """`behind[j]` is the chance of finding every server busy and j waiting."""
    assert queue.patience
    tails, mean = Tails(queue.patience), queue.service.mean
    split = cache(lambda: OfferedWait(queue, len(behind)).splitter(behind))
    is_erlang_a = queue.patience.is_exponential

    def waits(time: float) -> Sequence[float]:
        return _erlang_a(queue, behind, time) if is_erlang_a else split()(time)[:3].tolist()

    def wait(time: float) -> Chances:
        within, beyond, _ = waits(time)
        gone, stays = tails.cdf(np.array([time]))[0], tails.sf(np.array([time]))[0]
        return Chances(at_once + within + beyond * gone, beyond * stays)

    def answered(time: float) -> Chances:
        share = at_once + waits(time)[2]
        return Chances(share, 1 - share)

    def sojourn(time: float) -> Chances:
        return Chances.of_tail(wait(time).beyond + at_once * math.exp(-time / mean) + split()(time)[3])

    typical = min(mean, queue.patience.mean)
    return Delays(TimeLaw(wait, typical), TimeLaw(sojourn, mean), answered=TimeLaw(answered, typical))


def _erlang_a(queue: Queue, behind: Array, time: float) -> tuple[float, ...]:
    """The first three of `OfferedWait.splitter`. With exponential patience, exp(-V / patience) has a beta law."""
    from scipy.special import betainc, betaincc

    assert queue.patience
    ahead = np.flatnonzero(behind)
    shares, served = behind[ahead], fates(queue, len(behind))[0][ahead]
    services, span = queue.servers / queue.service.mean * queue.patience.mean, time / queue.patience.mean
    if span < 1:  # The beta law is taken from whichever end keeps the digits.
        at = -math.expm1(-span)
        within, beyond = betainc(ahead + 1, services, at), betaincc(ahead + 1, services, at)
        in_time = betainc(ahead + 1, services + 1, at)
    else:
        at = math.exp(-span)
        within, beyond = betaincc(services, ahead + 1, at), betainc(services, ahead + 1, at)
        in_time = betaincc(services + 1, ahead + 1, at)
    return shares @ within, shares @ beyond, shares * served @ in_time


class OfferedWait:
    """Gauss points on which the density of V is integrated, for each number of waiting customers below `count`."""

    def __init__(self, queue: Queue, count: int) -> None:
        assert queue.patience
        if count > _MOST_WAITING:
            raise NoExactSolution(
                f"with this patience the solver takes up to {_MOST_WAITING:,} waiting. Use simulate()."
            )
        self._tails, self._count = Tails(queue.patience), count
        self._mean, self._pace = queue.service.mean, queue.servers / queue.service.mean
        self._edges = self._cells()
        self._times, self._weights = (part.ravel() for part in gauss(self._edges[:-1], self._edges[1:], 10))
        self._log_heights = self._log_height(self._times)

    def fates(self) -> tuple[Array, Array]:
        """The chances of being served and of giving up."""
        tails = np.column_stack([self._tails.sf(self._times), self._tails.cdf(self._times)])
        served, gives_up = np.concatenate([shares @ tails[near] for _, near, shares, _ in self._laws()]).T
        return served, gives_up

    def splitter(self, behind: Array) -> Callable[[float], Array]:
        """A function of a time t, which gives four chances for a customer who finds all servers busy.

        They are that V <= t, that V > t, that its service has begun by t, and that it is under way at t.
        """
        mass, log_totals = np.zeros(len(self._times)), np.zeros(self._count)
        for ahead, near, shares, log_total in self._laws():
            mass[near] += behind[ahead] @ shares
            log_totals[ahead] = log_total
        starts, ahead = mass * self._tails.sf(self._times), np.flatnonzero(behind)

        def sums(time: float, times: Array, mass: Array, starts: Array) -> Array:
            early = times <= time
            still = starts[early] @ np.exp((times[early] - time) / self._mean)
            return np.array([mass[early].sum(), mass[~early].sum(), starts[early].sum(), still])

        def split(time: float) -> Array:
            cell = int(np.searchsorted(self._edges, time)) - 1
            if not 0 <= cell < len(self._edges) - 1:
                return sums(time, self._times, mass, starts)
            cuts = np.array([self._edges[cell], time, self._edges[cell + 1]])
            times, weights = (part.ravel() for part in gauss(cuts[:-1], cuts[1:], 10))
            logs = self._logs(ahead, times, self._log_height(times)) - log_totals[ahead, None]
            own, others = behind[ahead] @ np.exp(logs) * weights, np.arange(len(mass)) // 10 != cell
            rest = sums(time, self._times[others], mass[others], starts[others])
            return rest + sums(time, times, own, own * self._tails.sf(times))

        return split

    def _log_height(self, times: Array) -> Array:
        return np.log(np.maximum(self._tails.capped_mean(times), 1e-300))

    def _logs(self, ahead: Array, times: Array, log_heights: Array) -> Array:
        """The logarithm of the density but for a constant, with a row for each number ahead."""
        return ahead[:, None] * log_heights - self._pace * times

    def _cells(self) -> Array:
        """Edges between which every density is smooth, and changes little wherever it has not underflowed."""
        count, pace = self._count, self._pace
        end = (count + 39 * count**0.5 + _UNDERFLOW) / pace
        even = np.linspace(0, end, math.ceil(end / self._mean / 4) + 1)  # The chance of a service's end is smooth too.
        edges = np.unique(np.concatenate([self._tails.edges, np.geomspace(1e-14 / pace, end, 200), even]))
        edges = edges[edges <= end]
        if len(edges) * 10.0 * count > _MOST_WORK:
            raise NoExactSolution("the queue is too long for a patience with so many values. Use simulate().")
        probes = np.unique(np.minimum(np.arange(count**0.5 + 1) ** 2, count - 1))
        peaks = self._logs(probes, edges, self._log_height(edges)).max(axis=1, keepdims=True)

        def too_wide(left: Array, right: Array) -> Array:
            low, middle, high = (
                self._logs(probes, at, self._log_height(at)) for at in (left, (left + right) / 2, right)
            )
            matters = high + pace * (right - left) > peaks - _UNDERFLOW
            return (matters & (abs(middle - low) + abs(high - middle) > 8)).any(axis=0) & (left > 0)

        return halved("the offered wait", edges, too_wide)

    def _laws(self) -> Iterator[tuple[Array, slice, Array, Array]]:
        """Some numbers ahead, the points that matter to them, their chances, and the logarithms of the constants."""
        with progress("Integrating the offered wait") as update:
            for ahead in np.array_split(np.arange(self._count), 1 + self._count // 64):
                ends = self._logs(ahead[[0, -1]], self._times, self._log_heights)
                matter = np.flatnonzero((ends > ends.max(axis=1, keepdims=True) - _UNDERFLOW).any(axis=0))
                near = slice(matter[0], matter[-1] + 1)
                logs = self._logs(ahead, self._times[near], self._log_heights[near])
                peaks = logs.max(axis=1, keepdims=True)
                shares = np.exp(logs - peaks) * self._weights[near]
                totals = shares.sum(axis=1, keepdims=True)
                yield ahead, near, shares / totals, (peaks + np.log(totals)).ravel()
                update(ahead[-1] / self._count)
