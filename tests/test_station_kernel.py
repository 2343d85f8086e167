"""One station's everyday features and compiled hooks give the same fates in the general kernel as under SimPy."""

import math
import random
import sys
import warnings

import numpy as np
import pytest
from helpers import assert_near
from hypothesis import assume, given
from hypothesis import strategies as st
from test_network_kernel import TIED, arrivals, assert_same_measures, both, breakdowns, laws, rarely, shifts

import queuesim as qs
from queuesim.simulation.engine_choice import choose_engine
from queuesim_models import (
    BufferLimitedServer,
    ChannelRouter,
    MultiServerQueue,
    Network,
    Node,
    ProcessorSharingServer,
    SeparateQueues,
)

pytest.importorskip("numba")

PLAIN = {"arrivals": qs.Poisson(rate=0.9), "service": qs.Exponential(mean=1)}
SLOW_DOWN = 1.5


def hurry(present, above):
    return 0.5 if present > above else 1.0


class Hooked(MultiServerQueue):
    crowd: float = 3
    speeds: tuple = (1.0, 0.5, 2.0)

    @qs.compiled
    def admit(self, customer, system):
        return super().admit(customer, system) and system.rng.random() * system.in_queue < self.crowd

    @qs.compiled
    def service_time(self, customer, server, system):
        return customer.service * self.speeds[server] * hurry(system.in_system, self.crowd)


class Choosy(MultiServerQueue):
    @qs.compiled
    def choose_server(self, customer, system):
        return system.station.free[-1] if system.in_queue > 1 or system.station.busy == 0 else None

    @qs.compiled
    def priority_of(self, customer, system):
        return round(customer.arrival / 4) + customer.service + system.rng.integers(0, 2)


@st.composite
def queues(draw):
    kind = draw(st.sampled_from([MultiServerQueue, MultiServerQueue, Hooked, Choosy]))
    options = {
        "service": draw(laws),
        "servers": draw(st.one_of(st.integers(1, 3), st.integers(1, 3), shifts)),
        "waiting_room": draw(st.sampled_from([math.inf, 0, 2, 5])),
        "patience": draw(rarely(laws)),
        "balking": draw(rarely(st.just([0.1, 0.3, 0.6]))),
        "discipline": draw(st.sampled_from(["fifo", "lifo", "random", "shortest"])),
        "breakdowns": draw(rarely(breakdowns)),
        "initial": draw(st.sampled_from([0, 0, 2])),
    }
    if draw(st.booleans()):
        options["classes"] = {
            "x": qs.CustomerClass(share=0.5, priority=2),
            "y": qs.CustomerClass(share=0.3, service=draw(laws)),
            "z": qs.CustomerClass(share=0.2, priority=1, patience=draw(rarely(laws))),
        }
        options["preemptive"] = draw(st.booleans())
        options["push_out"] = options["preemptive"] and options["waiting_room"] < 9 and kind is not Hooked
    try:
        return kind(draw(arrivals), **options)
    except qs.InputError:
        assume(False)


def assert_same_fates(model, **options):
    process, kernel = both(model, **options)
    if np.isinf(process.records["departure"]).any():
        assume(False)
    for name in process.records.dtype.names:
        np.testing.assert_array_equal(process.records[name], kernel.records[name], err_msg=name)
    assert process.keys() == kernel.keys()
    assert_same_measures(process, kernel)


@given(queues(), st.integers(0, 1000))
def test_both_engines_give_the_same_fates_and_measures(queue, seed):
    assert_same_fates(queue, seed=seed, until=60.05, windows=[0, 7.05, 60.05], measures=["service_level[1]"])


class Reserved:
    """Keeps some of the memory for small customers, and serves faster when it is nearly full."""

    @qs.compiled
    def admit(self, customer, system):
        return customer.size < 1 or system.memory.fits(customer.size + 1)

    @qs.compiled
    def service_time(self, customer, server, system):
        return customer.service / (2 if system.memory.free < 1 else 1)


class LeastButLast(qs.Router):
    @qs.compiled
    def choose(self, customer, station):
        return station.free[-1] if station.free else station.present[1:].argmin() + (customer.draw < 0.5)


class Overflow(Network):
    longest: int = 2

    @qs.compiled
    def next_node(self, customer, node, system):
        if node == "desk" and system["fast"].in_system >= self.longest:
            return "slow"
        return super().next_node(customer, node, system)


