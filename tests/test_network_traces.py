"""Small networks whose every event was worked out by hand, and deadlocks."""

import math
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
from helpers import assert_fates, quietly
from hypothesis import given, settings
from hypothesis import strategies as st

import queuesim as qs
from queuesim_models import Flow, InTurn, Network, Node, ShortestOf
from queuesim_models.networks.deadlock import check_for_deadlock

NAN = math.nan


def node(length, **options):
    lengths = {name: qs.Deterministic(own) for name, own in length.items()} if isinstance(length, dict) else None
    return Node(service=lengths or qs.Deterministic(length), **options)


def tight(length, **options):
    """A node with no waiting room, which blocks the one before it."""
    return node(length, **{"waiting_room": 0, "when_full": "block"} | options)


def at(*times, **columns):
    return qs.Trace(time=times, **columns)


def run(network, **options):
    return quietly(network.simulate, records=True, engine="simpy", seed=1, **options)


def test_a_tandem_adds_up_the_waits():
    result = run(Network(at(0, 1, 2), nodes={"a": node(2), "b": node(3)}, routes={"a": "b"}))
    assert_fates(result.visits["a"], start=[0, 2, 4], departure=[2, 4, 6])
    assert_fates(result.visits["b"], arrival=[2, 4, 6], start=[2, 5, 8], departure=[5, 8, 11])
    assert_fates(result.records, wait=[0, 2, 4], departure=[5, 8, 11])
    assert result["mean_sojourn"].mean == pytest.approx(7)


def test_a_list_may_come_back_to_a_node():
    result = run(Network(at(0, 2.5), nodes={"a": node(1), "b": node(2)}, routes=["a", "b", "a"]))
    assert_fates(result.visits["a"], customer=[0, 1, 0, 1], start=[0, 2.5, 3.5, 5.5])
    assert_fates(result.records, departure=[4.5, 6.5])


def test_a_route_straight_back_joins_the_end_of_the_line_and_keeps_its_place():
    result = run(Network(at(0, 0.5), nodes={"a": node(1, waiting_room=1)}, routes=["a", "a"]))
    assert_fates(result.visits["a"], customer=[0, 1, 0, 1], start=[0, 1, 2, 3])
    assert result.counts["lost"] == 0


def test_each_class_has_its_own_entry_routes_and_service():
    classes = {"x": Flow(arrivals=at(0), routes=["a", "b"]), "y": Flow(arrivals=at(0), entry="b", routes={"b": "a"})}
    result = run(Network(nodes={"a": node({"x": 1, "y": 5}), "b": node({"x": 2, "y": 3})}, classes=classes))
    assert_fates(result.records, kind=[0, 1], departure=[5, 8])
    assert (result["mean_wait[b,x]"].mean, result["mean_wait[a,y]"].mean) == (2, 0)


def test_in_turn_ignores_the_queues():
    result = run(Network(at(0, 1, 2, 3), nodes={"a": node(10), "b": node(1)}, entry=InTurn(["a", "b"])))
    assert_fates(result.records, departure=[10, 2, 20, 4])


def test_shortest_counts_those_in_service():
    classes = {
        "early": Flow(arrivals=at(0, 0), entry="a"),
        "late": Flow(arrivals=at(1, 2, 7), entry=ShortestOf(["a", "b"])),
    }
    result = run(Network(nodes={"a": node(10), "b": node(4)}, classes=classes))
    assert_fates(result.visits["b"], arrival=[1, 2, 7], departure=[5, 9, 13])


def test_shortest_breaks_ties_evenly():
    result = run(Network(at(*range(400)), nodes={"a": node(0.5), "b": node(0.5)}, entry=ShortestOf(["a", "b"])))
    assert abs(len(result.visits["a"]) - 200) < 4 * 10


def test_hooks_choose_the_first_and_the_next_node():
    class BySize(Network):
        def first_node(self, customer, system):
            return "b" if system["a"].in_system else "a"

        def next_node(self, customer, node, system):
            return "c" if node == "a" and customer.size > 1 else super().next_node(customer, node, system)

    network = BySize(at(0, 1, 5, size=[2, 2, 1]), nodes={"a": node(2), "b": node(3), "c": node(10)}, routes={"a": "b"})
    assert_fates(run(network).records, departure=[12, 4, 10])


def test_a_blocked_customer_keeps_its_server_and_counts_where_it_sits():
    result = run(Network(at(0, 0, 0), nodes={"a": node(1), "b": tight(3)}, routes=["a", "b"]))
    assert_fates(result.visits["a"], start=[0, 1, 4], finish=[1, 2, 5], departure=[1, 4, 7])
    assert_fates(result.visits["b"], arrival=[1, 4, 7], start=[1, 4, 7])
    assert_fates(result.records, blocked=[0, 2, 2], wait=[0, 1, 4], departure=[4, 7, 10])
    assert result["mean_blocked[a]"].mean == pytest.approx(4 / 3)


