"""The three routers."""

import itertools
import math

import numpy as np
import pytest
from helpers import ONE_OR_TWO, assert_same_measures, assert_valid, erlang, exp, hyper, poisson

import queuesim as qs
from queuesim_models import AllChannelRouter, FreeChannelRouter, MultiServerQueue, OrderedChannelRouter
from queuesim_models.channels.phase_chain import solve_by_phases

MEANS = (4, 3, 2, 1)
ROUTERS = [FreeChannelRouter, AllChannelRouter, OrderedChannelRouter]
MIXED = [exp(2), erlang(2, 1), hyper(0.5)]
GENERAL = [qs.Deterministic(2), qs.Uniform(low=0, high=1), qs.LogNormal(mean=1, std=1)]


def loss(model):
    return model.exact()["loss_probability"]


def test_the_check_values():
    channels = [exp(mean) for mean in MEANS]
    assert loss(AllChannelRouter(poisson(2), channels=channels)) == pytest.approx(0.525)
    assert loss(OrderedChannelRouter(poisson(2), channels=channels)) == pytest.approx(0.334587, abs=5e-7)
    assert loss(OrderedChannelRouter(poisson(2), channels=[erlang(3, m) for m in MEANS])) == pytest.approx(
        0.337779, abs=5e-7
    )
    batches = poisson(2, {1: 0.25, 2: 0.75})
    assert loss(FreeChannelRouter(batches, channels=[exp(1), exp(10)])) == pytest.approx(0.783054, abs=5e-7)
    assert loss(FreeChannelRouter(batches, channels=[erlang(2), exp(10)])) == pytest.approx(0.783082, abs=5e-7)


def test_theorem_1_1_against_its_sum_over_subsets():
    weights = [sum(map(math.prod, itertools.combinations(MEANS, k))) * 2**k / math.perm(4, k) for k in range(5)]
    found = FreeChannelRouter(poisson(2), channels=[qs.Deterministic(mean) for mean in MEANS]).exact()
    assert found.series("prob_in_system") == pytest.approx(np.array(weights) / sum(weights))


def test_a_thousand_channels():
    means = np.linspace(0.5, 1.5, 1000)
    found = FreeChannelRouter(poisson(950), channels=[exp(mean) for mean in means]).exact()
    assert np.array(found.series("utilization")) @ (1 / means) == pytest.approx(found["throughput"], rel=1e-9)
    equal = FreeChannelRouter(poisson(800), channels=[exp()] * 1000)
    assert loss(equal) == pytest.approx(
        loss(MultiServerQueue(poisson(800), service=exp(), servers=1000, waiting_room=0)), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("router", ROUTERS)
def test_the_formulas_agree_with_the_method_of_phases(router):
    model = router(poisson(1.5), channels=[hyper()] * 3 if router is OrderedChannelRouter else MIXED)
    assert_same_measures(model.exact(), solve_by_phases(model.arrivals, model.channels, type(model.router)))


@pytest.mark.parametrize(
    ("router", "batch"), [(AllChannelRouter, ONE_OR_TWO), (FreeChannelRouter, 3), (OrderedChannelRouter, 4)]
)
def test_the_insensitive_measures_under_batches(router, batch):
    general = router(poisson(1, batch), channels=[qs.Deterministic(law.mean) for law in MIXED]).exact()
    assert_same_measures(general, router(poisson(1, batch), channels=MIXED).exact())
    assert "prob_in_system[0]" not in general


@pytest.mark.parametrize("router", ROUTERS)
@pytest.mark.parametrize(
    "arrivals",
    [poisson(1.5), poisson(1, qs.Geometric(mean=1.5)), qs.Renewal(gap=erlang(2, 0.7), batch=ONE_OR_TWO)],
)
def test_simulation_agrees_with_the_phases(router, arrivals):
    assert_valid(router(arrivals, channels=MIXED), customers=250_000)


@pytest.mark.parametrize(
    "model",
    [
        FreeChannelRouter(poisson(2), channels=GENERAL),
        AllChannelRouter(poisson(2), channels=GENERAL),
        AllChannelRouter(poisson(1, ONE_OR_TWO), channels=GENERAL),
        OrderedChannelRouter(poisson(4), channels=[qs.Deterministic(1)] * 6),
        FreeChannelRouter(poisson(30, ONE_OR_TWO), channels=[exp()] * 40),
    ],
    ids=repr,
)
def test_simulation_agrees_with_the_formulas(model):
    assert_valid(model, customers=250_000)


def test_too_many_states_are_refused():
    with pytest.raises(qs.NoExactSolution, match="100,000 states. Use simulate"):
        OrderedChannelRouter(poisson(2), channels=[exp(n + 1) for n in range(40)]).exact()
