"""The ever longer simulations that one value of the parameter may be given."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.experiments.sizing.targets import Target
from queuesim.inputs.trace import Trace
from queuesim.modelling.model import Model
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.result import Result
from queuesim.simulation.engine_choice import choose_engine
from queuesim.simulation.plan import Plan, make_plan
from queuesim.simulation.simulate import simulate

# The fewest customers that are worth a run, and the most that one gets unasked.
_CUSTOMERS = {"compiled": (25_000, 30_000_000), "simpy": (3_000, 1_000_000), "process": (3_000, 320_000)}
_RUNS_IN_A_SEARCH = 20


@dataclass(frozen=True)
class Runs:
    """The options that `find_capacity` was given for its simulations. Every value sees the same customers."""

    customers: int | None
    until: float | None
    warmup: float | None
    replications: int | None
    seed: int
    engine: str
    measures: tuple[str, ...] = ()  # the service levels and quantiles that the targets name

    @property
    def finite_horizon(self) -> bool:
        """Whether the question is about a stretch of time from an empty start, and not about the long run."""
        return self.warmup == 0 and (self.replications or 1) > 1

    @property
    def shapes_a_run(self) -> bool:
        """Whether an option was given that only a plain simulation can follow."""
        return (self.until, self.warmup, self.replications) != (None, None, None)

    def check(self, model: ProcessModel) -> None:
        """Refuse bad options at once, even if exact values would leave them unused."""
        if model.arrivals is None and self.until is None:
            raise InputError("a model with no arrivals needs until=, the length of each run")
        if _varies(model) and self.until is None:
            raise InputError("arrivals that change over time need until=, the end of the time to size for")
        if _varies(model) and self.replications == 1:
            raise InputError("arrivals that change over time need replications= of 2 or more, to give intervals")
        if self.shapes_a_run:
            customers = self.customers
            if customers is None and self.until is None and not isinstance(model.arrivals, Trace):
                customers = _CUSTOMERS["compiled"][1]
            self._plan(model, customers=customers, engine="simpy")

    def plans(self, model: ProcessModel, targets: list[Target]) -> list[Plan]:
        """The runs to make, in order, for as long as the verdict is unclear."""
        if isinstance(model.arrivals, Trace):
            if not math.isnan(run(model, self._plan(model, replications=1))["throughput"].stderr):
                return [self._plan(model, replications=1)]  # The replay uses no randomness.
            if self.replications == 1:
                raise InputError("this replay draws random numbers, so it needs replications= of 2 or more")
            return [self._plan(model, replications=count) for count in self._replications(10, 100)]
        if _varies(model) or (self.replications or 1) > 1:
            length = {"customers": self.customers} if self.until is None else {}
            return [self._plan(model, replications=count, **length) for count in self._replications(10, 40, 160)]
        if model.arrivals is None:
            return [self._plan(model)]
        kind = choose_engine(model, self.engine, math.inf) if isinstance(model, Model) else "process"
        fewest, most = _CUSTOMERS[kind]
        warmup = self.warmup or 0
        if self.until is not None:
            spans = _fourfold(self.until - warmup, fewest / model.arrivals.customer_rate)
            return [self._plan(model, until=warmup + span) for span in spans]
        spans = _fourfold(self._most_customers(targets, most) - warmup, fewest)
        return [self._plan(model, customers=int(warmup + span)) for span in spans]

    def _replications(self, *unasked: int) -> list[int]:
        if self.replications is None:
            return list(unasked)
        return [int(count) for count in _fourfold(self.replications, 10)]

    def _most_customers(self, targets: list[Target], unasked: int) -> int:
        chances = [1 - target.bound if target.at_least else target.bound for target in targets if target.is_chance]
        rarest = min(chances, default=1.0)
        if rarest <= 0:
            raise InputError("there is no exact solution here, and no simulation can show that a chance is 0 or 1")
        most = int(min(max(3000 / rarest, 2e6), unasked) + (self.warmup or 0))
        if self.customers is not None:
            most = checks.whole("customers", self.customers, least=1)
        if most * rarest < 30:
            raise InputError(
                f"there is no exact solution here, and {most:,} customers cannot show a chance of {rarest:g}. "
                f"Give customers={30 / rarest:.0e} or more."
            )
        return most

    def _plan(self, model: ProcessModel, **changes: Any) -> Plan:
        replications = 1 if self.replications is None else self.replications
        options: dict[str, Any] = {"until": self.until, "warmup": self.warmup, "engine": self.engine}
        options |= {"replications": replications, "measures": self.measures}
        return make_plan(model, seed=self.seed, _runs=_RUNS_IN_A_SEARCH, **options | changes)


def run(model: ProcessModel, plan: Plan) -> Result:
    """One simulation, whose warnings stay in its result."""
    return simulate(model, plan, 1)


def _fourfold(most: float, least: float) -> list[float]:
    """Lengths that grow fourfold up to `most`."""
    return [most / share for share in (256, 64, 16, 4) if most / share >= least] + [most]


def _varies(model: ProcessModel) -> bool:
    return not model._stationary and not isinstance(model.arrivals, Trace)
