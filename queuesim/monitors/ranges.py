"""Finds ranges of times, and counts the large values in them. With `compiled`, numba does the same faster."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array

_WORTH_A_MATRIX = 1000  # the mean length of the ranges from which compiled code is no faster than a wavelet matrix


def places_in(times: Array, wanted: Array, compiled: bool = False, *, after_equals: bool = False) -> Array:
    """Where each of the `wanted` times belongs among the sorted `times`."""
    if compiled:
        from queuesim.kernels import ranges

        return ranges.places_in(times, wanted, after_equals)
    return np.searchsorted(times, wanted, side="right" if after_equals else "left")


def count_at_least(values: Array, first: Array, last: Array, least: Array, compiled: bool = False) -> Array:
    """For each i, how many of `values[first[i]:last[i]]` are at least `least[i]`.

    The ends of all ranges are compared directly, a step at a time, while that is cheaper than the O(log n)
    passes of a wavelet matrix, which counts the rest.
    """
    if compiled and np.maximum(last - first, 0).sum() < _WORTH_A_MATRIX * len(first):
        from queuesim.kernels import ranges

        return ranges.count_one_by_one(values, first, last, least)
    counts = np.zeros(len(first), np.int64)
    rows = np.flatnonzero(first < last)
    first, last, least = first[rows], last[rows], least[rows]
    found = np.zeros(len(rows), np.int64)
    while len(rows) and np.minimum(last - first, 1000).sum() < 40 * (len(values) + len(rows)):
        for _ in range(4):
            found += (first < last) & (values.take(first, mode="clip") >= least)
            first += 1
        counts[rows] = found
        keep = np.flatnonzero(first < last)
        rows, first, last, least, found = (array[keep] for array in (rows, first, last, least, found))
    if len(rows):
        counts[rows] = found + _count_by_wavelet(values, first, last, least)
    return counts


def _count_by_wavelet(values: Array, first: Array, last: Array, least: Array) -> Array:
    """Follows every range through the values as they are partitioned by each bit of their rank in turn."""
    distinct, ranks = np.unique(values, return_inverse=True)
    wanted = np.searchsorted(distinct, least)
    counts = last - first
    zeros_before = np.zeros(len(values) + 1, np.int64)
    for bit in reversed(range(len(distinct).bit_length())):
        zero = (ranks >> bit) & 1 == 0
        np.cumsum(zero, out=zeros_before[1:])
        one = (wanted >> bit) & 1
        low, high = zeros_before[first], zeros_before[last]
        counts -= one * (high - low)
        first = low + one * (zeros_before[-1] + first - 2 * low)
        last = high + one * (zeros_before[-1] + last - 2 * high)
        ranks = np.concatenate([ranks.compress(zero), ranks.compress(~zero)])
    return counts
