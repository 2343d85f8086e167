"""The general kernel gives every visit the same fate, and every measure the same value, as the SimPy process."""

import math
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import queuesim as qs
from queuesim.engines import follow_up
from queuesim_models import Flow, InTurn, Network, Node, ShortestOf

pytest.importorskip("numba")

IMPATIENT = mock.patch.dict(follow_up.GRACE, process=2000, direct=2000)  # with customers who starve
NAMES = ["a", "b", "c", "d"]
TIED = [
    qs.Deterministic(1),
    qs.Deterministic(0.3),
    qs.Discrete({0: 0.2, 1: 0.5, 2: 0.3}),
    qs.Discrete({0.1: 0.4, 0.2: 0.3, 0.7: 0.3}),
]
laws = st.sampled_from([*TIED, qs.Exponential(mean=0.8), qs.Uniform(low=0.2, high=1.5)])
long_laws = st.sampled_from([qs.Deterministic(3), qs.Discrete({1: 0.5, 4: 0.5}), qs.Exponential(mean=3)])
arrivals = st.sampled_from(
    [
        qs.Poisson(rate=0.7),
        qs.Poisson(rate=0.3, batch={1: 0.5, 4: 0.5}),
        qs.Renewal(gap=qs.Discrete({0: 0.2, 1: 0.4, 3: 0.4})),
        qs.Renewal(gap=qs.Deterministic(0.9)),
        qs.VaryingPoisson(starts=[0, 5], rates=[2, 0], period=14),
    ]
)
shifts = st.builds(
    qs.Shifts,
    starts=st.just([0, 3, 5]),
    servers=st.sampled_from([[2, 0, 1], [0, 3, 1], [3, 1, 2]]),
    period=st.sampled_from([7, math.inf]),
    at_end=st.sampled_from(["finish", "resume", "restart"]),
)
breakdowns = st.builds(qs.Breakdowns, uptime=long_laws, repair=laws, when=st.sampled_from(["always", "busy"]))


def rarely(strategy, usual=None):
    return st.one_of(st.just(usual), st.just(usual), strategy)


@st.composite
def nodes(draw, classes, closed):
    options = {"service": draw(laws), "waiting_room": draw(st.sampled_from([math.inf, 0, 1, 3]))}
    options["when_full"] = "block" if closed else draw(st.sampled_from(["lose", "block"]))
    options["discipline"] = draw(st.sampled_from(["fifo", "fifo", "lifo", "random", "shortest", "sharing"]))
    if draw(rarely(st.just(True))):
        options |= {"size": draw(st.sampled_from(TIED)), "memory": draw(st.sampled_from([2, 3.3]))}
        options["service"] = draw(st.sampled_from([options["service"], qs.Linear(per_size=0.5, plus=0.1)]))
    if not closed:
        options["balking"] = draw(rarely(st.just([0.1, 0.3, 0.6])))
    if draw(rarely(st.just(True))):
        options["initial"] = {classes[0]: 1} if classes else 1
    if options["discipline"] == "sharing":
        return Node(**options)
    options["servers"] = draw(st.one_of(st.sampled_from([1, 1, 2, 3, math.inf]), shifts))
    options["patience"] = None if closed else draw(rarely(laws))
    if options["servers"] != math.inf:
        options["breakdowns"] = draw(rarely(breakdowns))
    if classes and draw(st.booleans()):
        options |= {"preemptive": True, "priority": dict(zip(classes, draw(st.permutations([0, 1]))))}
        can_push = options["when_full"] == "lose" and "memory" not in options and options["waiting_room"] < math.inf
        options["push_out"] = can_push and draw(st.booleans())
    return Node(**options)


@st.composite
def routes(draw, names, closed):
    """Every node is visited, since a pre-emptive one needs both classes."""
    if draw(st.booleans()):
        return [*draw(st.permutations(names)), *draw(st.lists(st.sampled_from(names), max_size=2))]
    found = {}
    for name, following in zip(names, [*names[1:], names[0] if closed else None]):
        other = draw(st.sampled_from(names))
        if following is None:
            found[name] = draw(st.sampled_from([None, {other: 0.3}]))
        else:
            split = {other: 0.25} | {following: 0.75 if closed else 0.6} if other != following else following
            rules = [ShortestOf([following, other]), InTurn([following, other])]
            found[name] = draw(st.sampled_from([following, split, *rules]))
    return found


@st.composite
def networks(draw):
    names = NAMES[: draw(st.integers(1, 4))]
    kind = draw(st.sampled_from(["open", "open", "closed", "classes", "classes", "mixed"]))
    classes, closed = ["x", "y"] if kind in ("classes", "mixed") else [], kind in ("closed", "mixed")
    given = {"nodes": {name: draw(nodes(classes, closed)) for name in names}}
    population = draw(st.integers(len(names), 5))
    if classes:
        second = {"population": population} if closed else {"arrivals": draw(arrivals)}
        given["classes"] = {
            "x": Flow(arrivals=draw(arrivals), routes=draw(routes(names, False)), priority=draw(st.integers(0, 1))),
            "y": Flow(routes=draw(routes(names, closed)), **second),
        }
    else:
        given |= {"population": population} if closed else {"arrivals": draw(arrivals)}
        given["routes"] = draw(routes(names, closed))
    try:
        return Network(**given)
    except qs.InputError:
        assume(False)


def both(model, **options):
    """The result of each engine, or the message of its deadlock."""
    found = []
    for engine in ("simpy", "compiled"):
        try:
            with warnings.catch_warnings(action="ignore", category=qs.SimulationWarning), IMPATIENT:
                found.append(model.simulate(engine=engine, records=True, **options))
        except qs.Deadlock as error:
            found.append(str(error))
        except qs.InputError as error:
            assume("can never end" not in str(error))
            raise
    return found


def assert_same_records(one, other, but=()):
    assert sorted(one.dtype.names) == sorted(other.dtype.names)
    for name in set(one.dtype.names) - set(but):
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


def assert_same_measures(one, other):
    assert one.counts == other.counts
    for name in one.keys() | other.keys():
        assert one[name].mean == pytest.approx(other[name].mean, rel=1e-9, abs=1e-9, nan_ok=True), name
    by_window = [{(row["end"], row["measure"]): row["mean"] for row in result.windows} for result in (one, other)]
    assert by_window[0] == pytest.approx(by_window[1], rel=1e-9, abs=1e-9, nan_ok=True)


@given(networks(), st.integers(0, 1000))
def test_both_engines_give_the_same_fates_and_measures(network, seed):
    asked = ["service_level[1]", "wait_quantile[0.8]"]
    process, kernel = both(network, seed=seed, until=40.05, windows=[0, 7.05, 9.05, 40.05], measures=asked)
    if isinstance(process, str) or isinstance(kernel, str):
        assert process == kernel
        return
    assume(len(process.records) and np.isfinite(process.records["departure"][process.records["outcome"] != 1]).all())
    assert_same_records(process.records, kernel.records)
    for name, node in network.nodes.items():
        order = ["arrival", "customer", "departure", "service"]
        visits = [np.sort(result.visits.get(name, np.zeros(0)), order=order) for result in (process, kernel)]
        assert_same_records(*visits, but=["server"] if node.is_delay else [])
    assert_same_measures(process, kernel)
