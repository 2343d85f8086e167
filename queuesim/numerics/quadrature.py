"""Any distribution as weighted points, so that an expectation is a sum.

A density is cut into cells, which are halved until it is smooth on each and its integral there agrees with the
distribution function. The first test closes in on jumps and kinks, and the second on spikes that no point has hit.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.basics.smoothness import ROUGH, gauss, halved, roughness, subdivided
from queuesim.inputs.distribution import Distribution

#: Distances from a point of interest, in means: fine enough for a singular density, far enough for a heavy tail.
LADDER = np.geomspace(1e-14, 1e100, 1440)
_ROUNDING = 1e-14
_MANY_CELLS = 20_000


class _Cells(NamedTuple):
    """A row for each cell."""

    values: Array
    weights: Array  # of the Gauss points, by the density
    mass: Array  # by the distribution function
    mismatch: Array  # between the two, or 0 where the rounding of the distribution function explains it


def density(law: Distribution, values: Array) -> Array:
    """The density, with 0 where its formula breaks down."""
    with np.errstate(all="ignore"):
        return np.maximum(np.nan_to_num(law.pdf(values.ravel()), posinf=0.0), 0.0).reshape(values.shape)


def _weigh(law: Distribution, horizon: float, left: Array, right: Array, order: int = 8) -> _Cells:
    values, weights = gauss(left, right, order)
    weights = weights * density(law, values)
    mass, outer = np.zeros(len(left)), np.zeros(len(left))
    below = right <= law.mean
    with np.errstate(all="ignore"):
        for side, tail, inner_edge, outer_edge in ((below, law.cdf, right, left), (~below, law.sf, left, right)):
            if side.any():
                edges, place = np.unique(np.append(inner_edge[side], outer_edge[side]), return_inverse=True)
                with_cell, without = np.nan_to_num(tail(edges))[place].reshape(2, -1)
                mass[side], outer[side] = np.maximum(with_cell - without, 0), with_cell
    noise = np.full(len(left), _ROUNDING)
    if np.isinf(horizon):
        noise[~below] = np.minimum(1e-9 * outer + 1e-290 * (1 + right - left), _ROUNDING)[~below]
    mismatch = np.abs(weights.sum(axis=1) - mass)
    return _Cells(values, weights, mass, np.where((mismatch > noise) & (left < horizon), mismatch, 0.0))


def _horizon(law: Distribution) -> float:
    """Where `sf` sinks into rounding, as it does if it is worked out as 1 - cdf. Infinity if it keeps its digits."""
    values = landmarks(law)
    with np.errstate(all="ignore"):
        tails = law.sf(values)
    if not (tails < 100 * _ROUNDING).any():
        return math.inf
    first = int(np.argmax(tails < 100 * _ROUNDING))
    after = tails[first:]
    return math.inf if ((after > 0) & (after < 1e-20)).any() else float(values[first])


def landmarks(law: Distribution) -> Array:
    """Cell edges that resolve a density near its ends, around its mean and along its tail."""
    low, high = law.support
    spread = min(law.variance**0.5, law.mean)
    steps = (law.mean - low) * LADDER
    edges = np.concatenate([[low], low + steps, high - steps, law.mean + spread * np.arange(-48, 49) / 4])
    return np.unique(np.append(edges[(edges >= low) & (edges < high)], [high] if np.isfinite(high) else []))


def smooth_edges(law: Distribution) -> Array:
    """The landmarks, and further edges that close in on the jumps, kinks and spikes of the density."""
    horizon, crowded = _horizon(law), False

    def too_wide(left: Array, right: Array) -> Array:
        nonlocal crowded
        crowded = crowded or len(left) > _MANY_CELLS
        cells, width = _weigh(law, horizon, left, right), (right - left) / right
        wrong = cells.mismatch > 1e-10 * cells.mass
        moves_the_mean = wrong & (cells.mismatch * width > 1e-17)
        if crowded:  # The density is noisy, or has so many steps that none matters much.
            return moves_the_mean & (cells.mismatch * width > 1e-16)
        rough = roughness(partial(density, law), left, right) > ROUGH
        return moves_the_mean | ((wrong | rough) & (width > 1e-8))

    return halved(f"the density of {law!r}", landmarks(law), too_wide)


def points(law: Distribution, edges: ArrayLike = (), order: int = 6) -> tuple[Array, Array]:
    """Increasing values that can occur, and their probabilities.

    A density is cut into cells at its `smooth_edges` and at `edges`. Each cell gets exactly its own probability,
    spread over Gauss-Legendre points.
    """
    if (atoms := law.atoms()) is not None:
        return atoms[0][atoms[1] > 0], atoms[1][atoms[1] > 0]
    return points_between(law, np.append(smooth_edges(law), edges), order)


def points_between(law: Distribution, edges: Array, order: int) -> tuple[Array, Array]:
    """The `points` of a density, on edges that include its `smooth_edges`."""
    cuts = np.unique(np.clip(edges, *law.support))
    left, right = cuts[:-1], cuts[1:]
    horizon = _horizon(law)
    values, weights, mass, mismatch = _weigh(law, horizon, left, right, order)
    if weights[left >= horizon].sum() > 1000 * _ROUNDING:  # The density has sunk into rounding too.
        weights[left >= horizon] = 0.0
    unseen = (mismatch > 0) & (weights.sum(axis=1) < 1e-300)
    if unseen.any():  # All of the cell's probability is at one of its ends.
        at_left = density(law, left[unseen]) > density(law, right[unseen])
        values[unseen], weights[unseen] = np.where(at_left, left[unseen], right[unseen])[:, None], 1.0
    scaled = mismatch > 0
    weights[scaled] = weights[scaled] / weights[scaled].sum(axis=1, keepdims=True) * mass[scaled, None]
    values, weights = values[weights > 0], weights[weights > 0]
    if abs(weights.sum() - 1) > 1e-9:
        raise NoExactSolution(f"the probabilities of {law!r} could not be integrated to 1")
    weights /= weights.sum()
    missing = law.mean - weights @ values
    if missing > 0 and weights @ (values * (values > 1e90 * law.mean)) > 1e-14 * law.mean:
        # So heavy a tail holds a part of the mean beyond the last cell. One far point stands for it.
        return np.append(values, cuts[-1]), np.append(weights, missing / cuts[-1])
    if abs(missing) > 1e-6 * law.mean:
        raise NoExactSolution(f"{law!r} has the mean {law.mean:.9g}, but its density gives {law.mean - missing:.9g}")
    return values, weights


def finer_edges(law: Distribution, edges: Array, most_mass: float) -> Array:
    """The edges after cutting up every cell that has more than this probability."""
    mass = _weigh(law, _horizon(law), edges[:-1], edges[1:]).mass
    return np.unique(subdivided(edges, 1 + (mass / most_mass).astype(int)))


def condensed(values: Array, weights: Array, groups: Array) -> tuple[Array, Array]:
    """Two points in place of each run of equal `groups`, with the same probability and first three moments."""
    first = np.flatnonzero(np.append(True, np.diff(groups) != 0))
    if 2 * len(first) >= len(values):
        return values, weights
    counts, mass = np.diff(first, append=len(values)), np.add.reduceat(weights, first)
    shares = weights / np.repeat(mass, counts)
    mean = np.add.reduceat(shares * values, first)
    offsets = values - np.repeat(mean, counts)
    variance = np.add.reduceat(shares * offsets**2, first) + 1e-300
    skew = np.add.reduceat(shares * offsets**3, first) / variance
    far = np.abs(skew) / 2 + np.sqrt(skew**2 / 4 + variance)
    near = variance / far
    down, up = np.where(skew > 0, near, far), np.where(skew > 0, far, near)
    pairs = np.column_stack([np.maximum(mean - down, 0), mean + up])
    return pairs.ravel(), (np.column_stack([up, down]) / (up + down)[:, None] * mass[:, None]).ravel()
