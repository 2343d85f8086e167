"""Queues with waiting, thresholds and the everyday features."""

import math

import pytest
from helpers import ONE_OR_TWO, assert_same_measures, assert_valid, erlang, exp, hyper, poisson

import queuesim as qs
from queuesim_models import MultiServerQueue, ThresholdQueue
from queuesim_models.waiting.embedded import solve_embedded
from queuesim_models.waiting.phase_chain import solve_by_phases
from queuesim_models.waiting.queue import Queue

UNIFORM = qs.Uniform(low=0, high=2)
GEOMETRIC = qs.Geometric(mean=1.2)
CLASSES = {
    "urgent": qs.CustomerClass(share=0.3, service=qs.Deterministic(0.5)),
    "usual": qs.CustomerClass(share=0.5, priority=1),
    "bulk": qs.CustomerClass(share=0.2, priority=1, service=erlang(2, 1.5)),
}


def threshold(arrivals=None, **changes):
    usual = {"service": erlang(2, 1.2), "overload_service": exp(0.5), "low": 2, "high": 5}
    return ThresholdQueue(arrivals or poisson(1, ONE_OR_TWO), **usual | changes)


@pytest.mark.parametrize("law", [exp(0.5), qs.Deterministic(0.5), qs.LogNormal(mean=0.5, std=2)])
def test_the_check_values_whatever_the_overload_law(law):
    found = threshold(overload_service=law, waiting_room=9, block_input=True).exact()
    values = [found[name] for name in ("prob_in_system[0]", "mean_in_system", "loss_probability")]
    assert values == pytest.approx([0.064636, 3.630001, 0.200040], abs=5e-7)


@pytest.mark.parametrize(
    "law", [UNIFORM, qs.Deterministic(1), qs.Pareto(shape=2.2, mean=1), qs.LogNormal(mean=1, std=3)]
)
@pytest.mark.parametrize("load", [1e-4, 0.5, 0.99])
def test_pollaczek_and_khinchine_with_batches(law, load):
    rate = load / 1.25
    wait = (load * law.moment(2) + (1.75 - 1.25) / 1.25) / (2 * (1 - load))
    assert MultiServerQueue(poisson(rate, ONE_OR_TWO), service=law).exact()["mean_wait"] == pytest.approx(
        wait, rel=1e-7
    )


def test_an_infinite_variance_gives_an_infinite_wait():
    assert MultiServerQueue(poisson(0.5), service=qs.Pareto(shape=1.5, mean=1)).exact()["mean_wait"] == math.inf


def test_clockwork_is_stable_at_a_load_of_exactly_one():
    model = MultiServerQueue(qs.Renewal(gap=qs.Deterministic(0.1)), service=qs.Deterministic(0.1))
    checked = model.validate(customers=5000)
    assert checked.passed and checked.result.steady_state


def test_a_long_chain_of_phases_agrees_with_the_unlimited_one():
    model = MultiServerQueue(qs.Renewal(gap=erlang(3, 0.3)), service=erlang(3), servers=5)
    assert_same_measures(model.replace(waiting_room=60).exact(), model.exact())


def test_erlang_c():
    assert MultiServerQueue(poisson(2.4), service=exp(), servers=3).exact()["wait_probability"] == pytest.approx(
        11.52 / 17.8
    )


@pytest.mark.parametrize(("rate", "room"), [(0.1, 30), (0.8, 0), (0.99, math.inf), (3, 400)])
@pytest.mark.parametrize("servers", [1, 3])
def test_every_solver_gives_the_birth_and_death_answer(rate, room, servers):
    model = MultiServerQueue(poisson(rate * servers), service=exp(), servers=servers, waiting_room=room)
    exact = model.exact()
    for solve in [solve_by_phases, solve_embedded][: 1 + (servers == 1)]:
        found = solve(Queue.of(model))
        assert_same_measures(exact, found)
        assert found["loss_probability"] == pytest.approx(exact["loss_probability"], rel=1e-6, abs=0)


@pytest.mark.parametrize("room", [0, 2, 5, 6, 12, math.inf])
@pytest.mark.parametrize(
    ("low", "high", "block"), [(1, 1, False), (1, 1, True), (2, 5, False), (2, 5, True), (math.inf, math.inf, True)]
)
def test_the_embedded_chain_agrees_with_the_phases(room, block, low, high):
    arrivals = poisson(0.6, GEOMETRIC)
    queue = Queue(arrivals, erlang(2, 1.2), 1, 1 + room, hyper(0.9), high, low, block)
    assert_same_measures(solve_embedded(queue), solve_by_phases(queue))


def test_phases_at_a_load_of_99_percent():
    """E_2/M/1 has a geometric queue at arrivals, with a ratio that solves a quadratic."""
    load = 0.99
    ratio = (1 + 4 * load - math.sqrt(1 + 8 * load)) / 2
    found = MultiServerQueue(qs.Renewal(gap=erlang(2, 1 / load)), service=exp()).exact()
    assert found["mean_wait"] == pytest.approx(ratio / (1 - ratio), rel=1e-9)
    busy = MultiServerQueue(qs.Renewal(gap=hyper(1.25 / 2.97), batch=ONE_OR_TWO), service=erlang(3), servers=3).exact()
    assert busy["utilization"] == pytest.approx(0.99, rel=1e-10)


