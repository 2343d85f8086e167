"""`Trace.fit` keeps what decides the queue: the joint law of size and length, and the batches."""

import numpy as np
import pytest
from helpers import assert_valid, quietly
from hypothesis import given
from hypothesis import strategies as st

import queuesim as qs
from queuesim.inputs.paired import Paired
from queuesim.numerics import joint_moment
from queuesim_models import BufferLimitedLossSystem, BufferLimitedServer, MultiServerQueue

COUNT = 20_000
FORMS = {
    "multiplicative noise": lambda size, rng: size * rng.lognormal(0, 0.15, COUNT),
    "square": lambda size, rng: size**2,
    "falling": lambda size, rng: rng.exponential(1 / (1 + size)),
    "no correlation": lambda size, rng: np.abs(size - 1.5),
    "spread alone": lambda size, rng: rng.gamma(size + 0.2, 1 / (size + 0.2)),
    "rare giants": lambda size, rng: rng.exponential(1, COUNT) * np.where(size > 2.995, 30, 1),
}


def poisson_trace(form, few_sizes=False):
    rng = np.random.default_rng(1)
    size = rng.integers(1, 4, COUNT).astype(float) if few_sizes else rng.uniform(0, 3, COUNT)
    service = form(size, rng)
    return qs.Trace(time=np.cumsum(rng.exponential(service.mean() / 0.7, COUNT)), size=size, service=service)


@pytest.mark.parametrize("few_sizes", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_the_fit_gives_pollaczek_khinchine_on_the_traces_own_moments(form, few_sizes):
    trace = poisson_trace(FORMS[form], few_sizes)
    rate, size, service = trace.customer_rate, trace.size, trace.service
    wait = rate * (service**2).mean() / (2 * (1 - rate * service.mean()))
    model = BufferLimitedServer(trace).replace(**trace.fit())
    exact = model.exact()
    assert exact["mean_wait"] == pytest.approx(wait)
    assert exact["mean_memory_used"] == pytest.approx(rate * ((size * service).mean() + wait * size.mean()))
    with pytest.raises(qs.UnstableSystem):
        model.replace(arrivals__rate=1.01 / service.mean()).exact()


def test_paired_draws_agree_with_the_product_form():
    trace = poisson_trace(FORMS["falling"], few_sizes=True)
    assert_valid(BufferLimitedLossSystem(**trace.fit(), memory=4), customers=40_000, engine="simpy")


def test_simple_laws_stay_simple():
    independent = poisson_trace(lambda size, rng: rng.exponential(1, COUNT))
    assert independent.fit()["service"] == qs.Empirical(independent.service)
    noisy = poisson_trace(lambda size, rng: 2 * size + rng.uniform(1, 2, COUNT)).fit()["service"]
    assert noisy.per_size == pytest.approx(2, abs=4 / (3 * COUNT**0.5))


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 9)), min_size=2, max_size=9))
def test_a_short_record_keeps_every_joint_moment(rows):
    size, service = np.array(rows, float).T
    fitted = qs.Trace(time=range(len(rows)), size=size, service=service).fit()
    for orders in ((0, 1), (0, 2), (1, 1), (1, 2)):
        expected = (size ** orders[0] * service ** orders[1]).mean()
        assert joint_moment(fitted["size"], fitted["service"], *orders) == pytest.approx(expected)


def test_a_size_that_was_not_recorded_takes_the_nearest():
    law = Paired(sizes=[1, 5, 5], lengths=[10, 20, 40])
    assert law.moment(np.array([0, 2.9, 3.1, 9]), 1).tolist() == [10, 10, 30, 30]
    assert joint_moment(qs.Exponential(mean=1), law, 0, 1) == pytest.approx(10 + 20 * np.exp(-3))


@pytest.mark.parametrize("form", ["poisson", "renewal"])
def test_batches_are_kept(form):
    rng = np.random.default_rng(1)
    time = np.repeat(np.cumsum(rng.exponential(8, 5000)), 4)
    trace = qs.Trace(time=time, service=np.ones(len(time)))
    assert trace.fit(form)["arrivals"].batch.support == (4, 4)
    gap = quietly(qs.textbook_gap, MultiServerQueue(trace), arrivals=form, seed=1, customers=40_000)
    assert gap["mean_wait"]["textbook"] == pytest.approx(3.5, rel=0.15)  # Single arrivals would wait 0.5.


@pytest.mark.parametrize("rate", [0.1, 1, 30])
def test_the_ties_of_a_coarse_clock_are_not_batches(rate):
    time = np.floor(np.cumsum(np.random.default_rng(1).exponential(1 / rate, COUNT)))
    assert qs.Trace(time=time).fit()["arrivals"].is_single


def test_a_poisson_log_shows_no_gap():
    trace = poisson_trace(FORMS["multiplicative noise"])
    model, rate = BufferLimitedServer(trace), trace.customer_rate
    row = quietly(qs.textbook_gap, model, seed=1, customers=100)["mean_wait"]
    assert row["textbook"] == pytest.approx(rate * (trace.service**2).mean() / (2 * (1 - rate * trace.service.mean())))
    as_long = quietly(model.replace(**trace.fit()).simulate, customers=COUNT, seed=1)["mean_wait"]
    assert abs(row["replay"] - row["textbook"]) < 4 * as_long.stderr


def test_booked_pairs_stay_pairs():
    arrivals = qs.Trace(time=np.repeat(np.arange(50) * 4.0, 2)).fit("renewal")["arrivals"]
    assert (arrivals.gap.support, arrivals.batch.support) == ((4, 4), (2, 2))
