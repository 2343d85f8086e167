"""The exact companions of the first two papers."""

import functools
import itertools
import math

import mpmath
import pytest
from helpers import EQUAL, ONE_OR_TWO, assert_same_measures, assert_valid, erlang, exp, poisson
from scipy import stats

import queuesim as qs
from queuesim_models import (
    BufferLimitedLossSystem,
    BufferLimitedServer,
    MultiServerQueue,
    ProcessorSharingServer,
)
from queuesim_models.finite_memory import exponential_loss, fifo_uses_less_memory, product_form

UNIFORM = qs.Uniform(low=0, high=2)


def sharing(rate=0.8, size=None, service=EQUAL, memory=10):
    return ProcessorSharingServer(poisson(rate), size=size or exp(), service=service, memory=memory)


def test_the_check_values():
    solved = sharing().exact()
    assert solved["loss_probability"] == pytest.approx(0.04933756, abs=5e-9)
    assert solved["lost_size_fraction"] == pytest.approx(0.10449863, abs=5e-9)
    assert sharing(1, memory=35).exact()["loss_probability"] == pytest.approx(2 / 73, rel=1e-6)
    solved = BufferLimitedLossSystem(poisson(2), size=exp(), service=EQUAL, memory=4, servers=3).exact()
    assert solved["loss_probability"] == pytest.approx(0.23335691, abs=5e-9)


@pytest.mark.parametrize(
    ("load", "memory"),
    [*itertools.product([0.01, 0.2, 0.8, 1, 1.5], [0, 0.01, 3, 35, 1000]), (20, 0), (20, 0.01), (20, 3), (20, 15)],
)
def test_the_closed_form_to_six_digits_however_small(load, memory):
    found = BufferLimitedServer(poisson(load), size=exp(), service=exp(), memory=memory).exact()
    assert found["loss_probability"] == pytest.approx(exponential_loss(load=load, memory=memory), rel=1e-6, abs=1e-300)


@pytest.mark.parametrize(("shape", "load", "memory"), [(1, 0.2, 50), (0.5, 0.8, 7.3), (3, 1.2, 20), (0.3, 0.5, 2)])
def test_gamma_sizes_against_their_series_in_high_precision(shape, load, memory):
    """With length equal to size, R is the gamma law with one more in its shape."""
    with mpmath.workdps(50):

        @functools.cache
        def fits(total_shape):
            return mpmath.gammainc(total_shape, 0, memory * shape, regularized=True) if total_shape else 1

        def series(extra):
            return [mpmath.mpf(load) ** k * fits(k * (mpmath.mpf(shape) + 1) + extra) for k in range(80)]

        levels = series(0)
        expected = {
            "loss_probability": 1 - sum(series(shape)) / sum(levels),
            "lost_size_fraction": 1 - sum(series(mpmath.mpf(shape) + 1)) / sum(levels),
            "mean_memory_used": sum(k * (shape + 1) / shape * term for k, term in enumerate(series(1))) / sum(levels),
        } | {f"prob_in_system[{k}]": levels[k] / sum(levels) for k in range(8)}
    found = sharing(load, qs.Gamma(shape=shape, mean=1), memory=memory).exact()
    for name, value in expected.items():
        assert found[name] == pytest.approx(float(value), rel=1e-6, abs=0), name


@pytest.mark.parametrize("memory", [1, 2, 2.0001, 3.7, 30])
def test_uniform_sizes_against_irwin_and_hall(memory):
    with mpmath.workdps(80):
        x = mpmath.mpf(memory) / 2
        fits = [
            sum((-1) ** j * mpmath.binomial(k, j) * (x - j) ** k for j in range(min(int(x), k) + 1))
            / mpmath.factorial(k)
            for k in range(150)
        ]
        loss = 1 - sum(mpmath.mpf(0.3) ** k * p for k, p in enumerate(fits[1:])) / sum(
            mpmath.mpf(0.3) ** k * p for k, p in enumerate(fits)
        )
    assert sharing(0.3, UNIFORM, UNIFORM, memory).exact()["loss_probability"] == pytest.approx(
        float(loss), rel=1e-6, abs=0
    )


@pytest.mark.parametrize(("rate", "places"), [(0.5, 3), (0.05, 40), (1.3, 25)])
def test_a_constant_size_is_a_waiting_room(rate, places):
    by_memory = BufferLimitedServer(
        poisson(rate), size=qs.Deterministic(0.1), service=exp(), memory=0.1 * places
    ).exact()
    by_room = MultiServerQueue(poisson(rate), service=exp(), waiting_room=places - 1).exact()
    assert_same_measures(by_memory, by_room)
    assert by_memory["loss_probability"] == pytest.approx(by_room["loss_probability"], rel=1e-6, abs=0)


