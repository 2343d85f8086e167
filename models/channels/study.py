"""Zhernovyi's two tables, and the book's claims about what is insensitive."""

from __future__ import annotations

import math
from collections.abc import Iterator

from queuesim import Deterministic, Discrete, Erlang, Exponential, Model, Poisson, Uniform
from queuesim.replication import (
    FORMS,
    Figure,
    Finding,
    Lookup,
    Section,
    Study,
    joint_confidence,
    judge_forms,
    published,
    with_form,
)
from queuesim_models.channels.models import AllChannelRouter, FreeChannelRouter, OrderedChannelRouter
from queuesim_models.waiting.threshold import ThresholdQueue

_MEANS = (4, 3, 2, 1)
_UNIFORM = [Uniform(low=low, high=high) for low, high in ((3, 5), (2, 4), (1, 3), (0.5, 1.5))]
_EXPONENTIAL = [Exponential(mean=mean) for mean in _MEANS]
_SINGLE, _BATCHES = Poisson(rate=2), Poisson(rate=2, batch=Discrete({1: 0.25, 2: 0.75}))
_VARIANTS = {
    "analytical": FreeChannelRouter(_SINGLE, channels=_EXPONENTIAL),
    "a": FreeChannelRouter(_SINGLE, channels=_UNIFORM),
    "b": FreeChannelRouter(_SINGLE, channels=_EXPONENTIAL),
    "c": FreeChannelRouter(_SINGLE, channels=[Deterministic(mean) for mean in _MEANS]),
    "d": FreeChannelRouter(_SINGLE, channels=[_UNIFORM[0], _EXPONENTIAL[1], Deterministic(2), _UNIFORM[3]]),
    "A": FreeChannelRouter(_BATCHES, channels=[Exponential(rate=1), Exponential(rate=0.1)]),
    "B": FreeChannelRouter(_BATCHES, channels=[Erlang(phases=2, mean=1), Exponential(rate=0.1)]),
}
_MEASURES = (
    {f"p_{count}": f"prob_in_system[{count}]" for count in range(5)}
    | {f"U_{channel + 1}": f"utilization[{channel}]" for channel in range(4)}
    | {"mean busy": "mean_busy_servers", "P_rej": "loss_probability"}
)
_SERVICE_PRINTED = "The column headed P_rej holds the probability of service, 1 - P_rej."
_EXPLANATIONS = {
    ("b", "p_1"): "A misprint of about 0.0995: the row would sum to 1.9.",
    ("A", "P_rej"): _SERVICE_PRINTED,
    ("B", "P_rej"): _SERVICE_PRINTED,
}
_OURS = "The available text ends before this system, so its definition is ours."


def _table(name: str, title: str, text: str) -> Section:
    figures = [
        Figure(
            symbol,
            variant := row["variant"],
            _VARIANTS[variant],
            measure,
            row[symbol],
            _EXPLANATIONS.get((variant, symbol), ""),
        )
        for row in published("queuesim_models.channels")
        for symbol, measure in _MEASURES.items()
        if row["table"] == name and row[symbol]
    ]
    return Section(f"Table {name}", title, figures, text, x_label="measure", y_label="value", log=True)


def _formula() -> Section:
    model = _VARIANTS["analytical"]
    value = model.exact()["prob_in_system[0]"] * _SINGLE.rate ** len(_MEANS) * math.prod(_MEANS)
    why = "Formula (1.5) lacks the factor 1/n!. The rejection probability is p_n from (1.1)."
    figure = Figure("P_rej", "the formula", model, "loss_probability", f"{value:.3f}", why)
    text = "The published point is the value of the formula as it is printed."
    return Section("Formula 1.5", "rejection in Table 1.1's system", [figure], text, x_label="measure", y_label="value")


def _claim(name: str, title: str, model: Model, parameter: str, moves: dict[str, bool], text: str = "") -> Section:
    """The model under six forms of one law, and whether each measure moves as is claimed."""
    variants = {form: with_form(model, parameter, form) for form in FORMS}

    def findings(lookup: Lookup) -> Iterator[Finding]:
        points = [lookup(variant) for variant in variants.values()]
        for measure, claimed in moves.items():
            row = judge_forms(points, measure, joint_confidence(100))
            values = [row[form] for form in FORMS]
            basis = (
                "decided by exact values"
                if row["method"] == "exact"
                else f"simulation would detect {row['detectable']:.2g}"
            )
            said = (
                f"{measure} is {'' if claimed else 'in'}sensitive: from {min(values):.6f} to {max(values):.6f} "
                f"({basis})."
            )
            unclear = claimed and not row["moves"] and row["method"] != "exact"
            yield Finding(said, None if unclear else row["moves"] == claimed)

    figures = [Figure(form, measure, variant, measure) for measure in moves for form, variant in variants.items()]
    return Section(name, title, figures, text, x_label=f"form of {parameter}", y_label="value", findings=findings)


def insensitivity() -> Study:
    """Tables 1.1 and 1.2, formula (1.5), and one section for each claim."""
    loss, empty, first = "loss_probability", "prob_in_system[0]", "utilization[0]"
    every = (loss, "prob_in_system[2]", first)
    blocked = ThresholdQueue(
        Poisson(rate=1, batch=Discrete({1: 0.75, 2: 0.25})),
        service=Erlang(phases=2, mean=1.2),
        overload_service=Exponential(mean=0.5),
        low=2,
        high=5,
        waiting_room=9,
        block_input=True,
    )
    still, moving = dict.fromkeys(every, False), dict.fromkeys(every[:2], True)
    pairs = _VARIANTS["A"].replace(arrivals__batch=2)
    all_channels = AllChannelRouter(_SINGLE, channels=_EXPONENTIAL)
    ordered = OrderedChannelRouter(_SINGLE, channels=_EXPONENTIAL)
    modes = dict.fromkeys((loss, empty, "overload_fraction"), False)
    return Study(
        "Insensitivity of routers and threshold systems",
        "Yu. Zhernovyi: Insensitivity of the queueing systems characteristics, LAP Lambert, 2015.",
        [
            _table(
                "1.1",
                "four channels, routed among the free ones",
                "The rate is 2 and the means are 4, 3, 2, 1. Variants: (a) uniform, (b) exponential, (c) "
                "constant, (d) mixed.",
            ),
            _formula(),
            _table(
                "1.2",
                "two channels with batches of 1 or 2",
                "The first channel is exponential in A and Erlang-2 in B.",
            ),
            _claim("Free", "routing among free channels", _VARIANTS["b"], "channels", still),
            _claim("All", "routing among all channels", all_channels, "channels", still, _OURS),
            _claim("Ordered", "the free channel with the lowest number", ordered, "channels", moving, _OURS),
            _claim("Batches", "Table 1.2's system", _VARIANTS["A"], "channels", {loss: True, empty: True}),
            _claim(
                "Remark 1.2",
                "two channels, and always batches of two",
                pairs,
                "channels",
                {loss: False, "utilization": False},
            ),
            _claim("Blocking", "hysteresis with a blocked input", blocked, "overload_service", modes, _OURS),
        ],
    )
