"""What a new student types in the first hour works, or gets a message that gives the right call."""

import copy
import math
import pickle
import random
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import queuesim as qs
import queuesim_models
from queuesim.cli.values import bounds
from queuesim_models import Flow, MultiServerQueue, Network, Node

ARRIVALS, SERVICE = qs.Poisson(rate=0.5), qs.Exponential(mean=1)
MM1 = MultiServerQueue(ARRIVALS, service=SERVICE)
CLINIC = Network(
    ARRIVALS, nodes={"desk": Node(service=SERVICE), "doctor": Node(service=SERVICE)}, routes={"desk": {"doctor": 0.5}}
)
NAMES = {"L": "mean_in_system", "Lq": "mean_in_queue", "W": "mean_sojourn", "Wq": "mean_wait"}
SHORT = {"customers": 4000, "seed": 1, "engine": "simpy"}
pytestmark = pytest.mark.filterwarnings("ignore::queuesim.SimulationWarning")


@pytest.fixture(scope="module")
def result():
    return MM1.simulate(records=True, **SHORT)


def completed(**shape):
    draft = qs.Estimate(low=math.nan, high=math.nan, degrees_of_freedom=19, customers=5000, **shape)
    low, high = draft.interval(0.95)
    return replace(draft, low=low, high=high)


WAIT = completed(mean=2.0, stderr=0.3, non_negative=True, skewness=0.3, caution="heavy tail")
SHARE = completed(mean=0.02, stderr=0.008, fraction=True, non_negative=True)
UNSEEN = completed(mean=0.0, stderr=0.0, fraction=True, rare=True, caution="never seen")
UNSEEN_WAIT = completed(mean=0.0, stderr=0.0, non_negative=True, rare=True, caution="never seen")
LINES = [
    (lambda x: 60 * x, 60),
    (lambda x: x / 3, 1 / 3),
    (lambda x: 1 - x, -1),
    (lambda x: -x, -1),
    (lambda x: 5 + x - 1, 1),
    (lambda x: np.float64(-2) * x + np.int64(7), -2),
    (lambda x: 100 * (1 - x), -100),
]


@pytest.mark.parametrize("estimate", [WAIT, SHARE, UNSEEN, UNSEEN_WAIT])
@pytest.mark.parametrize(("line", "slope"), LINES)
def test_scaling_and_shifting_carry_the_interval_along(estimate, line, slope):
    scaled = line(estimate)
    assert scaled.mean == line(estimate.mean)
    assert scaled.stderr == pytest.approx(abs(slope) * estimate.stderr)
    assert [scaled.low, scaled.high] == sorted([line(estimate.low), line(estimate.high)])
    assert (scaled.in_doubt, scaled.never_seen) == (estimate.in_doubt, estimate.never_seen)
    for confidence in (0.5, 0.95, 0.999):
        assert scaled.interval(confidence) == pytest.approx(sorted(map(line, estimate.interval(confidence))))
        for value in (0, 1e-5, 0.021, 0.5, 1.5, 2.9, 9):
            assert scaled.agrees_with(line(value), confidence) is estimate.agrees_with(value, confidence)
    assert pickle.loads(pickle.dumps(scaled)) == copy.deepcopy(scaled) == scaled


def test_a_scaled_estimate_knows_its_range_and_its_caution():
    assert [each.fraction for each in (1 - SHARE, 100 * SHARE, -SHARE)] == [True, False, False]
    assert [each.non_negative for each in (60 * WAIT, WAIT - 1, -WAIT)] == [True, False, False]
    assert [each.caution for each in (-WAIT, 100 * UNSEEN, 1 - UNSEEN)] == ["heavy tail", "never seen", "always seen"]
    assert repr(2 * qs.Estimate(1.5, math.nan, math.nan, math.nan)) == "3 (no interval)"
    assert repr(-UNSEEN_WAIT) == "0 (95%: -inf to 0; caution: never seen)"
    assert abs(-WAIT) == WAIT == 1 - (1 - WAIT) == sum([WAIT])


