"""Cuts a range into cells on which a function is smooth, so that Gauss's rule integrates it to rounding."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution

MOST_CELLS = 2_000_000
ROUGH = 1e-8

# The probes are unevenly spaced, so that a staircase cannot pass for a line, and reach almost to the cell's ends.
_PROBES = chebyshev.chebpts2(13) * (1 - 1e-12)
_HIGHEST_TERMS = np.linalg.inv(chebyshev.chebvander(_PROBES, 12))[-2:].T


def _placed(nodes: Array, left: Array, right: Array) -> Array:
    return left[:, None] + (right - left)[:, None] * (nodes + 1) / 2


def gauss(left: Array, right: Array, order: int = 8) -> tuple[Array, Array]:
    """The Gauss-Legendre points and weights, with a row for each cell."""
    nodes, weights = legendre.leggauss(order)
    return _placed(nodes, left, right), (right - left)[:, None] * weights / 2


def roughness(function: Callable[[Array], Array], left: Array, right: Array) -> Array:
    """How far a function is from a polynomial on each cell, as a share of its largest value there."""
    probes = _placed(_PROBES, left, right)
    probes = np.clip(probes, np.nextafter(left, right)[:, None], np.nextafter(right, left)[:, None])
    values = function(probes.ravel()).reshape(probes.shape)
    return np.abs(values @ _HIGHEST_TERMS).sum(axis=1) / np.maximum(values.max(axis=1), 1e-280)


def halved(name: str, edges: Array, too_wide: Callable[[Array, Array], Array]) -> Array:
    """The edges after halving each cell for as long as `too_wide(left, right)` holds."""
    left, right, found = edges[:-1], edges[1:], [edges]
    while len(left) and len(found) < 100:
        middle = (left + right) / 2
        split = too_wide(left, right) & (left < middle) & (middle < right)
        found.append(middle[split])
        if sum(map(len, found)) > MOST_CELLS:
            raise NoExactSolution(f"{name} jumps in too many places to be integrated on {MOST_CELLS:,} cells")
        left, right = np.append(left[split], middle[split]), np.append(middle[split], right[split])
    return np.unique(np.concatenate(found))


def subdivided(edges: Array, parts: int | Array) -> Array:
    """The edges after cutting each cell into equal parts. `parts` is one number, or one for each cell."""
    places = np.append(0, np.cumsum(np.broadcast_to(parts, len(edges) - 1)))
    return np.interp(np.arange(places[-1] + 1), places, edges)
