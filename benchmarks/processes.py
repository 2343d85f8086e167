"""Process models, each beside the same system as a plain SimPy script that measures nothing.

The scripts draw from `random.Random`, which is the quickest single draw that a SimPy user has. The models draw with
`system.draw`.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import NamedTuple

import simpy

import queuesim as qs

DESK, TRIAGE, DOCTOR = 0.5, 0.6, 1.2  # mean services
SEEN_BY_DOCTOR = 0.6
MACHINES, REPAIRERS, UPTIME, REPAIR = 5, 2, 30, 3


class Clinic(qs.ProcessModel):
    """Everybody passes a desk and triage, and some go on to a doctor."""

    desk: qs.Distribution = qs.Exponential(mean=DESK)
    triage: qs.Distribution = qs.Exponential(mean=TRIAGE)
    doctor: qs.Distribution = qs.Exponential(mean=DOCTOR)
    chance: qs.Distribution = qs.Uniform(low=0, high=1)

    def setup(self, system: qs.System) -> None:
        for name in ("desk", "triage", "doctor"):
            system.add(name, simpy.Resource(system.env))

    def process(self, customer: qs.Customer, system: qs.System) -> qs.Steps:
        yield from self.see(system, "desk", self.desk)
        yield from self.see(system, "triage", self.triage)
        if system.draw(self.chance) < SEEN_BY_DOCTOR:
            yield from self.see(system, "doctor", self.doctor)
        return None

    def see(self, system: qs.System, name: str, service: qs.Distribution) -> qs.Steps:
        with system[name].request() as turn:
            yield turn
            yield system.env.timeout(system.draw(service))
        return None


def plain_clinic(until: float, seed: int) -> None:
    env, rng = simpy.Environment(), random.Random(seed)
    desk, triage, doctor = (simpy.Resource(env) for _ in range(3))

    def see(resource: simpy.Resource, mean: float) -> simpy.events.ProcessGenerator:
        with resource.request() as turn:
            yield turn
            yield env.timeout(rng.expovariate(1 / mean))

    def patient() -> simpy.events.ProcessGenerator:
        yield from see(desk, DESK)
        yield from see(triage, TRIAGE)
        if rng.random() < SEEN_BY_DOCTOR:
            yield from see(doctor, DOCTOR)

    def source() -> simpy.events.ProcessGenerator:
        while True:
            yield env.timeout(rng.expovariate(1))
            env.process(patient())

    env.process(source())
    env.run(until)


class Shop(qs.ProcessModel):
    """Machines break down, and queue for a repairer. Nobody arrives."""

    uptime: qs.Distribution = qs.Exponential(mean=UPTIME)
    repair: qs.Distribution = qs.Exponential(mean=REPAIR)

    def setup(self, system: qs.System) -> None:
        repairers = system.add("repairers", simpy.Resource(system.env, REPAIRERS))
        for _ in range(MACHINES):
            system.env.process(self.machine(system, repairers))

    def machine(self, system: qs.System, repairers: simpy.Resource) -> simpy.events.ProcessGenerator:
        env = system.env
        while True:
            yield env.timeout(system.draw(self.uptime))
            with repairers.request() as turn:
                yield turn
                yield env.timeout(system.draw(self.repair))


def plain_shop(until: float, seed: int) -> None:
    env, rng = simpy.Environment(), random.Random(seed)
    repairers = simpy.Resource(env, REPAIRERS)

    def machine() -> simpy.events.ProcessGenerator:
        while True:
            yield env.timeout(rng.expovariate(1 / UPTIME))
            with repairers.request() as turn:
                yield turn
                yield env.timeout(rng.expovariate(1 / REPAIR))

    for _ in range(MACHINES):
        env.process(machine())
    env.run(until)


class Pair(NamedTuple):
    """A system written both ways. About `customers` pass in the time `until`, and `measure` should be `exact`."""

    name: str
    model: qs.ProcessModel
    plain: Callable[[float, int], None]
    until: float
    customers: float
    measure: str
    exact: float


def _clinic(until: float) -> Pair:
    loads = (DESK, TRIAGE, SEEN_BY_DOCTOR * DOCTOR)
    present = sum(load / (1 - load) for load in loads)
    return Pair("three-stage clinic", Clinic(qs.Poisson(rate=1)), plain_clinic, until, until, "mean_in_system", present)


def _shop(until: float) -> Pair:
    chain = qs.solve_chain(0, lambda n: [(n + 1, (MACHINES - n) / UPTIME), (n - 1, min(n, REPAIRERS) / REPAIR)])
    down = chain.mean(lambda n: n)
    repairs = until * (MACHINES - down) / UPTIME
    return Pair("machine shop, no arrivals", Shop(), plain_shop, until, repairs, "mean_in_system[repairers]", down)


CASES = [_clinic(150_000), _shop(1_000_000)]
