"""Distributions, arrivals, and the errors for bad ones."""

import math

import numpy as np
import pytest
from helpers import EQUAL, ONE_OR_TWO, assert_near, erlang, exp, hyper, poisson, quietly, records
from scipy import stats

import queuesim as qs
from queuesim.experiments.rare.laws import tabulate
from queuesim.inputs.conversion import as_distribution
from queuesim.numerics.quadrature import points
from queuesim_models import (
    BufferLimitedServer,
    FreeChannelRouter,
    GlobalFCFSDualServer,
    MultiServerQueue,
    ProcessorSharingServer,
    SeparateQueues,
    ThresholdQueue,
)

LAWS = [
    exp(2),
    qs.Exponential(rate=4),
    qs.Deterministic(0.3),
    qs.Uniform(low=1, high=3),
    erlang(3, 2),
    qs.Gamma(shape=0.4, mean=2),
    hyper(),
    qs.LogNormal(mean=2, std=1),
    qs.Pareto(shape=6, mean=2),
    qs.Triangular(low=1, mode=2, high=6),
    qs.Weibull(shape=0.7, mean=2),
    qs.TruncatedNormal(mean=2, std=1.5),
    qs.TruncatedNormal(mu=-8, sigma=2),
    qs.Discrete({0: 0.2, 1.5: 0.8}),
    qs.Geometric(mean=1.7),
    qs.Empirical([1, 1, 4, 2.5]),
    stats.weibull_min(1.5, scale=2),
    stats.poisson(3),
    stats.binom(10, 0.3),
    stats.rv_discrete(values=([1, 5], [0.5, 0.5])),
    stats.expon,
]
if hasattr(stats, "Uniform"):  # from scipy 1.15 on
    LAWS.append(stats.Uniform(a=1, b=2))


@pytest.mark.parametrize("given", LAWS, ids=lambda law: type(law).__name__)
def test_samples_moments_and_quadrature_describe_one_law(given):
    law = as_distribution("law", given)
    drawn = law.sample(np.random.default_rng(1), 200_000)
    values, weights = points(law)
    for order in (1, 2):
        error = (drawn**order).std() / math.sqrt(len(drawn))
        assert (drawn**order).mean() == pytest.approx(law.moment(order), abs=4.5 * error + 1e-12)
        assert weights @ values**order == pytest.approx(law.moment(order), rel=1e-8)
    assert (drawn <= law.mean).mean() == pytest.approx(law.cdf(np.array([law.mean]))[0], abs=4.5 * 0.5 / 200_000**0.5)


@pytest.mark.parametrize("law", [exp(2), erlang(4, 3), hyper(2), as_distribution("x", stats.erlang(2, scale=3))])
def test_phases_have_the_moments_of_the_law(law):
    initial, rates, exits = law.phase_type()
    time = np.linalg.inv(np.diag(rates.sum(axis=1) + exits) - rates)
    assert (initial @ time).sum() == pytest.approx(law.mean)
    assert 2 * (initial @ time @ time).sum() == pytest.approx(law.moment(2))


TWINS = [
    (qs.Triangular(low=0.2, mode=0.5, high=2), stats.triang(1 / 6, 0.2, 1.8)),
    (qs.Triangular(low=0, mode=0, high=3), stats.triang(0, 0, 3)),
    (qs.Triangular(low=0, mode=1.5, high=1.5), stats.triang(1, 0, 1.5)),
    (qs.Weibull(shape=0.6, scale=0.5), stats.weibull_min(0.6, scale=0.5)),
    (qs.Weibull(shape=3, scale=1), stats.weibull_min(3)),
    (qs.TruncatedNormal(mu=1, sigma=0.7), stats.truncnorm(-1 / 0.7, math.inf, 1, 0.7)),
    (qs.TruncatedNormal(mu=1, sigma=0.02), stats.truncnorm(-50, math.inf, 1, 0.02)),
    (qs.TruncatedNormal(mu=-3, sigma=2), stats.truncnorm(1.5, math.inf, -3, 2)),
]


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=[repr(law) for law, _ in TWINS])
def test_a_law_agrees_with_scipys(law, twin):
    x = np.array([1e-5, 0.1, 0.3, 0.9, 1.0, 1.4, 1.9, 2.5, 9, 30])
    for name in ("pdf", "cdf", "sf"):
        assert getattr(law, name)(x) == pytest.approx(getattr(twin, name)(x), rel=1e-8, abs=1e-300)
    assert [law.moment(k) for k in range(5)] == pytest.approx([twin.moment(k) for k in range(5)], rel=1e-8)
    assert stats.kstest(law.sample(np.random.default_rng(1), 5000), twin.cdf).pvalue > 1e-4


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=[repr(law) for law, _ in TWINS])
def test_a_law_is_solved_exactly(law, twin):
    """The loss in M/G/1/2 follows from the chance that nobody arrives during a service."""
    quiet = twin.expect(lambda x: math.exp(-0.5 * x), lb=twin.ppf(1e-13), ub=twin.isf(1e-13), points=[0.5])
    loss = queue(service=law, waiting_room=1).exact()["loss_probability"]
    assert loss == pytest.approx(1 - 1 / (quiet + 0.5 * twin.mean()), rel=1e-7)


