"""What must hold for every model, on awkward inputs: ties, zeros, big batches and heavy tails."""

import math
from unittest import mock

import numpy as np
import pytest
from helpers import quietly
from hypothesis import given, settings
from hypothesis import strategies as st

import queuesim as qs
import queuesim_models as qm
from queuesim.basics import limits
from queuesim.engines import compiled, interpreted
from queuesim.kernels import events
from queuesim.monitors import block
from queuesim.simulation import run

LAWS = [
    lambda unit: qs.Exponential(mean=unit),
    lambda unit: qs.Deterministic(0.3 * unit),
    lambda unit: qs.Discrete({0: 0.3, 0.1 * unit: 0.3, 0.7 * unit: 0.4}),
    lambda unit: qs.Discrete({0.5 * unit: 0.5, unit: 0.5}),
    lambda unit: qs.Uniform(low=0, high=2 * unit),
    lambda unit: qs.Pareto(shape=1.5, mean=unit),
]
BATCHES = [1, 1, 2, qs.Geometric(mean=1), qs.Discrete({1: 0.995, 300: 0.005})]
FAMILIES = ["single", "loss", "router", "queue", "threshold", "separate", "dual"]  # those with a kernel
seeds = st.integers(0, 2**32)


@st.composite
def recipes(draw, with_kernel=True, family=None):
    """A function from the units of time and size to a model."""

    def pick(*options):
        return draw(st.sampled_from(options))

    gap, service, other, size = (pick(*LAWS) for _ in range(4))
    batch, pace, servers = pick(*BATCHES), pick(1, 2, 5), pick(1, 2, 3, 20)
    room, memory = pick(0, 1, 5, math.inf), pick(0, 0.3, 2, 10, math.inf)
    linear, flag, low, band = pick(True, False), pick(True, False), pick(0, 2), pick(0, 3)
    routing, order = pick("random", "shortest", "round_robin"), pick("fifo", "lifo", "random", "shortest")
    router = pick(qm.FreeChannelRouter, qm.AllChannelRouter, qm.OrderedChannelRouter)
    single = pick(qm.BufferLimitedServer, qm.ProcessorSharingServer)
    dual = pick(qm.GlobalFCFSDualServer, qm.IndividualQueuesDualServer)
    if family is None:
        family = pick(*FAMILIES) if with_kernel else pick(*FAMILIES, "features", "features", "features")

    def make(time=1.0, space=1.0):
        arrivals = qs.Renewal(gap=gap(pace * time), batch=batch)
        sized = {"size": size(space), "memory": memory * space}
        sized["service"] = qs.Linear(per_size=time / space) if linear else service(time)
        queue = {"service": service(time), "servers": servers, "waiting_room": room}
        classes = {
            "x": qs.CustomerClass(share=0.4),
            "y": qs.CustomerClass(share=0.6, priority=1, service=other(time)),
        }
        return {
            "single": lambda: single(arrivals, **sized),
            "loss": lambda: qm.BufferLimitedLossSystem(arrivals, **sized, servers=servers if flag else math.inf),
            "router": lambda: router(arrivals, channels=([service(time), other(time)] * 10)[:servers]),
            "queue": lambda: qm.CombinedQueue(arrivals, **queue),
            "threshold": lambda: qm.ThresholdQueue(
                arrivals,
                **queue,
                overload_service=other(time),
                low=servers + low,
                high=servers + low + band,
                block_input=flag,
            ),
            "separate": lambda: qm.SeparateQueues(arrivals, service=service(time), servers=servers, routing=routing),
            "dual": lambda: dual(
                qs.Slotted(batch),
                share_a=pace / 5 - 0.2,
                class_correlation=0.5 * flag,
                service={1: 0.5, 1 + low: 0.5} if low else 1,
            ),
            "features": lambda: qm.MultiServerQueue(
                arrivals,
                **queue,
                classes=classes,
                preemptive=flag,
                discipline=order,
                patience=size(time) if linear else None,
                balking=[0, 0.2] if band else None,
            ),
        }[family]()

    make.slotted = family == "dual"
    return make


def simulate(model, seed, **options):
    with mock.patch.object(run, "LEAST_FOLLOW_UP", 2000), mock.patch("queuesim.simulation.simulate.CELLS", 24):
        return quietly(model.simulate, customers=400, seed=seed, records=True, warmup=0, **options)


def assert_same_records(one, other, scale=1.0, rtol=1e-13):
    assert np.array_equal(one["server"], other["server"])
    for column in ("arrival", "start", "departure", "service"):
        np.testing.assert_allclose(one[column] * scale, other[column], rtol=rtol, err_msg=column)


@given(recipes(), seeds)
def test_both_engines_give_each_customer_the_same_fate(recipe, seed):
    slow, fast = (simulate(recipe(), seed, engine=engine) for engine in ("simpy", "compiled"))
    assert_same_records(slow.records, fast.records)
    assert slow.counts == fast.counts
    assert list(slow) == list(fast)
    np.testing.assert_allclose(*([e.mean for e in result.values()] for result in (slow, fast)), rtol=1e-9, atol=1e-12)


