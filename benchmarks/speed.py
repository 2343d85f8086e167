"""Customers a CPU second on one core: queuesim beside its peers and plain SimPy, then each family, then scaling.

With --peers only the first table is made, and with --processes only the second.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from statistics import median

import peers
import processes
from peers import Case
from timing import ROUNDS, on_one_core, short, timed

import queuesim as qs
import queuesim_models as models
from queuesim.results.table import Table

SERVICE = qs.Exponential(mean=1)
CASES = [
    Case("M/M/1 FIFO, 0.8", "fifo", 0.8),
    Case("sharing, 0.8", "sharing", 0.8),
    Case("sharing, 0.98", "sharing", 0.98),
    Case("M/M/4/0, rate 3", "loss", 3.0, 4),
]


def model_of(case: Case) -> tuple[qs.Model, str]:
    """The case as a queuesim model, and the measure that the peers report."""
    shared = {"arrivals": qs.Poisson(rate=case.rate), "service": SERVICE}
    if case.kind == "loss":
        return models.BufferLimitedLossSystem(**shared, servers=case.servers), "loss_probability"
    return (models.ProcessorSharingServer if case.kind == "sharing" else models.BufferLimitedServer)(
        **shared
    ), "mean_sojourn"


def with_queuesim(engine: str, case: Case, customers: int, seed: int) -> float:
    model, measure = model_of(case)
    return model.simulate(customers=customers, seed=seed, engine=engine)[measure].mean


SIMULATORS: dict[str, tuple[Callable[[Case, int, int], float], int]] = {
    "Ciw": (peers.with_ciw, 20_000),
    "textbook SimPy": (peers.with_textbook_simpy, 5_000),
    "queuesim, SimPy": (partial(with_queuesim, "simpy"), 150_000),
    "cimba": (peers.with_cimba, 3_000_000),
    "queuesim, compiled": (partial(with_queuesim, "compiled"), 10_000_000),
    "bare numba loop": (peers.with_bare_numba, 10_000_000),
}


def against_peers() -> bool:
    """Each simulator's median round. Rounds alternate, so that a busy machine slows all of them alike."""
    speeds: dict[str, dict[str, float]] = {name: {} for name in SIMULATORS}
    right = True
    for case in CASES:
        model, measure = model_of(case)
        exact = model.exact()[measure]
        spread = model.simulate(customers=50_000_000, seed=0)[measure].stderr * math.sqrt(50_000_000)
        rounds: dict[str, list[tuple[float, float]]] = {name: [] for name in SIMULATORS}
        for seed in range(ROUNDS + 1):
            for name, (run, customers) in SIMULATORS.items():
                rounds[name].append(timed(partial(run, case, customers if seed else 1000, seed)))
        for name, (_, customers) in SIMULATORS.items():
            answers, seconds = zip(*rounds[name][1:])  # The first round only compiles.
            speeds[name][case.name] = customers / median(seconds)
            if abs(sum(answers) / ROUNDS - exact) > 4.5 * spread / math.sqrt(ROUNDS * customers):
                print(f"WRONG ANSWER: {name} on {case.name} gives {sum(answers) / ROUNDS:g}, not {exact:g}")
                right = False
    rows = [{"simulator": name} | {case: short(speed) for case, speed in row.items()} for name, row in speeds.items()]
    for ours, theirs in (
        ("queuesim, SimPy", "Ciw"),
        ("queuesim, compiled", "Ciw"),
        ("queuesim, compiled", "cimba"),
    ):
        ratios = {case: f"{speed / speeds[theirs][case]:.1f}x" for case, speed in speeds[ours].items()}
        rows.append({"simulator": f"{ours} / {theirs}"} | ratios)
    print(Table(rows), end="\n\n", flush=True)
    if right:
        print("Every answer is within 4.5 standard errors of theory.\n", flush=True)
    return right


def against_plain_simpy() -> bool:
    """Process models with all their statistics, beside the same SimPy code with none. Rounds alternate here too."""
    rows, right = [], True
    for case in processes.CASES:
        plain, ours = [], []
        for seed in range(ROUNDS):
            plain.append(timed(partial(case.plain, case.until, seed))[1])
            result, seconds = timed(partial(case.model.simulate, until=case.until, seed=seed))
            ours.append(seconds)
            if not result[case.measure].agrees_with(case.exact, 0.99999):
                print(f"WRONG ANSWER: {case.name} gives {result[case.measure]}, not {case.exact:g}")
                right = False
        rows.append(
            {
                "process model": case.name,
                "plain SimPy, no statistics": short(case.customers / median(plain)),
                "queuesim, all statistics": short(case.customers / median(ours)),
                "ratio": f"{median(plain) / median(ours):.2f}x",
            }
        )
    print(Table(rows), end="\n\n", flush=True)
    return right


def families() -> dict[str, qs.Model]:
    sized = {
        "arrivals": qs.Poisson(rate=0.8),
        "size": SERVICE,
        "service": qs.Linear(per_size=1),
        "memory": 10,
    }
    routed = {
        "arrivals": qs.Poisson(rate=2),
        "channels": [qs.Exponential(mean=mean) for mean in (4, 3, 2, 1)],
    }
    slotted = {"arrivals": qs.Slotted(qs.Geometric(mean=1.2)), "share_a": 0.3}
    pair = {"arrivals": qs.Poisson(rate=1.6), "service": SERVICE, "servers": 2}
    rules = {"overload_service": qs.Exponential(mean=0.5), "low": 2, "high": 5}
    built = [
        models.BufferLimitedServer(**sized),
        models.ProcessorSharingServer(**sized),
        models.BufferLimitedLossSystem(**sized, servers=3),
        models.FreeChannelRouter(**routed),
        models.AllChannelRouter(**routed),
        models.OrderedChannelRouter(**routed),
        models.MultiServerQueue(**pair),
        models.ThresholdQueue(**pair, **rules),
        models.GlobalFCFSDualServer(**slotted),
        models.IndividualQueuesDualServer(**slotted),
        models.CombinedQueue(**pair),
        models.SeparateQueues(**pair),
    ]
    return {type(model).__name__: model for model in built}


def scaling() -> dict[str, qs.Model]:
    cases: dict[str, qs.Model] = {}
    for load in (0.5, 0.9, 0.99):
        for system in (models.BufferLimitedServer, models.ProcessorSharingServer):
            cases[f"{system.__name__}, load {load}"] = system(qs.Poisson(rate=load), service=SERVICE)
    for count in (10, 100, 1000):
        arrivals = qs.Poisson(rate=0.99 * count)
        cases[f"MultiServerQueue, {count} servers"] = models.MultiServerQueue(arrivals, service=SERVICE, servers=count)
        cases[f"FreeChannelRouter, {count} channels"] = models.FreeChannelRouter(arrivals, channels=[SERVICE] * count)
    return dict(sorted(cases.items()))


def on_both_engines(cases: dict[str, qs.Model]) -> None:
    rows = []
    for name, model in cases.items():
        row = {"model": name}
        for engine, customers in (("compiled", 5_000_000), ("simpy", 100_000)):
            run = partial(model.simulate, customers=customers, seed=1, engine=engine)
            row[engine] = short(customers / median(timed(run)[1] for _ in range(3)))
        rows.append(row)
    print(Table(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    on_one_core()
    if "--processes" in sys.argv:
        sys.exit(not against_plain_simpy())
    all_right = against_peers()
    if "--peers" not in sys.argv:
        all_right &= against_plain_simpy()
        on_both_engines(families())
        on_both_engines(scaling())
    sys.exit(not all_right)
