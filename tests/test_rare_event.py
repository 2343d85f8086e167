"""Rare losses: against exact values and plain runs, and in what is refused."""

import math

import numpy as np
import pytest
from helpers import EQUAL, erlang, exp, hyper, poisson
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import queuesim as qs
from queuesim.experiments import rare_event
from queuesim.experiments.rare import laws, particles, rounds
from queuesim_models import (
    BufferLimitedLossSystem,
    BufferLimitedServer,
    MultiServerQueue,
    Network,
    Node,
    ProcessorSharingServer,
    ThresholdQueue,
)

ONE = qs.Deterministic(1)
QUEUE = MultiServerQueue(poisson(0.5), service=exp(), waiting_room=28)
FIFO = BufferLimitedServer(poisson(0.5), size=exp(), service=EQUAL, memory=45)
SHARING = ProcessorSharingServer(poisson(0.5), size=exp(), service=EQUAL, memory=45)


def assert_holds(estimate, value):
    low, high = estimate.interval(0.9995)
    assert low <= value <= high, (estimate, value)


def freak(chance, mean):
    return qs.HyperExponential(probabilities=[1 - chance, chance], means=[1, mean])


SOLVED = {
    "one in a trillion": QUEUE.replace(waiting_room=38),
    "a low load": QUEUE.replace(arrivals__rate=0.05, waiting_room=6),
    "constant service": QUEUE.replace(service=ONE, waiting_room=15),
    "uniform service": QUEUE.replace(service=qs.Uniform(low=0, high=2), waiting_room=15),
    "batches": QUEUE.replace(arrivals=poisson(0.25, qs.Discrete({1: 0.5, 3: 0.5})), waiting_room=40),
    "renewal arrivals": MultiServerQueue(qs.Renewal(gap=erlang(2, 0.6)), service=hyper(), servers=3, waiting_room=40),
    "many servers": MultiServerQueue(poisson(12), service=erlang(2), servers=30, waiting_room=0),
    "last in, first out": QUEUE.replace(discipline="lifo", waiting_room=20),
    "a freak service is the way": QUEUE.replace(service=qs.Discrete({1: 1 - 1e-7, 70: 1e-7}), waiting_room=30),
    "a freak service is not the way": QUEUE.replace(service=freak(1e-11, 400), waiting_room=22),
    "FIFO": FIFO.replace(service=exp(), memory=30),
    "sharing": SHARING,
    "sharing with a setup": SHARING.replace(service=qs.Linear(per_size=0.5, plus=erlang(2, 0.5))),
    "sizes that tie": SHARING.replace(size=qs.Deterministic(0.1), service=exp(), memory=2.3),
    "a common loss": QUEUE.replace(waiting_room=2),
    "overload": QUEUE.replace(arrivals__rate=2),
    "a load of all but 1": QUEUE.replace(arrivals__rate=1 - 1e-9),
    "no memory": SHARING.replace(memory=0),
}


@pytest.mark.parametrize("model", SOLVED.values(), ids=SOLVED)
def test_the_loss_agrees_with_the_exact_one(model):
    found = qs.rare_event(model, precision=0.2, seed=1)
    assert found.half_width <= 0.2 * found.mean
    assert_holds(found, model.exact()["loss_probability"])


def test_the_lost_size_agrees_with_the_exact_one():
    found = qs.rare_event(SHARING, "lost_size_fraction", precision=0.2, seed=1)
    assert_holds(found, SHARING.exact()["lost_size_fraction"])


@pytest.mark.parametrize(
    "model",
    [
        FIFO.replace(arrivals__rate=0.2, memory=11),
        MultiServerQueue(
            qs.Slotted(qs.Discrete({0: 0.5, 1: 0.3, 3: 0.2})),
            service=qs.Discrete({0: 0.2, 1: 0.4, 2: 0.4}),
            servers=2,
            waiting_room=8,
        ),
        SHARING.replace(
            arrivals=qs.Renewal(gap=qs.Discrete({0: 0.25, 0.4: 0.75})), size=qs.Deterministic(0.1), memory=0.6
        ),
    ],
    ids=["a huge customer", "slots", "zero gaps"],
)
def test_the_loss_agrees_with_a_plain_run(model):
    plain = model.simulate(customers=3_000_000, seed=1)["loss_probability"]
    found = qs.rare_event(model, precision=0.1, seed=1)
    assert plain.mean < rare_event._COMMON
    assert abs(found.mean - plain.mean) < 4 * math.hypot(found.stderr, plain.stderr)


