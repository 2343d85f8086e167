"""A network that makes no sense is refused when it is made, with the cause."""

import math

import pytest
from helpers import exp, poisson, quietly

import queuesim as qs
from queuesim.authoring import limits
from queuesim_models import Flow, InTurn, Network, Node, ShortestOf

NODE = Node(service=exp(0.5))
NODES = {"desk": NODE, "doctor": NODE}
OPEN = {"arrivals": poisson(1), "nodes": NODES}
CLOSED = {"population": 3, "nodes": NODES, "routes": ["desk", "doctor"]}
WEB = Flow(arrivals=poisson(1), routes=["desk", "doctor"])


def with_doctor(**options):
    return {"nodes": NODES | {"doctor": NODE.replace(**options)}}


@pytest.mark.parametrize(
    "given",
    [
        {"routes": {"desk": "docter"}},
        {"routes": {"docter": "desk"}},
        {"routes": {"desk": {"docter": 0.5}}},
        {"routes": ["desk", "docter"]},
        {"routes": {"desk": ShortestOf(["desk", "docter"])}},
        {"entry": "docter"},
        {"entry": InTurn(["desk", "docter"])},
        {"classes": {"web": Flow(share=1, routes=["docter"])}},
    ],
    ids=str,
)
def test_an_unknown_node_gets_a_suggestion(given):
    with pytest.raises(qs.InputError, match="names 'docter', which is no node. Did you mean 'doctor'"):
        Network(**OPEN | given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (OPEN | {"routes": {"desk": {"desk": 0.5, "doctor": 0.6}}}, r"routes\['desk'\] add up to 1.1, which is over 1"),
        (OPEN | {"routes": {"desk": {"doctor": 60}}}, r"routes\['desk'\]\['doctor'\] .*60"),
        (OPEN | {"routes": {"desk": {"doctor": -0.1}}}, r"routes\['desk'\]\['doctor'\] .*-0.1"),
        (OPEN | {"routes": {"desk": {"doctor": math.nan}}}, r"routes\['desk'\]\['doctor'\] .*NaN"),
        (OPEN | {"routes": {"desk": ["doctor"]}}, r"routes\['desk'\] must be a node's name"),
        (OPEN | {"routes": "desk"}, "routes must be like"),
        (OPEN | {"entry": {"desk": 0.5, "doctor": 0.4}}, "entry must add up to 1, but add up to 0.9"),
        (OPEN | {"entry": "doctor", "routes": ["desk", "doctor"]}, "list of routes begins at 'desk'"),
        (OPEN | {"routes": {"desk": "doctor", "doctor": "desk"}}, "can never leave from 'desk', 'doctor'"),
        (OPEN | {"routes": {"desk": {"doctor": 0.1}, "doctor": "doctor"}}, "can never leave from 'doctor'"),
        (CLOSED | {"routes": {"desk": "doctor", "doctor": {"desk": 0.9}}}, "leak: .* after 'doctor' add up to 0.9"),
        (CLOSED | {"routes": {"desk": "doctor", "doctor": "doctor"}}, "never return to its entry 'desk'"),
        (CLOSED | with_doctor(waiting_room=1), "leak: its jobs would be lost when 'doctor' is full"),
        (CLOSED | with_doctor(patience=exp()), "leak: its jobs could abandon at 'doctor'"),
        (CLOSED | with_doctor(balking=[0, 0.5]), "leak: its jobs could balk at 'doctor'"),
        (CLOSED | with_doctor(size=exp(), memory=5, when_full="block"), "larger than the whole memory of 'doctor'"),
        (CLOSED | with_doctor(initial=4), "initial places 4 jobs, but the population is 3"),
        (CLOSED | {"nodes": dict.fromkeys(NODES, Node(service=qs.Deterministic(0)))}, "no time would ever pass"),
        (CLOSED | {"population": 0}, "population"),
        (CLOSED | {"arrivals": poisson(1)}, "either arrivals or a population"),
        ({"nodes": NODES}, "either arrivals or a population"),
        ({"nodes": NODES, "classes": {"desk": WEB}}, "'desk' is both a node and a class"),
        ({"nodes": NODES, "classes": {"web": Flow()}}, "'web' needs arrivals or a population"),
        (OPEN | {"classes": {"web": WEB}}, "'web' has its own arrivals"),
        (OPEN | {"classes": {"a": Flow(share=0.5), "b": Flow(share=0.6)}}, "shares of classes"),
        (OPEN | {"classes": {"a": qs.CustomerClass(share=1)}}, r"classes\['a'\] must be a Flow"),
        (
            {"classes": {"web": WEB}} | with_doctor(service={"wbe": exp()}),
            "'wbe', which is no class. Did you mean 'web'",
        ),
        (OPEN | {"routes": ["desk", "doctor"]} | with_doctor(service=None), "'doctor' is missing service"),
        (OPEN | {"routes": ["desk", "doctor"]} | with_doctor(memory=5), "'doctor' is missing size"),
        (OPEN | with_doctor(initial=3, waiting_room=1), "initial at 'doctor' is 3, but .* only 2 places"),
        (OPEN | {"nodes": {}}, "nodes must be like"),
        (OPEN | {"nodes": {"desk": exp()}}, r"nodes\['desk'\] must be a Node"),
        (OPEN | {"nodes": {"a,b": NODE}}, "no brackets, commas"),
        (OPEN | {"nodes": {"1": NODE}}, "bare number"),
    ],
)
def test_a_senseless_network_is_refused(given, message):
    with pytest.raises(qs.InputError, match=message):
        Network(**given)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"when_full": "blocks"}, "Did you mean 'block'"),
        ({"discipline": "sharing", "servers": 2}, "one processor"),
        ({"discipline": "sharing", "patience": exp()}, "patience does not apply"),
        ({"priority": 1}, "priority must be like"),
        ({"push_out": True}, "push_out needs preemptive"),
        ({"server": 2}, "Did you mean 'servers'"),
    ],
)
def test_a_senseless_node_is_refused(options, message):
    with pytest.raises(qs.InputError, match=message):
        Node(service=exp(), **options)


