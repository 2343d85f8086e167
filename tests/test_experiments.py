"""Sweeps, comparisons and sensitivity."""

import doctest
import inspect
import math

import numpy as np
import pytest
from helpers import EQUAL, ONE_OR_TWO, assert_near, exp, poisson

import queuesim as qs
from queuesim_models import (
    BufferLimitedServer,
    FreeChannelRouter,
    MultiServerQueue,
    OrderedChannelRouter,
    ProcessorSharingServer,
    ThresholdQueue,
)

SHARING = ProcessorSharingServer(poisson(0.8), size=exp(), service=EQUAL, memory=10)
QUEUE = MultiServerQueue(poisson(0.5), service=exp())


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


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: qs.sweep(model, servers=[1]),
        lambda model: qs.find_capacity(model, "servers", mean_wait=1),
        lambda model: qs.plan_shifts(model, mean_wait=1),
        qs.sensitivity,
        qs.textbook_gap,
    ],
)
def test_an_experiment_on_anything_but_a_model_is_refused(ask):
    with pytest.raises(qs.InputError, match="model must be a model"):
        ask(MultiServerQueue)


@pytest.mark.parametrize(
    "name",
    ["sweep", "sensitivity", "textbook_gap", "find_capacity", "plan_shifts", "rare_event", "read_trace", "read_counts"],
)
def test_a_docstring_describes_every_argument_and_its_example_holds(name):
    function = getattr(qs, name)
    for argument in inspect.signature(function).parameters:
        assert f"{argument}: " in function.__doc__
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, name, None, 0)
    assert example.examples and not doctest.DocTestRunner(verbose=False).run(example).failed
