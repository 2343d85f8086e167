"""The systems on which the intervals are tried, with their true values."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import simpy

import queuesim as qs
from queuesim_models import BufferLimitedServer, MultiServerQueue, ProcessorSharingServer, ThresholdQueue

MAIN = ("mean_wait", "mean_sojourn", "mean_in_system", "wait_probability", "loss_probability", "utilization")
EXPONENTIAL = qs.Exponential(mean=1)
HYPER = qs.HyperExponential(probabilities=[0.9, 0.1], means=[0.5, 5.5])
PARETO = qs.Pareto(shape=2.5, mean=1)


@dataclass
class System:
    """`known` are the true values. Without them, the model's exact main measures are.

    With `against`, the model is compared with that one, and the true values are the differences.
    """

    name: str
    model: qs.ProcessModel
    options: dict[str, Any] = field(default_factory=dict)
    known: dict[str, float] = field(default_factory=dict)
    hard: bool = False
    effort: float = 1  # the share of the usual number of runs that it gets
    engine: str = "compiled"
    against: qs.ProcessModel | None = None

    def truths(self) -> dict[str, float]:
        if self.known:
            return self.known
        exact, other = self.model.exact(), self.against.exact() if self.against else {}
        return {name: exact[name] - other.get(name, 0) for name in MAIN if name in exact and 0 < exact[name] != 1}


class Clinic(qs.ProcessModel):
    """A desk, and then two doctors for a share of the patients. Jackson's theorem gives its waits."""

    referred: float = 0.5
    visit: float = 2

    def setup(self, system: qs.System) -> None:
        system.add("desk", simpy.Resource(system.env))
        system.add("doctor", simpy.Resource(system.env, 2))

    def process(self, customer: qs.Customer, system: qs.System) -> Any:
        with system["desk"].request() as turn:
            yield turn
            yield system.env.timeout(system.rng.exponential(0.3))
        if system.rng.random() < self.referred:
            with system["doctor"].request() as turn:
                yield turn
                yield system.env.timeout(system.rng.exponential(self.visit))


class Workshop(qs.ProcessModel):
    """A machine that fails, with no arrivals. Each repair has a widely spread cost, whose mean is exp(2)."""

    def setup(self, system: qs.System) -> None:
        def machine() -> Any:
            while True:
                yield system.env.timeout(system.rng.exponential(1))
                system.record("cost", system.rng.lognormal(0, 2))

        system.env.process(machine())


def queue(rate: float, service: Any = EXPONENTIAL, **more: Any) -> MultiServerQueue:
    return MultiServerQueue(qs.Poisson(rate=rate), service=service, **more)


def shares(**classes: float) -> dict[str, qs.CustomerClass]:
    return {name: qs.CustomerClass(share=share) for name, share in classes.items()}


def mm1_tails(load: float) -> dict[str, float]:
    """The sojourn of M/M/1 is exponential, and so is a wait that is not 0."""
    return {
        "mean_wait": load / (1 - load),
        "prob_in_system[0]": 1 - load,
        "sojourn_quantile[0.9]": math.log(10) / (1 - load),
        "wait_quantile[0.99]": math.log(100 * load) / (1 - load),
        "service_level[2]": 1 - load * math.exp(-2 * (1 - load)),
    }


def like_the_whole(model: MultiServerQueue, name: str) -> dict[str, float]:
    """A class that is only a label has the measures of the whole."""
    exact = model.replace(classes=None).exact()
    return {f"{stem}[{name}]": exact[stem] for stem in ("mean_wait", "loss_probability") if exact[stem]}


def clinic(name: str, model: Clinic, customers: int, **more: Any) -> System:
    doctors = queue(model.referred, qs.Exponential(mean=model.visit), servers=2).exact()["mean_wait"]
    known = {"mean_wait[desk]": 0.09 / 0.7, "mean_wait[doctor]": doctors}
    return System(name, model, {"customers": customers}, known, engine="simpy", **more)


def two_modes(name: str, slow: float, high: int) -> System:
    modes = {"service": EXPONENTIAL, "overload_service": qs.Exponential(mean=slow), "high": high, "low": 5}
    return System(name, ThresholdQueue(qs.Poisson(rate=0.6), waiting_room=40, **modes), hard=True)


