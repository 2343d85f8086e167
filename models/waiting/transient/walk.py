"""Moves the probabilities of a queue forward in time, a stretch at a time, on a chain that grows as it must."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from queuesim.authoring import Array, RateCurve
from queuesim.numerics import Course
from queuesim_models.waiting.transient.chain import Chain
from queuesim_models.waiting.transient.spread import NEGLIGIBLE, Chains, Effort, Spread, stride

_MOST_OVERFLOW = 1e-17  # the probability that may leave the chain's bounds in one stretch
_LEAST_MARGIN = 24


class Stretch(NamedTuple):
    """The `course` of the probabilities from `begin` on, with the terms of the arrival `rate`, and the state `after`.

    Once the probabilities have settled, one stretch stands for so many `repeats`.
    """

    begin: float
    chain: Chain
    course: Course
    rate: Array
    after: Spread
    repeats: float = 1.0


def walk(
    chains: Chains, curve: RateCurve, servers: float, spread: Spread, begin: float, end: float, *, skips: bool = True
) -> Iterator[Stretch]:
    """The stretches from `begin` to `end`, with the same servers on duty. `skips` allows `repeats`."""
    margin, effort = _LEAST_MARGIN, Effort()
    while begin < end:
        chain = chains.holding(spread, servers, margin)
        stop, rate = _next_stretch(chain, curve, begin, end)
        before = spread.on(chain)
        course = Course(chain.others, before, stop - begin, chain.arrivals, rate)
        effort.add(course, len(chain))
        if course.integral(rate) @ chain.overflow > _MOST_OVERFLOW:
            margin *= 3
            continue
        after, reach = course.end(), (spread.started + spread.waiting).max()
        after /= after.sum()
        spread, repeats = Spread.of(chain, after), 1.0
        margin = max(_LEAST_MARGIN, margin // 2, 2 * int((spread.started + spread.waiting).max() - reach))
        if skips and len(rate) == 1 and (unchanged := curve.piece(begin, end)[0]) > stop:
            # No later stretch changes a probability by a greater share than this one did.
            left = (unchanged - begin) / (stop - begin)
            if (np.abs(after - before) <= 1e-8 / left * before + 100 * NEGLIGIBLE).all():
                stop, repeats = unchanged, left
        yield Stretch(begin, chain, course, rate, spread, repeats)
        begin = stop


def _next_stretch(chain: Chain, curve: RateCurve, begin: float, end: float) -> tuple[float, Array]:
    """Where the next stretch ends, and the terms of the arrival rate on it."""
    demand, others = -chain.arrivals.diagonal().min(), -chain.others.diagonal().min()
    pace = others + demand * float(curve(begin))
    stop, rate = curve.piece(begin, min(end, begin + stride(pace, len(chain))))

    def is_too_long(duration: float, rate: Array) -> bool:
        varies_much = np.abs(rate[1:]).sum() * demand * duration > 2
        return varies_much or (others + demand * rate[0]) * duration > 2 * stride(1, len(chain))

    while is_too_long(stop - begin, rate):
        stop, rate = curve.piece(begin, begin + 0.7 * (stop - begin))
    return stop, rate
