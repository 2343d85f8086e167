"""Exact values over time, against closed forms, a second solver, the steady state and simulation."""

import math
import pickle

import numpy as np
import pytest
from helpers import exp, poisson, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import queuesim as qs
from queuesim.modelling.over_time import solver_for
from queuesim.numerics import gauss
from queuesim_models import MultiServerQueue, ProcessorSharingServer

DAY = qs.VaryingPoisson(starts=[0, 4, 8], rates=[2, 6, 3])
WAVE = qs.VaryingPoisson(rate=lambda time: 2 + math.sin(time), period=2 * math.pi)


@pytest.fixture(autouse=True)
def coarse_curves(monkeypatch):
    monkeypatch.setattr("queuesim.modelling.over_time._POINTS_OF_A_CURVE", 8)


def shifts(*servers, **options):
    return qs.Shifts(starts=[0, 4, 8], servers=servers, **options)


def queue(arrivals=DAY, **options):
    return MultiServerQueue(arrivals, **{"service": exp()} | options)


def test_three_periods_from_empty():
    solved = queue(servers=shifts(3, 5, 4, at_end="resume")).transient(times=[4, 8, 12])
    assert solved["mean_in_system"] == pytest.approx([2.31457, 9.57960, 7.24484], abs=5e-6)


def test_one_server_follows_the_formula_with_bessel_functions_far_into_the_tail():
    rate, time, first = 0.8, 6.0, 3
    solved = queue(poisson(rate), initial=first).transient(time)

    def term(order):
        return special.iv(order, 2 * math.sqrt(rate) * time) * math.exp(-(1 + rate) * time)

    for level in (0, 3, 10, 28):
        tail = sum(rate ** (-order / 2) * term(order) for order in range(level + first + 2, 200))
        chance = rate ** ((level - first) / 2) * term(level - first) + (1 - rate) * rate**level * tail
        chance += rate ** ((level - first - 1) / 2) * term(level + first + 1)
        assert solved[f"prob_in_system[{level}]"] == pytest.approx([chance], rel=1e-7, abs=0)


@pytest.mark.parametrize("rate", [lambda t: 20 + 15 * math.sin(3 * t), lambda t: 30 * abs(t - 1) if t < 2.2 else 4])
def test_a_smooth_rate_agrees_with_an_ode_solver(rate):
    levels = np.arange(41)
    deaths = np.minimum(levels, 15) + 0.5 * np.maximum(levels - 15, 0)

    def slope(time, p):
        up, down = rate(time) * p * (levels < 40), deaths * p
        return np.append(0, up[:-1]) + np.append(down[1:], 0) - up - down

    times = [0.3, 2.0, 4.0]
    path = integrate.solve_ivp(slope, (0, 4), 1.0 * (levels == 0), "DOP853", times, rtol=1e-12, atol=1e-14).y
    model = queue(qs.VaryingPoisson(rate=rate, until=5), servers=15, waiting_room=25, patience=exp(2))
    solved = model.transient(times)
    assert solved["mean_in_system"] == pytest.approx(levels @ path, rel=1e-8)
    assert solved["loss_probability"] == pytest.approx(path[-1], rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {"servers": 3},
        {"servers": 2, "waiting_room": 4, "patience": exp(2), "balking": [0, 0.1, 0.3]},
        {"servers": 2, "balking": lambda present: present / 6},
        {"servers": math.inf, "balking": [0, 0.5]},
        {"servers": 3, "discipline": "lifo"},
    ],
)
def test_a_late_time_gives_the_steady_state(options):
    model = queue(poisson(2), **options)
    late, steady = model.transient([1e6]), model.exact()
    shared = [name for name in steady if name in late and steady[name] > 1e-12]
    assert len(shared) > 10
    assert [late[name][0] for name in shared] == pytest.approx([steady[name] for name in shared], rel=1e-6)


