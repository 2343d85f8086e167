"""Python in a compiled hook means what it means under SimPy, or is refused."""

import math
import random
from math import sqrt

import pytest
from helpers import assert_fates, exp, poisson, records

import queuesim as qs
from queuesim_models import MultiServerQueue, Network, Node, ProcessorSharingServer, SeparateQueues

pytest.importorskip("numba")


class Everyday(MultiServerQueue):
    speeds: tuple = (1.0, 3.0, 2.0)

    @qs.compiled
    def service_time(self, customer, server, system):
        rng, halves = system.rng, sum([2**-count for count in range(system.in_queue)])
        powers = halves + system.in_system**-1 + pow(3, -server) + math.log(10 ** (19 + server)) / 50
        draws = rng.integers(3) + rng.choice(2) + rng.choice(self.speeds) + rng.choice([1, 4], p=[0.8, 0.2])
        return customer.service * (powers + draws + self.speeds.index(max(self.speeds))) / 8


def test_powers_draws_and_lists_give_the_same_fates():
    model = Everyday(poisson(1.2), service=exp(), servers=2)
    python, kernel = (records(model, engine, customers=500, seed=1) for engine in ("simpy", "compiled"))
    assert_fates(kernel, service=python["service"], departure=python["departure"])


class Undefined(MultiServerQueue):
    fault: int = 0

    @qs.compiled
    def admit(self, customer, system):
        if self.fault == 0:
            return sqrt(system.in_system - 1) < 2
        return (math.log(system.in_system) if self.fault == 1 else system.in_system**-1) < 2


@pytest.mark.parametrize("fault", range(3))
def test_what_raises_in_python_stops_the_kernel(fault):
    with pytest.raises(qs.InputError, match="admit raised an error"):
        records(Undefined(poisson(0.5), service=exp(), fault=fault), "compiled", customers=10)


class Unlimited(MultiServerQueue):
    limit: int | None = None

    @qs.compiled
    def admit(self, customer, system):
        return self.limit is None


class Grandchild(Undefined):
    @qs.compiled
    def admit(self, customer, system):
        return super().admit(customer, system)


class Joins(MultiServerQueue):
    places: tuple = (1, 2)

    @qs.compiled
    def admit(self, customer, system):
        return system.in_system < len(self.places + self.places)


class Counts(Joins):
    @qs.compiled
    def admit(self, customer, system):
        seen = self.places
        seen[0] += 1
        return True


def drawing_from(uniform):
    class Closed(MultiServerQueue):
        @qs.compiled
        def admit(self, customer, system):
            return uniform.random() < 0.5

    return Closed


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (Unlimited, "limit is not a number.*return self.limit"),
        (Grandchild, "plain function.*return super"),
        (Joins, "cannot join or repeat.*len"),
        (Counts, "sets an item.*seen"),
        (drawing_from(random), "global generator.*uniform.random"),
    ],
)
def test_a_refusal_gives_its_cause_and_its_line(kind, said):
    with pytest.raises(qs.InputError, match=said):
        records(kind(poisson(0.5), service=exp()), "compiled", customers=10)


class Conditional(Joins):
    @qs.compiled
    def admit(self, customer, system):
        return system.in_system < (3 if self.places else 4)


class Forgetful(MultiServerQueue):
    @qs.compiled
    def service_time(self, customer, server, system):
        if system.in_queue > 2:
            factor = 0.5
        elif system.in_queue < 2:
            factor = 1.0
        return customer.service * factor


@pytest.mark.parametrize(
    ("kind", "said"),
    [(Conditional, "write len"), (Forgetful, "factor may have no value.*return")],
)
def test_what_numba_would_answer_differently_is_refused(kind, said):
    with pytest.raises(qs.InputError, match=said):
        records(kind(poisson(0.5), service=exp()), "compiled", customers=10)


def counts(system):
    station = system.station
    at_station = 3 * station.in_queue + 7 * station.busy + 11 * station.servers
    return system.in_system + 17 * system.in_queue + at_station + round(19 * system.memory.used)


