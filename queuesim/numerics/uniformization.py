"""How the probabilities of a Markov chain move over a stretch of time, by uniformization.

Let the chain jump at the events of a Poisson process of a high enough `pace`, where some jumps lead nowhere. If z[m]
are the probabilities after m jumps, then p(t) is the sum of Poisson(m; pace * t) * z[m]. No term is negative, so
small probabilities keep their digits.

That sum is the Taylor series of exp(pace * t) * p(t). It therefore also serves where some of the transitions have a
rate that is a polynomial in time: the power t ** j then makes z[m + 1] depend on z[m - j].
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from queuesim.basics.checks import Array

_FEWEST_JUMPS = 40  # where a rate varies, so that the series does not ask about times far beyond the stretch
_DENSE_WORK = 25_000  # Up to so many multiplications, a dense product is quicker than the call of a sparse one.
_ONE = np.ones(1)


def terms_for(jumps: float) -> int:
    """The number of terms after which a Poisson law with this mean has less than 1e-20 left."""
    return math.ceil(jumps + 9.5 * math.sqrt(jumps)) + 16


class Course:
    """The solution of p' = (generator + rate(t) * driven) p from `start`, for times up to `duration`.

    Args:
        generator: A sparse matrix whose entry (i, j) is the rate from state j to state i.
        start: The probabilities at time 0, as a vector, or without `driven` as a matrix with one in each column.
        duration: The length of the stretch of time.
        driven: The same as `generator`, for the transitions whose rate varies. By default there are none.
        rate: The terms of a polynomial in t / duration, which by default is 1. It should vary by only a few events
            over the stretch.
    """

    def __init__(self, generator: Any, start: Array, duration: float, driven: Any = None, rate: Array = _ONE) -> None:
        from scipy import sparse

        steady = generator if driven is None else generator + rate[0] * driven
        jumps = float(-steady.diagonal().min(initial=0.0)) * duration
        jumps = max(jumps, 1e-3) if len(rate) == 1 else max(1.1 * jumps, _FEWEST_JUMPS)
        self.duration, self.pace = duration, jumps / duration
        jump = steady / self.pace + sparse.eye_array(len(start), format="csr")
        if len(start) * start.size <= _DENSE_WORK:
            jump, driven = jump.toarray(), None if driven is None else driven.toarray()
        self._counts = np.arange(terms_for(jumps) + 4 * (len(rate) - 1))
        self._after = after = np.empty((len(self._counts), *start.shape))
        after[0] = start
        if len(rate) == 1:
            for count in range(1, len(after)):
                after[count] = jump @ after[count - 1]
            return
        # Row m weighs z[m - 1], z[m - 2], ... by rate[j] * m! / (m - j)! / jumps ** j.
        weights = np.cumprod((self._counts[:, None] - np.arange(len(rate) - 1)) / jumps, axis=1) * rate[1:] / self.pace
        for count in range(len(after) - 1):
            back = min(count, len(rate) - 1)
            earlier = weights[count, :back][::-1] @ after[count - back : count]
            after[count + 1] = jump @ after[count] + driven @ earlier

    @property
    def size(self) -> int:
        """The number of values that were worked out."""
        return self._after.size

    def at(self, times: Array) -> Array:
        """From one starting vector, a column for each time. From several, each column at its own time."""
        from scipy.special import gammaln, xlogy

        counts, means = self._counts[:, None], self.pace * np.asarray(times)
        chances = np.exp(xlogy(counts, means) - means - gammaln(counts + 1))
        chances /= chances.sum(axis=0)
        found = self._after.T @ chances if self._after.ndim == 2 else np.einsum("msc,mc->sc", self._after, chances)
        return np.maximum(found, 0.0)

    def end(self) -> Array:
        """The probabilities after the whole duration."""
        return self.at(np.array([self.duration]))[:, 0]

    def integral(self, weight: Array = _ONE) -> Array:
        """The integral of weight(t) * p(t) over the duration, where `weight` is a polynomial in t / duration."""
        from scipy.special import pdtrc

        jumps, rising, shares = self.pace * self.duration, np.ones(len(self._counts)), np.zeros(len(self._counts))
        for power, term in enumerate(weight):
            shares += term * rising * pdtrc(self._counts + power, jumps)
            rising = rising * (self._counts + power + 1) / jumps
        return np.maximum(shares @ self._after / self.pace, 0.0)
