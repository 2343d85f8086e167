"""Any distribution as weighted points, so that an expectation is a sum."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.inputs.distribution import Distribution

# Distances from a point of interest, in means: fine enough for a singular density, far enough for a heavy tail.
LADDER = np.geomspace(1e-14, 1e100, 1440)


def landmarks(law: Distribution) -> Array:
    """Cell edges that resolve a density near its ends, around its mean and along its tail."""
    low, high = law.support
    spread = min(law.variance**0.5, law.mean)
    steps = (law.mean - low) * LADDER
    edges = np.concatenate([[low], low + steps, high - steps, law.mean + spread * np.arange(-48, 49) / 4])
    return np.append(edges[(edges >= low) & (edges < high)], [high] if np.isfinite(high) else [])


def points(law: Distribution, edges: Any = (), order: int = 6) -> tuple[Array, Array]:
    """Increasing values and their probabilities.

    A density is cut into cells at its landmarks and at `edges`. Each cell gets exactly its own probability,
    spread over Gauss-Legendre points.
    """
    if (atoms := law.atoms()) is not None:
        return atoms
    low, high = law.support
    cuts = np.unique(np.clip(np.append(landmarks(law), edges), low, high))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    with np.errstate(all="ignore"):
        middle = np.searchsorted(cuts, law.mean)
        mass = np.append(np.diff(law.cdf(cuts[: middle + 1])), -np.diff(law.sf(cuts[middle:])))
        cells = np.flatnonzero(mass > 0)
        values = cuts[cells, None] + np.diff(cuts)[cells, None] * (nodes + 1) / 2
        density = np.nan_to_num(law.pdf(values), posinf=0.0)
    shares = weights * np.where(density.max(axis=1, keepdims=True) > 1e-290, density, 1.0)
    if abs(mass[cells].sum() - 1) > 1e-9:
        raise NoExactSolution(f"the probabilities of {law!r} could not be integrated to 1")
    return values.ravel(), (shares / shares.sum(axis=1, keepdims=True) * mass[cells, None]).ravel()


def rough_places(function: Callable[[Array], Array], edges: Array) -> Array:
    """Further edges that close in on the jumps and kinks of a function, found by halving cells."""
    left, right, found = edges[:-1], edges[1:], [np.zeros(0)]
    for _ in range(45):
        values = function((left[:, None] + (right - left)[:, None] * np.arange(5) / 4).ravel()).reshape(-1, 5)
        rough = np.abs(values @ [1, -4, 6, -4, 1]) > 1e-8 * values.max(axis=1)
        if not rough.any():
            break
        if rough.sum() > 200_000:
            raise NoExactSolution("the service function jumps in too many places to be integrated")
        left, right = left[rough], right[rough]
        found.append(middle := (left + right) / 2)
        left, right = np.append(left, middle), np.append(middle, right)
    return np.concatenate(found)


def count_table(law: Distribution, tail: float = 1e-18) -> Array:
    """P(X = 0), P(X = 1), ... for a law on the whole numbers, up to where less than `tail` is left."""
    values, weights = points(law)
    keep = np.cumsum(weights[::-1])[::-1] >= tail
    if values[keep][-1] > 1e6:
        raise NoExactSolution(f"{law!r} reaches values above 1,000,000. Use simulate().")
    return np.bincount(values[keep].astype(int), weights[keep])


def at_least(table: Array) -> Array:
    """P(X >= k) from P(X = k), summed from the far end so that small values keep their digits."""
    return np.cumsum(table[::-1])[::-1]


def excess(table: Array, room: Any) -> Any:
    """E[max(X - room, 0)] for a room, or an array of rooms, that may be infinite."""
    sums = np.append(at_least(at_least(table)[1:]), 0.0)
    return sums[np.minimum(room, len(sums) - 1).astype(int)]
