"""Station visits a CPU second in networks, beside cimba and Ciw, and as the number of nodes grows."""

from __future__ import annotations

import math
import statistics
import tracemalloc
from collections.abc import Callable
from functools import partial

import cimba
import ciw
import numpy as np
from timing import ROUNDS, on_one_core, short, timed

import queuesim as qs
from queuesim.results.table import Table
from queuesim_models import Network, Node

LOAD = 0.8
CYCLE = 32  # visits in one cycle of the central server: the terminal, 16 to the CPU and 15 to the disks
Run = Callable[[int, int], tuple[float, float]]  # from about so many visits and a seed, the visits and the answer


def tandem(nodes: int) -> Network:
    names = [f"node {number}" for number in range(nodes)]
    node = Node(service=qs.Exponential(mean=1))
    return Network(qs.Poisson(rate=LOAD), nodes=dict.fromkeys(names, node), routes=names)


def central_server() -> Network:
    means = {"terminals": 4, "cpu": 0.125, "disk a": 0.3, "disk b": 0.2}
    nodes = {name: Node(service=qs.Exponential(mean=mean)) for name, mean in means.items()}
    nodes["terminals"] = nodes["terminals"].replace(servers=math.inf)
    onward = {"terminals": 1 / 16, "disk a": 10 / 16, "disk b": 5 / 16}
    return Network(population=20, nodes=nodes, routes=dict.fromkeys(means, "cpu") | {"cpu": onward})


def with_queuesim(
    network: Network, each: int, measure: str, engine: str, visits: int, seed: int
) -> tuple[float, float]:
    return visits, network.simulate(customers=visits // each, seed=seed, engine=engine)[measure].mean


class _Tandem(cimba.Model):
    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / LOAD)
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    a: cimba.Container
    b: cimba.Container
    c: cimba.Container
    d: cimba.Container
    e: cimba.Container
    answer: cimba.Output[float]

    @cimba.process
    def arrivals(self) -> None:
        while True:
            cimba.hold(self.gap.next())
            self.a.put(1)

    @cimba.process
    def first(self) -> None:
        while True:
            self.a.get(1)
            cimba.hold(self.service.next())
            self.b.put(1)

    @cimba.process
    def second(self) -> None:
        while True:
            self.b.get(1)
            cimba.hold(self.service.next())
            self.c.put(1)

    @cimba.process
    def third(self) -> None:
        while True:
            self.c.get(1)
            cimba.hold(self.service.next())
            self.d.put(1)

    @cimba.process
    def fourth(self) -> None:
        while True:
            self.d.get(1)
            cimba.hold(self.service.next())
            self.e.put(1)

    @cimba.process
    def fifth(self) -> None:
        while True:
            self.e.get(1)
            cimba.hold(self.service.next())

    @cimba.on_end
    def measure(self) -> None:
        waiting = self.a.mean_level() + self.b.mean_level() + self.c.mean_level() + self.d.mean_level()
        self.answer = (waiting + self.e.mean_level()) / LOAD + 5


class _CentralServer(cimba.Model):
    """A process for each server, and one for each terminal. That is faster in cimba than a process for each job."""

    unit: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    chance: cimba.Input[float] = cimba.inputs.dist.uniform(low=0, high=1)
    back: cimba.Container
    cpu: cimba.Container
    disk_a: cimba.Container
    disk_b: cimba.Container
    answer: cimba.Output[float]
    cycles: int = 0

    @cimba.process(copies=20)
    def terminal(self) -> None:
        while True:
            cimba.hold(4 * self.unit.next())
            self.cpu.put(1)
            self.back.get(1)
            self.cycles += 1

    @cimba.process
    def processor(self) -> None:
        while True:
            self.cpu.get(1)
            cimba.hold(0.125 * self.unit.next())
            chance = self.chance.next()
            if chance < 10 / 16:
                self.disk_a.put(1)
            elif chance < 15 / 16:
                self.disk_b.put(1)
            else:
                self.back.put(1)

    @cimba.process
    def first_disk(self) -> None:
        while True:
            self.disk_a.get(1)
            cimba.hold(0.3 * self.unit.next())
            self.cpu.put(1)

    @cimba.process
    def second_disk(self) -> None:
        while True:
            self.disk_b.get(1)
            cimba.hold(0.2 * self.unit.next())
            self.cpu.put(1)

    @cimba.on_end
    def measure(self) -> None:
        self.answer = self.cycles / cimba.now()