def test_the_first_to_be_blocked_is_the_first_to_be_freed():
    classes = {
        "holder": Flow(arrivals=at(0), routes=["end"], priority=1),
        "urgent": Flow(arrivals=at(0), routes=["slow", "end"], priority=0),
        "routine": Flow(arrivals=at(1), routes=["quick", "end"], priority=1),
    }
    result = run(Network(nodes={"slow": node(3), "quick": node(1), "end": tight(5)}, classes=classes))
    assert_fates(result.records, blocked=[0, 7, 3], departure=[5, 15, 10])


def test_a_freed_place_passes_up_a_whole_line_at_once():
    result = run(Network(at(0, 0, 0), nodes={"a": node(1), "b": tight(1), "c": tight(10)}, routes=["a", "b", "c"]))
    assert_fates(result.visits["a"], departure=[1, 2, 12])
    assert_fates(result.visits["b"], departure=[2, 12, 22])


def test_an_arrival_from_outside_is_lost_even_at_a_node_that_blocks():
    assert_fates(run(Network(at(0, 1, 2), nodes={"a": tight(2)})).records, departure=[2, NAN, 4])


def test_a_full_node_loses_those_who_come_from_another():
    result = run(Network(at(0, 1, 2, 3), nodes={"a": node(1), "b": node(2.5, waiting_room=0)}, routes=["a", "b"]))
    assert_fates(result.visits["b"], departure=[3.5, NAN, NAN, 6.5])
    assert [result[f"loss_probability{where}"].mean for where in ("", "[a]", "[b]")] == [0.5, 0, 0.5]


def test_one_who_leaves_at_that_very_instant_makes_room():
    """The service at `a` began first, so it also ends first, while `b` is still full."""
    classes = {"x": Flow(arrivals=at(0), routes=["a", "b"]), "y": Flow(arrivals=at(1), routes=["b"])}
    result = run(Network(nodes={"a": node(2), "b": node(1, waiting_room=0)}, classes=classes))
    assert_fates(result.records, departure=[3, 2])


@pytest.mark.parametrize(("when_full", "departures"), [("lose", [11, NAN, 13]), ("block", [11, 21, 21])])
def test_a_full_memory_loses_or_blocks_and_a_small_job_passes_no_blocked_one(when_full, departures):
    nodes = {"a": node(1, servers=2), "b": node(10, servers=math.inf, memory=5, when_full=when_full)}
    result = run(Network(at(0, 1, 2, size=[3, 3, 1]), nodes=nodes, routes=["a", "b"]))
    assert_fates(result.visits["b"], departure=departures)


def test_a_job_larger_than_the_whole_memory_is_lost_and_blocks_nothing():
    nodes = {"a": node(1), "b": node(1, memory=5, when_full="block")}
    result = run(Network(at(0, 0, size=[6, 5]), nodes=nodes, routes=["a", "b"]))
    assert_fates(result.visits["b"], departure=[NAN, 3])


def test_patience_begins_anew_at_each_node_and_ends_the_whole_stay():
    patience = qs.Deterministic(2.5)
    nodes = {"a": node(1, patience=patience), "b": node(3, patience=patience), "c": node(1)}
    result = run(Network(at(0, 0, 0, 0), nodes=nodes, routes=["a", "b", "c"]))
    assert_fates(result.records, departure=[5, 8, 5.5, 2.5], wait=[0, 3, 4.5, 2.5])
    assert (result.counts["abandoned"], len(result.visits["c"])) == (2, 2)


def test_a_blocked_customer_does_not_give_up():
    nodes = {"a": node(1, servers=2, patience=qs.Deterministic(1)), "b": tight(10)}
    assert_fates(run(Network(at(0, 0), nodes=nodes, routes=["a", "b"])).records, departure=[11, 21])


@pytest.mark.parametrize(
    ("options", "departures"),
    [
        ({}, [3, 9, 6]),
        ({"preemptive": True}, [6, 9, 5]),
        ({"priority": {"low": 0, "high": 1}}, [3, 6, 9]),
        ({"preemptive": True, "push_out": True, "waiting_room": 1}, [6, 2, 5]),
    ],
)
def test_priorities(options, departures):
    classes = {"low": Flow(arrivals=at(0, 1), priority=1), "high": Flow(arrivals=at(2))}
    assert_fates(run(Network(nodes={"a": node(3, **options)}, classes=classes)).visits["a"], departure=departures)


