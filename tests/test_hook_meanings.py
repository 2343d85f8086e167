"""Python in a compiled hook means what it means under SimPy, or is refused."""

import math
import random
from math import sqrt

import pytest
from helpers import assert_fates, exp, poisson, records

import queuesim as qs
from queuesim_models import MultiServerQueue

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