def test_a_hook_that_names_no_node_gets_a_suggestion():
    class Misspelt(Network):
        def next_node(self, customer, node, system):
            return "docter"

    with pytest.raises(qs.InputError, match="next_node names 'docter', which is no node. Did you mean 'doctor'"):
        Misspelt(**OPEN).simulate(customers=10, seed=1)


def test_a_node_that_no_route_reaches_is_warned_of():
    with pytest.warns(qs.SimulationWarning, match="no route leads to 'doctor'"):
        Network(**OPEN)


def test_each_limit_is_refused_when_the_network_is_made():
    nodes = {f"n{number}": NODE for number in range(limits.NODES + 1)}
    with pytest.raises(qs.InputError, match=f"2,001 nodes, and the limit is {limits.NODES:,}"):
        Network(poisson(1), nodes=nodes)
    with pytest.raises(qs.InputError, match=f"201 classes, and the limit is {limits.CLASSES}"):
        Network(nodes=NODES, classes={f"c{number}": WEB for number in range(limits.CLASSES + 1)})
    with pytest.raises(qs.InputError, match=f"the limit is {limits.POPULATION:,}"):
        Network(**CLOSED | {"population": limits.POPULATION + 1})
    with pytest.raises(qs.InputError, match=f"the limit is {limits.POPULATION:,}"):
        Flow(population=10**12)
    with pytest.raises(qs.InputError, match=f"visit over {limits.STEPS:,} nodes"):
        Network(**OPEN | {"routes": ["desk", "doctor"] * (limits.STEPS // 2 + 1)})
    with pytest.raises(qs.InputError, match="limit"):
        Network(**OPEN | with_doctor(initial=10**12))


def test_an_overloaded_node_is_named_with_its_load():
    network = Network(**OPEN | with_doctor(service=exp(2.5)), routes={"desk": {"doctor": 0.6}})
    with pytest.raises(qs.UnstableSystem, match=r"'doctor'.* 1\.5"):
        network.exact()
    result = quietly(network.simulate, customers=500, seed=1, engine="simpy")
    assert not result.steady_state
    assert "'doctor'" in result.warnings[0] and result.bottleneck == "doctor"


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_closed_network_that_ends_no_more_cycles_is_stopped(engine, monkeypatch):
    monkeypatch.setattr("queuesim.basics.limits.EVENTS_WITHOUT_A_CYCLE", 5000)
    wearing = Node(service=exp(), breakdowns=qs.Breakdowns(uptime=exp(5), repair=exp()))
    closing = Node(service=exp(), servers=qs.Shifts(starts=[0, 20], servers=[1, 0]))
    with pytest.raises(qs.LimitExceeded, match="finished a cycle"):
        Network(population=2, routes=["a", "b"], nodes={"a": wearing, "b": closing}).simulate(engine=engine)