def test_a_shared_processor_slows_all_alike():
    result = run(Network(at(0, 1), nodes={"a": node(2, discipline="sharing"), "b": node(1)}, routes=["a", "b"]))
    assert_fates(result.visits["a"], departure=[3, 4])


def test_initial_customers_begin_where_they_are_put():
    nodes = {"a": node(1, initial=1), "b": node(2, initial=2)}
    result = run(Network(qs.Renewal(gap=qs.Deterministic(50)), nodes=nodes, routes={"a": "b"}), until=20, warmup=0)
    assert_fates(result.records[:3], arrival=[0, 0, 0], departure=[6, 2, 4])


def test_a_cycle_of_a_closed_network_is_one_customer():
    result = run(Network(population=2, nodes={"a": node(1), "b": node(3)}, routes=["a", "b"]), until=40, warmup=0)
    assert_fates(result.records[:4], arrival=[0, 0, 4, 7], departure=[4, 7, 10, 13], wait=[0, 3, 2, 2])
    assert result["mean_in_system"].mean == pytest.approx(2)


def test_a_trace_gives_its_service_to_each_node_that_has_none():
    network = Network(at(0, 1, service=[2, 1]), nodes={"a": Node(), "b": node(1), "c": Node()}, routes=["a", "b", "c"])
    assert_fates(run(network).records, departure=[5, 6])


def test_the_classes_of_a_trace_take_their_own_routes():
    classes = {"y": Flow(routes=["b"]), "x": Flow(routes=["a", "b"])}
    network = Network(at(0, 0, 5, classes=["x", "y", "y"]), nodes={"a": node(1), "b": node(2)}, classes=classes)
    assert_fates(run(network).records, departure=[4, 2, 7])


def test_a_shift_holds_up_the_nodes_before_it():
    late = qs.Shifts(starts=[0, 5], servers=[0, 1])
    result = run(Network(at(0, 0), nodes={"a": node(1), "b": tight(1, servers=late)}, routes=["a", "b"]))
    assert_fates(result.records, blocked=[4, 0], departure=[6, 7])


def test_a_blocked_customer_takes_no_share_of_a_processor():
    nodes = {"a": node(1, discipline="sharing"), "b": tight(10)}
    result = run(Network(at(0, 2, 4), nodes=nodes, routes=["a", "b"]))
    assert_fates(result.visits["a"], finish=[1, 3, 5], departure=[1, 11, 21])


def test_a_blocked_customer_is_not_pre_empted():
    classes = {"low": Flow(arrivals=at(0, 0), routes=["a", "b"], priority=1), "high": Flow(arrivals=at(3))}
    result = run(Network(nodes={"a": node(1, preemptive=True), "b": tight(10)}, classes=classes))
    assert_fates(result.records, departure=[11, 21, 12])


def test_a_server_that_is_down_still_counts_as_a_place():
    fragile = node(1, waiting_room=0, breakdowns=qs.Breakdowns(uptime=qs.Deterministic(5), repair=qs.Deterministic(3)))
    assert_fates(run(Network(at(6, 7), nodes={"a": fragile})).records, departure=[9, NAN])


def test_an_arrival_from_outside_passes_nobody_who_is_blocked():
    classes = {
        "x": Flow(arrivals=at(0, 0, size=[3, 3]), routes=["a", "b"]),
        "y": Flow(arrivals=at(5, size=[1]), entry="b"),
    }
    result = run(Network(nodes={"a": node(1), "b": node(10, memory=5, when_full="block")}, classes=classes))
    assert_fates(result.records, departure=[11, 21, NAN])


def test_jobs_that_do_not_fit_at_their_entry_wait_outside():
    result = run(Network(population=3, nodes={"a": tight(1), "b": node(5)}, routes=["a", "b"]), until=40, warmup=0)
    assert_fates(result.visits["a"][:4], arrival=[0, 1, 2, 6])


# Deadlocks


def crossing(nodes, times=(0,), **columns):
    """One class for each node, which begins there and goes on to the next."""
    names = list(nodes)
    routes = zip(names, names[1:] + names[:1])
    return Network(
        nodes=nodes, classes={f"from {a}": Flow(arrivals=at(*times, **columns), routes=[a, b]) for a, b in routes}
    )


