"""The question that `plan_shifts` is asked: a model, its periods, the limits on the staff, and the targets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.description import parts
from queuesim.basics.errors import InputError
from queuesim.experiments.sizing.targets import Target
from queuesim.inputs.shifts import Shifts
from queuesim.inputs.trace import Trace
from queuesim.inputs.varying import VaryingPoisson, poisson_curve
from queuesim.modelling.model import Model
from queuesim.modelling.process_model import ProcessModel

Staff = tuple[int, ...]  # the number of servers in each period

MOST_PERIODS = 5_000
_RISING = ("service_level", "throughput", "mean_busy_servers", "mean_on_duty", "overtime")  # with more servers


@dataclass
class Day:
    """Period i lasts from `edges[i]` to `edges[i + 1]`. Its staff is the model's parameter at `path`.

    A period may have from `low` to `high` servers. With `repeats`, the last period is followed by the first.
    """

    model: ProcessModel
    path: str
    edges: Array
    repeats: bool
    at_end: str
    low: int
    high: int
    targets: list[Target]

    def __len__(self) -> int:
        return len(self.edges) - 1

    def shifts(self, staff: Staff) -> Shifts:
        """The shifts of a plan."""
        options: dict[str, Any] = {"period": float(self.edges[-1])} if self.repeats else {}
        if self.at_end != "finish":
            options["at_end"] = self.at_end
        return Shifts(starts=self.edges[:-1], servers=staff, **options)

    def staffed(self, staff: Staff) -> ProcessModel:
        """The model with a plan."""
        return self.model.replace(**{self.path: self.shifts(staff)})

    def server_time(self, staff: Staff) -> float:
        """The time on duty of all servers together."""
        return float(np.diff(self.edges) @ staff)

    def span(self, period: int) -> str:
        """A period in words."""
        return f"from {self.edges[period]:.9g} to {self.edges[period + 1]:.9g}"

    @cached_property
    def arrivals(self) -> Array:
        """The expected number in each period. Of a finite source it is the most, and with no arrivals it is NaN."""
        arrivals = self.model.arrivals
        if isinstance(arrivals, Trace):
            return np.diff(np.searchsorted(arrivals.time, self.edges)).astype(float)
        if (curve := poisson_curve(arrivals)) is not None:
            return np.diff(curve.expected(self.edges)) * vars(arrivals)["batch"].mean
        return np.diff(self.edges) * (math.nan if arrivals is None else arrivals.customer_rate)

    @cached_property
    def fewest(self) -> Staff:
        """The first period has places for those who are there already. A last one serves whoever is left."""
        fewest = [self.low] * len(self)
        if isinstance(self.model, Model) and self.path == "servers":
            fewest[0] = int(max(self.low, self.model._initial - self.model.waiting_room))
        if not self.repeats:
            fewest[-1] = max(fewest[-1], 1)
        return tuple(fewest)

    @cached_property
    def helped(self) -> list[Target]:
        """The targets that more servers help to meet. The others can only be checked once a plan is made."""
        return [
            target for target in self.targets if target.is_recorded or target.at_least == (target.family in _RISING)
        ]

    def is_idle(self, values: Mapping[str, float], target: Target, servers: int) -> bool:
        """Whether a period has nothing to measure for a target, other than for lack of staff."""
        nobody_came = math.isnan(values.get("loss_probability", 0.0))
        return math.isnan(values[target.measure]) and (servers > 0 or nobody_came)

    def missed(self, values: Mapping[str, float], servers: int, targets: list[Target]) -> list[Target]:
        """Those of the targets that a period with these values misses."""
        return [
            target
            for target in targets
            if not (target.is_met_by(values[target.measure]) or self.is_idle(values, target, servers))
        ]

    def around(self, period: int) -> list[int]:
        """All periods, from this one outward. Of two that are equally near, the earlier comes first."""
        order = sorted(range(period - len(self), period + len(self)), key=lambda other: abs(other - period))
        return list(dict.fromkeys(other % len(self) for other in order if self.repeats or 0 <= other < len(self)))


def with_servers(staff: Staff, period: int, servers: int) -> Staff:
    """The same plan with another number in one period."""
    return (*staff[:period], servers, *staff[period + 1 :])


def read_day(
    model: ProcessModel,
    path: str,
    targets: list[Target],
    *,
    starts: Numbers | None,
    until: float | None,
    between: tuple[float, float] | None,
    at_end: str | None,
) -> Day:
    """Check the arguments of `plan_shifts`, and fill in what the model implies."""
    arrivals, given = model.arrivals, parts(model).get(path)
    period = arrivals.period if isinstance(arrivals, VaryingPoisson) else math.inf
    repeats = until is None and math.isfinite(period)
    starts = checks.values("starts", _own_starts(model, given) if starts is None else starts)
    checks.steps(starts, len(starts), "periods", period if repeats else math.inf)
    if len(starts) > MOST_PERIODS:
        raise InputError(f"starts gives {len(starts):,} periods, and the limit is {MOST_PERIODS:,}")
    if repeats:
        end = period
    elif until is None:
        end = _own_end(model, starts)
    else:
        end = checks.number("until", until)
    if end <= starts[-1]:
        raise InputError(f"until ({end:g}) must be later than the last of the starts")
    if repeats and model._initial:
        model = model.replace(initial=0)  # A day that has repeated for long has forgotten them.
    if at_end is None:
        at_end = given.at_end if isinstance(given, Shifts) else "finish"
    at_end = Shifts(starts=[0], servers=[1], at_end=at_end).at_end  # checked, and in its standard form
    day = Day(model, path, np.append(starts, end), repeats, at_end, *_limits(between), targets)
    if not day.helped:
        raise InputError(
            f"more servers do not help to meet {targets[0]}. Add a target such as a service level, "
            'which is a lower bound: at_least={"service_level[20]": 0.8}.'
        )
    if day.fewest[0] > day.high:
        raise InputError(f"between allows {day.high} servers, but the initial customers need {day.fewest[0]} for room")
    if not day.arrivals.any() and not model._initial:
        raise InputError(f"nobody arrives from 0 to {end:g}, so there is nothing to plan for")
    try:
        day.staffed(tuple(max(servers, 1) for servers in day.fewest))
    except InputError as error:
        raise InputError(f"{path} must be able to take Shifts, but: {error}") from None
    return day


def _own_starts(model: ProcessModel, given: object) -> Array:
    arrivals = model.arrivals
    if isinstance(given, Shifts):
        return given.starts
    if not isinstance(arrivals, VaryingPoisson) or arrivals.starts is None:
        raise InputError("plan_shifts needs starts=, the times at which the staff may change, such as [0, 30, 60]")
    closes = math.isinf(arrivals.period) and not arrivals.rates[-1]
    return arrivals.starts[:-1] if closes else arrivals.starts


def _own_end(model: ProcessModel, starts: Array) -> float:
    """When the arrivals end. Failing that, the last period is as long as the one before it."""
    curve, last = poisson_curve(model.arrivals), float(starts[-1])
    usual = 2 * last - float(starts[-2]) if len(starts) > 1 else 0.0
    if isinstance(model.arrivals, Trace):
        return max(usual, float(model.arrivals.time[-1]) * (1 + 1e-12) + 1e-12)
    if curve is not None:
        final = float(curve.starts[min(np.flatnonzero(curve.terms.any(axis=1))[-1] + 1, len(curve.starts) - 1)])
        if not curve.terms[-1].any() and final > last:
            return final
        if final >= usual > 0 and curve.terms[-1].any():
            raise InputError(
                f"the rate still changes at {final:g}, after the last period. Give until=, or more starts."
            )
    if not usual:
        raise InputError("plan_shifts needs until=, the end of the last period")
    return usual


def _limits(between: tuple[float, float] | None) -> tuple[int, int]:
    if between is None:
        return 0, limits.SERVERS
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise InputError(f"between must be the fewest and the most servers, such as (1, 40), not {between!r}")
    low = checks.whole("the fewest servers in between", between[0])
    high = checks.whole_or_unlimited("the most servers in between", between[1], least=max(low, 1))
    return low, int(min(high, limits.SERVERS))
