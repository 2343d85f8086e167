"""Plans of shifts, checked by solving or simulating each plan afresh."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import ROOT, exp, poisson, quietly
from hypothesis import given, settings
from hypothesis import strategies as st

import queuesim as qs
from queuesim.cli.main import cli
from queuesim.modelling.over_time import solver_for
from queuesim_models import MultiServerQueue, Network, Node, ProcessorSharingServer

LEVEL = "service_level[0.2]"
DAY = qs.VaryingPoisson(starts=[0, 3, 6, 9], rates=[3, 9, 4, 0])
CENTRE = MultiServerQueue(DAY, service=exp())


def plan_for(model=CENTRE, level=0.8, **options):
    return qs.plan_shifts(model, **{"at_least": {LEVEL: level}, "seed": 1, "jobs": 1} | options)


def solved(model, shifts, end, measure=LEVEL, days_before=0):
    """Each period's exact value, with none of the planner's shortcuts."""
    solver = solver_for(model.replace(servers=shifts))
    edges = (np.append(shifts.starts, end) + days_before * end).tolist()
    state, values = solver.advanced(solver.start, 0, edges[0]), []
    for begin, stop in zip(edges, edges[1:]):
        averages, state, _ = solver.window(state, begin, stop, [measure])
        values.append(averages[measure])
    return np.array(values)


def with_one_fewer(shifts):
    for period, servers in enumerate(shifts.servers):
        if servers > (period == len(shifts.servers) - 1 and math.isinf(shifts.period)):
            yield shifts.replace(servers=shifts.servers - (np.arange(len(shifts.servers)) == period))


@settings(max_examples=5, derandomize=True, deadline=None)
@given(
    rates=st.lists(st.sampled_from([0, 1, 5, 12]), min_size=3, max_size=3).filter(any),
    length=st.sampled_from([0.15, 1, 2.5]),
    at_end=st.sampled_from(["finish", "resume"]),
    patience=st.sampled_from([None, exp(2)]),
    initial=st.sampled_from([0, 6]),
)
def test_every_period_meets_the_target_and_no_server_can_go(rates, length, at_end, patience, initial):
    arrivals = qs.VaryingPoisson(starts=length * np.arange(3), rates=rates)
    model = MultiServerQueue(arrivals, service=exp(), patience=patience, initial=initial)
    plan = plan_for(model, at_end=at_end)
    levels = solved(model, plan.value, 3 * length)
    assert [row[LEVEL] for row in plan.periods] == pytest.approx(levels, abs=1e-7, nan_ok=True)
    assert plan.minimal and plan.method == "exact" and not (levels < 0.8).any()
    assert all((solved(model, fewer, 3 * length) < 0.8).any() for fewer in with_one_fewer(plan.value))


def test_erlang_c_ignores_what_a_rush_leaves_behind():
    plan = plan_for(hour=2)
    alone = [
        qs.find_capacity(CENTRE.replace(arrivals=poisson(rate)), "servers", at_least={LEVEL: 0.8}) for rate in (3, 9, 4)
    ]
    assert plan.erlang_c.servers.tolist() == [found.value for found in alone]
    achieved = [row[f"erlang_c {LEVEL}"] for row in plan.periods]
    assert achieved == pytest.approx(solved(CENTRE, plan.erlang_c, 9)) and achieved[2] < 0.6
    assert plan.server_time == 3 * plan.value.servers.sum() == 2 * plan.server_hours
    assert "misses in 1 of the 3 periods" in repr(plan)


def test_long_periods_need_what_erlang_c_says():
    model = MultiServerQueue(poisson(10 / 3), service=exp(3))
    plan = qs.plan_shifts(model, starts=[0], until=1e4, at_least={"service_level[.33]": 0.8})
    assert plan.value.servers.tolist() == [14]
    assert plan.periods[0]["service_level[0.33]"] == pytest.approx(0.888, abs=1e-3)


def test_a_repeating_day_starts_with_the_last_ones_queue():
    model = CENTRE.replace(arrivals=qs.VaryingPoisson(starts=[0, 4], rates=[2, 7], period=8))
    plan = qs.plan_shifts(model, mean_wait=0.3)
    waits = solved(model, plan.value, 8, "mean_wait", days_before=12)
    assert [row["mean_wait"] for row in plan.periods] == pytest.approx(waits, rel=1e-6)
    assert plan.value.period == 8 and waits.max() <= 0.3
    assert all(solved(model, fewer, 8, "mean_wait", 4).max() > 0.3 for fewer in with_one_fewer(plan.value))
    assert waits[0] > 2 * solved(model, plan.value, 8, "mean_wait")[0]


def test_an_empty_period_of_a_repeating_day_has_no_staff():
    model = CENTRE.replace(arrivals=qs.VaryingPoisson(starts=[0, 2, 4, 6], rates=[2, 0, 3, 7], period=8))
    repeating, once = plan_for(model), plan_for(model, until=8)
    levels = solved(model, repeating.value, 8, days_before=12)
    assert [row[LEVEL] for row in repeating.periods] == pytest.approx(levels, rel=1e-6, nan_ok=True)
    assert repeating.value.servers[1] == 0 and repeating.value.servers[0] > once.value.servers[0]


def test_a_limit_on_the_peak_is_made_up_for_before_it():
    free, limited = plan_for(level=0.785), plan_for(level=0.785, between=(1, 9))
    assert limited.value.most == 9 < free.value.most and limited.value.servers[0] > free.value.servers[0]
    assert solved(CENTRE, limited.value, 9).min() >= 0.785


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        (CENTRE, {"between": (0, 8)}, "8 servers all the time, which is the most allowed, the period from 3 to 6"),
        (CENTRE.replace(balking=[0.3]), {}, "= 0.7. Nobody waits then, but some balk"),
        (CENTRE, {"mean_sojourn": 0.9}, "mean_sojourn = 1. Nobody waits"),
        (CENTRE, {"at_least": {LEVEL: 0.8, "utilization": 0.9}}, "takes, the period from 0 to 3 has utilization"),
        (
            CENTRE.replace(arrivals__period=12),
            {"at_least": None, "loss_probability": 0.1, "between": (0, 3)},
            "keep up",
        ),
    ],
)
def test_an_impossible_target_says_why(model, options, reason):
    with pytest.warns(qs.SimulationWarning, match=reason):
        plan = plan_for(model, **options)
    assert plan.value is None and not plan.feasible and reason in repr(plan)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (CENTRE, {"at_least": None}, "needs a target"),
        (CENTRE, {"level": 1}, "cannot be promised"),
        (CENTRE, {"starts": [0, 5, 2]}, "starts must begin at 0 and increase"),
        (CENTRE, {"until": 5}, "until .5. must be later"),
        (CENTRE, {"between": (5, 2)}, "the most servers in between"),
        (CENTRE, {"at_end": "leave"}, "at_end"),
        (CENTRE, {"at_least": {"utilization": 0.5}}, "do not help"),
        (CENTRE.replace(arrivals=poisson(1)), {}, "needs starts="),
        (CENTRE.replace(arrivals=poisson(1)), {"starts": [0]}, "needs until="),
        (CENTRE.replace(arrivals__period=12), {"starts": [0, 12]}, "period .12. must be later"),
        (ProcessorSharingServer(DAY, service=exp()), {}, "no one parameter 'servers'"),
    ],
)
def test_a_bad_request_names_the_argument(model, options, message):
    with pytest.raises(qs.InputError, match=message):
        plan_for(model, **options)


def test_a_changed_subclass_is_simulated_and_its_plan_really_meets_the_target():
    class Slow(MultiServerQueue):
        def service_time(self, customer, server, system):
            return 2 * customer.service

    model = Slow(qs.VaryingPoisson(starts=[0, 4, 8], rates=[2, 5, 0]), service=exp(0.5))
    plan = quietly(plan_for, model, replications=64)
    assert (plan.method, plan.minimal) == ("simulation", False) and "overrides service_time" in repr(plan)
    assert all(row[LEVEL] > row[f"{LEVEL} bound"] >= 0.8 for row in plan.periods)
    twin = MultiServerQueue(model.arrivals, service=exp())
    assert solved(twin, plan.value, 8).min() >= 0.8
    assert plan.server_time <= 1.5 * plan_for(twin).server_time and plan.confidence == 0.95
    with pytest.raises(qs.NoExactSolution, match="overrides service_time"):
        plan_for(model, method="exact")
    with pytest.raises(qs.UnknownMeasure, match="mean_wait"):
        plan_for(model, mean_wiat=1, replications=16)


def test_a_process_models_pool_gets_a_repeating_plan():
    class Clinic(qs.ProcessModel):
        doctors: qs.Shifts = qs.Shifts(starts=[0, 3], servers=[2, 2], period=6)

        def setup(self, system):
            system.add("doctor", qs.ServerPool(system.env, self.doctors))

        def process(self, customer, system):
            customer.service = system.rng.exponential(0.5)
            yield system["doctor"].visit(customer)

    arrivals = qs.VaryingPoisson(starts=[0, 3], rates=[2, 6], period=6)
    options = {"parameter": "doctors", "at_least": {"service_level[doctor][0.2]": 0.7}, "replications": 32}
    plan = quietly(plan_for, Clinic(arrivals), **options)
    assert plan.erlang_c is None and plan.value.period == 6
    assert solved(MultiServerQueue(arrivals, service=exp(0.5)), plan.value, 6, days_before=3).min() >= 0.7


def test_a_replay_worked_by_hand():
    """Three at once need three servers. Of the last four, the first comes while two of those are still at work."""
    trace = qs.Trace(time=[1, 1, 1, 4.5, 6, 6, 8], service=[4, 4, 1, 1, 1, 1, 1])
    plan = plan_for(MultiServerQueue(trace), level=1, starts=[0, 0.5, 4, 5.5])
    assert plan.value.servers.tolist() == [0, 3, 3, 2]
    assert (plan.method, plan.minimal, plan.confidence) == ("replay", True, None)
    assert [row["arrivals"] for row in plan.periods] == [0, 3, 1, 3]


def test_a_plan_saves_and_plots(tmp_path):
    plan = plan_for(at_end="resume")
    plan.save(tmp_path / "plan.json")
    again = qs.load(tmp_path / "plan.json")
    assert again.value == plan.value and again.value.at_end == "resume" and repr(again) == repr(plan)
    upper, lower = again.plot().figure.axes
    assert upper.patches[-1].get_data().values.tolist() == plan.value.servers.tolist()
    assert lower.get_ylabel() == "service level[0.2]"


def test_the_command_plans_from_a_file_of_counts():
    file = ROOT / "examples" / "counts.csv"
    common = ["staff", str(file), "--time", "Interval", "--count", "Calls", "--service-mean", "120"]

    def run(*more):
        return quietly(CliRunner().invoke, cli, [*common, *more], standalone_mode=False)

    found = json.loads(run("--at-least", "service_level[20]=0.8", "--every", "1800", "--json").stdout)
    model = MultiServerQueue(qs.read_counts(file, time="Interval", count="Calls"), service=exp(120))
    servers = qs.plan_shifts(model, starts=[0, 1800], at_least={"service_level[20]": 0.8}).value.servers.tolist()
    assert [(row["clock"], row["servers"]) for row in found["periods"]] == list(zip(["09:00", "09:30"], servers))
    assert found["derived"]["server_hours"] == sum(servers) / 2
    assert run("--target", "mean_wait=1", "--between", "1", "3").return_value == 1
    assert "--at-least" in str(run().exception)


def test_visits_that_reach_a_node_after_the_last_period_are_not_passed_over():
    nodes = {"walk": Node(service=qs.Deterministic(2), servers=math.inf), "desk": Node(service=exp(0.5))}
    network = Network(qs.VaryingPoisson(starts=[0, 2, 4], rates=[2, 8, 0]), nodes=nodes, routes=["walk", "desk"])
    options = {"parameter": "nodes.desk.servers", "at_least": {"service_level[desk][0.2]": 0.8}, "replications": 32}
    with pytest.warns(qs.SimulationWarning, match="visits come after the last period"):
        assert plan_for(network, **options).confidence is None