def test_a_size_that_never_fits_is_the_only_loss():
    model = FIFO.replace(arrivals=qs.Renewal(gap=ONE), service=qs.Deterministic(0.5), memory=25)
    assert_holds(qs.rare_event(model, precision=0.2, seed=1), math.exp(-25))


@settings(max_examples=5)
@given(st.floats(0.1, 0.7), st.integers(1, 4), st.integers(0, 10), st.sampled_from([1e-6, 1, 1e6]))
def test_any_markovian_queue_in_any_unit_of_time(load, servers, room, unit):
    model = MultiServerQueue(poisson(load * servers / unit), service=exp(unit), servers=servers, waiting_room=room)
    assert_holds(qs.rare_event(model, precision=0.3, seed=1), model.exact()["loss_probability"])


def test_a_seed_fixes_the_estimate():
    one, same, other = (qs.rare_event(QUEUE.replace(waiting_room=12), precision=0.5, seed=s) for s in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize(
    "model",
    [
        QUEUE.replace(waiting_room=math.inf),
        QUEUE.replace(servers=math.inf),
        FIFO.replace(memory=math.inf),
        FIFO.replace(size=qs.Deterministic(0)),
        MultiServerQueue(qs.Renewal(gap=ONE), service=ONE, waiting_room=0),
        MultiServerQueue(qs.Renewal(gap=ONE), service=qs.Uniform(low=0, high=3), servers=3, waiting_room=0),
        FIFO.replace(arrivals=qs.Renewal(gap=ONE), size=qs.Uniform(low=0, high=1), memory=1),
    ],
)
def test_an_impossible_loss_is_exactly_zero(model):
    found = qs.rare_event(model, seed=1)
    assert (found.mean, found.low, found.high) == (0, 0, 0)


class Choosy(MultiServerQueue):
    def admit(self, customer, system):
        return system.in_system < 3


class Gate(qs.Model):
    service: qs.Distribution = exp()

    def admit(self, customer, system):
        return system.in_system < 3


class Doubled(qs.Exponential):
    def sample(self, rng, count):
        return 2 * super().sample(rng, count)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (QUEUE.replace(service=qs.Pareto(shape=5, mean=1)), "heavy"),
        (QUEUE.replace(service=qs.LogNormal(mean=1, std=0.5)), "heavy"),
        (FIFO.replace(size=stats.weibull_min(0.7)), "heavy"),
        (Choosy(**QUEUE.parameters), "overrides admit"),
        (Gate(poisson(0.5)), r"this Gate with its own admit\."),
        (QUEUE.replace(service=Doubled(mean=0.5)), "overrides sample"),
        (QUEUE.replace(patience=exp()), r"this MultiServerQueue with patience\."),
        (QUEUE.replace(balking=[0, 0.5], patience=exp()), r"with patience and balking\."),
        (QUEUE.replace(discipline="shortest"), r"with discipline='shortest'\."),
        (QUEUE.replace(classes={"a": qs.CustomerClass(share=1)}), r"with classes\."),
        (QUEUE.replace(breakdowns=qs.Breakdowns(uptime=exp(10), repair=exp())), r"with breakdowns\."),
        (QUEUE.replace(servers=qs.Shifts(starts=[0, 5], servers=[1, 2], period=10)), r"with shifts\."),
        (ThresholdQueue(poisson(0.5), service=exp(), overload_service=exp(0.5), high=3), "with overload_service"),
        (Network(poisson(0.5), nodes={"a": Node(service=exp())}), "Network is a network"),
        (QUEUE.replace(arrivals=qs.Trace(time=[1, 2, 3])), "not Trace"),
        (FIFO.replace(service=lambda sizes, rng: sizes), "another function"),
        (BufferLimitedLossSystem(poisson(1), size=exp(), service=EQUAL, memory=30), "only for one server"),
        (QUEUE.replace(arrivals__rate=0.1, waiting_room=40), "too small"),
    ],
)
def test_what_is_not_covered_gets_no_number(model, reason):
    with pytest.raises(qs.NoReliableEstimate, match=reason) as raised:
        qs.rare_event(model, seed=1)
    assert raised.type is qs.NoReliableEstimate


