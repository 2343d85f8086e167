"""A log's classes, waits and hang-ups reach the model, and a fit suits every model."""

import numpy as np
import pytest
import simpy
from helpers import assert_near, both_engines, exp, quietly, records

import queuesim as qs
import queuesim_models as models
from queuesim.inputs.streams import Streams
from queuesim_models import BufferLimitedServer, MultiServerQueue

BY_HAND = qs.Trace(time=[0, 1, 2, 3], service=[4, 2, 1, 1], classes=["10", "10", "2", "2"], patience=[9, 9, 9, 0.5])


class Desk(qs.ProcessModel):
    def setup(self, system):
        system.add("desk", simpy.Resource(system.env))

    def process(self, customer, system):
        with system["desk"].request() as turn:
            if turn not in (yield turn | system.env.timeout(getattr(customer, "patience", 1e9))):
                return qs.ABANDONED
            yield system.env.timeout(customer.service)


class Sized(MultiServerQueue):
    def admit(self, customer, system):
        return customer.size < 2


def random_trace(count=3000):
    rng = np.random.default_rng(1)
    size = rng.integers(1, 3, count)
    return qs.Trace(
        time=np.cumsum(rng.geometric(0.15, count)),
        size=size,
        service=size * rng.integers(1, 4, count),
        classes=np.where(size == 1, "A", "B"),
    )


@pytest.mark.parametrize("system", [MultiServerQueue, Desk])
def test_classes_and_patience_reach_the_customers(system):
    result = system(BY_HAND).simulate()
    expected = {"mean_wait[10]": 1.5, "mean_wait[2]": 2.25, "abandon_probability[2]": 0.5, "abandon_probability[10]": 0}
    assert {name: result[name].mean for name in expected} == expected
    assert "mean_wait[10]" in repr(result)


@both_engines
def test_any_station_is_measured_by_the_traces_classes(engine):
    assert BufferLimitedServer(BY_HAND).simulate(engine=engine)["mean_wait[2]"].mean == 4


def test_the_models_own_classes_and_patience_come_first():
    classes = {"2": qs.CustomerClass(share=0.5), "10": qs.CustomerClass(share=0.5, priority=1)}
    model = MultiServerQueue(BY_HAND, classes=classes, patience=qs.Deterministic(99))
    assert records(model)["start"].tolist() == [0, 6, 4, 5]
    with pytest.raises(qs.InputError, match="the trace has the class '10'"):
        model.replace(classes={"2": qs.CustomerClass(share=1)})


def test_a_replay_with_the_true_servers_gives_the_log_back():
    centre = MultiServerQueue(qs.Poisson(rate=2), service=exp(), servers=2, patience=exp(2))
    calls = records(centre, customers=3000, warmup=0, seed=1)
    hung_up = np.isnan(calls["start"])
    log = {
        "in": calls["arrival"],
        "answered": calls["start"],
        "out": calls["departure"],
        "how": np.where(hung_up, "HANG", "OK"),
    }
    trace = qs.read_trace(log, time="in", start="answered", end="out", abandoned={"how": "HANG"})
    assert trace.summary()["mean_patience"] == pytest.approx(2, rel=4 / hung_up.sum() ** 0.5)
    gap = quietly(qs.textbook_gap, MultiServerQueue(trace, servers=2), seed=1, customers=5000)
    for name in ("mean_wait", "abandon_probability", "mean_sojourn"):
        assert gap[name]["replay"] == pytest.approx(gap[name]["log"])
    assert "in the log" in repr(gap)


def in_slots(trace):
    return models.GlobalFCFSDualServer(trace, share_a=0.5)


TAKERS_OF_TRACES = [
    qs.Model,
    Desk,
    Sized,
    MultiServerQueue,
    BufferLimitedServer,
    models.ProcessorSharingServer,
    models.BufferLimitedLossSystem,
    models.CombinedQueue,
    models.SeparateQueues,
    lambda trace: MultiServerQueue(trace, service=qs.Linear(per_size=1)),
    lambda trace: BufferLimitedServer(trace, size=exp()),
    lambda trace: models.ThresholdQueue(trace, overload_service=exp(), high=3),
    lambda trace: models.FreeChannelRouter(trace, channels=[exp(), exp()]),
    in_slots,
]


@pytest.mark.parametrize(
    ("make", "form"),
    [(make, "poisson") for make in TAKERS_OF_TRACES]
    + [(make, "renewal") for make in (Sized, MultiServerQueue, in_slots)],
)
def test_a_fit_suits_every_model_that_takes_the_trace(make, form):
    trace = random_trace(1500)
    model = make(trace)
    for fitted in (trace.fit("poisson"), trace.fit("renewal")):
        assert model.replace(**fitted).arrivals.customer_rate == pytest.approx(trace.customer_rate, rel=1e-3)
    gap = quietly(qs.textbook_gap, model, arrivals=form, seed=1, customers=1000, engine="simpy")
    assert gap["throughput"]["ratio"] == pytest.approx(1, abs=0.2)


def test_fitted_classes_keep_their_priorities_and_are_solved():
    trace = random_trace()
    classes = {"B": qs.CustomerClass(share=0.5), "A": qs.CustomerClass(share=0.5, priority=1)}
    exact = MultiServerQueue(trace, classes=classes).replace(**trace.fit()).exact()
    rate, urgent = trace.customer_rate, trace.service * (trace.classes == "B")
    assert exact["mean_wait[B]"] == pytest.approx(rate * (trace.service**2).mean() / (2 * (1 - rate * urgent.mean())))


def test_what_the_user_adds_to_a_fit_is_kept():
    trace, rule = random_trace(), qs.Linear(per_size=3)
    assert BufferLimitedServer(trace).replace(**trace.fit() | {"service": rule}).service is rule
    with pytest.raises(qs.InputError, match="no parameter 'size'"):
        MultiServerQueue(trace).replace(**trace.fit() | {"size": exp()})


class Counter(Desk):
    service: qs.Distribution = None


@pytest.mark.parametrize("make", [Sized, Counter, lambda trace: Sized(trace, service=qs.Linear(per_size=2))])
@pytest.mark.parametrize("classes", [None, ["A", "B"] * 50])
def test_a_model_with_no_parameter_for_sizes_keeps_each_length_with_its_size(make, classes):
    size = np.tile([1, 1, 3, 3], 25)
    trace = qs.Trace(time=np.arange(100) * 10, size=size, service=2 * size, classes=classes)
    model = make(trace).replace(**trace.fit())
    block = next(model.customers(Streams(1)))
    assert block["service"] == pytest.approx(2 * block["size"])
    assert make is not Counter or model.service is None
    assert make is Counter or quietly(qs.textbook_gap, make(trace), customers=200, seed=1).load == pytest.approx(0.4)


def test_a_process_gets_whole_rows_from_a_fit():
    trace = random_trace()
    result = quietly(Desk(trace).replace(**trace.fit()).simulate, customers=10_000, seed=1)
    exact = MultiServerQueue(trace).replace(**trace.fit()).exact()
    for name in ("mean_sojourn[A]", "mean_sojourn[B]"):
        assert_near(result[name], exact[name])