@pytest.mark.parametrize(
    ("network", "time", "cycle"),
    [
        (crossing({"a": tight(1), "b": tight(2)}), 2, "a -> b -> a"),
        (crossing({"a": tight(1), "b": tight(3), "c": tight(2)}), 3, "a -> b -> c -> a"),
        (crossing({"a": tight(1, servers=2), "b": tight(2, servers=2)}, (0, 0.5)), 2.5, "a -> b -> a"),
        (crossing({"a": tight(1, waiting_room=1), "b": tight(2, waiting_room=1)}, (0, 0)), 2, "a -> b -> a"),
        (
            crossing({n: node(1, servers=math.inf, memory=5, when_full="block") for n in "ab"}, size=[3]),
            1,
            "a -> b -> a",
        ),
        (crossing({n: tight(1, discipline="sharing") for n in "ab"}), 1, "a -> b -> a"),
        (Network(population=2, nodes={n: tight(1, initial=1) for n in "ab"}, routes=["a", "b"]), 1, "a -> b -> a"),
    ],
    ids=["two", "three", "several servers", "waiting rooms", "memory", "sharing", "closed"],
)
def test_a_deadlock_names_its_time_and_its_cycle(network, time, cycle):
    with pytest.raises(qs.Deadlock, match=f"at time {time}: .* cycle {cycle},"):
        run(network)


def test_a_deadlock_is_found_while_the_rest_of_the_network_goes_on():
    stuck = crossing({"a": tight(1), "b": tight(2)})
    classes = {**stuck.classes, "other": Flow(arrivals=qs.Poisson(rate=1), entry="c")}
    with pytest.raises(qs.Deadlock, match="at time 2: .* a -> b -> a,"):
        run(Network(nodes={**stuck.nodes, "c": node(0.5)}, classes=classes), customers=1000)


def crossing_and_one_more(b):
    """Two who want each other's node, and a third at `b`, who leaves from there."""
    classes = {**crossing({"a": tight(1), "b": tight(1)}).classes, "extra": Flow(arrivals=at(0.5), routes=["b"])}
    return Network(nodes={"a": tight(1), "b": b}, classes=classes)


def test_no_deadlock_where_one_who_waits_will_give_up():
    result = run(crossing_and_one_more(tight(2, waiting_room=1, patience={"extra": qs.Deterministic(5)})))
    assert_fates(result.records, departure=[7.5, 6.5, 5.5])


def test_no_deadlock_where_another_server_will_let_its_customer_out():
    result = run(crossing_and_one_more(tight({"from a": 1, "from b": 2, "extra": 6}, servers=2)))
    assert_fates(result.records, departure=[7.5, 7.5, 6.5])


def test_no_deadlock_where_a_later_shift_brings_a_server():
    result = run(crossing({"a": tight(1), "b": tight(2, servers=qs.Shifts(starts=[0, 7], servers=[1, 2]))}))
    assert_fates(result.records, departure=[9, 8])


def test_no_deadlock_where_one_node_of_the_circle_loses():
    result = run(crossing({"a": tight(1), "b": node(2, waiting_room=0)}))
    assert (result.counts["lost"], np.nanmax(result.records["departure"])) == (1, 3)


LENGTHS = st.integers(1, 4)
SHIFTS = st.builds(lambda *servers: qs.Shifts(starts=[0, 6], servers=servers), st.integers(0, 2), st.integers(1, 2))
TIGHT_NODES = st.builds(
    tight,
    LENGTHS,
    servers=st.integers(1, 2) | SHIFTS,
    waiting_room=st.integers(0, 1),
    memory=st.sampled_from([math.inf, 3]),
    patience=st.none() | st.builds(qs.Deterministic, LENGTHS),
)
FLOWS = st.builds(
    lambda time, size, routes: Flow(arrivals=at(time, time + 1, size=[size, 1]), routes=routes),
    st.integers(0, 3),
    st.integers(1, 3),
    st.permutations(["a", "b", "c"]),
)


@settings(max_examples=40)
@given(st.fixed_dictionaries(dict.fromkeys("abc", TIGHT_NODES)), st.fixed_dictionaries(dict.fromkeys("wxyz", FLOWS)))
def test_a_deadlock_is_reported_just_when_somebody_would_never_leave(nodes, classes):
    class Watched(Network):
        def process(self, customer, system):
            inside.add(customer)
            outcome = yield from super().process(customer, system)
            inside.remove(customer)
            return outcome

    inside, alarms = set(), []

    def note(site):
        try:
            check_for_deadlock(site)
        except qs.Deadlock as alarm:
            alarms.append(alarm)

    with mock.patch("queuesim_models.networks.site.check_for_deadlock", note), suppress(qs.QueuesimError):
        run(Watched(nodes=nodes, classes=classes))
    assert bool(alarms) == bool(inside)


def test_the_first_node_can_be_chosen_by_the_traces_size():
    class BySize(Network):
        def first_node(self, customer, system):
            return "small" if customer.size < 1 else "large"

    nodes = {name: Node(service=qs.Linear(per_size=1)) for name in ("small", "large")}
    visits = BySize(qs.Trace(time=[0, 1], size=[0.5, 2]), nodes=nodes).simulate(records=True).visits
    assert [visits[name]["customer"].tolist() for name in nodes] == [[0], [1]]
