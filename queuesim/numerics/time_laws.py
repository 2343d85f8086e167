"""The laws of waits and sojourns that many queues share."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.inputs.distribution import Distribution
from queuesim.numerics.counts import at_least
from queuesim.numerics.delays import Chances, Delays, TimeLaw

NO_WAIT = TimeLaw(lambda time: Chances(1.0, 0.0), 1.0)


def time_law(law: Distribution) -> TimeLaw:
    """A distribution as the law of a time, such as that of a stay with no wait."""

    def chances(time: float) -> Chances:
        if (atoms := law.atoms()) is not None:
            return table_law(*atoms).chances(time)
        return Chances(float(law.cdf(np.array([time]))[0]), float(law.sf(np.array([time]))[0]))

    return TimeLaw(chances, law.mean or 1.0)


def table_law(values: Array, probabilities: Array, error: float = 0.0) -> TimeLaw:
    """A time that takes only these increasing values."""
    within, beyond = np.append(0.0, np.cumsum(probabilities)), np.append(at_least(probabilities), 0.0)

    def chances(time: float) -> Chances:
        reached = np.searchsorted(values, time * (1 + TIE), side="right")
        return Chances(within[reached], beyond[reached], error if reached else 0.0)

    return TimeLaw(chances, float(values @ probabilities) or 1.0)


def mixed(shares: list[float], laws: list[TimeLaw]) -> TimeLaw:
    """A time that follows each of the laws with its share."""

    def chances(time: float) -> Chances:
        return Chances(*np.array(shares) @ np.array([law.chances(time) for law in laws]))

    return TimeLaw(chances, sum(share * law.typical for share, law in zip(shares, laws)))


def exponential_delays(at_once: float, waiting: float, decay: float, service_mean: float) -> Delays:
    """The delays of M/M/n and G/M/n in order of arrival, and so of a node in a Jackson network.

    Args:
        at_once, waiting: the chances of no wait and of a wait. Both are given, so that the smaller has its digits.
        decay: the rate of a wait, which is exponential. In M/M/n it is n / `service_mean` less the arrival rate.
    """
    from scipy.special import exprel

    slow, fast = sorted((decay, 1 / service_mean))

    def wait(time: float) -> Chances:
        return Chances(at_once - waiting * math.expm1(-decay * time), waiting * math.exp(-decay * time))

    def sojourn(time: float) -> Chances:
        both = math.exp(-slow * time) * (1 + slow * time * exprel((slow - fast) * time))
        return Chances.of_tail(at_once * math.exp(-time / service_mean) + waiting * both)

    return Delays(TimeLaw(wait, 1 / decay), TimeLaw(sojourn, service_mean + waiting / decay))
