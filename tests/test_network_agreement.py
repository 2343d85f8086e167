"""Simulated networks agree with their exact values."""

import math

import pytest
from helpers import assert_near, erlang, exp, hyper, poisson, quietly
from hypothesis import Phase, given, reject, settings
from hypothesis import strategies as st
from random_networks import finite_chains, product_forms
from scipy import stats
from test_network_exact import CHECKS, blocking

import queuesim as qs
from queuesim.replication import joint_confidence
from queuesim.results.agreement import agrees
from queuesim_models import Flow, Network, Node

FEWER = settings(max_examples=max(settings().max_examples // 5, 1), phases=[Phase.generate])


def assert_agrees(network, customers, engine="compiled", seed=1):
    """Every exact measure is simulated too. Between them, a correct network fails one run in a million."""
    exact = network.exact()
    result = quietly(network.simulate, customers=customers, seed=seed, engine=engine)
    exact = exact.including(result)
    names = [name for name, value in exact.items() if not name.startswith("prob_in_system") or value > 0.02]
    verdicts = {name: agrees(name, result[name], exact[name], joint_confidence(len(names), 1e-6)) for name in names}
    assert not {name: (result[name], exact[name]) for name in names if verdicts[name] is False}, network.parameters
    assert sum(map(bool, verdicts.values())) > len(names) / 2
    return result


@pytest.mark.parametrize("name", CHECKS)
def test_the_check_values(name):
    network, values = CHECKS[name]
    result = assert_agrees(network, {"central server": 30_000, "machines": 5_000}.get(name, 150_000), "auto")
    for measure, value in values.items():
        assert_near(result[measure], value)


def test_shifts_and_blocking_against_another_simulator():
    """The figures, with their standard errors, are from Ciw 3.2.7."""
    shifts = qs.Shifts(starts=[0, 40], servers=[2, 0], period=50, at_end="finish")
    nodes = {
        "A": Node(service=qs.Uniform(low=0.5, high=2.5), servers=shifts),
        "B": Node(service=stats.triang(0.4 / 1.1, loc=0.2, scale=1.1)),
        "C": Node(service=qs.Deterministic(0.9), waiting_room=0, when_full="block"),
    }
    network = Network(poisson(0.7), nodes=nodes, routes={"A": "B", "B": {"C": 0.7}})
    result = quietly(network.simulate, customers=400_000, seed=1)
    figures = {
        "mean_wait[A]": (2.490, 0.012),
        "mean_wait[B]": (0.627, 0.004),
        "mean_blocked[B]": (0.0789, 0.0003),
        "mean_sojourn": (6.025, 0.013),
    }
    for name, (value, error) in figures.items():
        assert abs(result[name].mean - value) < 4 * math.hypot(result[name].stderr, error), name
    with pytest.raises(qs.NoExactSolution, match="'A' has shifts"):
        network.exact()


@FEWER
@given(
    st.sampled_from([[False], [False, False], [True], [True, True], [False, True], [True, False, True]]).flatmap(
        product_forms
    )
)
def test_random_open_closed_and_mixed_networks(network):
    assert_agrees(network, 60_000)


@FEWER
@given(finite_chains())
def test_random_networks_with_blocking_and_loss(network):
    try:
        assert_agrees(network, 60_000)
    except qs.NoExactSolution:
        reject()
    except qs.UnstableSystem:
        with pytest.raises(qs.Deadlock):
            quietly(network.simulate, customers=5_000_000, seed=1)


SOURCE = qs.FiniteSource(population=4, idle=exp(2))
SHARES = {"x": Flow(share=0.3, routes=["a", "b"]), "y": Flow(share=0.7, routes=["b"])}
OTHERS = {
    "a source with classes": Network(
        SOURCE.replace(idle=hyper(2)),
        nodes={"a": Node(service=erlang(3), discipline="sharing"), "b": Node(service=exp(0.5))},
        classes=SHARES,
    ),
    "a source with losses": Network(
        SOURCE, nodes={"a": Node(service=erlang(2)), "b": Node(service=exp(0.5), waiting_room=0)}, classes=SHARES
    ),
    "a repair of any law": Network(SOURCE, nodes={"a": Node(service=qs.Uniform(low=0.2, high=1))}),
    "a place that the lost customer itself frees": Network(
        poisson(2),
        nodes={"a": Node(service=exp(0.3), waiting_room=0), "b": blocking(0.3, 0), "c": blocking(1, 0)},
        routes={"a": {"b": 0.5, "c": 0.5}, "b": "c", "c": {"a": 0.8}},
    ),
    "coming straight back to a line with priorities, at random": Network(
        poisson(1.5),
        nodes={"a": Node(service=exp(0.5), waiting_room=3, discipline="random", priority={"x": 0, "y": 0, "z": 1})},
        classes={
            "x": Flow(share=0.3, routes=["a", "a"]),
            "y": Flow(share=0.3),
            "z": Flow(share=0.4, routes=["a", "a"]),
        },
    ),
    "flow balance": Network(
        poisson(0.3, batch=2),
        nodes={
            "a": Node(service=erlang(2), servers=2, breakdowns=qs.Breakdowns(uptime=exp(5), repair=exp())),
            "b": Node(service=qs.Linear(per_size=0.2, plus=0.1), size=exp(2), discipline="sharing"),
            "c": Node(service=exp(2), servers=math.inf),
        },
        routes={"a": "b", "b": "c", "c": {"a": 0.25}},
    ),
}


@pytest.mark.parametrize("name", OTHERS)
def test_the_other_solvers(name):
    assert_agrees(OTHERS[name], 3_000 if "source" in name or "repair" in name else 200_000, "auto")


def test_the_textbook_study():
    outcome = qs.replicate("networks", customers=30_000, jobs=1)
    assert outcome.passed
    assert {row["paper"] for row in outcome.rows} == {"matches", "close"}
    assert all(abs(row["exact"] - float(row["printed"])) < 1e-3 for row in outcome.rows)
