"""Sums of convolution powers on a lattice, to full relative precision however small they are.

What is wanted is the coefficient n of F(z) * sum_k w_k r(z)^k. A Fourier transform gives it only to within
rounding of the largest coefficient. So the sequences are first tilted by exp(-s j), with s at the saddle point,
which puts the bulk of the product at n. Values are returned as logarithms.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from scipy import fft
from scipy.special import gammaln

from queuesim.authoring import Array

_PADDING = 8  # The transform is this many times the lattice's length,
_DAMPING = 3.0  # and a further tilt of this over n keeps what wraps around below exp(-24).
_NOISE = 1e-14


class Series(Protocol):
    """Weights w_k on the powers k >= 1. `log_mass` is the logarithm of r(z) at the tilt."""

    def mean_power(self, log_mass: float) -> float:
        """The mean of k under the weights w_k r^k, or infinity where they diverge."""

    def evaluate(self, log_mass: float, spectrum: Array) -> tuple[float, Array]:
        """The logarithm of the sum, and its spectrum over that sum."""


class Unlimited:
    """w_k = 1, for one shared server. With `counted`, w_k = k + 1."""

    def __init__(self, counted: bool = False) -> None:
        self._counted = counted

    def mean_power(self, log_mass: float) -> float:
        if log_mass >= 0:
            return math.inf
        mass, gap = math.exp(log_mass), -math.expm1(log_mass)
        return 2 / (gap * (2 - mass)) if self._counted else 1 / gap

    def evaluate(self, log_mass: float, spectrum: Array) -> tuple[float, Array]:
        mass, gap = math.exp(log_mass), -math.expm1(log_mass)
        damped = gap / (1 - mass * spectrum)
        if not self._counted:
            return log_mass - math.log(gap), spectrum * damped
        return log_mass + math.log((2 - mass) / gap**2), spectrum * (2 - mass * spectrum) / (2 - mass) * damped**2


class Factorial:
    """w_k = 1 / k! for k from `first` to `last`, for separate servers."""

    def __init__(self, first: int, last: float) -> None:
        self._first, self._last = first, last

    def _terms(self, log_mass: float) -> tuple[Array, Array]:
        peak = min(max(math.exp(min(log_mass, 20)), self._first), self._last)
        width = 10 * peak**0.5 + 50
        powers = np.arange(int(max(peak - width, self._first)), int(min(peak + width, self._last)) + 1)
        return powers, powers * log_mass - gammaln(powers + 1)

    def mean_power(self, log_mass: float) -> float:
        if log_mass > 20 and math.isinf(self._last):
            return math.inf
        powers, logs = self._terms(log_mass)
        return float(np.average(powers, weights=np.exp(logs - logs.max())))

    def evaluate(self, log_mass: float, spectrum: Array) -> tuple[float, Array]:
        powers, logs = self._terms(log_mass)
        log_sum = float(np.logaddexp.reduce(logs))
        keep = logs - log_sum > -45
        total = np.zeros_like(spectrum)
        for weight, (where, power) in zip(np.exp(logs[keep] - log_sum), _powers(spectrum, powers[keep][0])):
            total[where] += weight * power
        return log_sum, total


def _powers(spectrum: Array, first: int) -> Iterator[tuple[Array, Array]]:
    """spectrum ** first and each higher power, at just the frequencies where it is not yet negligible."""
    where = np.flatnonzero(np.abs(spectrum) > 1e-18 ** (1 / first))
    factor = spectrum[where]
    power = factor**first
    while True:
        for _ in range(4):
            yield where, power
            power = power * factor
        keep = np.flatnonzero(np.abs(power) > 1e-18)
        where, factor, power = where[keep], factor[keep], power[keep]


class _Sequence:
    """Values on 0, 1, 2, ... that are not negative. A tilt multiplies the value at j by exp(-tilt * j)."""

    def __init__(self, values: Array) -> None:
        self._where = np.flatnonzero(values > 0)
        self._positions, self._logs = self._where.astype(float), np.log(values[self._where])

    def _weights(self, tilt: float) -> tuple[float, Array]:
        """The logarithm of the largest tilted value, and each over that one, down to a floor far below rounding."""
        logs = self._logs - tilt * self._positions
        peak = logs.max()
        logs -= peak  # In place, since the search for a tilt comes here very often.
        return peak, np.exp(np.maximum(logs, -100, out=logs), out=logs)

    def tilted(self, tilt: float) -> tuple[float, float]:
        """The logarithm of the total, and the mean position."""
        peak, weights = self._weights(tilt)
        total = weights.sum()
        return peak + math.log(total), float(weights @ self._positions / total)

    def spectrum(self, tilt: float, length: int, shift: int = 0) -> tuple[float, Array]:
        """The logarithm of the total, and the Fourier transform of the values over that total."""
        peak, weights = self._weights(tilt)
        total, padded = weights.sum(), np.zeros(length)
        padded[self._where - shift] = weights / total
        return peak + math.log(total), fft.rfft(padded)


class Convolver:
    """Convolves with the powers of `load`, a sequence on 0 to n that is not all 0."""

    def __init__(self, load: Array) -> None:
        self._n, self._load = len(load) - 1, _Sequence(load)
        self._length = 2 * fft.next_fast_len(_PADDING * max(self._n, 8) // 2, real=True)

    def _saddle(self, series: Series, end: _Sequence, least: float = -50.0) -> float:
        """The tilt that puts the mean position of the product at n, and the damping on top."""
        scale = max(self._n, 8)
        low, high = math.asinh(least * scale), math.asinh(50.0 * scale)
        while math.sinh(high) - math.sinh(low) > 0.02:
            middle = (low + high) / 2
            tilt = math.sinh(middle) / scale
            log_mass, step = self._load.tilted(tilt)
            power = series.mean_power(log_mass)
            beyond = math.isinf(power) or power * step + end.tilted(tilt)[1] > self._n
            low, high = (middle, high) if beyond else (low, middle)
        return (math.sinh(high) + _DAMPING) / scale

    def _spectra(self, tilt: float, end: _Sequence) -> tuple[float, Array, float, Array]:
        """The load's spectrum, and weights that sum the product's spectrum to its coefficient n."""
        log_mass, spectrum = self._load.spectrum(tilt, self._length)
        log_end, weights = end.spectrum(tilt, self._length, self._n)
        weights[1:-1] *= 2
        return log_mass, spectrum, log_end + tilt * self._n, weights / self._length

    def coefficient(self, series: Series, last: Array) -> tuple[float, float]:
        """The logarithms of coefficient n of last * sum_k w_k load^k, and of its rounding error."""
        if not last.any():
            return -math.inf, -math.inf
        end = _Sequence(last)
        log_mass, spectrum, log_end, weights = self._spectra(self._saddle(series, end), end)
        log_sum, summed = series.evaluate(log_mass, spectrum)
        value = (summed * weights).real.sum()
        log_value = math.log(value) if value > _NOISE else -math.inf
        return log_sum + log_end + log_value, log_sum + log_end + math.log(_NOISE)

    def each_power(self, first: int, last: Array) -> Iterator[float]:
        """The logarithm of coefficient n of last * load^k for k = first, first + 1, ... until it is 0."""
        end, power = _Sequence(last), first
        while True:
            tilt = self._saddle(Factorial(power, power), end, least=0.0)
            log_mass, spectrum, log_end, weights = self._spectra(tilt, end)
            step, began = self._load.tilted(tilt)[1], power
            for where, powered in _powers(spectrum, power):
                value = (powered * weights[where]).real.sum()
                if power == began and value < 1e3 * _NOISE:
                    return
                if power > began and (value * self._n < 1e-5 or value < 1e3 * _NOISE or power * step > 2 * self._n):
                    break
                yield math.log(value) + power * log_mass + log_end
                power += 1
