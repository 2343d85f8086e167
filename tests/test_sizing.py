"""Sizing: against scans of every value, against theory, and in what it claims."""

import json
import math

import pytest
import simpy
from click.testing import CliRunner
from helpers import EQUAL, exp, poisson, quietly
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special

import queuesim as qs
from queuesim.cli.main import cli
from queuesim.experiments.sizing import judge, theory
from queuesim.experiments.sizing.targets import Target
from queuesim_models import (
    BufferLimitedLossSystem,
    MultiServerQueue,
    ProcessorSharingServer,
    SeparateQueues,
    ThresholdQueue,
)
from queuesim_models.finite_memory import exponential_loss

SHARING = ProcessorSharingServer(poisson(0.8), size=exp(), service=EQUAL, memory=10)
QUEUE = MultiServerQueue(poisson(0.5), service=exp())
BUSY = QUEUE.replace(arrivals__rate=10)


class Unsolved(ProcessorSharingServer):
    def exact(self):
        raise qs.NoExactSolution("hidden for this test")


class UnsolvedQueue(MultiServerQueue):
    def exact(self):
        raise qs.NoExactSolution("hidden for this test")


def test_the_smallest_memory_by_exact_values():
    found = qs.find_capacity(SHARING.replace(service=exp()), "memory", loss_probability=1e-4)
    assert found.method == "exact"
    assert found.value == pytest.approx(math.log(0.2 / 1e-4 + 0.8) / 0.2, rel=1e-6)
    assert found.proven and "smallest" in found.message and len(found.trials) < 35


def test_round_sizes_give_a_round_memory():
    model = SHARING.replace(size=qs.Deterministic(0.3), service=exp())
    room = qs.find_capacity(QUEUE.replace(arrivals__rate=0.8), "waiting_room", loss_probability=0.01).value
    assert room == 13
    assert qs.find_capacity(model, "memory", loss_probability=0.01).value == 4.2


def test_the_fewest_servers():
    assert (
        qs.find_capacity(QUEUE.replace(arrivals__rate=10, waiting_room=0), "servers", loss_probability=0.01).value == 18
    )
    assert qs.find_capacity(QUEUE.replace(arrivals__rate=10), "servers", wait_probability=0.2).value == 14
    assert qs.find_capacity(SeparateQueues(poisson(10), service=exp()), "servers", mean_wait=1.01).value == 20


def test_servers_stop_where_the_model_stops_being_valid():
    model = ThresholdQueue(poisson(4), service=exp(), overload_service=exp(0.9), high=7)
    needed = next(n for n in range(4, 8) if model.replace(servers=n).exact()["mean_wait"] <= 0.15)
    assert qs.find_capacity(model, "servers", mean_wait=0.15).value == needed
    assert not quietly(qs.find_capacity, model, "servers", mean_wait=1e-6).feasible


def test_sizing_by_simulation_brackets_the_truth():
    model = Unsolved(**SHARING.replace(service=exp()).parameters)
    found = qs.find_capacity(model, "memory", loss_probability=0.1, customers=200_000, seed=1)
    assert (found.method, found.confidence) == ("simulation", 0.95)
    assert exponential_loss(load=0.8, memory=found.value) <= 0.1 < exponential_loss(load=0.8, memory=found.too_small)
    assert found.value < 1.1 * found.too_small


class Overloaded(ProcessorSharingServer):
    """Sharing at the load 4, where a service equals its size. Its closed form is quicker than the general solver."""

    def exact(self):
        fading = math.exp(-self.memory)
        return {"loss_probability": 1 - (3 - 2 * fading - fading**4) / (6 - 2 * fading + 2 * fading**4)}


OVERLOADED = Overloaded(poisson(4), size=exp(), service=EQUAL, memory=10)


