"""The formulas of Tikhonenko and Klimovich against simulation. The paper has no tables."""

from __future__ import annotations

import math

from queuesim import Deterministic, Discrete, Exponential, Linear, LogNormal, Poisson, Uniform
from queuesim.replication import Figure, Section, Study
from queuesim_models.finite_memory.models import BufferLimitedLossSystem

_BASE = BufferLimitedLossSystem(
    Poisson(rate=2), size=Exponential(mean=1), service=Linear(per_size=1), memory=4, servers=3
)
_SYSTEMS = {
    "3 servers, length = size": _BASE,
    "unlimited servers, length = size": _BASE.replace(servers=math.inf),
    "3 servers, uniform size, lognormal length": _BASE.replace(
        size=Uniform(low=0, high=2), service=LogNormal(mean=1, std=1)
    ),
    "5 servers, two sizes, length = size/2 + 1": _BASE.replace(
        size=Discrete({0.5: 0.75, 2.5: 0.25}), service=Linear(per_size=0.5, plus=Deterministic(1)), servers=5
    ),
}


def printed_formula_19(model: BufferLimitedLossSystem) -> float:
    """(19) as printed, for exponential sizes with length equal to size.

    Its X is then the law of the sum of two sizes, which is the law of a size weighted by itself. The formula
    therefore gives the share of size that is lost.
    """
    return model.exact()["lost_size_fraction"]


def memory_loss() -> Study:
    """(17) and (18) for the number present, and (19) both corrected and as printed."""
    memories = (1.0, 2.0, 4.0, 6.0, 8.0, 12.0)
    levels = [
        Figure(float(count), name, model, f"prob_in_system[{count}]")
        for name, model in _SYSTEMS.items()
        for count in range(int(min(model.servers, 5)) + 1)
    ]
    losses = [
        Figure(memory, name, model.replace(memory=memory), "loss_probability")
        for name, model in _SYSTEMS.items()
        for memory in memories
    ]
    why = (
        "The formula takes the size that an arrival brings from the wrong distribution, X in place of L. The two "
        "differ when the length of a service depends on the size."
    )
    models = [_BASE.replace(memory=memory) for memory in memories[:4]]
    printed = [Figure(m.memory, "loss", m, "loss_probability", f"{printed_formula_19(m):.5f}", why) for m in models]
    return Study(
        "A loss system with a finite memory: M/G/n/0(V)",
        "O. Tikhonenko, K. Klimovich: Analysis of multiserver queueing system with restricted summarized volume.",
        [
            Section(
                "Formula 17",
                "the share of time with each number present, at V = 4",
                levels,
                x_label="number present",
                y_label="share of time",
                claim="Formulas (17) and (18), for the share of time with k customers present (p_k), are right.",
                place="the share of time with {row} present (p_k), for {column}",
            ),
            Section(
                "Formula 19",
                "the share of customers lost, with L in place of X",
                losses,
                x_label="memory V",
                y_label="share of customers lost",
                log=True,
                claim="Formula (19), for the share of customers lost (p_L), is right once it is corrected to take an "
                "arrival's size from the distribution of sizes (L).",
                place="the share of customers lost (p_L) at memory V = {row}, for {column}",
            ),
            Section(
                "Printed formula 19",
                "3 servers, exponential size, length equal to size",
                printed,
                "The published points are the values of the formula as it is printed.",
                x_label="memory V",
                y_label="share of customers lost",
                words={"loss": "the share of customers lost (p_L)"},
                called="the printed formula",
            ),
        ],
        about="Several servers have no waiting room, and share a memory V. A customer is lost if no server is free, "
        "or if its size does not fit. The paper has formulas and no tables, so the systems are our choice, and a "
        "published value is what its formula gives for them. Their arrival rate is 2 and their mean size 1.",
        scope="the paper's formulas (17) to (19)",
    )