def with_cimba(kind: type, visit_rate: float, visits: int, seed: int) -> tuple[float, float]:
    model, window = kind(), cimba.Window(duration=visits / visit_rate)
    results = cimba.Experiment(model, replications=1, window=window, seed=seed).run(workers=1)
    return visits, float(np.asarray(results[model].answer).ravel()[0])


def with_ciw(visits: int, seed: int) -> tuple[float, float]:
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD), None, None, None, None],
        service_distributions=[ciw.dists.Exponential(1) for _ in range(5)],
        number_of_servers=[1] * 5,
        routing=[[float(column == row + 1) for column in range(5)] for row in range(5)],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(visits // 5)
    records = run.get_all_records()
    return len(records), 5 * statistics.fmean(record.exit_date - record.arrival_date for record in records)


def against_peers() -> bool:
    """The median of alternating rounds. Each answer must be near the exact one."""
    five, central = tandem(5), central_server()
    sojourn, throughput = five.exact()["mean_sojourn"], central.exact()["throughput"]
    cases: dict[str, tuple[float, dict[str, tuple[Run, int]]]] = {
        "five M/M/1 in a row": (
            sojourn,
            {
                "Ciw": (with_ciw, 20_000),
                "queuesim, SimPy": (partial(with_queuesim, five, 5, "mean_sojourn", "simpy"), 100_000),
                "cimba": (partial(with_cimba, _Tandem, 5 * LOAD), 3_000_000),
                "queuesim, compiled": (partial(with_queuesim, five, 5, "mean_sojourn", "compiled"), 20_000_000),
            },
        ),
        "central server": (
            throughput,
            {
                "queuesim, SimPy": (partial(with_queuesim, central, CYCLE, "throughput", "simpy"), 100_000),
                "cimba": (partial(with_cimba, _CentralServer, CYCLE * throughput), 3_000_000),
                "queuesim, compiled": (partial(with_queuesim, central, CYCLE, "throughput", "compiled"), 20_000_000),
            },
        ),
    }
    rows, right = [], True
    for case, (exact, simulators) in cases.items():
        rounds: dict[str, list[tuple[float, float]]] = {name: [] for name in simulators}
        for seed in range(ROUNDS + 1):
            for name, (run, visits) in simulators.items():
                (made, answer), seconds = timed(partial(run, visits if seed else 5000, seed))
                rounds[name] += [(made / seconds, answer)] if seed else []  # The first round only compiles.
        speeds = {name: statistics.median(speed for speed, _ in own) for name, own in rounds.items()}
        for name, own in rounds.items():
            answers = [answer for _, answer in own]
            if abs(statistics.fmean(answers) - exact) > 6 * statistics.stdev(answers) / math.sqrt(ROUNDS):
                print(f"WRONG ANSWER: {name} on {case} gives {statistics.fmean(answers):g}, not {exact:g}")
                right = False
        ratio = {"compiled / cimba": f"{speeds['queuesim, compiled'] / speeds['cimba']:.1f}x"}
        rows.append({"network": case} | {name: short(speed) for name, speed in speeds.items()} | ratio)
    print(Table(rows), end="\n\n", flush=True)
    return right


def with_more_nodes(visits: int = 50_000_000) -> None:
    """The cost of a visit in a tandem, with every node's measures and intervals, and the memory that a run needs."""
    rows = []
    for nodes in (5, 50, 500):
        run = partial(tandem(nodes).simulate, customers=visits // nodes, seed=1, engine="compiled")
        seconds = statistics.median(timed(run)[1] for _ in range(3))
        rows.append({"nodes": nodes, "nanoseconds a visit": round(1e9 * seconds / visits)})
    print(Table(rows), end="\n\n", flush=True)
    for customers in (2_000_000, 20_000_000):
        tracemalloc.start()
        tandem(5).simulate(customers=customers, seed=1)
        print(f"Peak memory for {5 * customers:.0e} visits: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    on_one_core()
    all_right = against_peers()
    with_more_nodes()
    raise SystemExit(not all_right)