@pytest.mark.parametrize("memory", [0.5, 3, 100])
def test_the_closed_form_of_an_overload_is_what_the_solver_gives(memory):
    model = OVERLOADED.replace(memory=memory)
    solved = ProcessorSharingServer(**model.parameters).exact()
    assert model.exact()["loss_probability"] == pytest.approx(solved["loss_probability"], rel=1e-6)


@pytest.mark.parametrize(
    ("model", "parameter", "floor"),
    [
        (QUEUE.replace(arrivals__rate=1.25), "waiting_room", 0.2),
        (SHARING.replace(arrivals__rate=2, service=exp()), "memory", 0.5),
        (OVERLOADED, "memory", 0.5),  # Small customers get in, so the loss is 1 - load ** -0.5.
        (BufferLimitedLossSystem(poisson(1), size=exp(), service=exp(), servers=2), "memory", 0.2),
        (
            BufferLimitedLossSystem(poisson(1e-9), size=exp(), service=EQUAL, memory=2),
            "servers",
            math.exp(-2),
        ),
    ],
)
def test_a_hopeless_target_gets_its_floor(model, parameter, floor):
    with pytest.warns(qs.SimulationWarning, match=f"No (number of )?{parameter} gives"):
        found = qs.find_capacity(model, parameter, loss_probability=1e-4)
    assert found.value is None
    assert found.floor["loss_probability"] == pytest.approx(floor, rel=1e-5)


@pytest.mark.parametrize(
    ("parameter", "target", "message"),
    [
        ("servers", {"loss_probability": 0.1}, "no parameter 'servers'"),
        ("memory", {}, "needs a target"),
        ("memory", {"mean_sojourn": 3, "customers": 25_000}, "rises with memory"),
        ("memory", {"loss_probability": 1e-18}, "cannot show a chance"),
        ("memory", {"loss_prob": 0.1}, "Did you mean 'loss_probability'"),
    ],
)
def test_a_bad_sizing_request(parameter, target, message):
    with pytest.raises(qs.QueuesimError, match=message):
        qs.find_capacity(Unsolved(**SHARING.parameters), parameter, **target)


class TwoServers(BufferLimitedLossSystem):
    """M/M/2/0(V) at the load 1, where a service equals its size. Its closed form is quicker than the general solver."""

    def exact(self):
        def fits(phases):  # A customer who is present holds two exponential phases of memory, and an arrival one.
            return special.gammainc(phases, self.memory)

        return {"loss_probability": 1 - (fits(1) + fits(3)) / (1 + fits(2) + fits(4) / 2)}


TWO_SERVERS = TwoServers(poisson(1), size=exp(), service=EQUAL, servers=2)


def test_a_limited_memory_can_lose_less_than_an_unlimited_one():
    model = BufferLimitedLossSystem(**TWO_SERVERS.parameters)
    assert model.exact()["loss_probability"] == pytest.approx(0.2)
    found = qs.find_capacity(TWO_SERVERS, "memory", loss_probability=0.197)
    assert model.replace(memory=found.value).exact()["loss_probability"] == pytest.approx(0.197)
    with pytest.warns(qs.SimulationWarning, match="not ruled out"):
        found = qs.find_capacity(TWO_SERVERS, "memory", loss_probability=0.01)
    assert not found.proven and found.floor["loss_probability"] < 0.2


def test_measures_that_rise():
    found = qs.find_capacity(BUSY.replace(waiting_room=0), "servers", mean_in_system=5, loss_probability=0.7)
    assert (found.value, found.proven) == (4, True)
    with pytest.warns(qs.SimulationWarning, match="needs more than another allows"):
        found = qs.find_capacity(BUSY.replace(waiting_room=0), "servers", mean_in_system=5, loss_probability=0.1)
    assert (found.value, found.proven) == (None, True)
    assert qs.find_capacity(QUEUE, "waiting_room", mean_wait=0.5).value == 0
    assert qs.find_capacity(QUEUE, "waiting_room", mean_wait=0.5, largest=True).value == 1


