"""The smallest memory, number of servers or waiting room that meets a target."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.errors import InputError, NoExactSolution, SimulationWarning, UnstableSystem
from queuesim.basics.progress import Update, progress
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.streams import Streams, choose_seed
from queuesim.inputs.trace import Trace
from queuesim.modelling.model import Model
from queuesim.results.describe import describe
from queuesim.results.report import Report
from queuesim.results.table import Row, Table
from queuesim.simulation.plan import DEFAULT_CUSTOMERS, choose_engine, make_plan
from queuesim.simulation.simulate import simulate

_LOOKS = 60  # The confidence is shared among this many looks at a simulation, which no search exceeds by much.
_MOST_CUSTOMERS = {"compiled": 30_000_000, "simpy": 1_000_000}
_LOSSES = ("loss_probability", "lost_size_fraction")
_RISE_WITH_ROOM = ("mean_", "wait_", "sojourn_", "utilization", "throughput", "abandon_")
_RISE_WITH_SERVERS = ("throughput", "mean_busy_servers")


@dataclass(repr=False, eq=False)
class Capacity(Report):
    """The answer of `find_capacity`.

    Attributes:
        value: the smallest capacity that meets the targets, or None if there is none.
        too_small: the largest that was shown not to. After a simulation, the truth lies between the two.
        floor: where there is no value, the least that each measure can be.
        method: "exact", "replay" or "simulation".
        confidence: after a simulation, the chance that `value` does meet the targets.
        trials: each capacity that was tried.
    """

    value: float | None
    too_small: float | None
    floor: dict[str, float]
    parameter: str
    targets: dict[str, float]
    method: str
    confidence: float | None
    message: str
    trials: list[Row]
    model: dict[str, Any]
    seed: int

    @property
    def feasible(self) -> bool:
        """Whether some capacity meets the targets."""
        return self.value is not None

    @property
    def table(self) -> Table:
        return Table(self.trials)

    def _shown(self) -> tuple[Table, list[str]]:
        return Table(row for row in self.trials if row[self.parameter] in (self.value, self.too_small)), []

    def _heading(self) -> list[str]:
        return [self.message]


class _Trial(NamedTuple):
    meets: bool | None  # None where a simulation could not tell
    values: dict[str, float]
    method: str
    noise: float = 0.0


def find_capacity(
    model: Model,
    parameter: str,
    /,
    *,
    confidence: float = 0.95,
    customers: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    **targets: float,
) -> Capacity:
    """The smallest "memory", "servers" or "waiting_room" at which each measure is at most its target.

    Exact values are used where they exist. Otherwise each capacity is simulated until it is clear which side
    of the target it is on, up to `customers`, and one that stays unclear counts as too small. The search takes
    the measures to fall as the capacity grows.
    """
    parameter = checks.choice("the parameter to size", parameter, ("memory", "servers", "waiting_room"))
    if not targets:
        raise InputError("find_capacity needs a target, such as loss_probability=1e-4")
    if not 0.5 <= checks.number("confidence", confidence) < 1:
        raise InputError(f"confidence must be from 0.5 to below 1, but is {confidence}")
    for name, target in targets.items():
        targets[name] = checks.number(name, target, positive=not isinstance(model.arrivals, Trace))
        if name.startswith(_RISE_WITH_SERVERS if parameter == "servers" else _RISE_WITH_ROOM):
            raise InputError(f"{name} rises with {parameter}, so it sets no smallest {parameter}")
    model.replace(**{parameter: getattr(model, parameter)})  # fails clearly if this is no parameter of the model
    with progress("Sizing") as update:
        search = _Search(model, parameter, targets, confidence, customers, choose_seed(seed), engine, update)
        found = search.run()
    for message in [found.message] * (not found.feasible) + search.warnings.get(found.value, []):
        warnings.warn(message, SimulationWarning, stacklevel=2)
    return found


@dataclass
class _Search:
    model: Model
    parameter: str
    targets: dict[str, float]
    confidence: float
    customers: int | None
    seed: int
    engine: str
    update: Update

    def __post_init__(self) -> None:
        self.trials: dict[float, _Trial] = {}
        self.warnings: dict[float | None, list[str]] = {}

    def run(self) -> Capacity:
        least = int(self.parameter == "servers")
        floor, overloaded = self._floor()
        if floor:
            return self._answer(None, floor)
        low: float = least
        high = self._allowed(least, self._first_guess())
        if self._try(least).meets:
            return self._answer(least)
        while not self._try(high).meets:
            before, now = self.trials[low], self.trials[high]
            level = all(abs(now.values[m] - before.values[m]) <= 1e-6 * now.values[m] + now.noise for m in now.values)
            too_large = high >= (limits.SERVERS / 2 if least else 1e9 * self._first_guess())
            larger = self._allowed(high, 2 * high)
            if (
                too_large
                or larger == high
                or (overloaded and now.meets is False and level and high >= 64 * self._first_guess())
            ):
                return self._answer(None, now.values)
            low, high = high, larger
        while True:
            gap = 1 if self.parameter != "memory" else high * (0.01 if self._method() == "simulation" else 1e-7)
            if high - low <= gap or high < 1e-12 * self._first_guess():
                break
            middle = (low + high) // 2 if self.parameter != "memory" else _roundest(*np.linspace(low, high, 6)[2:4])
            low, high = (low, middle) if self._try(middle).meets else (middle, high)
        if self.parameter == "memory" and low < (neat := _roundest(low, high)) and self._try(neat).meets:
            high = neat  # The loss falls in steps at such values when the sizes are round numbers.
        return self._answer(high)

    def _allowed(self, known: float, wanted: float) -> float:
        """The capacity nearest to `wanted` that the model's other parameters allow."""
        while wanted > known:
            try:
                self.model.replace(**{self.parameter: wanted})
                return wanted
            except InputError:
                wanted -= 1
        return known

    def _first_guess(self) -> float:
        if self.parameter != "memory":
            return 2
        sizes = next(self.model.customers(Streams(self.seed)))["size"]
        return _roundest(sizes.max(), 2 * sizes.max()) if sizes.any() else 1.0

    def _floor(self) -> tuple[dict[str, float], bool]:
        """The measures without a limit if even they miss a target, and whether that system may be overloaded."""
        try:
            unlimited = self.model.replace(**{self.parameter: math.inf})
        except InputError:
            return {}, True
        known = unlimited.known_stability()
        if known and unlimited.instability():
            # What cannot be served is lost. Which customers those are matters only if length depends on size.
            floor = dict.fromkeys(self.targets.keys() & _LOSSES, max(1 - known.limit / known.load, 0.0))
            blind = isinstance(self.model.service, Distribution) and not getattr(self.model, "classes", None)
            hopeless = blind and known.load == unlimited.offered_load / unlimited.servers
            return (floor if hopeless and any(floor[m] >= self.targets[m] for m in floor) else {}), True
        if known is None and unlimited.arrivals.stationary:
            return {}, True
        trial = self._try(math.inf)
        return ({} if trial.meets else trial.values), False

    def _try(self, capacity: float) -> _Trial:
        if capacity not in self.trials:
            self.trials[capacity] = self._evaluate(capacity)
            self.update(len(self.trials) / (len(self.trials) + 5))
        return self.trials[capacity]

    def _evaluate(self, capacity: float) -> _Trial:
        model = self.model.replace(**{self.parameter: capacity})
        try:
            if reason := model.instability():
                raise UnstableSystem(reason)
            exact = model.exact()
            if all(name in exact for name in self.targets):
                values = {name: exact[name] for name in self.targets}
                return _Trial(all(values[name] <= target for name, target in self.targets.items()), values, "exact")
        except UnstableSystem:
            return _Trial(False, dict.fromkeys(self.targets, math.inf), "exact")
        except NoExactSolution:
            pass
        level = 1 - 2 * (1 - self.confidence) / _LOOKS
        for options in self._efforts(model):
            result = simulate(model, make_plan(model, seed=self.seed, engine=self.engine, _runs=20, **options), 1)
            estimates = {name: result[name] for name in self.targets}
            bounds = {name: estimate.interval(level) for name, estimate in estimates.items()}
            # A mean that was never seen above 0 has no upper bound, but is no reason to add capacity.
            above = any(bounds[name][0] > target for name, target in self.targets.items())
            below = all(bounds[m][1] <= t or bounds[m] == (0, math.inf) for m, t in self.targets.items())
            if (above or below) and not any("too short" in warning for warning in result.warnings):
                break
        self.warnings[capacity] = result.warnings
        replay = isinstance(model.arrivals, Trace) and not any(e.degrees_of_freedom for e in estimates.values())
        values, noise = {m: e.mean for m, e in estimates.items()}, max(e.stderr for e in estimates.values())
        return _Trial(False if above else below or None, values, "replay" if replay else "simulation", noise)

    def _efforts(self, model: Model) -> list[dict[str, Any]]:
        """Ever longer runs, as options for `simulate`."""
        if isinstance(model.arrivals, Trace):
            random = math.isnan(simulate(model, make_plan(model, engine=self.engine, _runs=20))["throughput"].stderr)
            return [{"replications": count} for count in ((10, 100) if random else (1,))]
        if not model.arrivals.stationary:
            raise InputError("find_capacity needs steady arrivals or a Trace. Use sweep with until= and replications=.")
        rarest = min((t for m, t in self.targets.items() if "probability" in m or m in _LOSSES), default=1.0)
        cap = _MOST_CUSTOMERS[choose_engine(model, self.engine, math.inf)]
        most = checks.whole("customers", self.customers or int(min(max(3000 / rarest, 2e6), cap)), least=1)
        if most * rarest < 30:
            raise InputError(
                f"there is no exact solution here, and {most:,} customers cannot show a chance of {rarest:g}. "
                f"Give customers={30 / rarest:.0e} or more."
            )
        return [
            {"customers": most // share} for share in (64, 8, 1) if share == 1 or most // share > DEFAULT_CUSTOMERS / 8
        ]

    def _method(self) -> str:
        methods = {trial.method for trial in self.trials.values()}
        return next((method for method in ("simulation", "replay") if method in methods), "exact")

    def _answer(self, value: float | None, floor: dict[str, float] | None = None) -> Capacity:
        method, name = self._method(), self.parameter
        goal = " and ".join(f"{measure} <= {target:g}" for measure, target in self.targets.items())
        failed = [c for c, trial in self.trials.items() if trial.meets is False and c < (value or math.inf)]
        basis = {
            "exact": "by exact values",
            "replay": "on this trace, where more capacity can now and then lose more",
            "simulation": f"by simulation, with {self.confidence:.0%} confidence",
        }[method]
        if value is not None:
            what = "number of servers" if name == "servers" else name
            message = f"The smallest {what} with {goal} is {value:.9g} ({basis})."
        else:
            unclear = any(trial.meets is None for trial in self.trials.values())
            floors = " and ".join(f"{measure} = {least:.6g}" for measure, least in (floor or {}).items())
            message = f"No {name} {'could be shown to give' if unclear else 'gives'} {goal}: the floor is {floors}."
        return Capacity(
            value=value,
            too_small=max(failed, default=None),
            floor=floor or {},
            parameter=name,
            targets=self.targets,
            method=method,
            confidence=self.confidence if method == "simulation" else None,
            message=message,
            trials=[
                {name: capacity} | trial.values | {"meets": {True: "yes", False: "no", None: "unclear"}[trial.meets]}
                for capacity, trial in sorted(self.trials.items())
            ],
            model=describe(self.model),
            seed=self.seed,
        )


def _roundest(low: float, high: float) -> float:
    """The number from `low` to `high` with the fewest digits."""
    rounded = (float(f"{(low + high) / 2:.{digits}e}") for digits in range(17))
    return next(number for number in rounded if low <= number <= high)