def test_late_values_with_a_service_level_breakdowns_and_a_finite_source():
    centre = queue(poisson(10 / 3), service=exp(3), servers=14).transient(1e4)
    assert centre["service_level[0.33]"] == pytest.approx(1 - centre["wait_probability"] * math.exp(-4 * 0.11))
    for when, present in (("always", 3.28571), ("busy", 3.08571)):
        breakdowns = qs.Breakdowns(uptime=exp(10), repair=exp(2), when=when)
        late = queue(poisson(0.6), breakdowns=breakdowns).transient(1e4)
        assert late["mean_in_system"] == pytest.approx([present], abs=5e-6)
    shop = queue(qs.FiniteSource(population=5, idle=exp(30)), service=exp(3), servers=2).transient(1e4)
    assert (shop["mean_in_system"][0], shop["mean_sojourn"][0]) == pytest.approx((0.464794, 3.07458), abs=5e-6)


def test_a_wait_depends_on_the_staff_to_come():
    """The two who are there leave at rate 2, and then 1. At time 1 the server count falls to 0, and at 3 it rises."""
    staff = qs.Shifts(starts=[0, 1, 3], servers=[2, 0, 5])
    solved = queue(servers=staff, initial=2).transient([0])
    unlucky = math.exp(-2)
    assert solved["service_level[0.5]"] == pytest.approx([1 - math.exp(-1)])
    assert solved["service_level[2.9]"] == pytest.approx([1 - unlucky])
    assert solved["service_level[3]"] == pytest.approx([1])
    assert solved["mean_wait"] == pytest.approx([(1 - unlucky) / 2 + 2 * unlucky])


def test_those_on_overtime_finish_and_those_interrupted_do_not_abandon():
    nobody = qs.VaryingPoisson(starts=[0, 100], rates=[0, 1])
    staff = qs.Shifts(starts=[0, 1], servers=[3, 0])
    model = queue(nobody, servers=staff, initial=3, patience=exp(0.1))
    assert model.transient([1, 2])["overtime"] == pytest.approx(3 * np.exp([-1, -2]))
    assert model.replace(servers__at_end="resume").transient([1, 2])["mean_in_queue"] == pytest.approx(3 / math.e)
    assert model.replace(patience=None).transient([0])["mean_wait"][0] == math.inf


@pytest.mark.parametrize("service", [qs.Deterministic(1.5), qs.LogNormal(mean=2, std=3), qs.Uniform(low=1, high=2)])
def test_unlimited_servers_with_any_service(service):
    time, atom = 9.0, isinstance(service, qs.Deterministic)
    longer = (lambda x: float(x < 1.5)) if atom else (lambda x: float(service.sf(np.array([x]))[0]))
    mean = integrate.quad(lambda x: (2 + math.sin(time - x)) * longer(x), 0, time, points=[1, 1.5, 2])[0]
    solved = queue(WAVE, service=service, servers=math.inf, initial=4).transient([0, time])
    assert solved["mean_in_system"] == pytest.approx([4, mean + 4 * longer(time)], rel=1e-8)
    assert solved["prob_in_system[0]"] == pytest.approx([0, math.exp(-mean) * (1 - longer(time)) ** 4], rel=1e-7)


def test_the_chain_and_the_integral_agree():
    ample, unlimited = (solver_for(queue(WAVE, servers=servers, initial=3)) for servers in (60, math.inf))
    for begin, end in ((0, 2), (5, 14)):
        one, other = (s.window(s.advanced(s.start, 0, begin), begin, end, ["mean_wait"]) for s in (ample, unlimited))
        assert other.averages == pytest.approx({name: one.averages[name] for name in other.averages}, abs=1e-9)