@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b: a + b,
        lambda a, b: a - a,
        lambda a, b: sum([a, b, a]),
        lambda a, b: a / (2 * (b * a) + 1),
        lambda a, b: np.float64(3) * (a - b) + a,
        lambda a, b: np.sqrt(a) + b,
        lambda a, b: round(a, 1) - b,
        lambda a, b: -abs(a * b) + a,
        lambda a, b: np.mean([a, b, a]) + b,
        lambda a, b: a**2,
        lambda a, b: 2**a,
        lambda a, b: 1 / a,
        lambda a, b: a // 0.3 + a % 0.3,
        lambda a, b: abs(a - 2.1),
        lambda a, b: 0 * a,
        lambda a, b: a * math.inf,
    ],
)
def test_what_has_no_honest_interval_is_a_plain_number(formula):
    number = formula(WAIT, SHARE)
    assert isinstance(number, float)
    assert number == pytest.approx(formula(WAIT.mean, SHARE.mean))
    with pytest.raises(AttributeError, match="plain number"):
        _ = number.low


def test_an_estimate_stands_where_a_number_can():
    assert SHARE < 1 < WAIT <= 2 <= WAIT and np.float64(1) < WAIT and UNSEEN == 0 and WAIT != 3
    assert sorted([WAIT, 1, SHARE]) == [min(WAIT, SHARE), 1, max(WAIT, SHARE)] == [SHARE, 1, WAIT]
    assert (round(WAIT / 3), round(WAIT / 3, 2), int(WAIT), math.ceil(SHARE), math.floor(SHARE)) == (1, 0.67, 2, 1, 0)
    assert (math.exp(WAIT), f"{WAIT:.2f}", np.isnan(WAIT)) == (math.exp(2), "2.00", False)
    assert pytest.approx(2.01, rel=0.01) == WAIT != pytest.approx(3) and pytest.approx(WAIT, rel=0.01) == 2.01
    for array in (np.arange(3) * WAIT, WAIT * np.arange(3)):
        assert (array.dtype, array.tolist()) == (float, [0, 2, 4])
    assert (np.arange(4) < WAIT).tolist() == (np.arange(4) < WAIT).tolist() == [True, True, False, False]
    assert np.round([WAIT / 3, SHARE], 1).tolist() == [0.7, 0] and np.sqrt([2 * WAIT]).tolist() == [2]
    assert qs.Poisson(rate=WAIT) == qs.Poisson(rate=2)
    with pytest.raises(TypeError):
        WAIT + "1"


def test_estimates_are_equal_only_if_all_their_attributes_are():
    assert replace(WAIT) == WAIT != replace(WAIT, stderr=1)
    assert len({WAIT, replace(WAIT), replace(WAIT, caution="")}) == 2
    assert UNSEEN


def test_estimates_can_be_plotted_and_tabulated():
    pandas = pytest.importorskip("pandas")
    column = pandas.Series([WAIT, SHARE])
    assert (column.astype(float).tolist(), column.mean(), column.idxmin()) == ([2, 0.02], 1.01, 1)
    assert (60 * column)[0] == 60 * WAIT
    assert (pandas.Series([1, 2]) * WAIT).tolist() == [2, 4]
    ax = pyplot.subplots()[1]
    assert ax.plot([1, 2], [WAIT, SHARE])[0].get_xydata().tolist() == [[1, 2], [2, 0.02]]
    assert [bar.get_height() for bar in ax.bar([1, 2], [WAIT, SHARE])] == [2, 0.02]
    ax.axhline(WAIT)
    ax.figure.canvas.draw()
    pyplot.close()


def test_textbook_symbols_name_measures(result):
    exact, over_time, checked = MM1.exact(), MM1.transient([1, 2]), MM1.validate(**SHORT)
    compared = qs.compare(MM1, MM1.replace(servers=2), jobs=1, **SHORT)
    assert [exact[symbol] for symbol in NAMES] == pytest.approx([1, 0.5, 2, 1])
    for symbol, name in NAMES.items():
        for held in (result, compared, over_time, checked.verdicts):
            assert symbol in held and held[symbol] is held[name] is held.get(symbol)
        assert checked[symbol].rows == checked.table[name].rows
    network = CLINIC.exact()
    assert network["Wq[doctor]"] == network.nodes["doctor"]["Wq"] == pytest.approx(1 / 3)
    with pytest.raises(qs.UnknownMeasure, match="Did you mean 'Wq'"):
        result["w_q"]