@pytest.mark.parametrize(
    "model",
    [
        MultiServerQueue(poisson(0.5, GEOMETRIC), service=UNIFORM),
        MultiServerQueue(poisson(1.2), service=qs.Deterministic(1), waiting_room=4),
        MultiServerQueue(poisson(0.8, ONE_OR_TWO), service=qs.LogNormal(mean=1, std=1), waiting_room=6),
        MultiServerQueue(poisson(0.6), service=qs.Discrete({0: 0.5, 2: 0.5})),
        MultiServerQueue(poisson(4), service=exp(), servers=3, waiting_room=5),
        MultiServerQueue(poisson(4), service=UNIFORM, servers=math.inf),
        MultiServerQueue(qs.Renewal(gap=erlang(2, 0.6), batch=ONE_OR_TWO), service=hyper(), servers=3),
        MultiServerQueue(qs.Renewal(gap=hyper(0.5), batch=GEOMETRIC), service=erlang(3), servers=2, waiting_room=3),
        MultiServerQueue(qs.Renewal(gap=UNIFORM, batch=2), service=UNIFORM, servers=3),
        MultiServerQueue(qs.Renewal(gap=UNIFORM), service=qs.Deterministic(0.7)),
        threshold(service=UNIFORM, overload_service=qs.Deterministic(0.6)),
        threshold(service=UNIFORM, overload_service=qs.Deterministic(3), block_input=True),
        threshold(low=3, high=3, waiting_room=6),
        threshold(poisson(2, ONE_OR_TWO), servers=2),
        threshold(qs.Renewal(gap=erlang(2, 0.4)), servers=2, block_input=True, overload_service=hyper(2)),
        threshold(qs.Renewal(gap=hyper(0.4), batch=2), servers=3, low=3, waiting_room=7, block_input=True),
    ],
    ids=repr,
)
def test_simulation_agrees_with_theory(model):
    assert_valid(model, customers=250_000)


@pytest.mark.parametrize(
    "changes",
    [
        {"arrivals": poisson(5), "servers": 4, "patience": exp(2)},
        {"arrivals": poisson(3), "servers": 2, "patience": exp(1), "waiting_room": 4, "discipline": "lifo"},
        {"arrivals": poisson(2), "balking": lambda present: present / (present + 1)},
        {"arrivals": poisson(2), "balking": [0, 0.2, 0.7], "patience": exp(3)},
        {"discipline": "lifo", "service": UNIFORM},
        {"discipline": "random"},
        {"discipline": "shortest"},
        {"discipline": "shortest", "service": qs.Discrete({0.5: 0.8, 3: 0.2})},
        {"classes": CLASSES},
        {"classes": CLASSES, "preemptive": True},
        {"classes": CLASSES, "preemptive": True, "servers": 2, "arrivals": poisson(1.5)},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_the_everyday_features_agree_with_theory(changes):
    run = {"customers": 30_000} if callable(changes.get("balking")) else {"customers": 120_000, "engine": "compiled"}
    assert_valid(MultiServerQueue(**{"arrivals": poisson(0.6), "service": exp()} | changes), **run)


def test_erlang_a_with_equal_rates_is_poisson():
    found = MultiServerQueue(poisson(5), service=exp(), servers=2, patience=exp()).exact()
    assert found["mean_in_system"] == pytest.approx(5)
    assert found["prob_in_system[0]"] == pytest.approx(math.exp(-5))


def test_random_order_spreads_waits_more_than_fifo_and_less_than_lifo():
    runs = [
        MultiServerQueue(poisson(0.7), service=exp(), discipline=d).simulate(
            customers=80_000, seed=1, engine="compiled"
        )
        for d in ("fifo", "random", "lifo")
    ]
    fifo, random, lifo = (run["wait_quantile[0.99]"] for run in runs)
    assert fifo.high < random.low < random.high < lifo.low


def test_stability_depends_on_the_mode():
    assert threshold(service=exp(5)).exact()["loss_probability"] == 0
    assert threshold(overload_service=exp(5), block_input=True).exact()["loss_probability"] > 0
    with pytest.raises(qs.UnstableSystem, match="in overload is 1.25, and must be below 1"):
        threshold(service=exp(0.1), overload_service=exp(1)).exact()


def test_beyond_the_solvers_only_the_balance_is_given():
    found = MultiServerQueue(poisson(90), service=erlang(10), servers=100).exact()
    assert found["utilization"] == pytest.approx(0.9)
    with pytest.raises(qs.UnknownMeasure, match="100,000 states"):
        found["mean_wait"]


def test_thresholds_that_are_never_reached_leave_the_load_of_a_trace():
    model = ThresholdQueue(qs.Trace(time=[0, 1, 2], service=[0.5] * 3), overload_service=exp(), high=math.inf)
    assert model.stability().load == pytest.approx(0.5 * model.arrivals.customer_rate)
