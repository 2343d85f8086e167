"""The renewal equation on the whole numbers: x[k] = source[k] + the sum of kernel[i] * x[k - i]."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array


def solve_renewal(source: Array, kernel: Array, count: int) -> Array:
    """The first `count` terms, one by one. Nothing is subtracted, so the smallest keep their digits."""
    terms, backwards = np.append(source, np.zeros(count))[:count], np.ascontiguousarray(kernel[:0:-1])
    for k in range(count):
        reach = min(k, len(backwards))
        terms[k] = (terms[k] + backwards[len(backwards) - reach :] @ terms[k - reach : k]) / (1 - kernel[0])
    return terms


def solve_long_renewal(source: Array, kernel: Array) -> Array:
    """As many terms as the source has, by Newton's division of series. They are good to the largest one's rounding."""
    divisor = np.append(1 - kernel[0], -kernel[1:])
    inverse = 1 / divisor[:1]
    while len(inverse) < len(source):
        count = min(2 * len(inverse), len(source))
        residual = _product(divisor, inverse, count)[len(inverse) :]
        inverse = np.append(inverse, -_product(residual, inverse, len(residual)))
    return _product(source, inverse, len(source))


def _product(one: Array, other: Array, count: int) -> Array:
    from scipy import fft

    size = fft.next_fast_len(2 * count, real=True)
    return fft.irfft(fft.rfft(one[:count], size) * fft.rfft(other[:count], size), size)[:count]
