"""Each estimate is judged by its own evidence, and says so where it cannot be trusted."""

import math
import re

import numpy as np
import pytest
import simpy
from helpers import assert_near, exp, hyper, poisson
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import queuesim as qs
from queuesim.simulation.cells import Cell
from queuesim.simulation.estimates import Estimates
from queuesim.simulation.tails import unseen_part
from queuesim.simulation.totals import stack
from queuesim_models import BufferLimitedServer, MultiServerQueue, ThresholdQueue

pytestmark = pytest.mark.filterwarnings("ignore::queuesim.SimulationWarning")
PARETO = qs.Pareto(shape=2.5, mean=1)


def queue(rate, service=None, **more):
    return MultiServerQueue(poisson(rate), service=service or exp(), **more)


def test_a_throughput_that_a_filling_queue_holds_down_is_in_doubt():
    filling = queue(0.98).simulate(customers=400, replications=200, seed=1)["throughput"]
    assert filling.high < 0.98 and filling.caution == "remembers the start"


def shares(**classes):
    return {name: qs.CustomerClass(share=share) for name, share in classes.items()}


def erlang_c(servers, load):
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked = load * blocked / (count + load * blocked)
    return blocked / (1 - load / servers * (1 - blocked))


def from_cells(totals, stem="mean_wait"):
    """An estimate for each row of cell totals, with 100 customers in a cell."""
    names = [f"{stem}[row {row}]" for row in range(len(totals))]
    cells = [Cell(0, 0, 100, 1.5, {n: qs.Ratio(x, 100) for n, x in zip(names, column)}) for column in totals.T.tolist()]
    return list(Estimates(stack(cells), 1).cautioned().values())


def bursts(rng, count, rows):
    """Cell totals from this many exponential bursts on average, whose true mean is 1."""
    return rng.gamma(rng.poisson(count / 120, (rows, 120)), 12_000 / count)


@pytest.mark.parametrize("count", [3, 15, 50, 100, 2000])
def test_few_intervals_miss_in_silence_however_many_events_there_are(count):
    estimates = from_cells(bursts(np.random.default_rng(count), count, 500))
    assert np.mean([not e.caution and not e.low <= 1 <= e.high for e in estimates]) <= 0.08
    assert min(e.low for e in estimates) >= 0
    doubted = np.mean([e.in_doubt for e in estimates])
    assert doubted > 0.9 if count <= 15 else count < 2000 or doubted < 0.01


def test_each_row_has_its_own_correlation():
    noise = np.random.default_rng(1).normal(size=(200, 320))
    slow = signal.lfilter([1], [1, -0.8], noise)[:, 200:]
    estimates = from_cells(100 + np.vstack([slow, noise[:, 200:]]))
    assert {e.caution for e in estimates[:200]} == {"too short for its correlation"}
    assert sum(e.in_doubt for e in estimates[200:]) <= 2


def test_rounding_is_no_evidence():
    (constant,) = from_cells(2000 + 1e-10 * np.linspace(0, 1, 120)[None] ** 9, "mean_in_system")
    assert not constant.caution
    assert constant.low == pytest.approx(20) == constant.high


def test_recorded_values_may_have_any_sign():
    noise = np.random.default_rng(1).normal(size=(300, 120))
    estimates = from_cells(noise, "mean")
    assert np.mean([e.low < 0 < e.high for e in estimates]) > 0.92
    assert sum(e.in_doubt for e in estimates) <= 3
    assert all(e.high < 0 and not e.caution for e in from_cells(noise[:20] - 50, "mean"))


@given(
    mean=st.floats(1e-6, 1 - 1e-6),
    error=st.floats(0, 5),
    skewness=st.floats(-1, 1),
    degrees=st.integers(1, 30),
    fraction=st.booleans(),
)
def test_intervals_are_nested_and_within_range(mean, error, skewness, degrees, fraction):
    estimate = qs.Estimate(mean, error, math.nan, math.nan, degrees, fraction, non_negative=True, skewness=skewness)
    (low, high), (lower, higher) = estimate.interval(0.9), estimate.interval(0.999)
    ordered = [0, lower, low, mean, high, higher, 1 if fraction else math.inf]
    assert (np.diff(ordered) >= -1e-12).all()


