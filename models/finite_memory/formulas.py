"""Two closed forms of Tikhonenko, Gola and Ziółkowski that need no model."""

from __future__ import annotations

import math

from queuesim import InputError
from queuesim.authoring import Law, Service, as_distribution, as_service, checks
from queuesim.numerics import joint_moment


def exponential_loss(*, load: float, memory: float, mean_size: float = 1.0) -> float:
    """The loss probability of one server whose sizes are exponential, and whose lengths do not depend on them.

    This is the paper's closed form P = (1 - ρ) / (exp((1 - ρ) V / m) - ρ), which at ρ = 1 is 1 / (1 + V / m). It holds
    for processor sharing with any lengths, and for FIFO with exponential ones.

    Args:
        load: The arrival rate times the mean length (ρ).
        memory: The total memory (V).
        mean_size: The mean size (m). By default the memory is counted in mean sizes.
    """
    load = checks.number("load", load)
    room = checks.number("memory", memory, unlimited=True) / checks.number("mean_size", mean_size, positive=True)
    if load == 1:
        return 1 / (1 + room)
    exponent = (1 - load) * room
    return (1 - load) / (math.expm1(exponent) + (1 - load)) if exponent < 700 else 0.0


def fifo_uses_less_memory(*, size: Law, service: Service | Law) -> bool:
    """Whether FIFO holds less memory on average than processor sharing does, when the memory is unlimited.

    This is the paper's inequality (3), 2 E[ξ] E[ζξ] > E[ξ²] E[ζ]. It does not depend on the arrival rate.

    Args:
        size: The law of a customer's size (ζ).
        service: Its length (ξ), as a law, as `Linear`, or as a function `(sizes, rng) -> lengths`.
    """
    size, service = as_distribution("size", size), as_service("service", service)
    mean_length = joint_moment(size, service, 0, 1)
    mean_product = joint_moment(size, service, 1, 1)
    mean_square = joint_moment(size, service, 0, 2)
    if math.isinf(mean_product) and math.isinf(mean_square):
        raise InputError("both mean memories are infinite, because the lengths have infinite variance")
    return 2 * mean_length * mean_product > mean_square * size.mean * (1 + 1e-12)
