"""Zhernovyi's two tables, and the book's claims about what is insensitive."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from queuesim import Deterministic, Discrete, Erlang, Exponential, Model, Poisson, Uniform
from queuesim.replication import (
    FORMS,
    Figure,
    Finding,
    Layout,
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
_MEASURE_WORDS = (
    {f"p_{count}": f"the share of time with {count or 'none'} of the channels busy (p_{count})" for count in range(5)}
    | {f"U_{channel}": f"the share of time that channel {channel} is busy (U_{channel})" for channel in range(1, 5)}
    | {"mean busy": "the mean number of busy channels", "P_rej": "the share of customers lost (P_rej)"}
)
_WORDS = (
    _MEASURE_WORDS
    | {_MEASURES[symbol]: words for symbol, words in _MEASURE_WORDS.items()}
    | {
        "utilization": "the share of time that a channel is busy",
        "overload_fraction": "the share of time in overload",
        "analytical": "the book's analytical solution",
        "a": "uniform service times (variant a)",
        "b": "exponential service times (variant b)",
        "c": "constant service times (variant c)",
        "d": "mixed service times (variant d)",
        "A": "an exponential first channel (variant A)",
        "B": "an Erlang first channel (variant B)",
        "the formula": "the system of Table 1.1",
    }
)
_SYMBOLS = {symbol: f"${symbol}$" for symbol in _MEASURES} | {"P_rej": "$P_{rej}$"}
_LAYOUTS = {
    "1.1": Layout(
        corner="Method, variant of the distributions",
        headings=_SYMBOLS
        | {"mean busy": r"$\bar{U}$", "analytical": "Analytical"}
        | {variant: f"GPSS World, ({variant})" for variant in "abcd"},
        transposed=True,
        note="The first column tells how the book found its values, and not how we found ours.",
    ),
    "1.2": Layout(
        corner="Variant of the distributions",
        headings=_SYMBOLS | {"mean busy": "$E(N_c)$", "A": "$A$", "B": "$B$"},
        transposed=True,
    ),
}
_SERVICE_PRINTED = "The column holds the share of customers who are served, 1 - P_rej."
_EXPLANATIONS = {
    ("b", "p_1"): "The decimal point is misplaced: the shares of time in that row add up to more than 1.",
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
    return _by_measure(f"Table {name}", title, figures, text, log=True, layout=_LAYOUTS[name])


def _by_measure(name: str, title: str, figures: list[Figure], text: str, **more: Any) -> Section:
    """A section whose rows are measures, and whose columns are variants."""
    place = "{row} for {column}"
    return Section(name, title, figures, text, x_label="measure", y_label="value", words=_WORDS, place=place, **more)


def _formula() -> Section:
    model = _VARIANTS["analytical"]
    value = model.exact()["prob_in_system[0]"] * _SINGLE.rate ** len(_MEANS) * math.prod(_MEANS)
    why = "The formula lacks the factor 1/n!, for n channels. The right value is p_n of formula (1.1)."
    figure = Figure("P_rej", "the formula", model, "loss_probability", f"{value:.3f}", why)
    text = "The published point is the value of the formula as it is printed."
    return _by_measure("Formula 1.5", "rejection in Table 1.1's system", [figure], text, called="the printed formula")


def _claim(
    name: str, title: str, model: Model, parameter: str, moves: dict[str, bool], claim: str, text: str = ""
) -> Section:
    """The model under six forms of one law, and whether each measure moves as is claimed."""
    variants = {form: with_form(model, parameter, form) for form in FORMS}

    def findings(lookup: Lookup) -> Iterator[Finding]:
        points = [lookup(variant) for variant in variants.values()]
        for measure, claimed in moves.items():
            row = judge_forms(points, measure, joint_confidence(100))
            values = [row[form] for form in FORMS]
            if row["method"] == "exact":
                values = [value for point in points if (value := point.value(measure)) is not None]
                basis = f"The exact values of {len(values)} forms decide this."
            else:
                basis = f"This rests on simulation, which would detect a change of {row['detectable']:.2g}."
            least, most = f"{min(values):.6f}", f"{max(values):.6f}"
            found = f"It is {least} with every form." if least == most else f"It runs from {least} to {most}."
            said = f"The form {'changes' if claimed else 'does not change'} {_WORDS[measure]}. {found} {basis}"
            unclear = claimed and not row["moves"] and row["method"] != "exact"
            yield Finding(said, None if unclear else row["moves"] == claimed)

    figures = [Figure(form, measure, variant, measure) for measure in moves for form, variant in variants.items()]
    return Section(
        name,
        title,
        figures,
        text,
        x_label="form of the service times",
        y_label="value",
        findings=findings,
        claim=claim,
        words=_WORDS,
        place="{column} with {row} service times",
        baseline="exponential",
    )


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
            _claim(
                "Free",
                "routing among free channels",
                _VARIANTS["b"],
                "channels",
                still,
                "If customers come singly and pick a free channel at random, only the mean service times matter.",
            ),
            _claim(
                "All",
                "routing among all channels",
                all_channels,
                "channels",
                still,
                "If customers come singly and pick any channel at random (our definition), only the means matter.",
                _OURS,
            ),
            _claim(
                "Ordered",
                "the free channel with the lowest number",
                ordered,
                "channels",
                moving,
                "If customers take the first free channel (our definition), the form of the service times matters.",
                _OURS,
            ),
            _claim(
                "Batches",
                "Table 1.2's system",
                _VARIANTS["A"],
                "channels",
                {loss: True, empty: True},
                "If customers come in batches of one or two, the form of the service times matters.",
            ),
            _claim(
                "Remark 1.2",
                "two channels, and always batches of two",
                pairs,
                "channels",
                {loss: False, "utilization": False},
                "If customers always come in pairs to two channels, the loss and the use of the channels depend only "
                "on the means (Remark 1.2).",
            ),
            _claim(
                "Blocking",
                "hysteresis with a blocked input",
                blocked,
                "overload_service",
                modes,
                "If a queue turns arrivals away while it is overloaded (our definition), only the mean of its service "
                "times during overload matters.",
                _OURS,
            ),
        ],
        about="Customers are sent to servers (channels) of different speeds, and are lost if they find no room. A "
        "system is insensitive if its measures depend only on the mean service times, and not on the form of their "
        "distribution. Which systems are?",
        scope="Tables 1.1 and 1.2, formula (1.5) and the book's claims of insensitivity",
        called="the book",
    )