@settings(max_examples=5, derandomize=True, deadline=None)
@given(
    servers=st.lists(st.integers(0, 12), min_size=3, max_size=3).filter(any),
    at_end=st.sampled_from(["finish", "resume"]),
    within=st.sampled_from([0.25, 0.75, 1.5]),
    room=st.sampled_from([3, math.inf]),
)
def test_a_windows_average_is_the_integral_of_the_instants(servers, at_end, within, room):
    staff = qs.Shifts(starts=[0, 1, 2], servers=servers, period=3, at_end=at_end)
    arrivals = qs.VaryingPoisson(starts=[0, 1.25], rates=[9, 4])
    model = queue(arrivals, servers=staff, patience=exp(2), waiting_room=room)
    edges = np.arange(0.75, 2.1, 0.25)
    times, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:], 7))
    level, solver = f"service_level[{within}]", solver_for(model)
    solved, arriving = model.transient(times), weights * np.where(times < 1.25, 9, 4)
    admitted = arriving * (1 - solved["loss_probability"])
    found = solver.window(solver.advanced(solver.start, 0, 0.75), 0.75, 2, [level, "mean_wait"]).averages
    weighed = {"mean_in_queue": weights, level: arriving, "abandon_probability": arriving, "mean_wait": admitted}
    for name, weight in weighed.items():
        assert found[name] == pytest.approx(np.average(solved[name], weights=weight), rel=1e-7, abs=1e-12), name
    assert sum(solved.series("prob_in_system")) == pytest.approx(1)


@pytest.mark.parametrize(
    "model",
    [
        queue(servers=shifts(3, 6, 2), initial=5, patience=exp(2), waiting_room=6, balking=[0, 0, 0, 0.1]),
        queue(servers=shifts(3, 0, 5, at_end="resume", period=10), patience=exp(2), waiting_room=4),
        queue(WAVE, servers=3, breakdowns=qs.Breakdowns(uptime=exp(3), repair=exp(1), when="busy"), waiting_room=3),
        queue(qs.FiniteSource(population=8, idle=exp(2)), servers=shifts(1, 3, 2), initial=4, waiting_room=4),
    ],
    ids=["finish", "resume", "breakdowns", "source"],
)
def test_simulated_windows_agree(model):
    options = {"until": 12, "windows": 2, "replications": 60, "measures": ["service_level[0.7]"], "jobs": 1}
    checked = quietly(model.validate, seed=1, **options)
    assert checked.passed and checked.verdicts["service_level[0.7]"], checked


def test_a_wrong_simulation_fails_and_the_check_saves_and_plots(tmp_path):
    class Miscounted(qs.Monitor):
        def observe(self, block):
            return {"mean_in_queue": qs.Ratio(block.area("arrival", "departure"), block.duration)}

    options = {"until": 8, "windows": [0, 3, 8], "replications": 40, "monitors": [Miscounted()], "seed": 1, "jobs": 1}
    checked = quietly(queue(servers=7).validate, **options)
    assert [name for name, verdict in checked.verdicts.items() if verdict is False] == ["mean_in_queue"]
    checked.save(tmp_path / "checked.json")
    again = qs.load(tmp_path / "checked.json")
    assert repr(again) == repr(checked) and not again.passed
    assert len(again.plot("mean_wait").get_legend().get_texts()) == 3
    with pytest.raises(qs.InputError, match="replications="):
        queue().validate(until=8, windows=2)


def test_the_result_looks_up_saves_converts_and_plots(tmp_path):
    solved = queue(servers=4).transient([6, 1, 6], measures="service_level[0.5]")
    assert solved["mean_in_system"][0] == solved["mean_in_system"][2] > solved["mean_in_system"][1]
    assert solved["service_level[0]"] == pytest.approx(1 - solved["wait_probability"])
    assert not solved["prob_in_system[5000]"].any()
    solved.save(tmp_path / "solved.json")
    for again in (qs.load(tmp_path / "solved.json"), pickle.loads(pickle.dumps(solved))):
        assert repr(again) == repr(solved)
        assert again["service_level[.5]"].tolist() == solved.to_pandas()["service_level[0.5]"].tolist()
        with pytest.raises(qs.UnknownMeasure, match="looked up before"):
            again["service_level[2]"]
    assert solved.plot("mean_wait").lines[0].get_xdata().tolist() == [1, 6, 6]
    with pytest.raises(qs.UnknownMeasure, match="mean_in_system"):
        solved["mean_in_sytem"]
    with pytest.raises(qs.InputError, match="times"):
        queue().transient([1, -1])


