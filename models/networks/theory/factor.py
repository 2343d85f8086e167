"""One node's factor in a product form. Everything is held as a logarithm, and nothing is ever subtracted."""

from __future__ import annotations

import math

import numpy as np

from queuesim.authoring import Array, limits

NEGLIGIBLE = 1e-20  # The law of the number present is listed until it falls below this.
_BLOCK = 256


class Factor:
    """The weight of t customers at a node is 1 / (min(1, m) min(2, m) ... min(t, m)), times their work.

    A shared processor has m = 1, and a delay has m = infinity. The customers of open classes are summed out, which
    leaves a weight for each number k of the closed groups' jobs.

    Args:
        servers: m.
        load: the work of the open classes in a unit of time.
        demands: the work of one cycle of each closed group.
        most: the greatest k.

    Attributes:
        logs: the logarithm of the weight of each k.
        at_once, waiting: for each k, the chances that t is below m, and that it is not.
        ahead: for each k, the mean of max(t - m + 1, 0), which is the services that a newcomer has to wait for.
    """

    def __init__(self, servers: float, load: float, demands: Array, most: int) -> None:
        from scipy.special import gammaln, xlogy

        self.servers, self.load, self.demands, self.most = servers, load, demands, most
        factorials = gammaln(np.arange(most + 1) + 1)
        below, above, excess = np.full((3, most + 1), -np.inf)
        if math.isinf(servers):
            below = load - factorials
        else:
            others = np.arange(int(servers) + 1)
            poisson = xlogy(others, load) - gammaln(others + 1)
            count = min(int(servers), most + 1)
            below[:count] = np.logaddexp.accumulate(poisson[:-1])[::-1][:count] - factorials[:count]
            above[: count + 1] = poisson[::-1][: min(count, most) + 1] - factorials[: count + 1]
            step, scale = np.array([-math.log(servers - load)]), -math.log1p(-load / servers)
            above = geometric(above, step) + scale
            excess = geometric(above.copy(), step) + scale
        self.logs = np.logaddexp(below, above)
        self.at_once, self.waiting, self.ahead = (np.exp(part - self.logs) for part in (below, above, excess))

    def levels(self, jobs: Array, count: int | None = None) -> Array:
        """The law of the number of all customers, from that of the closed `jobs`. By default, while it counts."""
        if not self.load:
            return trimmed(jobs) if count is None else np.append(jobs, np.zeros(count))[:count]
        if count is not None:
            return self._levels(jobs, np.arange(count))
        levels, past = np.zeros(0), len(trimmed(jobs)) + self.load
        while len(levels) < limits.REPORTED_LEVELS and (len(levels) <= past or levels[-1] > NEGLIGIBLE):
            levels = np.append(levels, self._levels(jobs, len(levels) + np.arange(_BLOCK)))
        return trimmed(levels)

    def _levels(self, jobs: Array, totals: Array) -> Array:
        from scipy.special import gammaln, xlogy

        closed = np.flatnonzero(jobs[: totals[-1] + 1])[:, None]
        others, busy = np.maximum(totals - closed, 0), np.minimum(totals, self.servers)
        rates = gammaln(busy + 1) + xlogy(totals - busy, np.maximum(busy, 1))
        orders = gammaln(totals + 1) - gammaln(closed + 1) - gammaln(others + 1)
        logs = np.log(jobs[closed]) - self.logs[closed] + orders + xlogy(others, self.load) - rates
        return np.exp(np.where(totals >= closed, logs, -np.inf)).sum(axis=0)


def trimmed(levels: Array) -> Array:
    """A law without its negligible tail."""
    return levels[: np.flatnonzero(levels > NEGLIGIBLE).max(initial=0) + 1]


def geometric(logs: Array, steps: Array) -> Array:
    """Turn x into y, where y[n] = x[n] + the sum over the axes r of exp(steps[r]) y[n less 1 along r], in place."""
    if logs.ndim > 1:
        for index, row in enumerate(logs):
            if index and steps[0] > -np.inf:
                np.logaddexp(row, logs[index - 1] + steps[0], out=row)
            geometric(row, steps[1:])
    elif steps[0] > -np.inf:
        slope = steps[0] * np.arange(len(logs))
        logs[:] = np.logaddexp.accumulate(logs - slope) + slope
    return logs