def test_utilization():
    assert qs.find_capacity(BUSY, "servers", utilization=0.8).value == 13
    assert qs.find_capacity(QUEUE.replace(arrivals__rate=5.6), "servers", utilization=0.7).value == 8
    assert qs.find_capacity(BUSY, "servers", at_least={"utilization": 0.8}, largest=True).value == 12


def test_a_loss_that_rises_and_falls_with_the_memory():
    model = BufferLimitedLossSystem(poisson(5), size={1: 0.9, 10: 0.1}, service=qs.Linear(per_size=1 / 1.9))
    found = qs.find_capacity(model, "memory", loss_probability=0.108)
    assert (found.value, found.too_small, found.proven) == (7, 6, True)
    assert model.replace(memory=12).exact()["loss_probability"] > 0.108


def test_smallest_is_not_said_where_it_is_only_assumed():
    assert theory.trend(SHARING, "memory", Target("loss_probability", 0.4)) == 0
    assumed = qs.find_capacity(TWO_SERVERS, "memory", loss_probability=0.4)
    assert not assumed.proven and "smallest" not in assumed.message and "assumed" in assumed.message


def test_thousands_of_servers_take_few_solutions():
    model = QUEUE.replace(arrivals__rate=5000, waiting_room=20)
    found = qs.find_capacity(model, "servers", wait_probability=0.1)
    met, missed = (model.replace(servers=found.value - less).exact()["wait_probability"] for less in (0, 1))
    assert met <= 0.1 < missed
    assert found.proven and len(found.trials) < 20


MEASURES = ["loss_probability", "mean_in_system", "mean_wait", "mean_sojourn", "throughput", "utilization"]
queues = st.builds(
    MultiServerQueue,
    arrivals=st.floats(0.5, 8).map(poisson),
    service=st.just(exp()),
    servers=st.integers(1, 6),
    waiting_room=st.sampled_from([0, 2, 12, math.inf]),
    patience=st.sampled_from([None, exp(0.3), exp(3)]),
)
memories = st.builds(
    BufferLimitedLossSystem,
    arrivals=st.floats(0.5, 4).map(poisson),
    size=st.sampled_from([{1: 0.9, 10: 0.1}, {2: 0.5, 7: 0.5}, {3: 1.0}]),
    service=st.sampled_from([exp(), qs.Linear(per_size=0.3)]),
    servers=st.sampled_from([2, 5]),
)
questions = st.tuples(queues, st.sampled_from(["servers", "waiting_room"])) | st.tuples(memories, st.just("memory"))
bounds = st.tuples(st.sampled_from(MEASURES), st.integers(0, 15), st.sampled_from([0.97, 1.03]), st.booleans())


@settings(max_examples=24)
@given(questions, st.lists(bounds, min_size=1, max_size=3, unique_by=lambda bound: bound[0]), st.booleans())
def test_the_search_agrees_with_a_scan_of_every_value(question, bounds, largest):
    model, parameter = question
    models = {value: model.replace(**{parameter: value}) for value in range(3, 25)}
    table = {value: each.exact() for value, each in models.items() if not each.instability()}
    assume(len(table) > 15)
    at_most, at_least = {}, {}
    for name, place, factor, lower in bounds:
        series = [exact[name] for exact in table.values()]
        trend = theory.trend(model, parameter, Target(name, 1))
        assert all(trend * (after - before) <= 1e-9 for before, after in zip(series, series[1:]))
        assume(0 < series[place] * factor < (1 if name == "loss_probability" else math.inf))
        (at_least if lower else at_most)[name] = series[place] * factor
    meeting = [
        value
        for value, exact in table.items()
        if all(exact[name] <= at_most[name] for name in at_most) and all(exact[n] >= at_least[n] for n in at_least)
    ]
    found = quietly(qs.find_capacity, model, parameter, between=(3, 24), largest=largest, at_least=at_least, **at_most)
    assert (found.value, found.proven) == ((max if largest else min)(meeting, default=None), True)