def test_a_rare_class_is_bounded_by_its_own_customers():
    model = queue(0.8, waiting_room=15, classes=shares(vip=0.0005, rest=0.9995))
    true = 0.2 * 0.8**16 / (1 - 0.8**17)
    for seed in range(4):
        result = model.simulate(seed=seed)
        own = result["loss_probability[vip]"]
        assert 50 < own.customers < 150
        assert own.caution == ("few events" if own.mean else "never seen")
        assert own.mean or own.high > true
        assert not result["loss_probability[rest]"].caution
        assert_near(result["loss_probability[rest]"], true)


def test_the_bound_on_an_unseen_event_allows_for_bursts():
    # A loss comes with 1 / (1 - load) = 5 others, so a run that expects 15 of them may see none.
    result = queue(0.8, waiting_room=200).simulate(seed=1)
    assert 15 < result["loss_probability"].high * result.customers < 60
    assert result["loss_probability"].caution == "never seen"
    assert not result.warnings


def test_a_rare_wait_is_marked_and_the_other_measures_are_not():
    true = erlang_c(80, 50) / 30
    assert true == pytest.approx(1.98e-6, rel=0.01)
    for seed in range(4):
        result = queue(50, servers=80).simulate(seed=seed)
        assert result["mean_wait"].low >= 0
        assert result["mean_wait"].high > true if not result["mean_wait"].mean else "mean_wait" in result.warnings[0]
        assert not result["mean_sojourn"].caution


def test_the_advised_length_is_enough():
    model = queue(5, servers=12)
    short = model.simulate(customers=10_000, seed=1, engine="compiled")
    (advised,) = re.findall(r"Try about customers=([\d_]+)\.", short.warnings[0])
    longer = model.simulate(customers=int(advised), seed=2, engine="compiled")
    assert not longer.warnings
    assert_near(longer["mean_wait"], erlang_c(12, 5) / 7)


@pytest.mark.parametrize(("servers", "rate", "seed"), [(500, 450, 1), (500, 450, 9), (5000, 4950, 1)])
def test_validation_names_what_it_cannot_check_in_a_large_centre(servers, rate, seed):
    check = queue(rate, servers=servers).validate(seed=seed)
    assert check.exact["wait_probability"] == pytest.approx(erlang_c(servers, rate))
    assert False not in check.verdicts.values()
    assert {"mean_wait", "wait_probability"} <= set(check.unchecked)
    assert re.search("Not checked.*mean_wait", repr(check))
    assert not any("period" in warning or "prob_in" in warning for warning in check.result.warnings)


@pytest.mark.parametrize(
    ("model", "true"),
    [
        (BufferLimitedServer(poisson(0.5), size=PARETO, service=lambda sizes, rng: sizes), 0.9),
        (BufferLimitedServer(poisson(0.5), size=PARETO, service=qs.Linear(per_size=1)), 0.9),
        (queue(0.5, qs.LogNormal(mean=1, std=5)), 13),
        (queue(0.5, PARETO, waiting_room=10_000), 0.9),
    ],
    ids=["function", "linear", "lognormal", "finite room"],
)
def test_a_heavy_tail_is_said_however_it_is_given(model, true):
    """The true values are Pollaczek and Khinchine's."""
    for seed in range(3):
        result = model.simulate(seed=seed)
        wait = result["mean_wait"]
        assert wait.low <= true <= wait.high or (wait.in_doubt and "mean_wait" in " ".join(result.warnings))
        assert not result["throughput"].caution


def test_a_small_room_takes_the_harm_out_of_a_heavy_tail():
    model = queue(0.5, qs.Pareto(shape=3.5, mean=1), waiting_room=2)
    result = model.simulate(seed=1)
    assert not result.warnings
    assert_near(result["mean_wait"], model.exact()["mean_wait"])


def test_the_unseen_part_of_a_tail():
    rng, count = np.random.default_rng(1), 100_000
    parts = [unseen_part(PARETO.sample(rng, count), 2, count) for _ in range(9)]
    assert np.median(parts) == pytest.approx(count ** (2 / 2.5 - 1), rel=0.5)
    assert unseen_part(hyper().sample(rng, count), 2, count) < 0.01
    assert unseen_part(rng.integers(1, 4, count) * 1.0, 2, count) == 0


