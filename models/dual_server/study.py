"""Figures 2, 3 and 4 of Bruneel, Mélange, Steyaert, Claeys and Walraevens."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from queuesim import Geometric, Model, ProcessModel, Slotted
from queuesim.replication import Figure, Finding, Lookup, Section, Study, all_hold, is_below
from queuesim_models.dual_server.models import GlobalFCFSDualServer, IndividualQueuesDualServer

_SYSTEMS = {"global FCFS": GlobalFCFSDualServer, "individual": IndividualQueuesDualServer}
_CONTENT = "mean_in_system"
_SOLVES_A_CURVE = 25
_SHARES = tuple(tenths / 10 for tenths in range(11))
_WORDS = {"global FCFS": "one common queue (global FCFS)", "individual": "individual queues"}


def _model(system: str, rate: float, share: float) -> Model:
    return _SYSTEMS[system](Slotted(Geometric(mean=rate)), share_a=share)


def _limit(model: ProcessModel) -> float:
    known = model.stability()
    return known.limit if known else math.nan


def _load(model: ProcessModel) -> float:
    assert model.arrivals is not None
    return model.arrivals.customer_rate / _limit(model)


def _figure_2() -> Section:
    """A saturated global queue serves at its limit. With individual queues, the limit is where one saturates."""
    figures = []
    for share in _SHARES:
        saturated = _model("global FCFS", 1.05 * _limit(_model("global FCFS", 1, share)), share)
        critical = _model("individual", _limit(_model("individual", 1, share)), share)
        figures += [
            Figure(
                share,
                "global FCFS",
                saturated,
                "throughput",
                "1.500" if share == 0.5 else "",
                theory=_limit(saturated),
            ),
            Figure(
                share,
                "individual",
                critical,
                "throughput",
                "2.000" if share == 0.5 else "",
                theory=_limit(critical),
            ),
        ]
    grid = np.linspace(0, 1, 201).tolist()
    return Section(
        "Figure 2",
        "the highest arrival rate that can be served",
        figures,
        "The points are simulated throughputs: 5% above the limit for global FCFS, and at it for individual queues. "
        "A queue at its limit is still idle now and then, so those points fall a little short.",
        x_label="share of class A, σ",
        y_label="customers a slot",
        curves=lambda: {name: (grid, [_limit(_model(name, 1, share)) for share in grid]) for name in _SYSTEMS},
        claim="Formulas (1) and (16), for the highest arrival rate that each system can serve, are right (Figure 2).",
        words=_WORDS,
        place="the highest arrival rate (λ) with {column}, at a share of class A of σ = {row}",
    )


def _contents(
    lines: Mapping[str, Callable[..., Model]], points: Sequence[float], grid: Sequence[float]
) -> tuple[list[Figure], Callable[[], dict[str, tuple[Sequence[float], Sequence[float]]]]]:
    """Simulated points up to 95% of the limit, and exact curves up to 99.5% within the `grid`."""
    series = {f"{system}, {label}": (system, make) for label, make in lines.items() for system in _SYSTEMS}

    def curve(system: str, make: Callable[..., Model]) -> tuple[Sequence[float], Sequence[float]]:
        """Each point costs a solve, so there are few. They crowd towards the two ends, where a curve bends most."""
        first, *_, last = (x for x in grid if _load(make(system, x)) < 0.995)
        places = np.interp(np.cos(np.linspace(np.pi, 0, _SOLVES_A_CURVE)), (-1, 1), (first, last)).tolist()
        return places, [make(system, x).exact()[_CONTENT] for x in places]

    def curves() -> dict[str, tuple[Sequence[float], Sequence[float]]]:
        return {name: curve(system, make) for name, (system, make) in series.items()}

    figures = [Figure(x, name, make(system, x), _CONTENT) for name, (system, make) in series.items() for x in points]
    return [figure for figure in figures if _load(figure.model) <= 0.95], curves


def _figure_3() -> Section:
    lines = {f"σ = {s}": lambda system, rate, s=s: _model(system, rate, s) for s in (0.1, 0.3, 0.5)}
    figures, curves = _contents(lines, (0.4, 0.8, 1.0, 1.2, 1.4, 1.8), np.linspace(0.02, 2, 100).tolist())

    def findings(lookup: Lookup) -> Iterator[Finding]:
        blocked = [figure.model for figure in figures if isinstance(figure.model, GlobalFCFSDualServer)]
        pairs = ((lookup(IndividualQueuesDualServer(**model.parameters)), lookup(model)) for model in blocked)
        said = "One common queue (global FCFS) holds more customers than individual queues, at every point."
        yield Finding(said, all_hold(is_below(*pair, _CONTENT) for pair in pairs))

    return Section(
        "Figure 3",
        "the mean number present against the arrival rate",
        figures,
        "The text does not give the values of σ, so these are our choice.",
        x_label="arrivals a slot, λ",
        y_label="mean number present, E[u]",
        y_max=30,
        place="the mean number present (E[u]) for {column}, at an arrival rate of λ = {row}",
        curves=curves,
        findings=findings,
    )


def _figure_4() -> Section:
    lines = {f"λ = {r}": lambda system, share, r=r: _model(system, r, share) for r in (0.8, 1.2, 1.4)}
    figures, curves = _contents(lines, _SHARES[1::2], np.linspace(0, 1, 101).tolist())

    def findings(lookup: Lookup) -> Iterator[Finding]:
        values = {(f.column, round(float(f.row), 6)): lookup(f.model).value(_CONTENT) or 0.0 for f in figures}
        mirrored = (
            math.isclose(value, values[name, round(1 - x, 6)], rel_tol=1e-9) for (name, x), value in values.items()
        )
        yield Finding(
            "The mean number present stays the same if the two classes swap their shares (σ and 1 - σ).", all(mirrored)
        )

    return Section(
        "Figure 4",
        "the mean number present against the share of class A",
        figures,
        "The text gives only λ = 1.4. The other two rates are our choice.",
        x_label="share of class A, σ",
        y_label="mean number present, E[u]",
        y_max=40,
        place="the mean number present (E[u]) for {column}, at a share of class A of σ = {row}",
        curves=curves,
        findings=findings,
    )


def _errata() -> Iterator[str]:
    """The bounds after (13), under a load that is light enough for the upper one to fail."""
    rate, share = 0.2, 0.3
    model = GlobalFCFSDualServer(Slotted(Geometric(mean=rate)), share_a=share)
    bounds, exact = model.class_approximations(), model.exact()["mean_in_system[A]"]
    printed = bounds["printed_upper_bound[A]"]
    if printed < exact:
        yield (
            "The bounds after formula (13), on the mean number of class A present (E[u_A]), are too low. At an arrival "
            f"rate of λ = {rate} and a share of class A of σ = {share}, the upper bound is {printed:.3f} and the exact "
            f"value is {exact:.3f}. Both bounds take away an eldest customer even when the system is empty, which "
            f"here lowers them by {bounds['upper_bound[A]'] - printed:.3f} (σ p_0)."
        )


def global_fcfs() -> Study:
    """Exact curves with simulated points."""
    return Study(
        "Global FCFS with two dedicated servers",
        "H. Bruneel, W. Mélange, B. Steyaert, D. Claeys, J. Walraevens: Effect of global FCFS and relative load "
        "distribution in two-class queues with dedicated servers.",
        [_figure_2(), _figure_3(), _figure_4()],
        about="Two classes of customers each have a server of their own. If all wait in one queue and start strictly "
        "in order of arrival (global FCFS), one class can block the other. What does that cost? Time runs in slots, "
        "and the number of arrivals in a slot is geometric.",
        scope="the paper's Figures 2, 3 and 4",
        errata=_errata,
    )