SHORT = {"customers": 50_000}
LEVEL = {"measures": ["service_level[2]"]}
LABELLED = queue(0.8, waiting_room=5, classes=shares(few=0.2, many=0.8))
RARE_CLASS = queue(0.8, waiting_room=15, classes=shares(few=0.0005, many=0.9995))
SHARING = ProcessorSharingServer(qs.Poisson(rate=0.8), size=EXPONENTIAL, service=qs.Linear(per_size=1), memory=20)
BY_FUNCTION = BufferLimitedServer(qs.Poisson(rate=0.5), size=PARETO, service=lambda sizes, rng: sizes)
COSTS = {"mean[cost]": math.exp(2), "rate[cost]": math.exp(2)}

SYSTEMS = [
    System("M/M/1, load 0.5", queue(0.5), SHORT | LEVEL, mm1_tails(0.5)),
    System("M/M/1, load 0.8", queue(0.8), LEVEL, mm1_tails(0.8)),
    System("M/D/1, load 0.7", queue(0.7, qs.Deterministic(1)), SHORT),
    System("M/H2/1, load 0.7", queue(0.7, HYPER)),
    System("M/LogNormal/1, std 1, load 0.5", queue(0.5, qs.LogNormal(mean=1, std=1))),
    System("M/M/10, load 0.7", queue(7, servers=10)),
    System("M/M/10 with no room", queue(7, servers=10, waiting_room=0), SHORT),
    System("M/M/1/6, a class of 20%", LABELLED, SHORT, like_the_whole(LABELLED, "few")),
    System("Sharing with a memory of 20", SHARING, SHORT),
    System("M/M/1, load 0.5, 10 replications", queue(0.5), {"customers": 5000, "replications": 10}),
    System("M/M/1, load 0.7, to 5%", queue(0.7), {"precision": {"mean_wait": 0.05}}),
    System("M/M/1/6 against M/M/1/8", queue(0.8, waiting_room=5), SHORT, against=queue(0.8, waiting_room=7)),
    clinic("A clinic as a process", Clinic(qs.Poisson(rate=1), visit=1.5), 10_000, effort=0.5),
    System("M/M/1, load 0.9", queue(0.9), LEVEL, mm1_tails(0.9), hard=True),
    System("M/M/1, load 0.9, short", queue(0.9), SHORT, hard=True),
    System("M/M/1, load 0.95", queue(0.95), hard=True),
    System("M/M/500, load 0.9", queue(450, servers=500), hard=True),
    System("M/M/100, load 0.8", queue(80, servers=100), hard=True),
    System("M/M/80, load 0.625", queue(50, servers=80), hard=True),
    System("M/M/1/41, a loss of 2e-5", queue(0.8, waiting_room=40), hard=True),
    System("M/M/1/16, a class of 0.05%", RARE_CLASS, {}, like_the_whole(RARE_CLASS, "few"), hard=True),
    System("Pareto 2.5, room for 10,000", queue(0.5, PARETO, waiting_room=10_000), SHORT, hard=True),
    System("Pareto 2.5 through a function", BY_FUNCTION, SHORT, {"mean_wait": 0.9, "mean_sojourn": 1.9}, hard=True),
    System("M/LogNormal/1, std 2", queue(0.5, qs.LogNormal(mean=1, std=2)), hard=True),
    System("M/LogNormal/1, std 5", queue(0.5, qs.LogNormal(mean=1, std=5)), SHORT, hard=True),
    two_modes("Two modes, the slow one rare", 1.7, 19),
    System("M/M/1, load 0.9, 40 replications", queue(0.9), {"customers": 2000, "replications": 40}, hard=True),
    clinic(
        "A clinic whose doctors are seldom asked",
        Clinic(qs.Poisson(rate=1), referred=0.05, visit=8),
        3000,
        hard=True,
        effort=0.75,
    ),
    System("Recorded costs, no arrivals", Workshop(), {"until": 3000}, COSTS, hard=True, engine="simpy"),
]