def seen_at_a_pool(system):
    return counts(system) + 23 * len(system.station.free) + 29 * sum(system.station.free) + 31 * system.station.on_duty


def seen_at_a_processor(system):
    return counts(system) + 31 * system.station.on_duty


def looking(parent, seen):
    """A model whose every decision depends on all that its hooks may read."""

    class Looking(parent):
        @qs.compiled
        def admit(self, customer, system):
            return system.in_system < 6 and seen(system) % 5 > 0

        @qs.compiled
        def service_time(self, customer, server, system):
            return customer.service * (0.5 + (seen(system) + 37 * customer.server + customer.start) % 13 / 13)

    return Looking


BATCHES, WEAR = poisson(0.8, {1: 0.5, 3: 0.5}), qs.Breakdowns(uptime=exp(5), repair=exp())
CLASSES = {"a": qs.CustomerClass(share=0.5), "b": qs.CustomerClass(share=0.5, priority=1)}
POOL = looking(MultiServerQueue, seen_at_a_pool)


@pytest.mark.parametrize(
    "model",
    [
        POOL(BATCHES, service=exp(), servers=3, patience=exp()),
        POOL(BATCHES, service=exp(), servers=2, classes=CLASSES, preemptive=True, breakdowns=WEAR),
        POOL(BATCHES, service=exp(), servers=qs.Shifts(starts=[0, 5], servers=[3, 1], period=9, at_end="resume")),
        looking(ProcessorSharingServer, seen_at_a_processor)(BATCHES, size=exp(), service=exp(), memory=30),
    ],
)
def test_a_hook_sees_the_same_counts_on_both_engines(model):
    python, kernel = (records(model, engine, customers=400, seed=1) for engine in ("simpy", "compiled"))
    assert_fates(kernel, start=python["start"], departure=python["departure"])


def admitting(rule):
    class Ruled(Joins):
        @qs.compiled
        def admit(self, customer, system):
            return rule(self.places, system.in_system, system.memory.free)

    return Ruled(poisson(0.5), service=exp())


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (lambda places, present, free: round(present / 20, 1) < 1, "round with digits"),
        (lambda places, present, free: bool(~(present > 2)), "write not"),
        (lambda places, present, free: sum(1 for _ in range(present)) < 3, "square brackets"),
        (lambda places, present, free: int(free) > 3, "admit raised an error"),
        (lambda places, present, free: math.floor(free) > 3, "admit raised an error"),
    ],
)
def test_a_number_is_never_worked_out_in_another_way(rule, said):
    with pytest.raises(qs.InputError, match=said):
        records(admitting(rule), "compiled", customers=10)


def test_a_slice_of_a_list_is_a_list():
    class Slices(Joins):
        @qs.compiled
        def admit(self, customer, system):
            return system.in_system < len(self.places[:1] + self.places[1:])

    with pytest.raises(qs.InputError, match="cannot join"):
        records(Slices(poisson(0.5), service=exp()), "compiled", customers=10)


class Spill(qs.Router):
    @qs.compiled
    def choose(self, customer, station):
        return int(station.busy + 2 * station.in_queue + len(station.free)) % 3


class Headcount(Network):
    @qs.compiled
    def next_node(self, customer, node, system):
        return "slow" if node == "a" and system.in_system != 2 else None


def test_batches_and_ties_show_a_router_the_same_counts():
    steady = {"a": Node(service=qs.Deterministic(1), servers=2), "slow": Node(service=qs.Deterministic(5))}
    closed = Headcount(population=2, nodes=steady, routes={"a": "a", "slow": "a"})
    for model in (SeparateQueues(BATCHES, service=exp(), servers=3, routing=Spill()), closed):
        python, kernel = (records(model, engine, customers=400, seed=1) for engine in ("simpy", "compiled"))
        assert_fates(kernel, start=python["start"], departure=python["departure"])
