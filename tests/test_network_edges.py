"""The places where a network's bookkeeping could show: the end of a cycle, the end of a run, and a second try."""

import numpy as np
import pytest
from helpers import exp, poisson, quietly

import queuesim as qs
from queuesim_models import Flow, Network, Node

ENGINES = ["simpy", "compiled"]
ROUTES = {"a": {"a": 0.5, "b": 0.5}, "b": "a"}


def run(network, engine, **options):
    if engine == "compiled":
        pytest.importorskip("numba")
    return quietly(network.simulate, engine=engine, seed=1, **options)


def two_classes(entry, **options):
    """The jobs begin at the same node whatever the entry, and those of x may come straight back to a."""
    nodes = {"a": Node(service=exp(1), initial={"x": 2, "y": 1}, **options), "b": Node(service=exp(0.5))}
    classes = {"x": Flow(population=2, entry=entry, routes=ROUTES), "y": Flow(population=1, routes=["a", "b"])}
    return Network(nodes=nodes, classes=classes)


ORDERS = [{"discipline": "lifo"}, {"discipline": "random"}, {"priority": {"x": 0, "y": 1}}]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "order", [*ORDERS, {}, {"discipline": "shortest"}, {"priority": {"x": 0, "y": 1}, "preemptive": True}]
)
def test_the_entry_of_a_closed_class_changes_no_visit(engine, order):
    one, other = (run(two_classes(entry, **order), engine, until=80, records=True).visits["a"] for entry in "ab")
    assert len(one) > 40
    for name in ("arrival", "start", "departure", "kind"):
        np.testing.assert_allclose(one[name], other[name], rtol=1e-12)


@pytest.mark.parametrize("order", ORDERS)
def test_nor_does_it_change_an_exact_value(order):
    one, other = (two_classes(entry, **order).exact() for entry in "ab")
    for name in ("mean_wait[a,x]", "mean_wait[a,y]", "wait_probability[a]", "throughput[b,y]"):
        assert one[name] == pytest.approx(other[name], rel=1e-9)


def test_a_product_form_has_no_chance_to_wait_where_a_new_cycle_may_jump_the_line():
    network = Network(
        population=3, nodes={"a": Node(service=exp(), discipline="lifo"), "b": Node(service=exp())}, routes=ROUTES
    )
    assert "wait_probability[a]" not in network.exact()


def tight(law, room=1):
    return Node(service=law, waiting_room=room, when_full="block")


CUT = {
    "open": Network(poisson(1), nodes={"a": Node(service=exp(0.5)), "b": Node(service=exp(0.5))}, routes=["a", "b"]),
    "batches": Network(poisson(0.3, batch=3), nodes={"a": Node(service=exp(0.5))}),
    "kanban": Network(population=3, nodes={"a": tight(exp(1)), "b": tight(exp(0.5))}, routes=["a", "b"]),
    "in step": Network(
        population=4, nodes=dict.fromkeys("ab", Node(service=qs.Deterministic(1), servers=2)), routes=["a", "b"]
    ),
}


@pytest.mark.parametrize("name", CUT)
@pytest.mark.parametrize("length", [{"customers": 2, "warmup": 0}, {"customers": 7, "warmup": 5}, {"customers": 45}])
def test_both_engines_end_a_run_of_so_many_customers_at_the_same_point(name, length):
    process, kernel = (run(CUT[name], engine, **length) for engine in ENGINES)
    for measure in process:
        assert process[measure].mean == pytest.approx(kernel[measure].mean, abs=1e-9, nan_ok=True), measure


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("links", "lost"), [(1, 0), (2, 1)])
def test_a_second_try_sees_only_the_first_link_of_an_unblocking(engine, links, lost):
    """At time 5 a customer leaves the head of a blocked line for its tail, which loses whoever finds it full."""
    between = ["middle"] * (links - 1)
    nodes = {"tail": Node(service=qs.Deterministic(1), waiting_room=0), "head": tight(qs.Deterministic(5), 0)}
    nodes |= dict.fromkeys(between, tight(qs.Deterministic(1), 0))
    classes = {
        "back": Flow(arrivals=qs.Trace(time=[0]), routes=["head", "tail"]),
        "line": Flow(arrivals=qs.Trace(time=[0, 2][:links]), routes=["tail", *between, "head"]),
    }
    assert run(Network(nodes=nodes, classes=classes), engine).counts["lost"] == lost


def test_sizing_one_node_names_another_that_is_overloaded():
    network = Network(poisson(1), nodes={"a": Node(service=exp(3)), "b": Node(service=exp(2))}, routes=["a", "b"])
    with pytest.warns(qs.SimulationWarning, match="none has a steady state .*the node 'b' is 2, and must be below 1"):
        qs.find_capacity(network, "a.servers", mean_sojourn=9)


def test_a_wrong_look_up_says_what_is_right():
    result = run(two_classes("a"), "simpy", customers=50)
    assert result.nodes["b"] == result.nodes[1] and result.classes["y"]["class"] == "y"
    with pytest.raises(qs.InputError, match="Choose from: a, b"):
        result.nodes["c"]
    with pytest.raises(KeyError, match="records=True"):
        result.visits["a"]
    with pytest.raises(KeyError, match=r"Did you mean 'mean_wait\[a,x\]'\?"):
        result["mean_wait[x,a]"]


def test_other_slips_name_their_cause():
    with pytest.raises(qs.InputError, match="whoever is not routed leaves"):
        CUT["open"].replace(routes={"a": {"b": 0.6, "exit": 0.4}})
    with pytest.raises(qs.InputError, match="whole stays"):
        run(CUT["open"], "simpy", customers=20, monitors=[qs.DiscriminationFrequency()])
    with pytest.raises(qs.NoExactSolution, match="a memory that can fill"):
        Network(poisson(1), nodes={"a": Node(service=exp(), size=exp(), memory=3)}).exact()
