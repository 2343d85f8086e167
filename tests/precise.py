"""Reference values in high precision, by methods that share nothing with the solvers."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest

import queuesim as qs


class Polygon(qs.Distribution):
    """A user's law with a density made of straight pieces (from, to, height at from, height at to), in any scale.

    Its `sf` is a careless 1 - cdf.
    """

    pieces: tuple

    def check(self):
        exact = [[Fraction(str(number)) for number in piece] for piece in self.pieces]
        area = sum((b - a) * (left + right) / 2 for a, b, left, right in exact)
        self._exact = [(a, b, left / area, (right - left) / (b - a) / area) for a, b, left, right in exact]
        self._floats = np.array(self._exact, dtype=float)
        self.mean = self.moment(1)

    def ramps(self):
        """The density as {(a, m): c}, for a sum of c (x - a)^m / m! from a on."""
        terms = defaultdict(Fraction)
        for a, b, height, slope in self._exact:
            terms[a, 0] += height
            terms[a, 1] += slope
            terms[b, 0] -= height + slope * (b - a)
            terms[b, 1] -= slope
        return {key: factor for key, factor in terms.items() if factor}

    def moment(self, order):
        ramps = self.ramps().items()
        return float(
            sum(c * (-1) ** (m + 1) * a ** (order + m + 1) / math.perm(order + m + 1, m + 1) for (a, m), c in ramps)
        )

    def pdf(self, x):
        return sum(((a <= x) & (x < b)) * (height + slope * (x - a)) for a, b, height, slope in self._floats)

    def cdf(self, x):
        spans = [(np.clip(x, a, b) - a, height, slope) for a, b, height, slope in self._floats]
        return sum(span * (height + slope * span / 2) for span, height, slope in spans)

    def sf(self, x):
        return 1 - self.cdf(x)


def big(number):
    number = Fraction(number)
    return mpmath.mpf(number.numerator) / number.denominator


def one_server(law, rate, places):
    """M/G/1 with this many places, by the textbook's recursion, which subtracts and so needs many digits."""
    with mpmath.workdps(400):
        rate, arrive = big(rate), [0] * (places + 1)
        for (a, m), c in law.ramps().items():
            chances = [mpmath.exp(-rate * big(a))]
            for k in range(1, places + 1):
                chances.append(chances[-1] * rate * big(a) / k)
            for _ in range(m + 1):
                chances = np.cumsum(chances) / rate
            arrive = arrive + chances * big(c)
        left = [mpmath.mpf(1)]
        for n in range(places - 1):
            rest = left[0] * arrive[n] + mpmath.fdot(left[1:], arrive[n:0:-1])
            left.append((left[n] - rest) / arrive[0])
        mean = sum(
            big(c) * (-1) ** (m + 1) * big(a) ** (m + 2) / math.factorial(m + 2) for (a, m), c in law.ramps().items()
        )
        total = left[0] + rate * mean * sum(left)
        levels = [weight / total for weight in left] + [1 - sum(left) / total]
        return {
            "loss_probability": float(levels[-1]),
            "mean_in_queue": float(mpmath.fdot(levels[1:], range(places))),
            "wait_probability": float(1 - left[0] / sum(left)),
        } | {f"prob_in_system[{n}]": float(level) for n, level in enumerate(levels)}


def limited_memory(law, rate, memory, servers=None, most=40):
    """The product form for a length equal to the size, by convolving the pieces in fractions."""
    memory, sizes, load = Fraction(str(memory)), law.ramps(), defaultdict(Fraction)
    for (a, m), c in sizes.items():
        load[a, m] += Fraction(str(rate)) * c * a
        load[a, m + 1] += Fraction(str(rate)) * c * (m + 1)

    def convolved(one, other):
        terms = defaultdict(Fraction)
        for (a, m), c in one.items():
            for (b, n), d in other.items():
                if a + b < memory and c and d:
                    terms[a + b, m + n + 1] += c * d
        return terms

    def fits(terms):
        return sum(c * (memory - a) ** (m + 1) / math.factorial(m + 1) for (a, m), c in terms.items())

    held, levels, admitted = {(0, -1): Fraction(1)}, [], 0
    for count in range((servers or most) + 1):
        weight = Fraction(1, math.factorial(count) if servers else 1)
        levels.append(weight * fits(held))
        if count != servers:
            admitted += weight * fits(convolved(held, sizes))
        held = convolved(held, load)
    found = {f"prob_in_system[{n}]": float(level / sum(levels)) for n, level in enumerate(levels[: most // 2])}
    return found | {"loss_probability": float(1 - admitted / sum(levels))}


def shortest_first_wait(law, rate):
    """Phipps's integral."""
    with mpmath.workdps(30):
        total, done = 0, 0
        for a, b, height, slope in ([big(number) for number in piece] for piece in law._exact):

            def load(x, a=a, height=height, slope=slope, done=done):
                return done + rate * ((height - slope * a) * (x**2 - a**2) / 2 + slope * (x**3 - a**3) / 3)

            def stretch(x, a=a, height=height, slope=slope, load=load):
                return (height + slope * (x - a)) / (1 - load(x)) ** 2

            ends = [b - (b - a) / 10**k for k in range(9)] + [b]
            total, done = total + sum(mpmath.quad(stretch, cell) for cell in pairwise(ends)), load(b)
        return float(rate * law.moment(2) / 2 * total)


def assert_digits(found, expected, least=1):
    """Every measure that both have agrees to a relative 1e-6, however small it is."""
    shared = [name for name in expected if name in found]
    assert len(shared) >= least
    for name in shared:
        assert found[name] == pytest.approx(expected[name], rel=1e-6, abs=1e-290), name
