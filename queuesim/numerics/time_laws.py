"""The laws of waits and sojourns that many queues share."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from queuesim.basics.checks import Array
from queuesim.inputs.distribution import Distribution
from queuesim.numerics.counts import at_least
from queuesim.numerics.delays import Chances, Delays, TimeLaw
from queuesim.numerics.tails import Tails

#: The law of a time that is always 0.
NO_WAIT = TimeLaw(lambda time: Chances(1.0, 0.0), 1.0)


def on_demand(make: Callable[[], TimeLaw], typical: float) -> TimeLaw:
    """A law that is made only when it is first asked, so that `exact()` neither pays for it nor fails by it."""
    made = cache(make)
    return TimeLaw(lambda time: made().chances(time), typical)


def delays_on_demand(make: Callable[[], Delays], typical: float) -> Delays:
    """The same for the two laws of customers who are all admitted and served."""
    made = cache(make)
    return Delays(on_demand(lambda: made().law("wait"), typical), on_demand(lambda: made().law("sojourn"), typical))


def time_law(law: Distribution) -> TimeLaw:
    """A distribution as the law of a time, such as that of a stay with no wait."""
    tails = cache(lambda: Tails(law))

    def chances(time: float) -> Chances:
        at = np.array([time])
        return Chances(tails().cdf(at)[0], tails().sf(at)[0])

    return TimeLaw(chances, law.mean or 1.0)


def stages_law(counts: Array, rate: float) -> TimeLaw:
    """A time of k exponential stages with this rate, where k has the table `counts`. No stages take no time."""
    within, beyond = np.cumsum(counts), np.append(at_least(counts)[1:], 0.0)

    def chances(time: float) -> Chances:
        from scipy.special import gammainc

        first, poisson = poisson_table(rate * time, len(counts))
        span, all_done = slice(first, first + len(poisson)), gammainc(len(counts), rate * time)
        return Chances(poisson @ within[span] + all_done, poisson @ beyond[span])

    return TimeLaw(chances, (beyond.sum() or 1.0) / rate)


def poisson_table(mean: float, end: float = math.inf) -> tuple[int, Array]:
    """The first count that does not underflow, and the probabilities from it on, of the counts below `end`."""
    from scipy.special import gammaln, xlogy

    first, last = (int(min(max(count, 0), end)) for count in (mean - 39 * mean**0.5, mean + 39 * mean**0.5 + 250))
    counts = np.arange(first, last)
    return first, np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))


def inverted(transform: Callable[[Array], Array], typical: float, at_zero: float = 0.0) -> TimeLaw:
    """A time that is 0 with the chance `at_zero`, and otherwise has this Laplace transform.

    Talbot's contour needs a transform whose singularities all lie on the negative real axis, as with exponential
    times. Two contours are compared for the error.
    """

    def tail(time: float, count: int) -> float:
        angles = np.arange(1, count) * np.pi / count
        cot = 1 / np.tan(angles)
        path = 0.4 * count * np.append(1, angles * (cot + 1j))
        slopes = np.append(0.5, 1 + 1j * (angles * (1 + cot**2) - cot))
        return 0.4 * float((np.exp(path) * slopes * (1 - transform(path / time)) / path).real.sum())

    def chances(time: float) -> Chances:
        if not time:
            return Chances(at_zero, 1 - at_zero)
        best, rougher = tail(time, 22), tail(time, 19)
        return Chances.of_tail((1 - at_zero) * best, (1 - at_zero) * (abs(best - rougher) + 1e-12))

    return TimeLaw(chances, typical)


def mixed(shares: list[float], laws: list[TimeLaw]) -> TimeLaw:
    """A time that follows each of the laws with its share."""

    def chances(time: float) -> Chances:
        return Chances(*np.array(shares) @ np.array([law.chances(time) for law in laws]))

    return TimeLaw(chances, sum(share * law.typical for share, law in zip(shares, laws)))


def exponential_delays(at_once: float, waiting: float, decay: float, service_mean: float) -> Delays:
    """The delays of M/M/n and G/M/n in order of arrival, and so of a node in a Jackson network.

    Args:
        at_once: The chance of no wait.
        waiting: The chance of a wait. Both are given, so that the smaller has its digits.
        decay: The rate of a wait, which is exponential. In M/M/n it is n / `service_mean` less the arrival rate.
        service_mean: The mean of a service, which is exponential too.
    """
    from scipy.special import exprel

    slow, fast = sorted((decay, 1 / service_mean))

    def wait(time: float) -> Chances:
        return Chances(at_once - waiting * math.expm1(-decay * time), waiting * math.exp(-decay * time))

    def sojourn(time: float) -> Chances:
        both = math.exp(-slow * time) * (1 + slow * time * exprel((slow - fast) * time))
        return Chances.of_tail(at_once * math.exp(-time / service_mean) + waiting * both)

    return Delays(TimeLaw(wait, 1 / decay), TimeLaw(sojourn, service_mean + waiting / decay))