def test_textbook_symbols_in_options_targets_and_plots(result):
    precise = MM1.simulate(precision={"W": 0.5}, measures=["Lq"], **SHORT)
    assert precise.precision_reached and precise.asked == ["mean_in_queue"]
    swept = qs.sweep(MM1, servers=[1, 2], measures=["W"], simulate=False)
    assert [row["exact"] for row in swept["W"]] == pytest.approx([2, 16 / 15])
    assert swept.table["W"].rows == swept.table["mean_sojourn"].rows
    sized = qs.find_capacity(MM1, "servers", Wq=0.1)
    assert (sized.value, sized.proven, sized.targets) == (2, True, {"mean_wait": 0.1})
    plan = qs.plan_shifts(MM1, starts=[0, 5], until=10, Wq=0.1)
    assert plan.periods == qs.plan_shifts(MM1, starts=[0, 5], until=10, mean_wait=0.1).periods
    windows = MM1.simulate(until=20, windows=2, replications=4, seed=1, jobs=1)
    assert len(windows.windows["L"]) == 2
    plan.plot("Wq")
    swept.plot("W")
    windows.plot("windows", measure="L")
    result.plot("convergence", measure="W", exact=MM1.exact())
    CLINIC.exact().plot(measure="Lq")
    pyplot.close("all")


def test_a_users_own_measure_or_parameter_comes_before_a_symbol():
    class Seven(qs.Monitor):
        def observe(self, block):
            return {"L": (7.0, 1.0)}

    class Own(MultiServerQueue):
        W: float = 0.0

        def monitors(self):
            return [*super().monitors(), Seven()]

    model = Own(ARRIVALS, service=SERVICE)
    swept = qs.sweep(model, W=[1.0], measures=["L", "Lq"], jobs=1, **SHORT)
    assert (swept["L"][0]["simulated"], swept["L"][0]["W"]) == (7, 1) and math.isnan(swept["L"][0]["exact"])
    assert swept.measures == ["L", "mean_in_queue"]
    assert qs.find_capacity(model, "servers", L=5, between=(1, 2), **SHORT).value is None


def queue(**changes):
    return MultiServerQueue(**{"arrivals": ARRIVALS, "service": SERVICE} | changes)


@pytest.mark.parametrize(
    ("typed", "right"),
    [
        ("qs.MultiServerQueue", "from queuesim_models import MultiServerQueue"),
        ("from queuesim import Network", "from queuesim_models import Network"),
        ("qs.MultiserverQeue", "from queuesim_models import MultiServerQueue"),
        ("from queuesim_models import Poisson", "from queuesim import Poisson"),
        ("qs.Normal", "qs.TruncatedNormal(mean=5, std=1)"),
        ("qs.MM1", "MultiServerQueue(qs.Poisson(rate=0.8)"),
        ("MM1.run()", "model.simulate(seed=1)"),
        ("CLINIC.solve()", "model.exact()"),
        ("MM1.W", 'model.exact()["W"]'),
        ("MM1.simulate(1000)", "simulate(customers=1000)"),
        ("MM1.validate(1000)", "validate(until=1000)"),
        ("MM1.simulate(time=50)", "until=50"),
        ("qs.compare(MM1, MM1, runs=5)", "replications=5"),
        ("MM1.exact().mean_wait", 'result["mean_wait"]'),
        ("MM1.exact()['rho']", "'utilization'"),
        ("WAIT.ci", ".low to .high"),
        ("queue(service=lambda: random.expovariate(1))", "write Exponential(rate=1)"),
        ("queue(service=lambda: 3 * random.expovariate(2))", "write Exponential(rate=...)"),
        ("queue(service=lambda: round(random.expovariate(RATE), 2))", "write Exponential(rate=...)"),
        ("queue(service=lambda: max(0, random.gauss(MEAN, 1)))", "TruncatedNormal(mu=..., sigma=...)"),
        ("queue(service=np.sqrt)", "lambda sizes, rng:"),
        ("queue(service='Exponential(mean=2)')", "without quotes"),
        ("MultiServerQueue(lam=1, mu=2, c=3)", "Poisson(rate=1). Write service=Exponential(rate=2). Write servers=3."),
        ("queue(service=lambda rng: rng.exponential(2))", "write Exponential(mean=2)"),
        ("queue(service=np.random.exponential)", "write Exponential(mean=...)"),
        ("queue(service=lambda size: 2 * size)", "lambda sizes, rng:"),
        ("queue(service=qs.Weibull)", "Weibull(shape=..., mean=...)"),
        ("queue(service=ARRIVALS)", "Exponential(rate=0.5)"),
        ("queue(service=[1, 2])", "Empirical([1, 2])"),
        ("queue(patience=lambda: random.uniform(1, 3))", "Uniform(low=1, high=3)"),
        ("queue(arrivals=0.8)", "Poisson(rate=0.8)"),
        ("queue(arrivals=qs.Exponential(mean=2))", "Poisson(rate=0.5)"),
        ("queue(service_rate=2)", "service=Exponential(rate=2)"),
        ("queue(c=2)", "servers=2"),
        ("Node(service=lambda: 2)", "Deterministic(2)"),
        ("qs.Renewal(gap=lambda: random.gauss(5, 1))", "TruncatedNormal(mu=5, sigma=1)"),
        ("qs.Exponential(2)", "Exponential(mean=2) or Exponential(rate=2)"),
        ("qs.Triangular(1, 2, 6)", "Triangular(low=1, mode=2, high=6)"),
        ("qs.Gamma(shape=2, scale=3)", "mean=..., the mean of the values"),
        ("CLINIC.replace(doctor__servers=2)", "replace(nodes__doctor__servers=2)"),
    ],
)
def test_a_first_mistake_gets_the_right_call(typed, right):
    with pytest.raises((qs.QueuesimError, AttributeError, ImportError), match=re.escape(right)):
        exec(typed, globals() | {"random": random})