def test_an_unstable_capacity_is_never_simulated(monkeypatch):
    simulated, run = set(), judge.run
    monkeypatch.setattr(judge, "run", lambda model, plan: simulated.add(model.servers) or run(model, plan))
    found = qs.find_capacity(UnsolvedQueue(**BUSY.parameters), "servers", seed=1, **{"wait_quantile[0.9]": 3})
    assert (found.value, found.too_small, min(simulated)) == (11, 10, 11)  # Erlang C gives ln(6.82) = 1.92.


def two_classes(share, rare_service=None, **options):
    classes = {"common": qs.CustomerClass(share=1 - share), "rare": qs.CustomerClass(share=share, service=rare_service)}
    return UnsolvedQueue(poisson(3), service=exp(), classes=classes, **options)


@pytest.mark.parametrize(
    ("model", "target"),
    [
        (QUEUE.replace(service=qs.LogNormal(mean=1, std=1)), {"mean_wait": 1e-12}),
        (two_classes(1e-4), {"mean_wait[rare]": 1e-4}),
        (two_classes(1e-4, waiting_room=0), {"loss_probability[rare]": 1e-3}),
        (two_classes(1e-6, exp(5e6), waiting_room=0), {"loss_probability": 0.02}),
        (QUEUE.replace(service=qs.Pareto(shape=1.5, mean=1)), {"wait_probability": 0.3}),
    ],
)
def test_no_confidence_is_claimed_for_what_a_run_cannot_show(model, target):
    with pytest.warns(qs.SimulationWarning) as said:
        found = qs.find_capacity(model, "servers", seed=1, customers=80_000, **target)
    assert str(said[0].message) == found.message
    assert not found.proven and "confidence" not in found.message and "smallest" not in found.message


def test_a_wait_that_is_never_seen_meets_a_loose_target():
    model = MultiServerQueue(qs.Renewal(gap=qs.Deterministic(0.4)), service=qs.Uniform(low=0.9, high=1.1))
    found = qs.find_capacity(model, "servers", mean_wait=0.01, seed=1)
    assert (found.value, found.proven) == (3, True)


def test_a_real_parameter_by_its_path():
    model = MultiServerQueue(poisson(3), service=qs.Exponential(rate=1))
    assert qs.find_capacity(model, "service.rate", mean_sojourn=0.7).value == pytest.approx(3 + 1 / 0.7, rel=1e-6)
    assert qs.find_capacity(QUEUE, "arrival_rate", mean_sojourn=3, largest=True).value == pytest.approx(2 / 3, rel=1e-6)
    assert qs.find_capacity(QUEUE, "service.mean", mean_wait=1, between=(0.25, 9)).value == 0.25
    with pytest.raises(qs.InputError, match="mean_wait rises with arrival_rate.*largest=True"):
        qs.find_capacity(QUEUE, "arrival_rate", mean_wait=1)


def test_a_target_that_always_holds_has_no_largest_value():
    with pytest.raises(qs.InputError, match="no largest waiting_room"):
        qs.find_capacity(QUEUE, "waiting_room", mean_wait=5, largest=True)


def test_a_default_of_a_subclass_counts_against_a_known_trend():
    class Impatient(MultiServerQueue):
        patience: qs.Distribution = exp()

    stay = Target("mean_sojourn", 1)
    assert theory.trend(QUEUE, "servers", stay) == 1
    assert theory.trend(Impatient(poisson(1), service=exp()), "servers", stay) == 0


def test_a_threshold_is_whole_although_it_may_be_infinite():
    model = ThresholdQueue(poisson(0.4), service=exp(), overload_service=exp(0.5), high=2)
    needed = next(h for h in range(1, 50) if model.replace(high=h).exact()["overload_fraction"] <= 0.03)
    assert qs.find_capacity(model, "high", overload_fraction=0.03).value == needed


class Gated(qs.Model):
    """M/M/1 that admits up to `places`."""

    service: qs.Distribution = exp()
    places: int = 2

    def admit(self, customer, system):
        return system.in_system < self.places


