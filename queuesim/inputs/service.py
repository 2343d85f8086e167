"""Service lengths that depend on the customer's size."""

from __future__ import annotations

import inspect
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.description import Description
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.discrete import Deterministic
from queuesim.inputs.distribution import Distribution, Law
from queuesim.inputs.mistaken import law_like
from queuesim.inputs.paired import Paired
from queuesim.inputs.scipy_law import is_scipy


class Linear(Description):
    """A service whose length is `per_size * size + plus`, for customers who have a size.

    Args:
        per_size: The time that each unit of size takes.
        plus: A further time that is independent of the size, as a number or a distribution.
    """

    per_size: float
    plus: Law = Deterministic(0)

    def check(self) -> None:
        self.per_size = checks.number("per_size", self.per_size)
        self.plus = as_distribution("plus", 0 if self.plus is None else self.plus, constant=True)

    def __call__(self, sizes: Array, rng: np.random.Generator) -> Array:
        return self.per_size * sizes + self.plus.sample(rng, len(sizes))


#: The type of a service: a `Distribution`, or a function that gives lengths from sizes and a numpy generator.
Service = Distribution | Callable[[Array, np.random.Generator], Array]


def as_service(name: str, value: Any) -> Service:
    """`value` as a distribution, or as a function `(sizes, rng) -> lengths`."""
    if not callable(value) or is_scipy(value) or isinstance(value, type):
        return as_distribution(name, value)
    if not _takes_sizes_and_rng(value):
        raise InputError(
            f"{name} must be a distribution: write {law_like(value)}. Only a service that depends on each customer's "
            "size is a function, and it takes two arguments, as in lambda sizes, rng: 2 * sizes."
        )
    return value


def _takes_sizes_and_rng(function: Callable[..., Any]) -> bool:
    if isinstance(function, np.ufunc):  # One with a single input would take the generator for its output.
        return function.nin == 2
    owner = getattr(function, "__self__", None)
    if isinstance(owner, random.Random | np.random.Generator | np.random.RandomState):
        return False
    if is_scipy(owner) and function.__name__ == "rvs":
        return False
    try:
        inspect.signature(function, follow_wrapped=False).bind("sizes", "rng")
    except TypeError:
        return False
    except ValueError:  # Compiled code may not tell its arguments.
        pass
    return True


def draw_lengths(name: str, service: Service, sizes: Array, rng: np.random.Generator) -> Array:
    """One checked length for each size."""
    if isinstance(service, Distribution):
        return checked_draws(name, service.sample(rng, len(sizes)), len(sizes))
    read_only = sizes.view()
    read_only.flags.writeable = False
    return checked_draws(name, np.array(service(read_only, rng)), len(sizes))


def checked_draws(name: str, drawn: Any, count: int) -> Array:
    """Insist that a user's function or distribution gave `count` usable numbers."""
    try:
        array = np.ascontiguousarray(drawn, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must give numbers: {error}") from None
    if array.shape != (count,):
        raise InputError(f"{name} must give an array of {count} values, but gave the shape {np.shape(drawn)}")
    checks.finite_and_not_negative(f"the values that {name} gives", array)
    return array


def length_moment(service: Service, sizes: Array, order: int = 1) -> Array:
    """E[length ** order | size] at each size, for order 1 or 2."""
    if isinstance(service, Distribution):
        return np.full(len(sizes), service.mean if order == 1 else service.moment(order))
    if type(service) is Linear:
        mean = service.per_size * sizes + service.plus.mean
        return mean if order == 1 else mean**2 + service.plus.variance
    if type(service) is Paired:
        return service.moment(sizes, order)
    rng = np.random.default_rng(0)
    untouched = rng.bit_generator.state
    lengths = draw_lengths("service", service, sizes, rng)
    again = draw_lengths("service", service, sizes[::-1], rng)[::-1]
    if rng.bit_generator.state != untouched or not np.allclose(lengths, again, rtol=1e-12, atol=0):
        raise NoExactSolution(
            "the service function is random, so the mean length at each size is unknown. "
            "Use Linear(per_size=, plus=) or a function of the size alone."
        )
    return lengths**order
