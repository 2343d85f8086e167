"""Small random networks that have an exact solution, for property tests."""

import math

from helpers import erlang, exp, hyper, poisson
from hypothesis import strategies as st

import queuesim as qs
from queuesim_models import Flow, InTurn, Network, Node, ShortestOf
from queuesim_models.networks.theory.workload import Workload

MEANS = st.sampled_from([0.4, 0.7, 1.0])
ORDERS = st.sampled_from(["fifo", "fifo", "lifo", "random"])
PHASED = [exp, exp, lambda mean: erlang(2, mean), hyper]
ANY_LAW = [*PHASED, qs.Deterministic, lambda mean: qs.Uniform(low=0, high=2 * mean)]


@st.composite
def flows(draw, names, closed, most=4, rules=False):
    """A class that goes through the nodes in an order of its own, and may skip some or go back."""
    source = {"population": draw(st.integers(1, most))} if closed else {"arrivals": poisson(draw(MEANS))}
    order = draw(st.permutations(names))
    if draw(st.booleans()):
        return Flow(**source, routes=[*order, *draw(st.lists(st.sampled_from(names), max_size=1))])
    routes = {}
    for name, following in zip(order, [*order[1:], order[0] if closed else None]):
        other = draw(st.sampled_from([None, *names]))
        routes[name] = following
        if other not in (None, following):
            routes[name] = {other: 0.3} | ({following: 0.7} if following else {})
            if rules and following and order.index(other) > order.index(name):
                routes[name] = draw(st.sampled_from([ShortestOf, InTurn]))([following, other])
    return Flow(**source, entry=order[0], routes=routes)


@st.composite
def product_forms(draw, closed, laws=ANY_LAW, most=4):
    """`closed` says of each class whether it is. The open ones load the busiest node to 0.6 at most."""
    names, kinds = list("abc")[: draw(st.integers(2, 3))], list("xyz")[: len(closed)]
    nodes = {}
    for name in names:
        special = draw(st.sampled_from([None, None, {"discipline": "sharing"}, {"servers": math.inf}]))
        if special:
            nodes[name] = Node(service={kind: draw(st.sampled_from(laws))(draw(MEANS)) for kind in kinds}, **special)
        else:
            nodes[name] = Node(service=exp(draw(MEANS)), servers=draw(st.integers(1, 3)))
    classes = {kind: draw(flows(names, own, most)) for kind, own in zip(kinds, closed)}
    work = Workload(Network(nodes=nodes, classes=classes).layout)
    for name, node in nodes.items():
        if not node.shares and (len(work.at[name]) == 1 or name not in work.leads_to[name]):
            nodes[name] = node.replace(discipline=draw(ORDERS))
    slower = max(Network(nodes=nodes, classes=classes).stability().load / 0.6, 1)
    for kind, flow in classes.items():
        if flow.arrivals is not None:
            classes[kind] = flow.replace(arrivals__rate=flow.arrivals.rate / slower)
    return Network(nodes=nodes, classes=classes)


@st.composite
def finite_chains(draw):
    """Little room everywhere. Some of these can deadlock, and a few are refused."""
    closed = draw(st.sampled_from([[False], [False], [True], [False, False], [False, True]]))
    names, kinds = list("abc")[: draw(st.integers(2, 4 - len(closed)))], list("xy")[: len(closed)]
    nodes = {}
    for name in names:
        options = [{}, {}, {"discipline": "sharing"}, {"discipline": draw(ORDERS)}]
        options += [{"servers": 2}] if len(closed) == 1 else [{"priority": {"x": 1, "y": 0}}]
        options += [] if any(closed) else [{"patience": exp(1.5)}, {"balking": [0, 0.3, 0.6]}]
        nodes[name] = Node(
            service={kind: draw(st.sampled_from(PHASED if kind == "x" else [exp]))(draw(MEANS)) for kind in kinds},
            waiting_room=draw(st.integers(0, 2)),
            when_full="block" if any(closed) or draw(st.booleans()) else "lose",
            **draw(st.sampled_from(options)),
        )
    classes = {kind: draw(flows(names, own, most=3, rules=True)) for kind, own in zip(kinds, closed)}
    return Network(nodes=nodes, classes=classes)
