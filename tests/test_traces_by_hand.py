"""Both engines against traces that were worked out on paper, ties included."""

from math import nan

import numpy as np
import pytest
from helpers import assert_fates, both_engines, records

import queuesim as qs
import queuesim_models as qm

D = qs.Deterministic


@both_engines
def test_fifo_with_memory(engine):
    # The third does not fit. The fourth comes just as the first leaves, and takes its memory.
    trace = qs.Trace(time=[0, 1, 2, 3, 3], service=[3, 2, 1, 1, 1], size=[3, 2, 1, 3, 1])
    result = qm.BufferLimitedServer(trace, memory=5).simulate(engine=engine, records=True)
    assert_fates(result.records, start=[0, 3, nan, 5, nan], departure=[3, 5, nan, 6, nan], server=[0, 0, -1, 0, -1])
    expected = {
        "loss_probability": 2 / 5,
        "lost_size_fraction": 2 / 10,
        "mean_memory_used": (3 * 3 + 2 * 4 + 3 * 3) / 6,
        "mean_in_system": 10 / 6,
        "mean_in_queue": 4 / 6,
        "mean_wait": 4 / 3,
        "wait_probability": 2 / 3,
        "throughput": 3 / 6,
        "utilization": 1,
        "mean_busy_period": 6,
        "prob_in_system[1]": 2 / 6,
        "prob_in_system[2]": 4 / 6,
        "sojourn_quantile[0.5]": 3,
        "sojourn_quantile[0.99]": 4,
    }
    assert {name: result[name].mean for name in expected} == pytest.approx(expected)
    assert result.counts == {"arrived": 5, "served": 3, "lost": 2, "abandoned": 0, "present": 0}


@both_engines
def test_sharing(engine):
    trace = qs.Trace(time=[0, 1, 2, 3, 3.5], service=[3, 1, 4, 1, 0], size=[1, 1, 1, 1, 1])
    assert_fates(records(qm.ProcessorSharingServer(trace, memory=3), engine), departure=[5.5, 3.5, 8, nan, 3.5])


@both_engines
def test_busy_and_idle_periods(engine):
    result = qm.MultiServerQueue(qs.Trace(time=[1, 2, 6], service=[1, 1, 4])).simulate(engine=engine)
    assert (result["mean_busy_period"].mean, result["mean_idle_period"].mean) == (3, 3)


@both_engines
def test_a_batch_is_admitted_as_far_as_it_fits_before_any_service(engine):
    trace = qs.Trace(time=[0, 0, 0, 0, 1], service=[0, 2, 1, 1, 1])
    found = records(qm.MultiServerQueue(trace, servers=2, waiting_room=1), engine)
    assert_fates(found, start=[0, 0, 0, nan, 1], server=[0, 1, 0, -1, 0])


@both_engines
def test_ordered_channels(engine):
    model = qm.OrderedChannelRouter(qs.Trace(time=[0, 0, 0, 1, 2, 3]), channels=[D(3), D(1)])
    assert_fates(records(model, engine), server=[0, 1, -1, 1, 1, 0], departure=[3, 1, nan, 2, 3, 6])


@both_engines
def test_hysteresis_and_blocking(engine):
    # Four are present at the first start, so overload holds until a service starts with one.
    model = qm.ThresholdQueue(
        qs.Trace(time=[0, 0, 0, 0, 1.5, 3, 4]),
        service=D(2),
        overload_service=D(1),
        high=3,
        low=1,
        block_input=True,
    )
    result = model.simulate(engine=engine, records=True)
    assert_fates(result.records, departure=[1, 2, 3, 5, nan, 7, 9])
    assert result["overload_fraction"].mean == pytest.approx(3 / 9)


@both_engines
@pytest.mark.parametrize(("routing", "servers"), [("shortest", [0, 1, 1, 0]), ("round_robin", [0, 1, 0, 1])])
def test_separate_queues(engine, routing, servers):
    model = qm.SeparateQueues(qs.Trace(time=[0, 0, 1, 1], service=[5, 1, 1, 1]), routing=routing)
    assert_fates(records(model, engine), server=servers)


@both_engines
def test_global_fcfs_follows_the_papers_rule_for_the_two_eldest(engine):
    model = qm.GlobalFCFSDualServer(qs.Slotted(qs.Geometric(mean=1.2)), share_a=0.4)
    found = records(model, engine, customers=400, seed=1)
    waiting, slot, departures = list(range(400)), 0, np.zeros(400)
    while waiting:
        slot += 1
        eldest = [i for i in waiting[:2] if found["arrival"][i] <= slot]
        for i in eldest[: len(set(found["kind"][eldest]))]:
            departures[i] = slot + 1
            waiting.remove(i)
    assert_fates(found, departure=departures)


@both_engines
@pytest.mark.parametrize(("gap", "service", "servers"), [(0.1, 0.1, 1), (0.1, 0.3, 3), (1 / 3, 1, 3), (0.1, 10, 100)])
def test_rounding_loses_nobody(engine, gap, service, servers):
    model = qm.MultiServerQueue(qs.Renewal(gap=D(gap)), service=D(service), servers=servers, waiting_room=0)
    result = model.simulate(customers=30_000 if engine == "simpy" else 3_000_000, engine=engine)
    assert result.counts["lost"] == 0
    assert result[f"prob_in_system[{servers}]"].mean == pytest.approx(1)
    assert result[f"prob_in_system[{servers + 1}]"].mean == 0


@both_engines
def test_ties_hold_through_an_endless_busy_period(engine):
    model = qm.MultiServerQueue(qs.Renewal(gap=D(0.1)), service=D(0.3), waiting_room=2)
    found = records(model, engine, customers=30_000 if engine == "simpy" else 1_000_000)[30:]
    assert np.array_equal(np.isnan(found["start"]), np.arange(len(found)) % 3 != 0)


@both_engines
@pytest.mark.parametrize("system", [qm.BufferLimitedServer, qm.ProcessorSharingServer, qm.BufferLimitedLossSystem])
def test_three_tenths_fit_in_three_tenths(engine, system):
    model = system(qs.Trace(time=[0] * 4, service=[1] * 4, size=[0.1] * 4), memory=0.3)
    assert np.isnan(records(model, engine)["start"]).tolist() == [False, False, False, True]


@pytest.mark.parametrize(("discipline", "starts"), [("lifo", [0, 6, 5, 3]), ("shortest", [0, 6, 3, 4])])
def test_orders(discipline, starts):
    model = qm.MultiServerQueue(qs.Trace(time=[0, 1, 1.5, 2], service=[3, 4, 1, 2]), discipline=discipline)
    assert_fates(records(model), start=starts)


def test_abandonment_and_a_service_that_starts_just_in_time():
    model = qm.MultiServerQueue(qs.Trace(time=[0, 0.5, 1], service=[3, 1, 1]), patience=D(2))
    result = model.simulate(records=True)
    assert_fates(result.records, start=[0, nan, 3], departure=[3, 2.5, 4])
    assert result.counts["abandoned"] == 1
