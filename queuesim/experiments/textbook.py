"""A replayed trace beside what the textbook model with the same rate and laws predicts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from queuesim.basics.errors import InputError, NoExactSolution, UnstableSystem
from queuesim.inputs.discrete import Empirical
from queuesim.inputs.streams import choose_seed
from queuesim.inputs.trace import Trace
from queuesim.modelling.model import Model
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.report import Measures, numbered
from queuesim.results.result import Result
from queuesim.results.table import Row, Table
from queuesim.simulation.plan import customers_for_a_study


@dataclass(repr=False, eq=False)
class TextbookGap(Measures[Row]):
    """Maps each measure to a row with the `replay`, the `textbook` value, their `ratio` and the `method`.

    Where the trace has waits or hang-ups, the row also has what the `log` itself shows.
    """

    measures: dict[str, Row]
    summary: dict[str, float]
    load: float
    replay: Result
    textbook: Result

    @property
    def table(self) -> Table:
        return Table({"measure": name} | row for name, row in self.items())

    def _is_shown(self, measure: str) -> bool:
        return self.replay._is_key(measure)

    def _heading(self) -> list[str]:
        return [f"replay:   {self.replay.title}", f"textbook: {self.textbook.title}"]

    def _remarks(self) -> list[str]:
        facts, counts = self.summary, self.replay.counts
        expected = self["loss_probability"]["textbook"] * counts["arrived"]
        remarks = [
            f"The replay loses {counts['lost']:,} of {counts['arrived']:,} customers, and the textbook model "
            f"would lose {expected:,.1f}. Stays are {self['mean_sojourn']['ratio']:.3g} times as long."
        ]
        for name, what in (("mean_wait", "mean wait"), ("abandon_probability", "share who give up")):
            if name in self and (logged := self[name].get("log")) is not None:
                remarks.append(f"The {what} is {logged:.3g} in the log, and {self[name]['replay']:.3g} in the replay.")
        peak = facts["peak_rate"] / facts["rate"]
        if math.isfinite(self.load):
            remarks.append(
                f"The load is {self.load:.2f} on average, and {self.load * peak:.2f} in the busiest stretch."
            )
        if facts["burstiness"] > 2:
            remarks.append(f"Counts of arrivals vary {facts['burstiness']:.0f} times as much as Poisson ones would.")
        return remarks + [f"Warning: {text}" for text in self.replay.warnings + self.textbook.warnings]


def textbook_gap(
    model: ProcessModel,
    *,
    arrivals: str = "poisson",
    seed: int | None = None,
    engine: str = "auto",
    customers: int | None = None,
) -> TextbookGap:
    """Replay the model's `Trace`, and set it beside the same model with inputs from `trace.fit(arrivals)`."""
    trace = model.arrivals
    if not isinstance(trace, Trace):
        raise InputError(f"the model's arrivals must be a Trace, not {trace!r}")
    fitted = trace.fit(arrivals)
    own = {name for name in ("size", "service", "patience") if getattr(model, name, None) is not None}
    fitted = {name: law for name, law in fitted.items() if name not in own}
    if "size" in own and callable(fitted.get("service")):
        fitted["service"] = Empirical(trace.service)  # In the replay they do not go with the model's own sizes either.
    textbook = model.replace(**fitted)
    seed = choose_seed(seed)
    replay = model.simulate(seed=seed, engine=engine)
    predicted = textbook.simulate(
        seed=seed, engine=engine, customers=customers or customers_for_a_study(textbook, engine)
    )
    try:
        exact: Any = textbook.exact()
    except (NoExactSolution, UnstableSystem):
        exact = {}
    rows: dict[str, Row] = {}
    logged = trace.observed()
    for name in replay:
        if name in predicted and not numbered(name):
            value, method = (exact[name], "exact") if name in exact else (predicted[name].mean, "simulation")
            times = replay[name].mean / value if value else math.nan
            rows[name] = {"log": logged.get(name)} if logged else {}
            rows[name] |= {"replay": replay[name].mean, "textbook": value, "ratio": times, "method": method}
    return TextbookGap(rows, trace.summary(), _load(textbook), replay, predicted)


def _load(model: ProcessModel) -> float:
    """The load of each server, where the model has one station and knows the laws of its services."""
    if not isinstance(model, Model) or (None in model.service_laws and model._traced("service") is None):
        return math.nan
    return model.offered_load / model.servers