def test_a_slow_mode_that_was_never_entered_is_said():
    model = ThresholdQueue(poisson(0.6), service=exp(), overload_service=exp(3), high=30, low=5, waiting_room=100)
    assert model.exact()["mean_in_system"] == pytest.approx(99.75, abs=0.01)
    result = model.simulate(seed=1)
    assert result["mean_in_system"].in_doubt
    assert "slow mode" in result.warnings[0]
    assert not model.replace(overload_service=exp(0.5)).simulate(seed=1).warnings
    assert not model.replace(overload_service=exp(1.2), high=6).simulate(seed=1).warnings


def test_replications_do_not_hide_an_unstable_class():
    class Unknown(MultiServerQueue):
        def on_departure(self, customer, system):
            pass

    classes = {"a": qs.CustomerClass(share=0.5), "b": qs.CustomerClass(share=0.5, patience=exp())}
    options = {"customers": 2000, "replications": 5, "seed": 1, "jobs": 1}
    known = queue(2.1, classes=classes).simulate(**options)
    assert not known.steady_state
    assert "never abandon is 1.05" in known.warnings[0]
    unknown = Unknown(poisson(2.1), service=exp(), classes=classes).simulate(**options)
    assert unknown.warnings and unknown["mean_wait[a]"].in_doubt
    assert not Unknown(poisson(3), service=exp(), classes=classes).simulate(**options).steady_state


def test_a_far_quantile_of_few_customers_has_no_upper_bound():
    result = queue(0.5).simulate(customers=50, seed=1)
    far = result["sojourn_quantile[0.99]"]
    assert (far.high, far.caution) == (math.inf, "too few customers")
    assert min(estimate.low for estimate in result.values() if estimate.low == estimate.low) >= 0


def test_a_minor_measure_warns_only_when_it_is_asked_for(tmp_path):
    model, name = queue(0.5), "prob_in_system[11]"
    result = model.simulate(customers=30_000, seed=1)
    assert result[name].in_doubt and not result.warnings
    assert {row["measure"]: row["caution"] for row in result.table}[name] == result[name].caution
    result.save(tmp_path / "run.json")
    assert qs.load(tmp_path / "run.json")[name] == result[name]
    assert name in model.simulate(customers=30_000, seed=1, measures=[name]).warnings[0]


def test_what_cannot_happen_gets_no_caution():
    result = queue(3, qs.Deterministic(1), servers=math.inf).simulate(customers=20_000, seed=1)
    assert not result.warnings
    assert not any(result[name].caution for name in ("loss_probability", "mean_wait", "mean_sojourn"))


def test_a_mean_that_is_known_to_be_infinite_gets_a_note_and_no_advice():
    result = queue(0.5).simulate(customers=20_000, seed=1, monitors=[qs.DiscriminationFrequency()])
    assert (result["mean_slowdown"].high, result["mean_slowdown"].caution) == (math.inf, "")
    assert "mean_slowdown is infinite" in result.notes[0] and not result.warnings


def test_a_precision_is_not_reached_on_an_estimate_in_doubt():
    result = queue(0.5, PARETO).simulate(precision={"mean_wait": 0.9}, seed=1)
    assert result.precision_reached is False
    assert "narrow enough, but cannot be trusted (heavy tail)" in result.warnings[-1]
    assert result.customers < 10**7  # No length would help, so it does not run to the cap.
    rare = queue(50, servers=72).simulate(precision={"mean_wait": 0.9}, seed=1)
    assert rare.precision_reached and not rare["mean_wait"].caution


def test_a_difference_has_its_own_events():
    seldom = qs.compare(queue(0.8, waiting_room=35), queue(0.8, waiting_room=45), seed=1, jobs=1)
    assert not seldom.first["mean_wait"].caution
    assert seldom["mean_wait"].caution
    often = qs.compare(queue(0.8, waiting_room=5), queue(0.8, waiting_room=7), seed=1, jobs=1)
    assert not often["mean_wait"].caution and not often.warnings


def test_each_window_has_its_own_events():
    model = MultiServerQueue(qs.VaryingPoisson(starts=[0, 20], rates=[0.8, 3.5], period=40), service=exp(), servers=4)
    result = model.simulate(until=40, windows=2, replications=60, seed=1, jobs=1)
    quiet, busy = (row["caution"] for row in result.windows if row["measure"] == "mean_wait")
    assert (quiet, busy) == ("few events", "")


