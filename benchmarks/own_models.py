"""Everyday features and compiled hooks, with all their statistics, beside cimba's plain M/M/1."""

from __future__ import annotations

import statistics
from functools import partial

import peers
from timing import ROUNDS, on_one_core, short, timed

import queuesim as qs
from queuesim.results.table import Table
from queuesim_models import MultiServerQueue

COMPILED, SIMPY, CIMBA = 10_000_000, 50_000, 3_000_000  # customers in a round


class Hurried(MultiServerQueue):
    speed_up: float = 2.0

    @qs.compiled
    def admit(self, customer: qs.Customer, system: qs.System) -> bool:
        return system.in_system < 50

    @qs.compiled
    def service_time(self, customer: qs.Customer, server: int, system: qs.System) -> float:
        return customer.service / (self.speed_up if system.in_system > 5 else 1)


def cases() -> dict[str, qs.Model]:
    """Each is at a load of 0.8."""
    plain = MultiServerQueue(qs.Poisson(rate=0.8), service=qs.Exponential(mean=1))
    classes = {"urgent": qs.CustomerClass(share=0.3), "routine": qs.CustomerClass(share=0.7, priority=1)}
    shifts = qs.Shifts(starts=[0, 240], servers=[2, 1], period=480)
    failing = qs.Breakdowns(uptime=qs.Exponential(mean=90), repair=qs.Exponential(mean=10))
    return {
        "plain M/M/1": plain,
        "patience": plain.replace(patience=qs.Exponential(mean=5)),
        "priorities": plain.replace(classes=classes),
        "pre-emptive priorities": plain.replace(classes=classes, preemptive=True),
        "shifts": plain.replace(servers=shifts, arrivals__rate=1.2),
        "breakdowns": plain.replace(breakdowns=failing, arrivals__rate=0.72),
        "a subclass with two hooks": Hurried(**plain.parameters),
    }


def main() -> None:
    """The median of alternating rounds. The first round only compiles."""
    models, cimba = cases(), []
    speeds: dict[tuple[str, str], list[float]] = {}
    for seed in range(ROUNDS + 1):
        cimba.append(CIMBA / timed(partial(peers.with_cimba, peers.Case("", "fifo", 0.8), CIMBA, seed))[1])
        for name, model in models.items():
            for engine, customers in (("compiled", COMPILED), ("simpy", SIMPY)):
                run = partial(model.simulate, customers=customers if seed else 1000, seed=seed, engine=engine)
                speeds.setdefault((name, engine), []).append(customers / timed(run)[1])
    theirs = statistics.median(cimba[1:])
    rows = [{"model": "cimba, plain M/M/1", "compiled": short(theirs)}]
    for name in models:
        fast, slow = (statistics.median(speeds[name, engine][1:]) for engine in ("compiled", "simpy"))
        rows.append({"model": name, "compiled": short(fast), "/ cimba": f"{fast / theirs:.1f}x", "simpy": short(slow)})
    print(Table(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    on_one_core()
    main()
