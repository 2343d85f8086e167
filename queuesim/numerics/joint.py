"""The joint law of a customer's size and length."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.basics.smoothness import ROUGH, halved, roughness
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.paired import Paired
from queuesim.inputs.service import Linear, Service, length_moment
from queuesim.numerics.counts import at_least
from queuesim.numerics.quadrature import density, finer_edges, points, smooth_edges

_MOST_AT_ONCE = 100_000
_NEAR_ZERO = np.geomspace(1e-60, 1e-14, 200)  # in mean sizes, for a function that is infinite at 0


def service_edges(size: Distribution, service: Service, up_to: float = np.inf) -> Array:
    """The sizes at which a cell of an integral over the service function has to end."""
    if isinstance(service, Distribution) or type(service) is Linear or size.atoms() is not None:
        return np.zeros(0)

    def lengths(sizes: Array) -> Array:
        """NaN at the sizes that cannot occur, about which the function is not asked."""
        found, possible = np.full(len(sizes), np.nan), density(size, sizes) > 0
        if possible.any():
            found[possible] = length_moment(service, sizes[possible])
        return found

    def too_wide(left: Array, right: Array) -> Array:
        if len(left) > _MOST_AT_ONCE:
            raise NoExactSolution("the service function jumps in too many places to be integrated")
        rough = roughness(lengths, left, right)
        return (rough > ROUGH) & (rough * (right - left) > 1e-15 * right)

    values, weights = points(size)
    common = at_least(weights) > 1e-40
    values, weights = values[common], weights[common]
    if math.isinf(up_to):  # Only the means are wanted, so a tail that adds nothing to them needs no care.
        found = length_moment(service, values)
        terms = weights * found * (1 + values / size.mean + found / (weights @ found + 1e-300))
        values = values[at_least(terms) >= 1e-10 * terms.sum()]
    last = min(values[-1] * 1.2, up_to)
    edges = np.unique(np.minimum(finer_edges(size, smooth_edges(size), 2e-4)[1:], last))
    return halved("the service function", edges, too_wide)


def joint_moment(size: Distribution, service: Service, size_order: int, length_order: int) -> float:
    """E[size ** size_order * length ** length_order], for a length order of 1 or 2."""

    def of_size(order: int, factor: float = 1.0) -> float:
        if not order or not factor:  # A moment that is not needed may be infinite.
            return factor
        return factor * (size.mean if order == 1 else size.moment(order))

    if isinstance(service, Distribution):
        return of_size(size_order, service.mean if length_order == 1 else service.moment(2))
    if type(service) is Linear:
        slope, plus = service.per_size, service.plus
        factors = [plus.mean, slope] if length_order == 1 else [plus.moment(2), 2 * slope * plus.mean, slope**2]
        return sum(of_size(size_order + order, factor) for order, factor in enumerate(factors))
    return _integrated(size, service, size_order, length_order)


def _integrated(size: Distribution, service: Service, size_order: int, length_order: int) -> float:
    """A joint moment under a service function. The far tail of a power law is added as a geometric series."""
    sizes, weights = points(size)
    far = sizes[at_least(weights) > 1e-100][-1]
    has_tail = math.isinf(size.support[1])
    steps = far / np.array([64, 16, 4, 1])
    sizes, weights = points(size, np.concatenate([service_edges(size, service), steps, size.mean * _NEAR_ZERO]), 8)
    sizes, weights = sizes[sizes <= far], weights[sizes <= far]
    with np.errstate(over="ignore"):
        terms = weights * sizes**size_order * length_moment(service, sizes, length_order)
    total = float(terms.sum())
    least = sizes < 1e5 * _NEAR_ZERO[0] * size.mean
    if terms[least].sum() > 1e-13 * total and np.ptp(np.log(terms[least] / weights[least] + 1e-300)) > 1e-6:
        raise NoExactSolution("the mean of the service function rests on sizes too near 0 to be integrated")
    rarest = terms[at_least(weights) < 1e-90].sum()
    if not has_tail or math.isinf(total) or rarest <= 1e-14 * total:
        return total
    first, second, third = (terms[(low < sizes) & (sizes <= high)].sum() for low, high in zip(steps, steps[1:]))
    with np.errstate(all="ignore"):
        ratios = np.array([second / first, third / second])
    if ratios[1] >= max(ratios[0], 1) * (1 - 1e-9):
        return math.inf
    rests = third * ratios / (1 - ratios)
    if ratios.max() < 1 and abs(rests[1] - rests[0]) < 1e-10 * total:
        return total + float(rests[1])
    if rarest <= 1e-7 * total:
        return total
    raise NoExactSolution("the mean of the service function rests on sizes too rare to be integrated")


def may_take_no_time(size: Distribution | None, service: Service) -> bool:
    """Whether a length of exactly 0 has a positive probability."""
    if isinstance(service, Distribution):
        return service.support[0] == 0 and service.atoms() is not None and points(service)[0][0] == 0
    assert size is not None
    if type(service) is Linear:
        return may_take_no_time(None, service.plus) and (not service.per_size or may_take_no_time(None, size))
    sizes, weights = points(size)
    if type(service) is Paired:
        return bool(service.chance_of_zero(sizes) @ weights)
    return bool(weights[weights > 1e-9] @ (length_moment(service, sizes[weights > 1e-9]) == 0))