def test_a_parameter_of_a_subclass():
    found = qs.find_capacity(Gated(poisson(0.5)), "places", loss_probability=0.045, customers=50_000, seed=1)
    assert (found.value, found.too_small) == (4, 3)  # The losses are 1/31 and 1/15.


class Surgery(qs.ProcessModel):
    """M/M/n, written as a process."""

    doctors: int = 1
    pace: float = 1

    def setup(self, system):
        system.add("doctor", simpy.Resource(system.env, self.doctors))

    def process(self, customer, system):
        with system["doctor"].request() as turn:
            yield turn
            yield system.env.timeout(system.rng.exponential(1 / self.pace))


def test_a_process_model_that_starts_overloaded():
    found = qs.find_capacity(Surgery(poisson(2.2)), "doctors", customers=8000, seed=1, **{"mean_wait[doctor]": 0.4})
    assert (found.value, found.too_small) == (4, 3)  # Erlang C gives 0.13 and 0.68.


def test_a_value_that_simpy_refuses_is_left_out():
    found = qs.find_capacity(Surgery(poisson(0.2)), "doctors", mean_sojourn=2, customers=5000, seed=1)
    assert (found.value, found.too_small, found.proven) == (1, None, True)
    assert found.trials[0]["meets"] == "invalid"


def test_a_real_parameter_of_a_process_model():
    found = qs.find_capacity(Surgery(poisson(0.2)), "pace", mean_sojourn=1, between=(1, 1.5), customers=4000, seed=1)
    assert 1 <= found.too_small < 1.2 < found.value < 1.4  # 1 / (pace - 0.2) is 1 at 1.2.


class Shop(qs.ProcessModel):
    """Ten machines that each run for 5 and then need a repair of 1, on average."""

    repairers: int = 1

    def setup(self, system):
        system.add("crew", simpy.Resource(system.env, self.repairers))
        for _ in range(10):
            system.env.process(self.machine(system))

    def machine(self, system):
        while True:
            yield system.env.timeout(system.rng.exponential(5))
            broken = system.env.now
            with system["crew"].request() as turn:
                yield turn
                yield system.env.timeout(system.rng.exponential(1))
            system.record("downtime", system.env.now - broken)


def test_a_model_with_no_arrivals():
    found = qs.find_capacity(Shop(), "repairers", until=2500, seed=1, **{"mean[downtime]": 1.4})
    assert (found.value, found.too_small) == (3, 2)  # The finite-source formula gives 1.10 and 1.58.
    with pytest.raises(qs.InputError, match="needs until="):
        qs.find_capacity(Shop(), "repairers", at_least={"rate[downtime]": 1})


def test_a_simulation_looks_past_a_hump():
    model = UnsolvedQueue(poisson(20), service=exp(), waiting_room=30)  # With n servers, up to n + 30 are present.
    assert quietly(qs.find_capacity, model, "servers", mean_in_system=38, customers=50_000, seed=1).value == 1


def test_a_trace_worked_by_hand():
    trace = qs.Trace(time=[0, 1, 2, 2.5, 3], service=[2] * 5, size=[0.5, 1.5, 0.25, 1, 1])
    servers = qs.find_capacity(MultiServerQueue(trace), "servers", mean_wait=0)
    assert (servers.value, servers.method, servers.proven) == (3, "replay", True)
    memory = qs.find_capacity(BufferLimitedLossSystem(trace), "memory", loss_probability=0)
    assert (memory.value, memory.too_small, memory.proven) == (2.75, 2.5, True)


def test_arrivals_that_change_over_time():
    day = qs.VaryingPoisson(starts=[0, 100], rates=[1, 5])
    model = MultiServerQueue(day, service=exp(), waiting_room=0)
    found = qs.find_capacity(model, "servers", loss_probability=0.13, until=200, replications=40, seed=1)
    assert (found.value, found.too_small) == (7, 6)  # Erlang B in each half gives about 0.10 and 0.16.
    with pytest.raises(qs.InputError, match="need until="):
        qs.find_capacity(model, "servers", loss_probability=0.13)


