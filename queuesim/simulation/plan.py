"""The arguments of `simulate`, checked and completed."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.asked import Asked, as_names, asked_for
from queuesim.basics.errors import InputError
from queuesim.inputs.streams import choose_seed
from queuesim.inputs.trace import Trace
from queuesim.monitors.monitor import Monitor
from queuesim.simulation.engine_choice import choose_engine, engine_choice

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

DEFAULT_CUSTOMERS = 200_000
WARMUP_SHARE = 1 / 16
PRECISION_CAP = {"compiled": 500_000_000, "simpy": 10_000_000}
CUSTOMERS_A_SECOND = {"compiled": 8e6, "simpy": 1.5e5}
_MOST_CUSTOMERS = 10**12
_GUESS = 30_000  # the customers that a run with no arrivals is taken to be worth, for planning


@dataclass(frozen=True)
class Plan:
    """How to run. `length` and `warmup` are times if `by_time`, and otherwise numbers of customers."""

    length: float
    by_time: bool
    warmup: float
    automatic_warmup: bool
    seed: int
    engine: str
    records: bool
    precision: dict[str, float]
    cap: float
    replications: int
    windows: tuple[float, ...]
    monitors: tuple[Monitor, ...]
    expected_customers: float
    visits_each: float = 1.0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    asked: Asked = Asked()

    @property
    def seconds(self) -> float:
        """A rough guess at the time on one core."""
        return self.expected_customers * self.visits_each / CUSTOMERS_A_SECOND[self.engine] + 0.003 * self.replications


def make_plan(
    model: ProcessModel,
    *,
    customers: float | None = None,
    until: float | None = None,
    seed: int | None = None,
    engine: str = "auto",
    warmup: float | None = None,
    records: bool = False,
    precision: Mapping[str, float] | None = None,
    replications: int = 1,
    windows: int | Sequence[float] | None = None,
    monitors: Sequence[Monitor] = (),
    measures: str | Sequence[str] | None = None,
    _runs: int = 1,
    **unknown: Any,
) -> Plan:
    """Check the arguments of `ProcessModel.simulate`. `_runs` is how many such runs the caller will make."""
    for name in unknown:
        valid = [option for option in make_plan.__kwdefaults__ or () if option != "_runs"]
        raise InputError(f"there is no option {name!r}. {checks.suggest(name, valid)}")
    replications = checks.whole("replications", replications, least=1)
    records, targets = checks.flag("records", records), _targets(precision)
    given = {"customers": customers is not None, "until": until is not None, "precision": bool(targets)}
    given |= {"replications": replications > 1, "records": records, "windows": windows is not None}
    pairs = ["customers until", "precision replications", "records replications", "precision windows"]
    if model.arrivals is None:
        if until is None or customers is not None:
            raise InputError(f"{type(model).__name__} has no arrivals to count, so its run needs until=")
    else:
        pairs.insert(1, "precision until")
    for pair in pairs:
        if all(given[name] for name in pair.split()):
            raise InputError("give {}= or {}=, not both".format(*pair.split()))

    length: float
    expected: float
    if isinstance(model.arrivals, Trace):
        for name in ("customers", "until", "precision", "windows"):
            if given[name]:
                raise InputError(f"a Trace is run whole, so {name}= does not apply")
        if warmup:
            raise InputError("a Trace is run whole, so warmup= does not apply")
        length, expected = math.inf, len(model.arrivals)
    elif until is not None:
        length = checks.number("until", until, positive=True)
        expected = length * (model.arrivals.customer_rate if model.arrivals else 0.0)
    else:
        expected = length = DEFAULT_CUSTOMERS if customers is None else checks.whole("customers", customers, least=1)
    if expected > (most := limits.RECORDS if records else _MOST_CUSTOMERS):
        kept = " with records=True" if records else ""
        raise InputError(f"the run has about {expected:.3g} customers, and the limit{kept} is {most:,}")

    work = expected * replications * _runs * model._visits_each
    engine, notes, warnings = engine_choice(model, engine, work, _monitors(monitors))
    cap = length
    if targets and until:
        length = cap * WARMUP_SHARE
    elif targets:
        cap = length if customers else min(PRECISION_CAP[engine], most)
        length = min(cap, DEFAULT_CUSTOMERS // 2)
        expected = min(cap, 20 * length)
    automatic = warmup is None and model._stationary and windows is None
    if automatic:
        warmup = length * WARMUP_SHARE if until else length * WARMUP_SHARE // 1
    warmup = (checks.number if until else checks.whole)("warmup", warmup or 0)
    if targets and not automatic:
        length = min(cap, length + warmup)
    if warmup >= length:
        raise InputError(f"warmup ({warmup:g}) must be less than the whole run ({length:g}), of which it is part")
    return Plan(
        length=length,
        by_time=until is not None,
        warmup=warmup,
        automatic_warmup=automatic,
        seed=choose_seed(seed),
        engine=engine,
        records=records,
        precision=targets,
        cap=cap,
        replications=replications,
        windows=_windows(windows, warmup, until),
        monitors=_monitors(monitors),
        expected_customers=(expected if model.arrivals is not None else _GUESS) * replications,
        visits_each=model._visits_each,
        notes=notes,
        warnings=warnings,
        measures=as_names(measures),
        asked=asked_for([*as_names(measures), *targets]),
    )


def customers_for_a_study(model: ProcessModel, engine: str) -> int:
    """A run that takes well under a second with a kernel, and about one without."""
    return DEFAULT_CUSTOMERS * (10 if choose_engine(model, engine, math.inf) == "compiled" else 1)


def _targets(precision: Mapping[str, float] | None) -> dict[str, float]:
    if precision is None:
        return {}
    if not isinstance(precision, Mapping) or not precision:
        raise InputError(f'precision must be like {{"loss_probability": 0.01}}, not {precision!r}')
    return {name: checks.number(f"precision[{name!r}]", value, positive=True) for name, value in precision.items()}


def _windows(windows: Any, warmup: float, until: float | None) -> tuple[float, ...]:
    if windows is None:
        return ()
    if until is None:
        raise InputError("windows= needs until=")
    if isinstance(windows, numbers.Real):
        return tuple(np.linspace(warmup, until, checks.whole("windows", windows, least=1) + 1).tolist())
    edges = checks.values("windows", windows)
    if edges[0] != warmup or edges[-1] != until or (np.diff(edges) <= 0).any():
        raise InputError(f"windows must be a count, or times that increase from {warmup:g} to {until:g}")
    return tuple(edges.tolist())


def _monitors(monitors: Any) -> tuple[Monitor, ...]:
    if not isinstance(monitors, list | tuple) or not all(isinstance(each, Monitor) for each in monitors):
        raise InputError(f"monitors must be a list such as [DiscriminationFrequency()], not {monitors!r}")
    return tuple(monitors)