def test_the_advice_for_the_queue_of_a_class_adds_up_to_the_whole():
    classes = {"urgent": Flow(share=0.2), "routine": Flow(share=0.8)}
    exact, total = Network(ARRIVALS, nodes={"desk": Node(service=SERVICE)}, classes=classes).exact(), 0
    for name in classes:
        with pytest.raises(qs.UnknownMeasure) as missing:
            exact[f"Lq[{name}]"]
        first, second, third = re.search(r"it is (\S+) \* (\S+) / (\S+),", str(missing.value)).groups()
        total += exact[first] * exact[second] / exact[third]
    assert total == pytest.approx(exact["Lq"])


def test_the_hints_confuse_nothing_that_looks_for_attributes(result):
    for holder in (qs, queuesim_models, MM1, result, WAIT):
        for name in ("run", "solve", "Normal", "mean_wait", "ci", "_ipython_canary_method_should_not_exist_"):
            assert not hasattr(holder, name) and name not in dir(holder)
    assert pickle.loads(pickle.dumps(MM1)) == copy.deepcopy(MM1) == MM1
    assert pickle.loads(pickle.dumps(result)) == copy.copy(result) == result


def test_a_subclass_may_define_run_and_keeps_its_own_errors():
    class Own(MultiServerQueue):
        def run(self):
            return self.exact()["W"]

        @property
        def summary(self):
            return self.service.no_such_thing

    assert Own(ARRIVALS, service=SERVICE).run() == pytest.approx(2)
    with pytest.raises(AttributeError, match="no_such_thing"):
        _ = Own(ARRIVALS, service=SERVICE).summary


def test_a_warning_points_at_the_users_line():
    with pytest.warns(qs.SimulationWarning) as caught:
        MM1.simulate(customers=100, seed=1)
    assert caught[0].filename == __file__


def test_an_approximation_prints_a_row_for_each_node(tmp_path):
    approximate = CLINIC.approximate()
    approximate.save(tmp_path / "saved.json")
    assert repr(qs.load(tmp_path / "saved.json")) == repr(approximate)
    assert re.search(r"\ndesk +1 +1 +0.5 +1 +2\n", repr(approximate)) and "~wait" in approximate._repr_html_()
    assert approximate["approximate_Wq[desk]"] == pytest.approx(1) and "Wq[desk]" not in approximate


def test_a_share_that_never_fell_below_1_was_always_seen():
    level = MM1.simulate(measures="service_level[500]", **SHORT)["service_level[500]"]
    assert (level.mean, level.caution, level.in_doubt) == (1, "always seen", False)


def test_a_percentage_given_as_a_share_is_said():
    model = MultiServerQueue(qs.Poisson(rate=10), service=qs.Exponential(mean=1), waiting_room=0)
    with pytest.warns(qs.SimulationWarning, match="For 2%, give 0.02"):
        qs.find_capacity(model, "servers", loss_probability=2)
    with pytest.raises(qs.InputError, match=r"For 80%, give 0\.8"):
        qs.find_capacity(model, "servers", at_least={"service_level[1]": 80})
    assert bounds("--target", ("loss_probability=2%",)) == {"loss_probability": 0.02}


def test_a_parameter_under_the_heading_of_an_input_is_sent_up(tmp_path):
    file = tmp_path / "model.toml"
    file.write_text(
        'format_version = 1\nmodel = "MultiServerQueue"\n[arrivals]\ntype = "Poisson"\nrate = 1\nservers = 2\n'
    )
    with pytest.raises(qs.InputError, match="move servers above"):
        qs.read_model(file)