def hooked_models():
    sized = {"arrivals": qs.Poisson(rate=1, batch={1: 0.7, 2: 0.3}), "service": TIED[2], "size": TIED[2], "memory": 4}
    for parent in (BufferLimitedServer, ProcessorSharingServer):
        yield type(f"Reserved{parent.__name__}", (Reserved, parent), {})(**sized)
    yield SeparateQueues(**PLAIN, servers=3, routing=LeastButLast())
    yield ChannelRouter(qs.Poisson(rate=3), channels=TIED[:3], router=LeastButLast())
    nodes = {name: Node(service=qs.Exponential(mean=mean)) for name, mean in (("desk", 0.5), ("fast", 1), ("slow", 2))}
    yield Overflow(qs.Poisson(rate=1), nodes=nodes, routes={"desk": {"fast": 0.9}, "fast": {"desk": 0.2}})


@pytest.mark.parametrize("model", list(hooked_models()), ids=lambda model: type(model).__name__)
def test_each_family_calls_its_hooks_in_the_kernel(model):
    assert_same_fates(model, seed=1, until=300.05, windows=1)


def test_a_compiled_hook_agrees_with_its_chain():
    class Hurried(MultiServerQueue):
        @qs.compiled
        def admit(self, customer, system):
            return system.rng.random() < 1 / (1 + system.in_system)

    result = Hurried(qs.Poisson(rate=2), service=qs.Exponential(mean=1)).simulate(customers=400_000, seed=1)
    assert result.engine == "compiled"
    assert_near(result["mean_in_system"], 2)  # Discouraged arrivals make the number present Poisson.


class Stretched(MultiServerQueue):
    factor: float = 1

    @qs.compiled
    def service_time(self, customer, server, system):
        return customer.service * self.factor * SLOW_DOWN


def test_a_sweep_compiles_once_and_a_changed_global_is_noticed(monkeypatch):
    from queuesim.kernels.hooks import building

    def busy(factor):
        model = Stretched(qs.Renewal(gap=qs.Deterministic(10)), service=qs.Deterministic(1), factor=factor)
        return model.simulate(customers=3, warmup=0, engine="compiled", records=True).records["service"][0]

    assert busy(1) == 1.5
    built = len(building._built)
    assert (busy(2.5), len(building._built)) == (3.75, built)
    monkeypatch.setitem(globals(), "SLOW_DOWN", 2.0)
    assert busy(1) == 2


class Remembers(MultiServerQueue):
    @qs.compiled
    def admit(self, customer, system):
        return not hasattr(system.state, "closed")


class Unseeded(MultiServerQueue):
    @qs.compiled
    def admit(self, customer, system):
        return random.random() < 2


class Writes(MultiServerQueue):
    @qs.compiled
    def admit(self, customer, system):
        customer.seen = True
        return True


@pytest.mark.parametrize(
    ("kind", "said"),
    [(Remembers, "state.*line .*system.state"), (Unseeded, "global generator.*random.random"), (Writes, "sets seen")],
)
def test_what_cannot_be_compiled_is_named_with_its_line(kind, said, monkeypatch):
    with pytest.raises(qs.InputError, match=said):
        kind(**PLAIN).simulate(engine="compiled")
    monkeypatch.setattr("queuesim.simulation.engine_choice.WORTH_COMPILING", 10)
    with warnings.catch_warnings(action="ignore"):
        result = kind(**PLAIN).simulate(customers=500, seed=1)
    assert result.engine == "simpy"
    assert any("cannot be compiled" in warning for warning in result.warnings)


def test_a_hook_that_fails_in_the_kernel_stops_the_run():
    with pytest.raises(qs.InputError, match="Hooked.service_time raised an error at the simulated time"):
        Hooked(qs.Poisson(rate=5), service=qs.Exponential(mean=1), servers=4).simulate(seed=1, engine="compiled")
    with pytest.raises(qs.InputError, match="not negative"):
        Stretched(**PLAIN, factor=-1).simulate(seed=1, engine="compiled")


def test_a_result_says_why_it_ran_on_simpy(monkeypatch):
    class Unmarked(MultiServerQueue):
        def admit(self, customer, system):
            return system.in_system < 3

    monkeypatch.setattr("queuesim.simulation.engine_choice.WORTH_COMPILING", 10)
    with warnings.catch_warnings(action="ignore"):
        assert "try @qs.compiled on admit" in " ".join(Unmarked(**PLAIN).simulate(customers=500, seed=1).notes)


def test_a_first_small_run_does_not_load_the_general_kernel(monkeypatch):
    impatient = MultiServerQueue(**PLAIN, patience=qs.Exponential(mean=5))
    assert choose_engine(impatient, "auto", 200_000) == "compiled"
    monkeypatch.delitem(sys.modules, "numba")
    assert choose_engine(impatient, "auto", 200_000) == "simpy"
