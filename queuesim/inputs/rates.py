"""An arrival rate over time, as one polynomial after another. Steps are polynomials of degree 0."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.basics.smoothness import gauss
from queuesim.inputs.steps import steps_from

_DEGREE = 8
_NODES = (chebyshev.chebpts1(_DEGREE + 1) + 1) / 2
_PROBES = 20_000  # the evenly spread times at which a fitted curve is compared with its function
_TOLERANCE = 1e-10
_MOST_PIECES = 20_000


class RateCurve:
    """From `starts[i]` on, the rate is the polynomial `terms[i]` in the share of that piece which has passed.

    Without a finite `period` the last piece is constant, and holds for ever. `before` holds the expected number of
    arrivals before each piece, and then in all.
    """

    def __init__(self, starts: Array, terms: Array, period: float) -> None:
        self.starts, self.terms, self.period = starts, terms, period
        self._widths = np.diff(starts, append=period)
        self._means = terms / np.arange(1, terms.shape[1] + 1)  # the same for the mean rate since the piece began
        means = self._means.sum(axis=1)
        self.before = np.append(0, np.cumsum(means * np.where(means != 0, self._widths, 0)))

    @classmethod
    def constant(cls, rate: float) -> RateCurve:
        """The same rate at all times."""
        return cls(np.zeros(1), np.array([[rate]]), math.inf)

    def __call__(self, times: Any) -> Array:
        """The rate at these times."""
        _, piece, passed = self._locate(times)
        return np.maximum(polynomial.polyval(passed / self._widths[piece], self.terms[piece].T, tensor=False), 0)

    def expected(self, times: Any) -> Array:
        """The expected number of arrivals from 0 to these times."""
        cycles, piece, passed = self._locate(times)
        mean = polynomial.polyval(passed / self._widths[piece], self._means[piece].T, tensor=False)
        return self.before[piece] + passed * mean + (cycles * self.before[-1] if math.isfinite(self.period) else 0)

    def piece(self, begin: float, end: float) -> tuple[float, Array]:
        """How far towards `end` one polynomial reaches, and its terms in the share of that time which has passed."""
        step = next(steps_from(self.starts, self.period, begin))
        end, terms = min(end, step.end), self.terms[step.number]
        if not terms[1:].any():
            return end, terms[:1]
        share = np.array([begin - step.begin, end - begin]) / self._widths[step.number]
        composed = terms[-1:]
        for term in terms[-2::-1]:  # Horner's rule
            composed = np.convolve(composed, share)
            composed[0] += term
        return end, composed

    def changes(self, begin: float, end: float) -> Array:
        """The times between these two at which a piece starts."""
        times = self.starts
        if math.isfinite(self.period):
            times = np.add.outer(np.arange(begin // self.period, end // self.period + 1) * self.period, times).ravel()
        return times[(times > begin) & (times < end)]

    def _locate(self, times: Any) -> tuple[Any, Any, Any]:
        """The whole periods before each time, its piece, and how long that has lasted."""
        cycles, within = np.divmod(np.maximum(times, 0.0), self.period)
        piece = np.searchsorted(self.starts, within, "right") - 1
        return cycles, piece, within - self.starts[piece]


def rates_at(function: Callable[[float], float], times: Array) -> Array:
    """The checked values of a user's function, which is given one time at a call."""
    rates = np.empty(len(times))
    for place, time in enumerate(times.tolist()):
        rate = function(time)
        try:
            rates[place] = rate
        except (TypeError, ValueError):
            rates[place] = math.nan
        if not 0 <= rates[place] < math.inf:
            raise InputError(f"rate must give a finite number that is not negative, but at {time:g} it gives {rate!r}")
    return rates


def fitted_curve(function: Callable[[float], float], end: float, *, repeats: bool) -> RateCurve:
    """The function from 0 to `end`, after which it repeats or is 0.

    Each piece is halved until its polynomial matches the function, which closes in on any jumps and kinks.
    """
    probes = (np.arange(_PROBES) + 0.5) * (end / _PROBES)
    probed = rates_at(function, probes)
    pieces: list[tuple[float, Array]] = []
    pending = [(0.0, end)]
    while pending:
        left, right = pending.pop()
        width, inside = right - left, slice(*np.searchsorted(probes, [left, right]))
        fitted = rates_at(function, left + width * _NODES)
        terms = np.linalg.solve(polynomial.polyvander(_NODES, _DEGREE), fitted - fitted[0])
        terms[0] += fitted[0]
        own = np.append(gauss(np.array([left]), np.array([right]))[0], np.nextafter([left, right], [right, left]))
        times, rates = np.append(own, probes[inside]), np.append(rates_at(function, own), probed[inside])
        error = np.abs(polynomial.polyval((times - left) / width, terms) - rates).max()
        if error <= _TOLERANCE * rates.max() + 1e-14 * probed.max():
            pieces.append((left, terms))
        elif width < 1e-12 * end:
            pieces.append((left, np.pad([rates.mean()], (0, _DEGREE))))
        else:
            pending += [(left + width / 2, right), (left, left + width / 2)]
        if len(pieces) > _MOST_PIECES:
            raise InputError("rate is random, or jumps too often to be followed. For steps, give starts= and rates=.")
    if not repeats:
        pieces.append((end, np.zeros(_DEGREE + 1)))
    starts, table = map(np.array, zip(*pieces))
    return RateCurve(starts, table, end if repeats else math.inf)