class Workshop(qs.ProcessModel):
    """No arrivals: jobs are made at a quick bench, and one in 50 goes on to an oven."""

    baking: float = 1

    def setup(self, system):
        system.add("bench", simpy.Resource(system.env))
        system.add("oven", simpy.Resource(system.env))
        system.env.process(self.jobs(system))

    def jobs(self, system):
        while True:
            yield system.env.timeout(system.rng.exponential(1))
            system.env.process(self.job(system))

    def job(self, system):
        with system["bench"].request() as turn:
            yield turn
            yield system.env.timeout(system.rng.exponential(0.3))
        system.record("profit", system.rng.normal())
        if system.rng.random() < 0.02:
            system.record("fine", 1e4 if system.rng.random() < 0.02 else 1)
            with system["oven"].request() as turn:
                yield turn
                yield system.env.timeout(self.baking)


def test_resources_and_recorded_values_are_judged_one_by_one():
    result = Workshop(baking=5).simulate(until=8000, seed=1)
    assert {
        name for name in ("mean_wait[bench]", "mean_wait[oven]", "mean[profit]", "mean[fine]") if result[name].caution
    } == {"mean_wait[oven]", "mean[fine]"}
    assert_near(result["mean_wait[bench]"], 0.09 / 0.7)
    assert re.search(r"mean_wait\[oven\].*Try about until=", " ".join(result.warnings))


def test_a_resource_that_grows_is_noticed_without_arrivals():
    result = Workshop(baking=500).simulate(until=4000, seed=1)
    assert not result.steady_state
    assert "mean_in_system[oven]" in " ".join(result.warnings)


def test_a_wait_that_cannot_happen_is_0_for_certain():
    no_room = queue(1, servers=2, waiting_room=0)
    wait = no_room.simulate(customers=3000, seed=1)["mean_wait"]
    assert (wait.low, wait.high, wait.interval(0.99)) == (0, 0, (0, 0))
    saved = qs.compare(no_room.replace(waiting_room=2), no_room, customers=3000, seed=1)["mean_wait"]
    assert 0 < saved.low < saved.high < 1

    class Choosy(MultiServerQueue):
        def choose_server(self, customer, system):
            return None if system.now > 1e9 else system.station.free[0]

    assert Choosy(**no_room.parameters).simulate(customers=3000, seed=1)["mean_wait"].high == math.inf


def test_a_rare_value_that_carries_part_of_the_work_puts_the_utilization_in_doubt():
    model = queue(0.4, qs.Discrete({1: 0.99995, 1000: 0.00005}))
    runs = [model.simulate(customers=10_000, seed=seed, engine="compiled")["utilization"] for seed in range(8)]
    missed = [run for run in runs if not run.agrees_with(0.4 * 1.04995)]
    assert missed and all(run.in_doubt for run in missed)


def test_a_process_is_judged_by_the_law_that_its_services_come_from():
    class Desk(qs.ProcessModel):
        service: qs.Distribution
        fee: qs.Distribution = qs.Pareto(shape=1.5, mean=1)

        def setup(self, system):
            system.add("desk", simpy.Resource(system.env))

        def process(self, customer, system):
            with system["desk"].request() as turn:
                yield turn
                yield system.env.timeout(system.draw(self.service))

    rare = Desk(poisson(0.4), service=qs.Discrete({1: 0.999999, 3000: 0.000001})).simulate(customers=5000, seed=1)
    assert rare["mean_wait"].caution == rare["mean_wait[desk]"].caution == "heavy tail"
    assert not Desk(poisson(0.4), service=exp()).simulate(customers=5000, seed=1)["mean_wait"].in_doubt


def test_a_law_of_ones_own_need_not_know_its_higher_moments():
    class Own(qs.Distribution):
        mean: float = 1.0

        def sample(self, rng, count):
            return rng.exponential(1, count)

        def moment(self, order):
            return {1: 1.0, 2: 2.0}[order]

    assert_near(queue(0.5, Own()).simulate(customers=5000, seed=1)["mean_wait"], 1)
