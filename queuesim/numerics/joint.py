"""The joint law of a customer's size and length."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import Linear, Service, length_moment
from queuesim.numerics.quadrature import landmarks, points, rough_places


def service_edges(size: Distribution, service: Service, up_to: float = np.inf) -> Array:
    """The sizes at which a cell of an integral over the service function has to end."""
    if isinstance(service, Distribution) or type(service) is Linear or size.atoms() is not None:
        return np.zeros(0)
    edges = landmarks(size)
    with np.errstate(all="ignore"):
        edges = np.unique(edges[(size.sf(edges) > 1e-40) | (edges == size.support[1])])
    edges = np.unique(np.clip(edges, edges[1], up_to))
    return rough_places(lambda sizes: length_moment(service, sizes), edges) if len(edges) > 1 else edges


def joint_moment(size: Distribution, service: Service, size_order: int, length_order: int) -> float:
    """E[size ** size_order * length ** length_order], for a length order of 1 or 2."""

    def of_size(order: int, factor: float = 1.0) -> float:
        return factor * (1.0 if not order or not factor else size.mean if order == 1 else size.moment(order))

    if isinstance(service, Distribution):
        return of_size(size_order, service.mean if length_order == 1 else service.moment(2))
    if type(service) is Linear:
        slope, plus = service.per_size, service.plus
        factors = [plus.mean, slope] if length_order == 1 else [plus.moment(2), 2 * slope * plus.mean, slope**2]
        return sum(of_size(size_order + order, factor) for order, factor in enumerate(factors))
    sizes, weights = points(size, service_edges(size, service))
    sizes, weights = sizes[weights > 1e-100], weights[weights > 1e-100]
    with np.errstate(over="ignore"):
        terms = weights * sizes**size_order * length_moment(service, sizes, length_order)
    diverges = terms[np.cumsum(weights[::-1])[::-1] < 1e-80].sum() > 1e-7 * terms.sum()
    return np.inf if diverges else float(terms.sum())


def may_take_no_time(size: Distribution | None, service: Service) -> bool:
    """Whether a length of exactly 0 has a positive probability."""
    if isinstance(service, Distribution):
        return service.support[0] == 0 and (atoms := service.atoms()) is not None and atoms[0][0] == 0
    assert size is not None
    if type(service) is Linear:
        return may_take_no_time(None, service.plus) and (not service.per_size or may_take_no_time(None, size))
    sizes, weights = points(size)
    return bool(weights[weights > 1e-9] @ (length_moment(service, sizes[weights > 1e-9]) == 0))
