"""Sweeps, comparisons, sizing and sensitivity."""

import math

import numpy as np
import pytest
from helpers import EQUAL, ONE_OR_TWO, assert_near, exp, poisson, quietly

import queuesim as qs
from queuesim_models import (
    BufferLimitedLossSystem,
    BufferLimitedServer,
    FreeChannelRouter,
    MultiServerQueue,
    OrderedChannelRouter,
    ProcessorSharingServer,
    SeparateQueues,
    ThresholdQueue,
)
from queuesim_models.finite_memory import exponential_loss

SHARING = ProcessorSharingServer(poisson(0.8), size=exp(), service=EQUAL, memory=10)
QUEUE = MultiServerQueue(poisson(0.5), service=exp())


class Unsolved(ProcessorSharingServer):
    def exact(self):
        raise qs.NoExactSolution("hidden for this test")


def test_a_sweep_is_tidy_and_reaches_nested_parameters():
    swept = qs.sweep(SHARING, memory=[5, 10], arrival_rate=np.array([0.5, 0.8]), customers=100_000, seed=1)
    rows = swept["loss_probability"]
    assert [(row["memory"], row["arrival_rate"]) for row in rows] == [
        (5, 0.5),
        (5, 0.8),
        (10, 0.5),
        (10, 0.8),
    ]
    assert rows[3]["exact"] == SHARING.exact()["loss_probability"]
    assert all(abs(row["simulated"] - row["exact"]) < 4.5 * row["stderr"] for row in rows)
    assert swept.to_pandas().shape[0] == 4 * len(swept.measures)


def test_a_parameter_does_not_collide_with_a_column():
    model = ThresholdQueue(poisson(1), service=exp(), overload_service=exp(0.5), high=5)
    row = qs.sweep(model, low=[2], seed=1)["utilization"][0]
    assert row["low"] < row["simulated"] < row["high"] < row["model.low"] == 2


def test_a_bad_point_does_not_lose_the_others():
    with pytest.warns(qs.SimulationWarning, match="2 of 3 points"):
        swept = qs.sweep(QUEUE, rate=[0.5, 2, -1], measures="mean_wait", customers=30_000, seed=1)
    assert [row["status"] for row in swept.table] == ["ok", "unstable", "failed"]
    assert swept.table[0]["exact"] == pytest.approx(1)
    assert "rate must not be negative" in swept.table[2]["message"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"memroy": [1]}, "Did you mean 'memory'"),
        ({"memory": 5}, "must be a list"),
        ({}, "needs a parameter"),
        ({"memory": [1], "customers": -1}, "customers"),
    ],
)
def test_a_bad_sweep_fails_at_once(arguments, message):
    with pytest.raises(qs.InputError, match=message):
        qs.sweep(SHARING, **arguments)


def test_common_random_numbers_narrow_a_comparison():
    sharing = SHARING.replace(memory=math.inf)
    fifo = BufferLimitedServer(**sharing.parameters)
    compared = qs.compare(fifo, sharing, customers=500_000, seed=1)
    change = compared["mean_memory_used"]
    assert_near(change, fifo.exact()["mean_memory_used"] - sharing.exact()["mean_memory_used"])
    assert change.stderr < 0.7 * math.hypot(
        *(run["mean_memory_used"].stderr for run in (compared.first, compared.second))
    )
    same = qs.compare(QUEUE, QUEUE, customers=5000, replications=5, seed=1)["sojourn_quantile[0.9]"]
    assert (same.low, same.high) == (0, 0)


def test_the_smallest_memory_by_exact_values():
    found = qs.find_capacity(SHARING.replace(service=exp()), "memory", loss_probability=1e-4)
    assert found.method == "exact"
    assert found.value == pytest.approx(math.log(0.2 / 1e-4 + 0.8) / 0.2, rel=1e-6)


def test_round_sizes_give_a_round_memory():
    model = SHARING.replace(size=qs.Deterministic(0.3), service=exp())
    room = qs.find_capacity(QUEUE.replace(arrivals__rate=0.8), "waiting_room", loss_probability=0.01).value
    assert room == 13
    assert qs.find_capacity(model, "memory", loss_probability=0.01).value == 4.2


