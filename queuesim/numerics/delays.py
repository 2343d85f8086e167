"""The laws of a wait and a sojourn, from which any service level and any quantile follow."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from queuesim.basics.errors import NoExactSolution

ACCURACY = 1e-6
_ROUNDING = 1e-12  # A level that a law meets exactly on paper, as at an atom, counts as met.


class Chances(NamedTuple):
    """The two tails of a time X at one value t. The smaller has all its digits, but for the `error`.

    Attributes:
        within: P(X <= t).
        beyond: P(X > t).
        error: The absolute error of the method, from which a lookup knows when to refuse. By default there is none.
    """

    within: float
    beyond: float
    error: float = 0.0

    @classmethod
    def of_tail(cls, beyond: float, error: float = 0.0) -> Chances:
        """From P(X > t) alone, so that P(X <= t) is no better than a difference."""
        return cls(1 - beyond, beyond, error + (1e-15 if 0.5 < beyond < 1 else 0.0))


class TimeLaw(NamedTuple):
    """The law of a time, such as a wait.

    Attributes:
        chances: A function that gives the `Chances` at any t >= 0.
        typical: A positive time of about the right size, at which the search for a quantile begins.
    """

    chances: Callable[[float], Chances]
    typical: float

    def cdf(self, time: float) -> float:
        """P(X <= time)."""
        within, _, error = self.chances(time)
        if not error <= ACCURACY * within:
            raise NoExactSolution(f"the law could not be worked out to 1e-6 at the time {time:g}. Use simulate().")
        return min(float(within), 1.0)

    def quantile(self, level: float) -> float:
        """The least time that is not exceeded with a chance of at least `level`."""
        from scipy.optimize import brentq

        def surplus(time: float, doubt: int = 0) -> float:
            within, beyond, error = self.chances(time)
            met = within - level if level < 0.5 else 1 - level - beyond
            return met + doubt * error + _ROUNDING * min(level, 1 - level)

        low = high = 0.0
        while surplus(high) < 0 and high < 1e100 * self.typical:
            low, high = high, 3 * high if high else self.typical
        if surplus(high) >= 0:
            time = brentq(surplus, low, high, xtol=1e-15 * self.typical, rtol=1e-14, maxiter=500) if high else 0.0
            step = max(ACCURACY * time, _ROUNDING * self.typical) if time else 0.0
            if surplus(time + step, -1) >= 0 and (time <= step or surplus(time - step, 1) < 0):
                return float(f"{time:.13g}")  # An atom at 3 is then 3, and not its neighbour.
        raise NoExactSolution(f"the law could not be worked out to 1e-6 at the level {level:.15g}. Use simulate().")


class Delays(NamedTuple):
    """What is known of the delays of some customers: all of them, a class, or the visitors of a node.

    Attributes:
        wait: The law of the wait of the admitted, or None if it is not known. One who abandons counts with the time
            that it waited.
        sojourn: The same for their whole stay.
        admitted: The share of the arrivals that is not lost. By default nobody is.
        answered: Where some abandon, the law of the wait with theirs taken as infinite. By default it is `wait`.
        missing: Why a law is None, for the error that a lookup raises.
    """

    wait: TimeLaw | None = None
    sojourn: TimeLaw | None = None
    admitted: float = 1.0
    answered: TimeLaw | None = None
    missing: str = ""

    def law(self, name: str) -> TimeLaw:
        """The law `wait`, `sojourn` or `answered`, or an error with the reason that it is missing."""
        if (law := getattr(self, name)) is None:
            raise NoExactSolution(self.missing or "its law is not known for this system. Use simulate().")
        return law

    def measure(self, stem: str, number: float) -> float:
        """The value of `service_level`, `wait_quantile` or `sojourn_quantile` at this time or level."""
        if stem == "service_level":
            return float(self.admitted * (self.answered or self.law("wait")).cdf(number))
        return self.law(stem.removesuffix("_quantile")).quantile(number)