@pytest.mark.parametrize("servers", [1, 3, math.inf])
def test_atoms_by_lattice_and_by_enumeration(servers, monkeypatch):
    size = qs.Discrete({0: 0.1, 0.1: 0.3, 0.25: 0.4, 2: 0.2})
    model = BufferLimitedLossSystem(
        poisson(3), size=size, service=qs.Linear(per_size=2, plus=exp()), memory=0.7, servers=servers
    )
    on_lattice = model.exact()
    monkeypatch.setattr(product_form, "_common_unit", lambda *_: None)
    assert_same_measures(on_lattice, model.exact())


@pytest.mark.parametrize(
    "model",
    [
        sharing(),
        sharing(1.4, UNIFORM, qs.Linear(per_size=0.5, plus=erlang(2, 0.5)), 6),
        sharing(0.8, qs.Discrete({1: 0.7, math.pi: 0.3}), EQUAL, 4),
        sharing(0.2, qs.Uniform(low=5, high=6)),
        sharing(0.5, qs.Geometric(mean=1), exp(), 3),
        sharing(0.7, qs.LogNormal(mean=1, std=2), memory=25),
        sharing(0.7, qs.Pareto(shape=2.5, mean=1), memory=12),
        sharing(0.7, stats.weibull_min(0.7), memory=8),
        sharing(0.7, qs.Empirical(stats.expon.rvs(size=3000, random_state=1)), memory=8),
        sharing(0.6, service=lambda sizes, rng: sizes**0.5 + (sizes > 1.3), memory=5),
        sharing(0.6, memory=math.inf),
        BufferLimitedServer(poisson(0.9), size=UNIFORM, service=exp(), memory=5),
        BufferLimitedServer(poisson(0.6), size=exp(), service=qs.Linear(per_size=0.5, plus=exp(0.5))),
        BufferLimitedServer(poisson(0.3), size=UNIFORM, service=lambda sizes, rng: sizes**2),
        BufferLimitedServer(poisson(0.5, ONE_OR_TWO), size=exp(2), service=UNIFORM),
        BufferLimitedLossSystem(poisson(2), size=exp(), service=EQUAL, memory=4, servers=3),
        BufferLimitedLossSystem(poisson(2), size=exp(), service=EQUAL, memory=4, servers=1),
        BufferLimitedLossSystem(poisson(30), size=UNIFORM, service=EQUAL, memory=40),
        BufferLimitedLossSystem(poisson(3), size=exp(), service=EQUAL, servers=4),
    ],
    ids=repr,
)
def test_simulation_agrees_with_theory(model):
    assert_valid(model, customers=250_000)


def test_formulas_1_to_3():
    load = 0.6
    fifo = BufferLimitedServer(poisson(load), size=exp(), service=EQUAL).exact()
    assert fifo["mean_memory_used"] == pytest.approx(load * (2 - load) / (1 - load))
    assert sharing(load, memory=math.inf).exact()["mean_memory_used"] == pytest.approx(2 * load / (1 - load))
    assert fifo_uses_less_memory(size=exp(), service=EQUAL)
    assert not fifo_uses_less_memory(size=exp(), service=qs.Gamma(shape=0.5, mean=1))


@pytest.mark.parametrize("memory", [math.inf, 20_000])
def test_erlang_b_at_ten_thousand_servers(memory):
    blocking = 1.0
    for servers in range(1, 10_001):
        blocking = 9500 * blocking / (servers + 9500 * blocking)
    size = qs.Discrete({1: 0.5, 2: 0.5})  # Even 10,000 of the larger size fit.
    model = BufferLimitedLossSystem(poisson(9500 / 1.5), size=size, service=EQUAL, servers=10_000, memory=memory)
    assert model.exact()["loss_probability"] == pytest.approx(blocking, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (
            BufferLimitedServer(poisson(0.8), size=exp(), service=EQUAL, memory=10),
            "exponential and independent",
        ),
        (sharing().replace(arrivals=poisson(0.4, 2)), "one customer at a time"),
        (sharing(service=lambda sizes, rng: sizes * rng.random(len(sizes))), "function is random"),
        (sharing().replace(arrivals=qs.Trace(time=[0])), "Trace"),
        (sharing(memory=1e9), "too many mean sizes"),
    ],
)
def test_no_exact_solution_says_why(model, reason):
    with pytest.raises(qs.NoExactSolution, match=reason):
        model.exact()


def test_customers_of_no_size_can_overload_a_limited_memory():
    with pytest.raises(qs.UnstableSystem, match="size 0 is 1.5"):
        sharing(3, qs.Discrete({0: 0.5, 1: 0.5}), exp()).exact()


@pytest.mark.parametrize("system", [BufferLimitedServer, ProcessorSharingServer])
def test_nothing_is_claimed_of_the_stability_of_traced_sizes(system):
    assert system(qs.Trace(time=[0, 1], size=[0, 2]), service=exp(), memory=3).stability() is None
