"""The bounds that the measures must keep."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Mapping
from numbers import Real
from typing import NamedTuple

from queuesim.basics import checks
from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.basics.names import without_symbol
from queuesim.inputs.trace import Trace
from queuesim.modelling.process_model import ProcessModel
from queuesim.simulation.plan import make_plan
from queuesim.simulation.simulate import simulate

_RECORDED = ("mean[", "rate[")
_ROUNDING = 1e-12  # A utilization of 8 / 10 meets a bound of 0.8, however its last digit falls.


class Target(NamedTuple):
    """`measure` must be at most `bound`, or with `at_least` no less."""

    measure: str
    bound: float
    at_least: bool = False

    def __str__(self) -> str:
        return f"{self.measure} {'>=' if self.at_least else '<='} {self.bound:.12g}"

    @property
    def family(self) -> str:
        """The measure's name without its brackets."""
        return self.measure.partition("[")[0]

    @property
    def is_chance(self) -> bool:
        """Whether the measure is a share of the customers."""
        return self.family.endswith("_probability") or self.family in ("lost_size_fraction", "service_level")

    @property
    def is_share(self) -> bool:
        """Whether the measure is a share of the customers or of the time."""
        return self.is_chance or self.family in ("utilization", "prob_in_system")

    @property
    def is_recorded(self) -> bool:
        """Whether the measure is of values that the user records, which may have either sign."""
        return self.measure.startswith(_RECORDED)

    def excess(self, value: float) -> float:
        """How far `value` is on the wrong side of the bound. It is negative on the right side."""
        return self.bound - value if self.at_least else value - self.bound

    def is_swamped_at(self, value: float) -> bool:
        """Whether this is a share at its worst, where it stays for a while however much better things get."""
        if not self.is_chance and self.family != "utilization":
            return False
        return value < 0.02 if self.at_least else value > 0.98

    def is_met_by(self, value: float) -> bool:
        """Whether a value that is known exactly meets the target. NaN does not."""
        return bool(self.verdict(value, value))

    def verdict(self, low: float, high: float) -> bool | None:
        """Whether a measure that lies from `low` to `high` meets the target, or None if that leaves it open."""
        excesses, slack = (self.excess(low), self.excess(high)), _ROUNDING * abs(self.bound)
        if all(excess <= slack for excess in excesses):
            return True
        if all(excess > slack for excess in excesses):
            return False
        return None


def read_targets(
    model: ProcessModel, at_most: Mapping[str, float], at_least: Mapping[str, float] | None
) -> list[Target]:
    """Check the bounds. Only the replay of a trace can show that a measure is exactly 0."""
    if at_least is None:
        at_least = {}
    if not isinstance(at_least, Mapping) or not all(isinstance(name, str) for name in at_least):
        raise InputError(f'at_least must be like {{"throughput": 9.5}}, not {at_least!r}')
    at_most, at_least = _without_symbols(model, at_most), _without_symbols(model, at_least)
    for name, bound in at_most.items():
        if name.startswith("service_level[") and name not in at_least:
            raise InputError(f"a service level is to be reached, not stayed under: give at_least={{{name!r}: {bound}}}")
    replay = isinstance(model.arrivals, Trace)
    targets = [Target(name, _bound(name, bound, positive=not replay)) for name, bound in at_most.items()]
    for name, given in at_least.items():
        target = Target(name, _bound(name, given, positive=False), at_least=True)
        if target.bound > at_most.get(name, math.inf):
            raise InputError(f"{name} cannot be at least {target.bound:g} and at most {at_most[name]:g}")
        targets.append(target)
    for target in targets:
        _check_not_a_percentage(target)
    if not targets:
        raise InputError("find_capacity needs a target, such as loss_probability=1e-4")
    return targets


def _check_not_a_percentage(target: Target) -> None:
    """A share never reaches a bound above 1, and always stays under it."""
    if not target.is_share or target.bound <= 1:
        return
    problem = (
        f"{target.measure} is a share from 0 to 1, so {'nothing' if target.at_least else 'anything'} meets the bound "
        f"{target.bound:g}. For {target.bound:g}%, give {target.bound / 100:g}."
    )
    if target.at_least and target.is_chance:
        raise InputError(problem)
    warnings.warn(problem, SimulationWarning, stacklevel=4)


def _without_symbols(model: ProcessModel, bounds: Mapping[str, float]) -> dict[str, float]:
    """The bounds with `mean_wait` for `Wq`. Only a run can show whether a user's monitor has a `Wq` of its own."""
    held: Collection[str] = ()
    has_symbol = any(without_symbol(name) != name for name in bounds)
    if has_symbol and model.arrivals is not None and not all(is_built_in(type(each)) for each in model.monitors()):
        customers = None if isinstance(model.arrivals, Trace) else 1000
        held = simulate(model, make_plan(model, customers=customers, seed=0), 1)
    renamed = {without_symbol(name, held): bound for name, bound in bounds.items()}
    if len(renamed) < len(bounds):
        raise InputError(f"two of the targets {', '.join(bounds)} are the same measure: give it once")
    return renamed


def _bound(name: str, bound: object, *, positive: bool) -> float:
    if name.startswith(_RECORDED) and isinstance(bound, Real) and math.isfinite(bound):
        return float(bound)
    number = checks.number(name, bound)
    if positive and number == 0:
        raise InputError(
            f"{name} must be positive, since only the replay of a trace can show that a measure is exactly 0. "
            "Give a small bound, such as 1e-9."
        )
    return number
