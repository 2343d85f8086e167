"""Intervals, warm-up, precision, replications and warnings."""

import math
import tracemalloc

import numpy as np
import pytest
from helpers import EQUAL, assert_near, both_engines, exp, hyper, poisson, quietly
from scipy import linalg, stats

import queuesim as qs
from queuesim_models import MultiServerQueue, ProcessorSharingServer


def mm1(load, **more):
    return MultiServerQueue(poisson(load), service=exp(), **more)


@pytest.mark.parametrize(
    ("model", "customers", "truths"),
    [
        (mm1(0.5), 20_000, {"mean_sojourn": 2, "sojourn_quantile[0.9]": 2 * math.log(10)}),
        (MultiServerQueue(poisson(0.5), service=hyper()), 60_000, {"mean_wait": 2}),
        (
            ProcessorSharingServer(poisson(0.2), size=exp(), service=EQUAL, memory=11),
            60_000,
            {"loss_probability": None},
        ),
    ],
    ids=["M/M/1", "hyperexponential", "rare loss"],
)
def test_intervals_cover_95_percent(model, customers, truths):
    results = [quietly(model.simulate, customers=customers, seed=seed, engine="compiled") for seed in range(60)]
    for name, truth in truths.items():
        truth = truth or model.exact()[name]
        covered = sum(result[name].low <= truth <= result[name].high for result in results)
        assert covered >= stats.binom.ppf(1e-4, len(results), 0.95)
        # Nor are they too wide: the reported errors match the spread of the means.
        spread = np.std([result[name].mean for result in results], ddof=1)
        reported = np.sqrt(np.mean([result[name].stderr ** 2 for result in results]))
        assert reported / spread == pytest.approx(1, abs=4 / math.sqrt(2 * len(results)))


def test_an_unseen_event_has_an_upper_bound():
    result = mm1(0.1, waiting_room=30).simulate(customers=10_000, seed=1)
    for name in ("loss_probability", "prob_in_system[25]"):
        assert (result[name].mean, result[name].low) == (0, 0)
        assert result[name].high == pytest.approx(3 / result.customers, rel=0.01)


def test_a_certain_event_has_a_lower_bound():
    estimate = ProcessorSharingServer(poisson(1), size=exp(), service=EQUAL, memory=0).simulate(customers=5000)[
        "loss_probability"
    ]
    assert estimate.low < estimate.mean == estimate.high == 1


def test_the_automatic_warm_up_outlasts_a_slow_fill():
    model = mm1(1.2, waiting_room=5000)
    result = model.simulate(customers=120_000, seed=1)
    assert result.warmup > 25_000
    assert_near(result["mean_in_system"], model.exact()["mean_in_system"])


@both_engines
def test_a_given_warm_up_and_end_time(engine):
    result = mm1(0.5).simulate(until=40_000, warmup=1000, seed=1, engine=engine, records=True)
    assert result.duration == pytest.approx(39_000)
    assert result.warmup == (result.records["arrival"] < 1000).sum()
    assert result.records["arrival"].max() < 40_000
    assert_near(result["mean_in_system"], 1)


def test_stopping_does_not_cut_long_stays_short():
    model = MultiServerQueue(poisson(5), service=exp(10), servers=math.inf)
    result = model.simulate(until=2, warmup=0, replications=200, seed=1)
    assert_near(result["mean_sojourn"], 10)
    assert result.counts["present"] > result.counts["served"]


def test_a_finite_horizon_from_empty_against_the_transient_law():
    rates = np.array([[-2.0, 2, 0], [1, -3, 2], [0, 1, -1]])
    time_in_state = linalg.expm(np.block([[rates, np.eye(3)], [np.zeros((3, 6))]]) * 1.5)[0, 3:]
    result = mm1(2, waiting_room=1).simulate(until=1.5, warmup=0, replications=600, seed=1)
    assert_near(result["mean_in_system"], time_in_state @ [0, 1, 2] / 1.5)
    assert not result.steady_state


def test_short_replications_are_not_passed_off_as_steady():
    with pytest.warns(qs.SimulationWarning, match="forget their empty start"):
        mm1(0.99).simulate(customers=2000, replications=60, seed=1)
    result = mm1(0.5).simulate(customers=5000, replications=20, seed=1)
    assert result.steady_state and not result.warnings
    assert_near(result["mean_sojourn"], 2)


def test_running_to_a_precision():
    model = mm1(0.8, waiting_room=10)
    result = model.simulate(precision={"loss_probability": 0.01}, seed=1)
    estimate = result["loss_probability"]
    assert result.precision_reached
    assert 0.004 < estimate.half_width / estimate.mean <= 0.01
    assert_near(estimate, model.exact()["loss_probability"])


def test_a_precision_that_is_not_reached_is_said():
    with pytest.warns(qs.SimulationWarning, match="not reached in 150,000 customers"):
        result = mm1(0.5).simulate(precision={"mean_wait": 1e-4}, customers=150_000, seed=1)
    assert result.precision_reached is False
    with pytest.raises(qs.UnknownMeasure, match="mean_wait"):
        mm1(0.5).simulate(precision={"mean_wiat": 0.1})


@pytest.mark.parametrize(
    ("model", "customers", "message"),
    [
        (mm1(0.98), 20_000, "too short for its correlation"),
        (mm1(0.5), 200, "too short"),
        (MultiServerQueue(poisson(0.1), service=qs.Pareto(shape=1.8, mean=1)), 5000, "infinite variance"),
        (
            ProcessorSharingServer(poisson(0.1), size=stats.pareto(1.8), service=EQUAL),
            5000,
            "infinite variance",
        ),
        (mm1(0.5, waiting_room=12), 100_000, "few events"),
        (mm1(1e-9), 5000, "coarse"),
    ],
)
def test_warnings(model, customers, message):
    with pytest.warns(qs.SimulationWarning) as caught:
        result = model.simulate(customers=customers, seed=1)
    assert any(message in str(warning.message) for warning in caught)
    assert message in repr(result)


def test_an_unstable_model_is_not_passed_off_as_steady():
    class Unknown(MultiServerQueue):
        def on_departure(self, customer, system):
            pass

    with pytest.raises(qs.UnstableSystem, match="is 1.2, and must be below 1"):
        mm1(1.2).exact()
    for model in (mm1(1.2), Unknown(poisson(1.2), service=exp())):
        with pytest.warns(qs.SimulationWarning, match="unstable"):
            result = model.simulate(customers=20_000, seed=1)
        assert not result.steady_state
        assert math.isnan(result["mean_wait"].low)


def test_validation_catches_a_wrong_companion():
    class Wrong(MultiServerQueue):
        def exact(self):
            return {"mean_sojourn": 2.1}

    checked = Wrong(poisson(0.5), service=exp()).validate(customers=10**6, seed=1)
    assert not checked.passed
    assert "FAILED: mean_sojourn" in repr(checked)


def test_memory_does_not_grow_with_the_run():
    def peak(customers):
        tracemalloc.start()
        mm1(0.8).simulate(customers=customers, seed=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(200_000)
    assert peak(40_000_000) < 1.25 * peak(10_000_000)