@pytest.mark.parametrize(
    ("parameter", "options", "message"),
    [
        ("service", {}, "Did you mean 'service.mean'"),
        ("preemptive", {}, "only a number"),
        ("serverz", {}, "Did you mean 'servers'"),
        ("servers", {"between": (5, 2)}, "between must be"),
        ("servers", {"between": (2.2, 2.8)}, "no whole number"),
        ("servers", {"between": (-3, 0)}, "accepts no servers"),
        ("servers", {"at_least": 0.8}, "at_least must be like"),
        ("servers", {"at_least": {"mean_wait": 2}}, "cannot be at least 2 and at most 1"),
        ("servers", {"until": 10, "customers": 10}, "not both"),
    ],
)
def test_bad_options(parameter, options, message):
    with pytest.raises(qs.InputError, match=message):
        qs.find_capacity(QUEUE, parameter, mean_wait=1, **options)


def test_the_command():
    def size(words):
        command = f"size M/M/1/1 --arrival-rate 10 --service-mean 1 {words} --json"
        return json.loads(CliRunner().invoke(cli, command.split()).stdout)

    assert size("servers --at-least throughput=9.9")["value"] == 18
    assert size("arrival_rate --target loss_probability=0.2 --largest --between 0.1 5")["value"] == 0.25


def test_a_number_present_that_cannot_occur_needs_no_simulation():
    found = qs.find_capacity(BUSY.replace(waiting_room=5), "servers", at_least={"prob_in_system[10]": 0.11})
    assert (found.value, found.method, found.proven) == (5, "exact", True)  # Fewer cannot hold 10.


def test_larger_values_are_not_said_to_do_worse_because_smaller_ones_do():
    clockwork = MultiServerQueue(qs.Renewal(gap=qs.Deterministic(1)), service=qs.Deterministic(3))
    found = quietly(qs.find_capacity, clockwork, "servers", mean_wait=0.01, customers=3000, seed=1)
    assert found.value == 3
    assert "worse" not in found.message


def test_an_answer_far_below_the_start_keeps_its_digits():
    found = qs.find_capacity(QUEUE.replace(arrivals__rate=3e9), "service__mean", utilization=0.5, largest=True)
    assert found.value == pytest.approx(0.5 / 3e9, rel=2e-7, abs=0)


def test_a_target_on_one_server_leaves_out_the_pools_without_it():
    found = quietly(qs.find_capacity, QUEUE, "servers", customers=3000, seed=1, **{"utilization[3]": 0.3})
    assert found.value == 4


def test_a_finite_source_is_not_taken_to_be_overloaded():
    shop = MultiServerQueue(qs.FiniteSource(population=4, idle=exp()), service=exp())
    found = quietly(qs.find_capacity, shop, "waiting_room", loss_probability=0.01, customers=4000, seed=1)
    assert found.value == 3  # There is then a place for everyone.


def test_a_large_centre_brackets_erlang_c():
    centre = MultiServerQueue(poisson(500 / 180), service=exp(180))

    def late(servers):
        return centre.replace(servers=servers).exact()["wait_probability"] * math.exp(-(servers - 500) * 20 / 180)

    found = quietly(qs.find_capacity, centre, "servers", customers=400_000, seed=1, **{"wait_quantile[0.9]": 20})
    assert late(514) <= 0.1 < late(513)
    assert found.too_small < 514 <= found.value


def test_a_service_level_is_not_taken_for_an_upper_bound():
    model = MultiServerQueue(qs.Poisson(rate=0.8), service=qs.Exponential(mean=1))
    with pytest.raises(qs.InputError, match="at_least="):
        qs.find_capacity(model, "servers", **{"service_level[1]": 0.8})
