"""A network's stability rule claims only what is known."""

import math

import pytest
from helpers import erlang, exp, poisson

import queuesim as qs
from queuesim_models import Flow, InTurn, Network, Node, ShortestOf


def line(*nodes, arrivals=None, **options):
    named = dict(zip("abcd", nodes))
    return Network(arrivals or poisson(1), nodes=named, **{"routes": list(named)} | options)


def node(mean, **options):
    return Node(service=exp(mean), **options)


def assert_load(network, load, name):
    known = network.stability()
    assert (known.load, known.limit) == (pytest.approx(load), 1)
    assert f"the node {name!r}" in known.name


def test_an_overloaded_node_is_named_with_its_load():
    network = line(node(0.3), node(1.5, servers=2), routes={"a": "b", "b": {"a": 0.4}})
    with pytest.raises(qs.UnstableSystem, match="the node 'b' is 1.25, and must be below 1"):
        network.exact()
    with pytest.raises(qs.UnstableSystem, match="'b'"):
        network.approximate()
    with pytest.warns(qs.SimulationWarning, match="the node 'b' is 1.25"):
        assert not network.simulate(customers=500, seed=1).steady_state
    assert_load(network.replace(arrivals__rate=0.4), 0.5, "b")


def test_the_first_overloaded_node_is_named_since_it_thins_the_flow():
    assert_load(line(node(0.5), node(2), node(3)), 2, "b")


def test_a_load_of_1_is_too_much_unless_nothing_is_random():
    clock, constant = qs.Renewal(gap=qs.Deterministic(1)), Node(service=qs.Deterministic(1))
    assert line(constant).instability()
    assert line(node(1), arrivals=clock).instability()
    assert line(constant, arrivals=clock).stability() is None


@pytest.mark.parametrize("brake", [{"waiting_room": 1}, {"patience": exp()}, {"balking": [0, 0.5, 1]}])
def test_losses_thin_the_flow(brake):
    assert line(node(5, **brake)).stability().load == 0
    assert line(node(5, **brake), node(2)).stability() is None
    assert_load(line(node(5, **brake), node(0.9)), 0.9, "b")
    assert_load(line(node(2), node(5, **brake)), 2, "a")


def test_a_memory_limits_only_those_who_have_a_size():
    assert line(node(5, memory=3, size=exp())).stability().load == 0
    assert line(node(5, memory=3, size=qs.Discrete({0: 0.5, 1: 0.5}))).stability() is None


def test_balking_that_leaves_too_many():
    assert_load(line(node(3, balking=[0, 0.5])), 1.5, "a")
    assert line(node(3, balking=lambda present: 0.5)).stability() is None


def test_blocking_lowers_capacity():
    full = {"waiting_room": 0, "when_full": "block"}
    assert line(node(0.8), node(0.8, **full)).stability() is None  # In truth it is unstable.
    assert line(node(0.1, servers=math.inf), node(0.5, **full)).stability() is None
    assert_load(line(node(0.1), node(1.2, **full)), 1.2, "b")
    assert line(node(3, **full), node(3, **full)).stability().load == 0
    assert line(node(1, **full), node(1, **full), routes={"a": "b", "b": {"a": 0.5}}).stability() is None


def test_rules_share_in_their_own_ways():
    fast, slow = node(0.5), node(2.5)
    assert_load(line(fast, slow, routes=None, entry=InTurn(["a", "b"])), 1.25, "b")
    shortest = line(fast, slow, routes=None, entry=ShortestOf(["a", "b"]))
    assert shortest.stability() is None
    assert shortest.replace(arrivals__rate=3).stability().load == pytest.approx(3 / 2.4)
    inside = line(node(0.1), fast, slow, routes={"a": ShortestOf(["b", "c"])}, arrivals=poisson(3))
    assert inside.stability().load == pytest.approx(3 / 2.4)
    assert "ShortestOf" in inside.instability()


def test_shifts_and_breakdowns_lower_capacity():
    assert_load(line(node(0.9, breakdowns=qs.Breakdowns(uptime=exp(3), repair=exp()))), 1.2, "a")
    half = qs.Shifts(starts=[0, 5], servers=[2, 0], period=10, at_end="resume")
    assert_load(line(node(0.1), node(1.5, servers=half)), 1.5, "b")
    assert_load(line(node(0.1), node(0.5, servers=half)), 0.5, "b")
    assert line(node(0.5, servers=half.replace(at_end="restart"))).stability() is None


def crossing(priorities):
    """The network of Rybko and Stolyar. Each load is 0.7, but the two urgent services never go on at once."""
    nodes = {
        "a": Node(service={"x": exp(0.05), "y": exp(0.65)}, priority={"x": 1, "y": 0} if priorities else None),
        "b": Node(service={"x": exp(0.65), "y": exp(0.05)}, priority={"x": 0, "y": 1} if priorities else None),
    }
    classes = {"x": Flow(arrivals=poisson(1), routes=["a", "b"]), "y": Flow(arrivals=poisson(1), routes=["b", "a"])}
    return Network(nodes=nodes, classes=classes)


def test_loads_under_1_do_not_prove_stability():
    network = crossing(priorities=True)
    assert network.stability() is None
    with pytest.raises(qs.NoExactSolution, match="unstable with every load under 1"):
        network.exact()
    assert "no steady state" in network.approximate().notes[-1]
    with pytest.warns(qs.SimulationWarning):
        assert network.simulate(customers=5_000, seed=1)["mean_in_system"].mean > 100
    assert_load(network.replace(classes__x__arrivals__rate=0.5, classes__y__arrivals__rate=0.6), 0.415, "a")
    alike = Node(service=erlang(2, 0.4))
    assert_load(network.replace(nodes={"a": alike, "b": alike}), 0.8, "a")


def test_closed_classes_cannot_overload_but_may_crowd_out():
    classes = {"open": Flow(arrivals=poisson(1), priority=1), "closed": Flow(population=2, routes=["a"])}
    assert Network(nodes={"a": node(0.5)}, classes=classes).stability() is None
    assert_load(Network(nodes={"a": node(0.5, discipline="sharing")}, classes=classes), 0.5, "a")
    assert Network(population=50, nodes={"a": node(9)}, routes=["a"]).stability().load == 0


def test_a_class_with_no_share_and_initial_customers_bring_no_load():
    nodes = {"a": node(0.5), "b": node(7, initial={"x": 3})}
    network = Network(poisson(1), nodes=nodes, classes={"x": Flow(share=1), "y": Flow(share=0, entry="b")})
    assert_load(network, 0.5, "a")
    assert network.exact()["mean_in_system"] == pytest.approx(1)


def test_nothing_is_claimed_of_a_trace():
    assert Network(qs.Trace(time=[0, 1, 2], service=[5, 5, 5]), nodes={"a": Node()}).stability() is None
