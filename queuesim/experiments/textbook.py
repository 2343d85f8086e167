"""A replayed trace beside what the textbook model with the same rate and laws predicts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from queuesim.basics.errors import InputError, NoExactSolution, UnstableSystem
from queuesim.experiments.arguments import check_model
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
    """The answer of `textbook_gap`: it maps the name of each measure to a row about that measure.

    A row has the value in the `replay`, the `textbook` value, their `ratio`, and the `method` by which the textbook
    value was found. Where the trace has waits or hang-ups, the row also has what the `log` itself shows.

    Attributes:
        measures: The row of each measure.
        summary: The trace's own summary, with its rate and its burstiness.
        load: The mean load of each server, or NaN if that is not known.
        replay: The whole result of the replay.
        textbook: The whole result of simulating the textbook model.
    """

    measures: dict[str, Row]
    summary: dict[str, float]
    load: float
    replay: Result
    textbook: Result

    @property
    def table(self) -> Table:
        """A row for each measure."""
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
    """Show how far a textbook model is from a real log, by replaying the log beside it.

    The textbook model is the same model with the inputs of `trace.fit(arrivals)`. It has the log's rate and its laws of
    sizes and services, but none of its bursts or rush hours.

    Args:
        model: A model whose arrivals are a `Trace`.
        arrivals: "poisson" for Poisson arrivals at the log's rate, or "renewal" for its gaps in a random order.
        seed: Fixes the random numbers. Without it a fresh one is drawn.
        engine: "auto", "simpy" or "compiled", as in `simulate`.
        customers: The length of the textbook model's run, which gives the measures that have no exact value.

    Returns:
        A `TextbookGap`, with both values of each measure and their ratio.

    Raises:
        InputError: If the model's arrivals are not a `Trace`.

    Example:
        Customers who come like clockwork never wait, though Poisson arrivals at the same rate would.

        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> trace = qs.Trace(time=range(0, 2000, 2), service=[1] * 1000)
        >>> row = qs.textbook_gap(MultiServerQueue(trace), customers=20_000, seed=1)["mean_wait"]
        >>> row["replay"], round(row["textbook"], 2)
        (0.0, 0.5)
    """
    check_model(model)
    trace = model.arrivals
    if not isinstance(trace, Trace):
        raise InputError(f"the model's arrivals must be a Trace, not {trace!r}")
    textbook = _fitted(model, trace, arrivals)
    seed = choose_seed(seed)
    if customers is None:
        customers = customers_for_a_study(textbook, engine)
    replay = model.simulate(seed=seed, engine=engine)
    predicted = textbook.simulate(seed=seed, engine=engine, customers=customers)
    try:
        exact: Mapping[str, float] = textbook.exact()
    except (NoExactSolution, UnstableSystem):
        exact = {}
    rows: dict[str, Row] = {}
    logged = trace.observed()
    for name in replay:
        if name in predicted and not numbered(name):
            value, method = (exact[name], "exact") if name in exact else (predicted[name].mean, "simulation")
            ratio = replay[name].mean / value if value else math.nan
            rows[name] = {"log": logged.get(name)} if logged else {}
            rows[name] |= {"replay": replay[name].mean, "textbook": value, "ratio": ratio, "method": method}
    return TextbookGap(rows, trace.summary(), _load(textbook), replay, predicted)


def _fitted(model: ProcessModel, trace: Trace, arrivals: str) -> ProcessModel:
    """The model with the trace's fitted laws, for the inputs that it does not set itself."""
    own = {name for name in ("size", "service", "patience") if getattr(model, name, None) is not None}
    laws = {name: law for name, law in trace.fit(arrivals).items() if name not in own}
    if "size" in own and callable(laws.get("service")):
        laws["service"] = Empirical(trace.service)  # In the replay they do not go with the model's own sizes either.
    return model.replace(**laws)


def _load(model: ProcessModel) -> float:
    """The load of each server, where the model has one station and knows the laws of its services."""
    if not isinstance(model, Model) or (None in model.service_laws and model._traced("service") is None):
        return math.nan
    return model.offered_load / model.servers
