"""Finds an input whose subclass draws one thing, while what it inherits describes another."""

from __future__ import annotations

import inspect
import math
from typing import Any

import numpy as np

from queuesim.basics.description import Description, annotations_of, is_built_in, parts
from queuesim.basics.errors import NoExactSolution
from queuesim.inputs.arrivals import Arrivals, RenewalProcess
from queuesim.inputs.distribution import Distribution
from queuesim.modelling.reading import ready_made

_TRIAL_DRAWS = 100_000


def altered_input(model: Description) -> str | None:
    """Why the solvers cannot trust one of the model's inputs, if that is so."""
    for part in parts(model).values():
        if is_built_in(type(part)) or not isinstance(part, Distribution | Arrivals):
            continue
        parent = ready_made(type(part))
        if parent in (Distribution, Arrivals):
            continue  # It inherits no law.
        own = _overridden(part, parent)
        reason = _altered_law(part, parent, own) if isinstance(part, Distribution) else _altered_arrivals(part, own)
        if reason:
            return f"{type(part).__name__} {reason}"
    return None


def _overridden(part: Description, parent: type) -> set[str]:
    later = [cls for cls in type(part).__mro__ if cls not in parent.__mro__]
    names = {name for cls in later for name, member in vars(cls).items() if not is_built_in(member)}
    names |= {name for name in vars(part) if inspect.isfunction(getattr(parent, name, None))}
    inherited = {name for name in names if hasattr(parent, name) and not name.startswith("__")}
    return inherited - {"check", "replace"} - annotations_of(parent).keys()


def _altered_arrivals(arrivals: Arrivals, own: set[str]) -> str | None:
    if own:
        return f"overrides {', '.join(sorted(own))}"
    if isinstance(arrivals, RenewalProcess) and not arrivals.gap.mean > 0:
        return "has gaps of no length"
    return None


def _altered_law(law: Distribution, parent: type[Distribution], own: set[str]) -> str | None:
    try:
        if "sample" in own:
            # It is a law of its own, so it has to describe itself completely.
            needed = {"moment", "atoms"} if law.atoms() is not None else {"moment", "pdf", "cdf", "sf"}
            if law.support != (0, math.inf):
                needed.add("support")
            if not needed <= own:
                return f"overrides sample but not {', '.join(sorted(needed - own))}"
        elif differing := [name for name in sorted(own) if not _agrees_with_parent(law, parent, name)]:
            return f"overrides {', '.join(differing)} but not sample"
        return _contradiction(law)
    except NoExactSolution:
        return "cannot give its own moments"


def _agrees_with_parent(law: Distribution, parent: type[Distribution], name: str) -> bool:
    """Whether an overriding method only says in its own way what the parent's says."""
    grid = law.mean * np.array([0.1, 0.5, 0.9, 1.1, 2.0, 5.0])
    arguments: dict[str, Any] = {"moment": [1, 2, 3], "pdf": [grid], "cdf": [grid], "sf": [grid]}
    if name not in arguments:
        return name == "phase_type"  # which is checked against the moments
    mine, theirs = getattr(law, name), getattr(parent, name)
    return all(np.allclose(mine(value), theirs(law, value), rtol=1e-7, atol=0) for value in arguments[name])


def _contradiction(law: Distribution) -> str | None:
    """Where its mean, its moments, its phases and its draws disagree with one another."""
    if not math.isclose(law.mean, law.moment(1), rel_tol=1e-7):
        return f"has the mean {law.mean:g} but the first moment {law.moment(1):g}"
    if (phases := law.phase_type()) is not None:
        time_in = np.linalg.inv(np.diag(phases.rates.sum(axis=1) + phases.exits) - phases.rates)
        for order in (1, 2, 3):
            moment = math.factorial(order) * (phases.initial @ np.linalg.matrix_power(time_in, order)).sum()
            if not math.isclose(moment, law.moment(order), rel_tol=1e-6):
                return "has a phase_type that does not match its moments"
    drawn = float(np.mean(law.sample(np.random.default_rng(0), _TRIAL_DRAWS)))
    if abs(drawn - law.mean) > 8 * math.sqrt(law.variance / _TRIAL_DRAWS) + 1e-9 * law.mean:
        return f"has the mean {law.mean:g} but draws values with a mean of about {drawn:.3g}"
    return None
