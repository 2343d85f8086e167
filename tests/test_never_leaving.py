"""Those whom the last shift leaves behind are still arrivals, so a service level counts them."""

import numpy as np
import pytest
from helpers import exp, poisson, quietly

import queuesim as qs
from queuesim_models import MultiServerQueue, Network, Node

ENGINES = pytest.mark.parametrize("engine", ["simpy", "compiled"])
LEVEL = "service_level[0.5]"


def closing(at_end):
    return qs.Shifts(starts=[0, 5], servers=[1, 0], at_end=at_end)


@ENGINES
@pytest.mark.parametrize("at_end", ["finish", "resume", "restart"])
def test_by_hand(engine, at_end):
    """They start at 0, 2 and 4.5, and the last two never do. The third is in service when the desk closes."""
    arrivals, service = qs.Trace(time=[0, 1, 4.5, 4.75, 7]), qs.Deterministic(2)
    queue = MultiServerQueue(arrivals, service=service, servers=closing(at_end))
    with pytest.warns(qs.SimulationWarning, match="never leave.*Service levels count them"):
        assert queue.simulate(engine=engine, measures=[LEVEL])[LEVEL].mean == 2 / 5
    network = Network(arrivals, nodes={"desk": Node(service=service, servers=closing(at_end))})
    result = quietly(network.simulate, engine=engine, measures=[LEVEL])
    assert result["service_level[desk][0.5]"].mean == 2 / 5
    assert result[LEVEL].mean == (2 / 5 if at_end == "finish" else 1 / 5)


@ENGINES
@pytest.mark.parametrize("at_end", ["finish", "resume"])
def test_each_window_and_class_agrees_with_theory(engine, at_end):
    queue = MultiServerQueue(poisson(0.7), service=exp(), servers=closing(at_end))
    times = (np.arange(90) + 0.5) / 10
    exact = queue.transient(times)[LEVEL].reshape(3, -1).mean(axis=1)
    classes = {"a": qs.CustomerClass(share=0.5), "b": qs.CustomerClass(share=0.5)}
    options = {"until": 9, "windows": 3, "replications": 100, "measures": [LEVEL], "seed": 1, "jobs": 1}
    result = quietly(queue.replace(classes=classes).simulate, engine=engine, **options)
    for name in (LEVEL, "service_level[a][0.5]"):
        estimates = [result[name], *(window[name] for window in result._windows)]
        for estimate, value in zip(estimates, [exact.mean(), *exact], strict=True):
            assert estimate.mean == pytest.approx(value, abs=4 * estimate.stderr + 1e-9)


@ENGINES
def test_one_who_is_stuck_at_a_later_node_misses_for_the_whole(engine):
    nodes = {
        "door": Node(service=qs.Deterministic(1)),
        "desk": Node(service=qs.Deterministic(1), servers=closing("finish")),
    }
    network = Network(qs.Trace(time=[0, 6]), nodes=nodes, routes={"door": "desk"})
    result = quietly(network.simulate, engine=engine, measures=[LEVEL])
    levels = [result[f"service_level{place}[0.5]"].mean for place in ("", "[door]", "[desk]")]
    assert levels == [0.5, 1, 0.5]
