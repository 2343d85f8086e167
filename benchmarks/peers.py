"""The benchmark's systems in other simulators, each written as that simulator's users would write it.

Every function takes a `Case`, a number of customers and a seed, and returns one mean: the loss probability of
a loss system, and otherwise the mean sojourn. The mean service is 1.
"""

from __future__ import annotations

import heapq
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

import cimba
import ciw
import numba
import numpy as np
import simpy


class Case(NamedTuple):
    """`kind` is "fifo", "sharing" or "loss"."""

    name: str
    kind: str
    rate: float
    servers: int = 1


def with_ciw(case: Case, customers: int, seed: int) -> float:
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(case.rate)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[float("inf") if case.kind == "sharing" else case.servers],
        queue_capacities=[0 if case.kind == "loss" else float("inf")],
    )
    run = ciw.Simulation(network, node_class=ciw.PSNode if case.kind == "sharing" else ciw.Node)
    run.simulate_until_max_customers(customers, method="Arrive")
    records = run.get_all_records()
    if case.kind == "loss":
        return sum(record.record_type == "rejection" for record in records) / len(records)
    return sum(record.exit_date - record.arrival_date for record in records) / len(records)


def with_textbook_simpy(case: Case, customers: int, seed: int) -> float:
    """A process for each customer. Under sharing, every change interrupts everyone present."""
    env, rng = simpy.Environment(), random.Random(seed)
    servers = simpy.Resource(env, case.servers)
    sharing: dict[Any, None] = {}
    stays = []

    def queue() -> Iterator[Any]:
        arrival = env.now
        if case.kind != "loss" or servers.count < case.servers:
            with servers.request() as request:
                yield request
                yield env.timeout(rng.expovariate(1))
            stays.append(env.now - arrival)

    def share() -> Iterator[Any]:
        arrival, work = env.now, rng.expovariate(1)
        for other in sharing:
            other.interrupt()
        sharing[env.active_process] = None
        while True:
            since, sharers = env.now, len(sharing)
            try:
                yield env.timeout(max(work, 0) * sharers)
                break
            except simpy.Interrupt:
                work -= (env.now - since) / sharers
        del sharing[env.active_process]
        for other in sharing:
            other.interrupt()
        stays.append(env.now - arrival)

    def source() -> Iterator[Any]:
        for _ in range(customers):
            yield env.timeout(rng.expovariate(case.rate))
            env.process(share() if case.kind == "sharing" else queue())

    env.process(source())
    env.run()
    return 1 - len(stays) / customers if case.kind == "loss" else sum(stays) / len(stays)


class _CimbaFifo(cimba.Model):
    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    queue: cimba.Container
    answer: cimba.Output[float]
    rate: cimba.Param[float] = 1.0

    @cimba.process
    def arrivals(self) -> None:
        while True:
            cimba.hold(self.gap.next() / self.rate)
            self.queue.put(1)

    @cimba.process
    def server(self) -> None:
        while True:
            self.queue.get(1)
            cimba.hold(self.service.next())

    @cimba.on_end
    def measure(self) -> None:
        self.answer = self.queue.mean_level() / self.rate + 1


class _CimbaLoss(cimba.Model):
    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    queue: cimba.Container
    answer: cimba.Output[float]
    rate: cimba.Param[float] = 1.0
    busy: int = 0
    lost: int = 0
    arrived: int = 0

    @cimba.process
    def arrivals(self) -> None:
        while True:
            cimba.hold(self.gap.next() / self.rate)
            self.arrived += 1
            if self.busy == 4:
                self.lost += 1
            else:
                self.busy += 1
                self.queue.put(1)

    @cimba.process(copies=4)
    def server(self) -> None:
        while True:
            self.queue.get(1)
            cimba.hold(self.service.next())
            self.busy -= 1

    @cimba.on_end
    def measure(self) -> None:
        self.answer = self.lost / self.arrived


class _CimbaSharing(cimba.Model):
    """cimba has no shared processor, so one process keeps virtual time and a heap."""

    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    answer: cimba.Output[float]
    rate: cimba.Param[float] = 1.0
    area: float = 0.0

    @cimba.process
    def processor(self) -> None:
        finishes = [np.inf]
        virtual, gap = 0.0, self.gap.next() / self.rate
        while True:
            present = len(finishes) - 1
            step = min(gap, (finishes[0] - virtual) * present) if present else gap
            cimba.hold(max(step, 0.0))
            self.area += present * step
            virtual += step / max(present, 1)
            if step == gap:
                heapq.heappush(finishes, virtual + self.service.next())
                gap = self.gap.next() / self.rate
            else:
                heapq.heappop(finishes)
                gap -= step

    @cimba.on_end
    def measure(self) -> None:
        self.answer = self.area / cimba.now() / self.rate


def with_cimba(case: Case, customers: int, seed: int) -> float:
    model = {"fifo": _CimbaFifo, "loss": _CimbaLoss, "sharing": _CimbaSharing}[case.kind]()
    model.rate = case.rate
    window = cimba.Window(duration=customers / case.rate)
    results = cimba.Experiment(model, replications=1, window=window, seed=seed).run(workers=1)
    return float(np.asarray(results[model].answer).ravel()[0])


def with_bare_numba(case: Case, customers: int, seed: int) -> float:
    loop = {"fifo": _bare_fifo, "loss": _bare_loss, "sharing": _bare_sharing}[case.kind]
    return loop(np.random.Generator(np.random.SFC64(seed)), case.rate, case.servers, customers)


@numba.njit
def _bare_fifo(rng: np.random.Generator, rate: float, servers: int, customers: int) -> float:
    stay = total = 0.0
    for _ in range(customers):
        stay = max(stay - rng.standard_exponential() / rate, 0.0) + rng.standard_exponential()
        total += stay
    return total / customers


@numba.njit
def _bare_loss(rng: np.random.Generator, rate: float, servers: int, customers: int) -> float:
    free_at, now, lost = np.zeros(servers), 0.0, 0
    for _ in range(customers):
        now += rng.standard_exponential() / rate
        server = free_at.argmin()
        if free_at[server] > now:
            lost += 1
        else:
            free_at[server] = now + rng.standard_exponential()
    return lost / customers


@numba.njit
def _bare_sharing(rng: np.random.Generator, rate: float, servers: int, customers: int) -> float:
    finishes, virtual, area = [np.inf], 0.0, 0.0
    for _ in range(customers):
        gap = rng.standard_exponential() / rate
        present = len(finishes) - 1
        while present and (finishes[0] - virtual) * present < gap:
            step = (finishes[0] - virtual) * present
            virtual, gap, area = heapq.heappop(finishes), gap - step, area + present * step
            present -= 1
        virtual, area = virtual + gap / max(present, 1), area + present * gap
        heapq.heappush(finishes, virtual + rng.standard_exponential())
    return area / customers
