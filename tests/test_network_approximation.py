"""The two-moment decomposition is exact where it should be, and never passes for exact."""

import pytest
from helpers import erlang, exp, hyper, poisson
from hypothesis import given, settings
from random_networks import product_forms

import queuesim as qs
from queuesim_models import Flow, InTurn, MultiServerQueue, Network, Node, ShortestOf

TANDEM = Network(
    poisson(1), nodes={"a": Node(service=erlang(4, 0.8)), "b": Node(service=erlang(2, 0.7))}, routes=["a", "b"]
)


@settings(max_examples=max(settings().max_examples // 3, 1))
@given(product_forms([False, False]))
def test_it_is_exact_for_a_product_form(network):
    exact, approximate = network.exact(), network.approximate()
    assert len(approximate) > 20
    for name, value in approximate.items():
        assert value == pytest.approx(exact[name.removeprefix("approximate_")], rel=1e-9, abs=1e-12), name


def test_it_is_exact_for_one_server_with_poisson_arrivals_and_priorities():
    laws = {"x": hyper(0.5), "y": qs.Deterministic(0.9)}
    flows = {"x": Flow(share=0.4), "y": Flow(share=0.6, priority=1)}
    approximate = Network(poisson(1), nodes={"a": Node(service=laws)}, classes=flows).approximate()
    classes = {k: qs.CustomerClass(share=f.share, service=laws[k], priority=f.priority) for k, f in flows.items()}
    exact = MultiServerQueue(poisson(1), classes=classes).exact()
    for name in ("mean_wait[x]", "mean_wait[y]", "mean_in_system"):
        assert approximate[f"approximate_{name}"] == pytest.approx(exact[name])


def test_going_straight_back_is_one_long_service():
    network = Network(poisson(0.4), nodes={"a": Node(service=qs.Deterministic(1))}, routes={"a": {"a": 0.5}})
    assert network.approximate()["approximate_mean_in_system"] == pytest.approx(0.8 + 0.16 * 6 / (2 * 0.2))


def test_it_is_near_for_regular_and_for_bunched_arrivals():
    node = Node(service=exp(1.6))
    in_turn = Network(poisson(1), nodes={"a": node, "b": node}, entry=InTurn(["a", "b"])).approximate()
    exact = MultiServerQueue(qs.Renewal(gap=erlang(2, 2)), service=exp(1.6)).exact()
    assert in_turn["approximate_mean_wait[a]"] == pytest.approx(exact["mean_wait"], rel=0.03)
    bunched = Network(poisson(0.25, batch=2), nodes={"a": node}).approximate()
    exact = MultiServerQueue(poisson(0.25, batch=2), service=exp(1.6)).exact()
    assert bunched["approximate_mean_wait"] == pytest.approx(exact["mean_wait"], rel=0.1)


def test_it_is_labelled_and_can_be_saved(tmp_path):
    approximate = TANDEM.approximate()
    assert all(name.startswith("approximate_") for name in approximate)
    assert "approximate, by a two-moment decomposition" in repr(approximate)
    with pytest.raises(qs.UnknownMeasure, match=r"Did you mean 'approximate_mean_wait\[b\]'"):
        approximate["mean_wait[b]"]
    approximate.save(tmp_path / "near.json")
    loaded = qs.load(tmp_path / "near.json")
    assert (type(loaded), repr(loaded), dict(loaded)) == (qs.Approximation, repr(approximate), dict(approximate))
    with pytest.raises(qs.InputError, match="must begin with"):
        qs.Approximation({"mean_wait": 1.0})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"nodes.b.waiting_room": 3}, "'b' has a limited room"),
        ({"nodes.a.patience": exp()}, "'a' has customers who abandon"),
        ({"nodes.b.service": qs.Pareto(shape=1.5, mean=0.5)}, "finite variance"),
        ({"nodes.b.servers": qs.Shifts(starts=[0, 1], servers=[1, 2], period=2)}, "'b' has shifts"),
        ({"arrivals": None, "population": 3}, "open networks"),
        ({"arrivals": qs.Trace(time=[0, 1])}, "arrivals"),
        ({"routes": None, "entry": ShortestOf(["a", "b"])}, "ShortestOf"),
    ],
)
def test_it_refuses_what_it_would_ignore(changes, reason):
    with pytest.raises(qs.InputError, match=reason):
        TANDEM.replace(**changes).approximate()


def test_it_is_exact_for_batches_at_one_server():
    arrivals, service = poisson(0.02, {2: 0.5, 10: 0.5}), erlang(3)
    near = Network(arrivals, nodes={"a": Node(service=service)}).approximate()
    assert near["approximate_mean_wait"] == pytest.approx(
        MultiServerQueue(arrivals, service=service).exact()["mean_wait"]
    )
    assert any("batches" in note for note in near.notes)
