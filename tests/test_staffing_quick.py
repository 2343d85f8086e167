"""The search's quick judge gives the numbers that a simulation with windows does."""

import numpy as np
import pytest
from helpers import exp

import queuesim as qs
from queuesim.experiments.sizing.targets import read_targets
from queuesim.experiments.staffing.day import read_day
from queuesim.experiments.staffing.quick import QuickJudge
from queuesim.experiments.staffing.simulated import Runs, SimulationJudge
from queuesim_models import MultiServerQueue, Network, Node

RATES = qs.VaryingPoisson(starts=[0, 3, 6], rates=[3, 0, 5], period=9)
QUEUE = MultiServerQueue(RATES, service=qs.LogNormal(mean=1, std=1), patience=exp(), waiting_room=3, initial=2)
TRACE = qs.Trace(time=[0.5, 1, 1, 2.5, 3, 6, 6, 6.1, 6.2, 8])
CASES = {
    "repeating": (QUEUE, "servers", None),
    "single": (QUEUE, "servers", 9),
    "trace": (QUEUE.replace(arrivals=TRACE, initial=0), "servers", 9),
    "network": (Network(RATES, nodes={"a": Node(service=exp(), patience=exp())}), "nodes.a.servers", 9),
}


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("case", CASES)
def test_both_judges_agree(case, engine):
    model, path, until = CASES[case]
    names = ["loss_probability", "mean_sojourn", "mean_wait", "wait_probability", "abandon_probability"]
    targets = read_targets(model, dict.fromkeys(names, 0.5), {"service_level[0.2]": 0.8})
    day = read_day(model, path, targets, starts=[0, 3, 6], until=until, between=None, at_end=None)
    runs = Runs(replications=4, seed=1, engine=engine, jobs=1, days_before=int(day.repeats))
    assert QuickJudge.suits(day)
    found = [
        [judge.estimate((2, 0, 3), period, target.measure) for period in range(3) for target in targets]
        for judge in (QuickJudge(day, runs), SimulationJudge(day, runs))
    ]
    quick, full = ([(estimate.mean, estimate.stderr) for estimate in own] for own in found)
    np.testing.assert_allclose(quick, full, atol=1e-9)
