"""Phase-type laws in the form that a chain's transitions need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.inputs.distribution import Distribution

Choices = list[tuple[int, float]]


class Phases(NamedTuple):
    """A phase-type law, in the form that the transitions of a chain need.

    Attributes:
        starts: The (phase, probability) pairs in which it may start.
        moves: For each phase, the (phase, rate) pairs to which it may move.
        exits: For each phase, the rate at which it ends.
    """

    starts: Choices
    moves: list[Choices]
    exits: list[float]


def phases_of(name: str, law: Distribution) -> Phases:
    """The phases of a law, or the reason that the method of phases does not apply."""
    form = law.phase_type()
    if form is None:
        raise NoExactSolution(
            f"no exact answer is known for this system with {name} {law!r}. "
            "The method of phases needs exponential, Erlang or hyperexponential laws. Use simulate()."
        )
    return Phases(_choices(form.initial), [_choices(row) for row in form.rates], form.exits.tolist())


def _choices(weights: Array) -> Choices:
    return [(int(phase), float(weights[phase])) for phase in np.flatnonzero(weights)]