@given(recipes(with_kernel=False), seeds)
def test_conservation_littles_law_and_limits(recipe, seed):
    model = recipe()
    result = simulate(model, seed)
    found, end = result.records, result.duration
    admitted = found[~np.isnan(found["departure"])]
    counts = result.counts
    assert counts["arrived"] == 400 == sum(counts[fate] for fate in ("served", "lost", "abandoned", "present"))
    assert counts["lost"] == 400 - len(admitted)
    assert min(counts.values()) >= 0

    if end and len(admitted):
        area = (np.minimum(admitted["departure"], end) - admitted["arrival"]).sum()
        levels = [estimate.mean for estimate in result.series("prob_in_system")]
        assert result["mean_in_system"].mean * end == pytest.approx(area, abs=1e-9)
        assert np.arange(len(levels)) @ levels * end == pytest.approx(area, abs=1e-9)
        assert result["mean_sojourn"].mean == pytest.approx((admitted["departure"] - admitted["arrival"]).mean())
        assert result["mean_busy_servers"].mean <= model.servers * (1 + 1e-12)

    there = (admitted["arrival"] <= admitted["arrival"][:, None]) & (
        admitted["departure"] > admitted["arrival"][:, None] * (1 + 1e-13)
    )
    assert (there @ admitted["size"] <= model.memory * (1 + 1e-12)).all()
    assert (there.sum(axis=1) <= model.servers + model.waiting_room).all()
    served = admitted[~np.isnan(admitted["start"])]
    assert (served["start"] >= served["arrival"]).all()
    assert (served["departure"] - served["start"] >= served["service"] - 1e-9).all()


@settings(max_examples=settings().max_examples // 3)
@given(recipes(), seeds, st.sampled_from(["simpy", "compiled"]), st.integers(1, 9))
def test_the_block_size_does_not_matter(recipe, seed, engine, size):
    usual = simulate(recipe(), seed, engine=engine)
    with (
        mock.patch.object(compiled, "BLOCK", size),
        mock.patch.object(interpreted, "BLOCK", size),
        mock.patch.object(run, "BLOCK", 1 + size % 2),
    ):
        small = simulate(recipe(), seed, engine=engine)
    assert_same_records(usual.records, small.records, rtol=0)
    for name, estimate in usual.items():
        assert small[name].mean == pytest.approx(estimate.mean, rel=1e-9, abs=1e-11, nan_ok=True), name


@given(recipes(), seeds, st.sampled_from([1e-9, 1e9]), st.sampled_from([1e-9, 1e9]))
def test_the_units_do_not_matter(recipe, seed, time, space):
    time = 1.0 if recipe.slotted else time
    usual, scaled = (simulate(model, seed, engine="compiled") for model in (recipe(), recipe(time, space)))
    np.testing.assert_allclose(usual.records["departure"] * time, scaled.records["departure"], rtol=1e-11)
    for name in {"loss_probability", "wait_probability", "mean_in_system", "discrimination_frequency"} & set(usual):
        assert scaled[name].mean == pytest.approx(usual[name].mean, rel=1e-9, abs=1e-11, nan_ok=True), name


@given(st.lists(st.tuples(st.integers(0, 30), st.floats(0, 50) | st.just(0.0)), max_size=300), st.booleans())
def test_the_compiled_merge_equals_the_plain_one(stays, bunched):
    stays = sorted(stays)
    arrivals = np.array([float(arrival) for arrival, _ in stays])
    departures = arrivals + [stay for _, stay in stays]
    end = 1e9 if bunched else 31.0
    paths = []
    for merge in (block.merge_events, events.merge_events):
        count = len(arrivals) + (departures < end).sum()
        times, levels = np.append(np.zeros(count + 1), end), np.zeros(count + 1, np.int64)
        merge(arrivals, departures, 0, times, levels)
        paths.append((times.tolist(), levels.tolist()))
    assert paths[0] == paths[1]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("system", [qm.MultiServerQueue, qm.ProcessorSharingServer, qm.SeparateQueues])
def test_an_overloaded_queue_stops_at_the_limit(engine, system):
    model = system(qs.Poisson(rate=5), service=qs.Exponential(mean=1))
    with (
        mock.patch.object(limits, "CUSTOMERS_HELD", 40_000),
        pytest.raises(qs.LimitExceeded, match="40,000 customers"),
    ):
        model.simulate(customers=10**6, engine=engine)


def test_an_enormous_batch_is_refused_before_it_is_made():
    with pytest.raises(qs.LimitExceeded, match="one batch"):
        qm.MultiServerQueue(qs.Poisson(rate=1, batch=10**12), service=qs.Deterministic(0)).simulate()
