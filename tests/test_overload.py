"""What a run holds in memory: nothing that grows when it is stable, and an early stop when it is overloaded."""

import gc
import math

import numpy as np
import pytest
import simpy
from helpers import exp, poisson, quietly

import queuesim as qs
from queuesim.basics import limits
from queuesim.simulation import overload
from queuesim_models import MultiServerQueue, ProcessorSharingServer


class Shop(qs.ProcessModel):
    def setup(self, system):
        system.add("till", simpy.Resource(system.env))

    def process(self, customer, system):
        with system["till"].request() as turn:
            yield turn
            yield system.env.timeout(system.rng.exponential())


class OwnArrivals(Shop):
    def setup(self, system):
        super().setup(system)
        system.env.process(self.source(system))

    def source(self, system):
        while True:
            yield system.env.timeout(system.rng.exponential(0.5))
            system.env.process(self.process(None, system))


class Hooked(MultiServerQueue):
    """Its stability is not known."""

    def on_departure(self, customer, system):
        pass


class Delay(qs.ProcessModel):
    stay: qs.Distribution = qs.Deterministic(1)

    def process(self, customer, system):
        yield system.env.timeout(system.draw(self.stay))


class Impatient(Shop):
    def process(self, customer, system):
        with system["till"].request() as turn:
            if turn not in (yield turn | system.env.timeout(system.rng.exponential(1500))):
                return qs.ABANDONED
            yield system.env.timeout(system.rng.exponential())


@pytest.fixture
def small(monkeypatch):
    """Forecasts begin early, so that runs can be short."""
    monkeypatch.setattr(overload, "LEAST_IF_UNSTABLE", 1000)
    monkeypatch.setattr(overload, "LEAST_IF_UNKNOWN", 2000)


@pytest.fixture
def held(monkeypatch):
    """Each number of customers that is checked against the limit."""
    counts, check = [], limits.check_held
    monkeypatch.setattr(limits, "check_held", lambda count: counts.append(count) or check(count))
    return counts


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MultiServerQueue(poisson(2), service=exp()), {"customers": 6e6, "engine": "simpy"}),
        (MultiServerQueue(poisson(1.05), service=exp()), {"customers": 1e9}),
        (MultiServerQueue(poisson(2), service=exp()), {"until": 1e7, "replications": 2, "jobs": 1}),
        (MultiServerQueue(poisson(1.2), service=exp(), discipline="lifo"), {"customers": 4e6, "engine": "simpy"}),
        (ProcessorSharingServer(poisson(2), service=exp()), {"customers": 1e7, "engine": "simpy"}),
        (Hooked(poisson(20), service=exp()), {"precision": {"mean_wait": 0.01}}),
        (Shop(poisson(3)), {"customers": 1e7}),
        (OwnArrivals(), {"until": 1e7, "windows": [0, 1000, 2000, 3000, 1e7]}),
    ],
)
def test_an_overloaded_run_stops_long_before_the_limit(small, held, model, options):
    with pytest.raises(qs.LimitExceeded, match="overloaded.*5,000,000 customers"):
        model.simulate(seed=1, **options)
    assert max(held) < limits.CUSTOMERS_HELD / 10


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MultiServerQueue(poisson(1.5), service=exp()), {"customers": 8000}),
        (MultiServerQueue(poisson(4), service=exp()), {"until": 1000}),
        (MultiServerQueue(poisson(1.2), service=exp()), {"customers": 3e5}),
        (Shop(poisson(2)), {"customers": 5000}),
    ],
)
def test_an_overloaded_run_that_just_fits_is_finished(small, held, monkeypatch, model, options):
    monkeypatch.setattr("queuesim.simulation.simulate.CELLS", 40)
    quietly(model.simulate, seed=1, **options)
    monkeypatch.setattr(limits, "CUSTOMERS_HELD", max(held))
    assert "not a steady state" in " ".join(quietly(model.simulate, seed=1, **options).warnings)


RUSH = np.append(np.arange(8000) / 2, 4000 + 5 * np.arange(100))


@pytest.mark.parametrize(
    ("model", "until"),
    [
        (MultiServerQueue(qs.Trace(time=RUSH), service=exp()), None),
        (MultiServerQueue(qs.VaryingPoisson(starts=[0, 4000], rates=[2, 0.01]), service=exp()), 1e4),
        (MultiServerQueue(poisson(2), service=exp(), waiting_room=4000), 5000),
        (Hooked(poisson(2), service=exp(), waiting_room=4000), 5000),
        (Hooked(poisson(5000), service=qs.Deterministic(1), servers=math.inf), 2),
        (Delay(poisson(5000), stay=exp()), 2),
        (Impatient(poisson(3)), 3000),
    ],
)
def test_a_queue_that_drains_or_levels_off_gets_no_forecast(small, monkeypatch, model, until):
    monkeypatch.setattr(limits, "CUSTOMERS_HELD", 0)  # Any forecast would stop the run.
    monkeypatch.setattr(limits, "check_held", lambda count: None)
    result = quietly(model.simulate, seed=1, until=until, windows=until and 1)
    assert result.series("prob_in_system")[overload.LEAST_IF_UNKNOWN :] != []


class PatientShop(Shop):
    def process(self, customer, system):
        with system["till"].request() as turn:
            yield turn | system.env.timeout(1e9)
            yield system.env.timeout(system.rng.exponential())


@pytest.mark.parametrize(
    "model", [MultiServerQueue(poisson(0.8), service=exp(), patience={5: 0.1, 1e9: 0.9}), PatientShop(poisson(0.8))]
)
def test_a_long_patience_keeps_nothing_alive(model):
    counts = []

    class Census(qs.Monitor):
        def observe(self, block):
            if block.end in (8000, 32_000):
                gc.collect()
                counts.append(len(gc.get_objects()))
            return {}

    quietly(model.simulate, until=32_000, windows=4, seed=1, monitors=[Census()])
    assert counts[1] - counts[0] < 19_000  # less than one for each customer who came in between