def test_a_cut_normal_is_given_before_or_after_the_cut():
    for std in (1e-6, 0.3, 1, 1.9, 1.99):
        after = qs.TruncatedNormal(mean=2, std=std)
        before = qs.TruncatedNormal(mu=after.mu, sigma=after.sigma)
        assert (before.mean, before.std, after.moment(1)) == pytest.approx((2, std, 2), rel=1e-8)
    assert qs.TruncatedNormal(mu=0, sigma=1).replace(mean=3).std == pytest.approx(math.sqrt(1 - 2 / math.pi))
    assert qs.TruncatedNormal(mu=0, sigma=1).cdf(np.array([1e-20])) == pytest.approx(
        1e-20 * (2 / math.pi) ** 0.5, abs=0
    )


def test_a_weibull_law_has_a_tail_by_its_shape():
    assert qs.Weibull(shape=1, mean=2).is_exponential and qs.Weibull(shape=2, scale=1).replace(mean=3).mean == 3
    heavy = queue(service=qs.Weibull(shape=0.3, mean=1))
    assert quietly(heavy.simulate, customers=5000, seed=1, engine="simpy")["mean_wait"].caution == "heavy tail"
    with pytest.raises(qs.NoReliableEstimate, match="heavy tail"):
        tabulate("service", heavy.service)
    assert [tabulate("service", law).mean for law, _ in TWINS[4:]] == [law.mean for law, _ in TWINS[4:]]


def queue(**changes):
    return MultiServerQueue(**{"arrivals": poisson(0.5), "service": exp()} | changes)


