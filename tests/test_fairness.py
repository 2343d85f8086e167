"""The discrimination frequency."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from helpers import assert_near, assert_valid, erlang, exp, poisson
from hypothesis import given
from hypothesis import strategies as st

import queuesim as qs
from queuesim.monitors.fairness import count_at_least
from queuesim.simulation import run
from queuesim_models import (
    BufferLimitedLossSystem,
    CombinedQueue,
    MultiServerQueue,
    ProcessorSharingServer,
    SeparateQueues,
)

MONITORS = [qs.DiscriminationFrequency()]
SYSTEMS = [
    CombinedQueue,
    SeparateQueues,
    ProcessorSharingServer,
    lambda trace: MultiServerQueue(trace, discipline="lifo", servers=2),
    lambda trace: BufferLimitedLossSystem(trace, servers=3),
]


def by_definition(found, shared):
    """Definition 2.1 over all pairs, in exact fractions."""
    names = ("arrival", "start", "departure", "service")
    jobs = [[Fraction(row[n]).limit_denominator(10**6) for n in names] for row in found if not np.isnan(row["start"])]

    def residual(job, time):
        arrival, start, departure, service = job
        if not shared or time <= arrival:
            return service - max(time - start, 0)
        events = sorted({t for other in jobs for t in (other[0], other[2]) if arrival <= t <= time} | {time})
        return service - sum((b - a) / sum(o[0] <= a < o[2] for o in jobs) for a, b in zip(events, events[1:]))

    pairs = [(i, j) for i in jobs for j in jobs if i is not j]
    overtakes = sum(j[0] >= i[0] and j[2] <= i[2] for i, j in pairs)
    large = sum(i[2] >= j[2] > i[0] and residual(j, i[0]) >= i[3] for i, j in pairs)
    return overtakes / len(jobs), large / len(jobs)


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 5)), min_size=1, max_size=9),
    st.sampled_from(SYSTEMS),
    st.sampled_from([2, 1000]),
)
def test_the_counts_follow_the_definition(jobs, system, block):
    time, service = np.array(jobs).T / 10
    model = system(qs.Trace(time=time, service=service))
    with mock.patch.object(run, "BLOCK", block):
        result = model.simulate(records=True, monitors=MONITORS, seed=1)
    assert (result["overtakes"].mean, result["large_jobs"].mean) == by_definition(
        result.records, model.shares_processor
    )


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(1, 6)), min_size=1, max_size=10), st.integers(0, 99))
def test_large_jobs_under_pre_emption_against_a_tick_by_tick_replay(jobs, seed):
    time, service = np.array(jobs, float).T
    classes = {str(rank): qs.CustomerClass(share=1 / 3, priority=rank) for rank in range(3)}
    model = MultiServerQueue(qs.Trace(time=time, service=service), classes=classes, preemptive=True)
    result = model.simulate(records=True, monitors=MONITORS, seed=seed)
    found = result.records
    left, large = found["service"].copy(), 0
    for tick in range(100):
        for i in np.flatnonzero(found["arrival"] == tick):
            leaves_first = (found["departure"] > tick) & (found["departure"] < found["departure"][i])
            large += (leaves_first & (left >= found["service"][i])).sum()
        if len(present := np.flatnonzero((found["arrival"] <= tick) & (left > 0))):
            running = present[found["priority"][present].argmin()]
            left[running] -= 1
            assert left[running] or found["departure"][running] == tick + 1
    assert result["large_jobs"].mean == large / len(found)


@pytest.mark.parametrize("longest", [5, 3000])
def test_range_counts_by_scan_and_by_wavelet(longest):
    rng = np.random.default_rng(1)
    values, least = rng.integers(0, 300, 3000), rng.integers(-5, 305, 500)
    first = rng.integers(0, 3000, 500)
    last = np.minimum(first + rng.integers(0, longest, 500), 3000)
    assert count_at_least(values, first, last, least).tolist() == [
        (values[a:b] >= x).sum() for a, b, x in zip(first, last, least)
    ]


@pytest.mark.parametrize("load", [0.1, 0.5, 0.95])
def test_theorem_3_1(load):
    found = CombinedQueue(poisson(2 * load), service=exp()).exact()
    assert found["overtakes"] == pytest.approx(load / (1 + load))
    assert found["large_jobs"] == pytest.approx(load**2 / (1 - load**2))
    assert found["discrimination_frequency"] == pytest.approx(load / (1 - load**2))


@pytest.mark.parametrize("system", [CombinedQueue, SeparateQueues])
@pytest.mark.parametrize("servers", [1, 2, 3, 7])
def test_the_c_server_forms(system, servers):
    assert_valid(system(poisson(0.7 * servers), service=exp(), servers=servers), customers=250_000)


@pytest.mark.parametrize("routing", ["random", "round_robin", "shortest"])
def test_other_laws_get_means_but_no_frequency(routing):
    model = SeparateQueues(poisson(2), service=erlang(2), servers=3, routing=routing)
    assert_valid(model, customers=250_000)
    assert "discrimination_frequency" not in model.exact()


def test_slowdown_under_sharing_and_its_infinite_mean_under_fifo():
    result = ProcessorSharingServer(poisson(0.6), service=exp()).simulate(seed=1, monitors=MONITORS)
    assert_near(result["mean_slowdown"], 1 / 0.4)
    result = CombinedQueue(poisson(1), service=exp()).simulate(seed=1)
    assert result["mean_slowdown"].high == np.inf
    assert "infinite" in result.notes[0]
    assert CombinedQueue(poisson(1), service=erlang(4)).simulate(seed=1)["mean_slowdown"].high < 2