def test_a_loss_that_is_never_reached_is_not_called_zero(monkeypatch):
    monkeypatch.setattr(rounds, "_BARREN_WORK", 1000)
    model = MultiServerQueue(qs.Renewal(gap=qs.Deterministic(2), batch=3), service=ONE, servers=2, waiting_room=9)
    with pytest.raises(qs.NoReliableEstimate, match="no particle came to a loss"):
        qs.rare_event(model.replace(service=qs.Deterministic(1.2)), seed=1)


def test_uneven_tallies_get_no_number(monkeypatch):
    rng = np.random.default_rng(1)
    monkeypatch.setattr(particles.Particles, "tally", lambda *_: particles.Tally(rng.lognormal(-20, 4), 1000, 1000))
    with pytest.raises(qs.NoReliableEstimate, match="a few lucky particles"):
        qs.rare_event(QUEUE, seed=1)


@pytest.mark.parametrize(
    ("options", "reason"), [({"customers": 100_000}, "too few"), ({"precision": 1e-4}, "would take about")]
)
def test_too_little_work_gets_no_number(options, reason):
    with pytest.raises(qs.NoReliableEstimate, match=reason):
        qs.rare_event(QUEUE, seed=1, **options)


def test_without_numba_there_is_a_reason(monkeypatch):
    monkeypatch.setattr(rare_event, "numba_obstacle", lambda: "numba is not installed")
    with pytest.raises(qs.NoReliableEstimate, match="numba is not installed"):
        qs.rare_event(QUEUE)


def test_an_unstable_system_has_no_long_run():
    with pytest.raises(qs.UnstableSystem):
        qs.rare_event(QUEUE.replace(arrivals__rate=2, waiting_room=math.inf))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"measure": "mean_wait"}, "measure"),
        ({"measure": "lost_size_fraction"}, "have a size"),
        ({"precision": 0}, "precision"),
        ({"precision": 5}, "precision"),
        ({"customers": 0}, "customers"),
        ({"seed": -1}, "seed"),
        ({"model": "M/M/1"}, "model"),
    ],
)
def test_a_bad_argument_is_named(arguments, named):
    with pytest.raises(qs.InputError, match=named):
        qs.rare_event(**{"model": QUEUE} | arguments)


@pytest.mark.parametrize("law", [qs.Gamma(shape=0.3, mean=2), hyper(), qs.Geometric(mean=3), stats.weibull_min(2)])
def test_a_table_keeps_the_moments_of_its_law(law):
    law = QUEUE.replace(service=law).service
    values, chances = laws.tabulate("service", law).nodes(10_000)
    assert [chances @ values**order for order in (1, 2, 3)] == pytest.approx([law.moment(k) for k in (1, 2, 3)], 1e-5)


class Unsolved(MultiServerQueue):
    def exact(self):
        raise qs.NoExactSolution("hidden for this test")


def test_sizing_finds_the_room_for_a_tiny_loss_beside_another_target():
    model = QUEUE.replace(arrivals__rate=0.2)
    targets = {"loss_probability": 1e-7, "mean_wait": 1}
    found = qs.find_capacity(Unsolved(**model.parameters), "waiting_room", seed=1, **targets)
    assert found.value == qs.find_capacity(model, "waiting_room", **targets).value
    assert (found.method, found.confidence, found.too_small) == ("simulation", 0.95, found.value - 1)


def test_sizing_says_why_it_cannot_reach_a_tiny_loss():
    with pytest.raises(qs.InputError, match="cannot show a chance.*heavy"):
        qs.find_capacity(FIFO.replace(size=qs.LogNormal(mean=1, std=1)), "memory", loss_probability=1e-9)
