"""The arguments of `simulate`, checked and completed."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.asked import Asked, as_names, asked_for
from queuesim.basics.errors import InputError
from queuesim.basics.habits import keyword_hint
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
_EXCLUSIVE = (
    ("customers", "until"),
    ("precision", "until"),
    ("precision", "replications"),
    ("records", "replications"),
    ("precision", "windows"),
)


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


def make_plan(model: ProcessModel, *, _runs: int = 1, **given: Any) -> Plan:
    """Check the options of `ProcessModel.simulate`. `_runs` is how many such runs the caller will make."""
    options = _completed(model, given)
    length, expected = _extent(model, options)
    work = expected * options.replications * _runs * model._visits_each
    engine, notes, warnings = engine_choice(model, options.engine, work, options.monitors)

    by_time, cap = options.until is not None, length
    if options.precision and by_time:
        length = cap * WARMUP_SHARE
    elif options.precision:
        cap = length if options.customers else min(PRECISION_CAP[engine], _most_customers(options))
        length = min(cap, DEFAULT_CUSTOMERS // 2)
        expected = min(cap, 20 * length)

    automatic = options.warmup is None and model._stationary and options.windows is None
    if automatic:
        warmup = length * WARMUP_SHARE if by_time else int(length * WARMUP_SHARE)
    else:
        warmup = (checks.number if by_time else checks.whole)("warmup", options.warmup or 0)
        if options.precision:
            length = min(cap, length + warmup)
    if warmup >= length:
        raise InputError(f"warmup ({warmup:g}) must be less than the whole run ({length:g}), of which it is part")

    return Plan(
        length=length,
        by_time=by_time,
        warmup=warmup,
        automatic_warmup=automatic,
        seed=choose_seed(options.seed),
        engine=engine,
        records=options.records,
        precision=options.precision,
        cap=cap,
        replications=options.replications,
        windows=_windows(options.windows, warmup, options.until),
        monitors=options.monitors,
        expected_customers=(expected if model.arrivals is not None else _GUESS) * options.replications,
        visits_each=model._visits_each,
        notes=notes,
        warnings=warnings,
        measures=options.measures,
        asked=asked_for([*options.measures, *options.precision]),
    )


def _completed(model: ProcessModel, given: dict[str, Any]) -> SimpleNamespace:
    """Every option in its standard form, once it is clear that they go together."""
    defaults = model._default_options
    for name in given:
        if name not in defaults:
            raise InputError(f"there is no option {name!r}. {keyword_hint(name, given[name], defaults)}")
    options = SimpleNamespace(**defaults | given)
    options.replications = checks.whole("replications", options.replications, least=1)
    options.records = checks.flag("records", options.records)
    options.precision = _targets(options.precision)
    options.monitors = _monitors(options.monitors)
    options.measures = as_names(options.measures)

    used = {name for name in ("customers", "until", "windows") if getattr(options, name) is not None}
    used |= {name for name in ("precision", "records", "warmup") if getattr(options, name)}
    if options.replications > 1:
        used.add("replications")
    _check_combination(model, used)
    return options


def _check_combination(model: ProcessModel, used: set[str]) -> None:
    if model.arrivals is None:
        if "until" not in used or "customers" in used:
            raise InputError(f"{type(model).__name__} has no arrivals to count, so its run needs until=")
        used = used - {"until"}  # It is the cap for a precision, too.
    for one, other in _EXCLUSIVE:
        if one in used and other in used:
            raise InputError(f"give {one}= or {other}=, not both")
    if isinstance(model.arrivals, Trace):
        for name in ("customers", "until", "precision", "windows", "warmup"):
            if name in used:
                raise InputError(f"a Trace is run whole, so {name}= does not apply")


def _extent(model: ProcessModel, options: SimpleNamespace) -> tuple[float, float]:
    """The length of the run that was asked for, and about how many customers it has."""
    length: float
    expected: float
    if isinstance(model.arrivals, Trace):
        length, expected = math.inf, len(model.arrivals)
    elif options.until is not None:
        length = checks.number("until", options.until, positive=True)
        expected = length * (model.arrivals.customer_rate if model.arrivals else 0.0)
    elif options.customers is not None:
        expected = length = checks.whole("customers", options.customers, least=1)
    else:
        expected = length = DEFAULT_CUSTOMERS
    if expected > (most := _most_customers(options)):
        kept = " with records=True" if options.records else ""
        raise InputError(f"the run has about {expected:.3g} customers, and the limit{kept} is {most:,}")
    return length, expected


def _most_customers(options: SimpleNamespace) -> int:
    return limits.RECORDS if options.records else _MOST_CUSTOMERS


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