def test_the_fewest_servers():
    assert (
        qs.find_capacity(QUEUE.replace(arrivals__rate=10, waiting_room=0), "servers", loss_probability=0.01).value == 18
    )
    assert qs.find_capacity(QUEUE.replace(arrivals__rate=10), "servers", wait_probability=0.2).value == 14
    assert qs.find_capacity(SeparateQueues(poisson(10), service=exp()), "servers", mean_wait=1.01).value == 20


def test_servers_stop_where_the_model_stops_being_valid():
    model = ThresholdQueue(poisson(4), service=exp(), overload_service=exp(0.9), high=7)
    needed = next(n for n in range(4, 8) if model.replace(servers=n).exact()["mean_wait"] <= 0.15)
    assert qs.find_capacity(model, "servers", mean_wait=0.15).value == needed
    assert not quietly(qs.find_capacity, model, "servers", mean_wait=1e-6).feasible


def test_sizing_by_simulation_brackets_the_truth():
    found = qs.find_capacity(
        Unsolved(**SHARING.replace(service=exp()).parameters), "memory", loss_probability=0.01, seed=1
    )
    assert (found.method, found.confidence) == ("simulation", 0.95)
    assert exponential_loss(load=0.8, memory=found.value) <= 0.01 < exponential_loss(load=0.8, memory=found.too_small)
    assert found.value < 1.1 * found.too_small


@pytest.mark.parametrize(
    ("model", "parameter", "floor"),
    [
        (QUEUE.replace(arrivals__rate=1.25), "waiting_room", 0.2),
        (SHARING.replace(arrivals__rate=2, service=exp()), "memory", 0.5),
        (
            SHARING.replace(arrivals__rate=4),
            "memory",
            0.5,
        ),  # Small customers get in, so P is 1 - load ** -0.5.
        (BufferLimitedLossSystem(poisson(1), size=exp(), service=EQUAL, servers=2), "memory", 0.2),
        (
            BufferLimitedLossSystem(poisson(1e-9), size=exp(), service=EQUAL, memory=2),
            "servers",
            math.exp(-2),
        ),
    ],
)
def test_a_hopeless_target_gets_its_floor(model, parameter, floor):
    with pytest.warns(qs.SimulationWarning, match=f"No {parameter} gives"):
        found = qs.find_capacity(model, parameter, loss_probability=1e-4)
    assert found.value is None
    assert found.floor["loss_probability"] == pytest.approx(floor, rel=1e-5)


@pytest.mark.parametrize(
    ("parameter", "target", "message"),
    [
        ("servers", {"loss_probability": 0.1}, "no parameter 'servers'"),
        ("memory", {}, "needs a target"),
        ("memory", {"mean_sojourn": 3}, "rises with memory"),
        ("memory", {"loss_probability": 1e-12}, "cannot show a chance"),
        ("memory", {"loss_prob": 0.1}, "Did you mean 'loss_probability'"),
    ],
)
def test_a_bad_sizing_request(parameter, target, message):
    with pytest.raises(qs.QueuesimError, match=message):
        qs.find_capacity(Unsolved(**SHARING.parameters), parameter, **target)


def test_sensitivity_exactly_and_by_simulation():
    channels, options = [exp(mean) for mean in (4, 3, 2, 1)], {"seed": 1, "customers": 200_000}
    free = qs.sensitivity(FreeChannelRouter(poisson(2), channels=channels), "channels", **options)
    assert free.moved == []
    assert free["loss_probability"]["method"] == "exact"
    ordered = qs.sensitivity(OrderedChannelRouter(poisson(2), channels=channels), "channels", **options)
    assert ordered["loss_probability"]["moves"]
    first = ordered["utilization[0]"]
    assert (first["moves"], first["method"]) == (False, "simulation")
    assert 0 < first["detectable"] < 0.02


def test_sensitivity_to_the_gaps():
    found = qs.sensitivity(QUEUE.replace(arrivals=poisson(0.4, ONE_OR_TWO)), "arrivals", seed=1, customers=200_000)
    assert "mean_wait" in found.moved
    assert "utilization" not in found.moved