class Picky(MultiServerQueue):
    def admit(self, customer, system):
        return system.in_system < 2


class Doubled(qs.VaryingPoisson):
    def times(self, streams):
        return (times / 2 for times in super().times(streams))


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (Picky(DAY, service=exp()), "overrides admit"),
        (queue(Doubled(starts=[0], rates=[1])), "overrides times"),
        (queue(service=qs.Deterministic(1)), "service is not exponential"),
        (queue(patience=qs.Deterministic(1)), "patience is not exponential"),
        (queue(poisson(1, batch=2)), "batches"),
        (queue(qs.Trace(time=[1, 2])), "not Poisson"),
        (queue(servers=shifts(1, 2, 1, at_end="restart")), "restart"),
        (queue(servers=shifts(1, 2, 1), breakdowns=qs.Breakdowns(uptime=exp(), repair=exp())), "both"),
        (queue(servers=2000, breakdowns=qs.Breakdowns(uptime=exp(), repair=exp()), initial=2000), "states"),
        (ProcessorSharingServer(DAY, service=exp()), "no exact solution over time"),
    ],
)
def test_what_is_not_solved_is_refused_with_the_reason(model, reason):
    with pytest.raises(qs.NoExactSolution, match=reason):
        model.transient([1])


def test_a_harmless_subclass_is_solved_and_may_use_the_name_itself():
    class Desk(MultiServerQueue):
        servers: int = 3

    class Older(MultiServerQueue):
        transient: float = 100.0

    assert Desk(DAY, service=exp()).transient(5)["mean_wait"] == queue(servers=3).transient(5)["mean_wait"]
    assert Older(poisson(0.5), service=exp()).exact()["mean_in_system"] == pytest.approx(1)
    with pytest.raises(qs.NoExactSolution, match="first come"):
        queue(discipline="random").transient(1)["service_level[1]"]


@pytest.mark.parametrize("repeats", [True, False])
def test_a_smooth_rate_is_simulated_exactly(repeats):
    def rate(time):
        return 3000 * time**2 if time < 2 else 500

    arrivals = qs.VaryingPoisson(rate=rate, **{"period" if repeats else "until": 3})
    times = np.empty(0)
    for block in arrivals.times(qs.Streams(1)):
        if (times := np.append(times, block)).max(initial=0) > 6:
            break
    expected = 8500 * (1 + repeats)
    assert abs(np.count_nonzero(times < 6) - expected) < 4 * math.sqrt(expected)
    within = times[times < 6] % 3
    assert stats.kstest(np.where(within < 2, 1000 * within**3, 7000 + 500 * within) / 8500, "uniform").pvalue > 1e-4
    assert arrivals.customer_rate == pytest.approx(8500 / 3 * repeats)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": math.cos, "period": 4}, "not negative, but at 1.57"),
        ({"rate": lambda time: None, "period": 4}, "gives None"),
        ({"rate": lambda time: 0, "period": 4}, "must not be 0"),
        ({"rate": math.exp}, "period=.*until="),
        ({"rate": 3, "period": 1}, "function"),
        ({"rate": math.exp, "starts": [0], "rates": [1]}, "either"),
        ({"starts": [0], "rates": math.exp}, "as rate="),
        ({"starts": [0]}, "missing its parameter 'rates'"),
    ],
)
def test_a_bad_rate_is_refused(options, message):
    with pytest.raises(qs.InputError, match=message):
        qs.VaryingPoisson(**options)