def server(**changes):
    return BufferLimitedServer(**{"arrivals": poisson(0.5), "size": exp(), "service": EQUAL, "memory": 5} | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: exp(-1), "mean must not be negative"),
        (lambda: exp(math.nan), "mean must be a number, not NaN"),
        (lambda: qs.Exponential(), "exactly one of mean= and rate="),
        (lambda: qs.Exponential(mean=1, rate=1), "exactly one"),
        (lambda: qs.Exponential(2), "by keyword only"),
        (lambda: qs.Uniform(low=2, high=1), "must be above low"),
        (lambda: qs.Erlang(phases=2.5, mean=1), "phases must be a whole number"),
        (lambda: qs.Triangular(low=1, mode=5, high=3), r"mode \(5\) must be from low"),
        (lambda: qs.Weibull(shape=2), "exactly one of mean= and scale="),
        (lambda: qs.TruncatedNormal(mean=2, sigma=1), "after the cut at zero, or mu= and sigma="),
        (lambda: qs.TruncatedNormal(mean=2, std=3), r"TruncatedNormal\(mu=2, sigma=3\)"),
        (lambda: qs.Erlang(mean=1), "missing its parameter 'phases'"),
        (lambda: qs.Pareto(shape=1, mean=1), "shape must be above 1"),
        (lambda: qs.Discrete({1: 0.5, 2: 0.4}), "must sum to 1, but sum to 0.9"),
        (lambda: qs.HyperExponential(probabilities=[1], means=[1, 2]), "1 probabilities for 2 means"),
        (lambda: qs.Empirical([1, -2]), r"item 1 is negative"),
        (lambda: qs.Poisson(rate="1"), "rate must be a number"),
        (lambda: qs.Poisson(rate=1, batch=exp()), "batch must take whole numbers"),
        (lambda: qs.Renewal(gap=qs.Deterministic(0)), "mean gap must be positive"),
        (lambda: qs.Trace(time=[0, 1], size=[1]), "size has 1 values, but time has 2"),
        (lambda: qs.Trace(time=[0, math.nan]), "item 1 is NaN"),
        (lambda: qs.Trace(time=np.array(["2024-01-01", "NaT"], "datetime64[s]")), "no value at item 1"),
        (lambda: qs.VaryingPoisson(starts=[1, 2], rates=[1, 1]), "starts must begin at 0"),
        (lambda: queue(service=stats.norm(5, 1)), "service must not go negative"),
        (lambda: queue(service=stats.pareto(0.5)), "finite mean"),
        (lambda: queue(service=stats.gamma), "without its parameters"),
        (lambda: queue(service=2.0), "not the bare number"),
        (lambda: queue(service=None), "missing service"),
        (lambda: queue(arrivals=exp()), r"Renewal\(gap"),
        (lambda: queue(server=2), "Did you mean 'servers'"),
        (lambda: queue(servers=0), "servers must be at least 1"),
        (lambda: queue(servers=10**9), "the limit is 1,000,000"),
        (lambda: queue(waiting_room=None), "math.inf for no limit"),
        (lambda: queue(discipline="lifi"), "Did you mean 'lifo'"),
        (lambda: queue(preemptive=True), "different priorities"),
        (lambda: queue(classes={"a": qs.CustomerClass(share=0.5)}), "shares of classes must sum to 1"),
        (lambda: queue(balking=[0, 2]), "balking must be from 0 to 1"),
        (lambda: server(size=None), "missing size"),
        (lambda: server(memory=-1), "memory must not be negative"),
        (lambda: server(service=lambda sizes, rng: sizes * math.nan).simulate(), "service gives .* is NaN"),
        (lambda: server(service=lambda sizes, rng: -sizes).simulate(), "service gives .* is negative"),
        (lambda: server(service=lambda sizes, rng: 1.0).simulate(), "service must give an array"),
        (lambda: FreeChannelRouter(poisson(1), channels=[exp(), 3]), r"channels\[1\] must be a distribution"),
        (lambda: SeparateQueues(poisson(1), service=exp(), routing="short"), "Did you mean 'shortest'"),
        (lambda: GlobalFCFSDualServer(poisson(1), share_a=0.5), "must be Slotted"),
        (lambda: GlobalFCFSDualServer(qs.Slotted(1), share_a=1.5), "share_a must be from 0 to 1"),
        (
            lambda: ThresholdQueue(poisson(1), service=exp(), overload_service=exp(), high=2, low=3),
            "low <= high",
        ),
        (lambda: queue().simulate(customers=0), "customers must be at least 1"),
        (lambda: queue().simulate(customers=10, until=10), "not both"),
        (lambda: queue().simulate(customers=10, warmup=10), "must be less than the whole run"),
        (lambda: queue().simulate(engine="fast"), "engine cannot be 'fast'"),
        (lambda: queue().simulate(seed=-1), "seed must not be negative"),
        (lambda: queue().simulate(customers=1e9, records=True), "limit with records=True"),
        (lambda: queue(arrivals=qs.Trace(time=[0])).simulate(customers=5), "run whole"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(qs.InputError, match=message):
        make()


def test_a_description_is_immutable_and_replace_reaches_inside():
    model = server()
    with pytest.raises(AttributeError, match="immutable"):
        model.memory = 3
    changed = model.replace(memory=20, arrivals__rate=0.7, **{"size.rate": 4})
    assert (changed.memory, changed.arrivals.rate, changed.size.mean) == (20, 0.7, 0.25)
    assert model == server() != changed
    assert len({model, server(), changed}) == 2


def test_low_follows_high_only_if_it_was_left_out():
    model = ThresholdQueue(poisson(1), service=exp(), overload_service=exp(0.5), high=5)
    assert model.replace(servers=2).replace(high=8).low == 8
    assert model.replace(low=5).replace(high=8).low == 5


def test_two_models_given_one_seed_see_the_same_customers():
    one = records(server(arrivals=poisson(0.5, ONE_OR_TWO)), customers=3000, seed=4)
    other = records(ProcessorSharingServer(poisson(0.5, ONE_OR_TWO), size=exp(), service=exp()), customers=2000, seed=4)
    for column in ("arrival", "size"):
        assert np.array_equal(one[column][:2000], other[column])


def test_an_unseeded_run_reports_the_seed_that_repeats_it():
    first = quietly(queue().simulate, customers=500)
    assert quietly(queue().simulate, customers=500, seed=first.seed).to_dict() == first.to_dict()


def test_a_trace_is_sorted_and_supplies_only_what_the_model_lacks():
    trace = qs.Trace(time=[2, 0, 0], service=[5, 6, 7], size=[1, 2, 3])
    assert records(BufferLimitedServer(trace))["service"].tolist() == [6, 7, 5]
    assert records(BufferLimitedServer(trace, service=EQUAL))["service"].tolist() == [2, 3, 1]


def test_zero_gaps_make_one_batch_even_across_blocks():
    arrivals = qs.Renewal(gap=qs.Discrete({0: 0.99, 100: 0.01}))
    found = records(MultiServerQueue(arrivals, service=qs.Deterministic(0), waiting_room=0), customers=20_000, seed=1)
    assert (~np.isnan(found["start"])).sum() == len(np.unique(found["arrival"]))


def test_a_varying_rate_fills_infinite_servers_as_theory_says():
    """With rate r from time s and a mean service of 1, the mean present moves towards r as exp(-t)."""
    arrivals = qs.VaryingPoisson(starts=[0, 2], rates=[10, 2], period=4)
    result = MultiServerQueue(arrivals, service=exp(), servers=math.inf).simulate(
        until=6, windows=3, replications=300, seed=1
    )
    level = 0.0
    for rate, row in zip((10, 2, 10), (row for row in result.windows if row["measure"] == "mean_in_system")):
        assert row["mean"] == pytest.approx(rate + (level - rate) * (1 - math.exp(-2)) / 2, abs=4 * row["stderr"])
        level = rate + (level - rate) * math.exp(-2)
    assert not result.steady_state


def test_arrivals_may_end_for_good():
    arrivals = qs.VaryingPoisson(starts=[0, 5], rates=[4, 0])
    result = MultiServerQueue(arrivals, service=exp(0.1)).simulate(until=20, replications=200, seed=1)
    assert_near(result["throughput"], 1.0)
