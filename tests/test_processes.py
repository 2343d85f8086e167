"""Process models against theory and hand-worked traces, and all that a model gets."""

import contextlib
import gc
import math
from unittest import mock

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import simpy
from helpers import ROOT, assert_fates, assert_near, erlang, exp, poisson
from simpy.util import start_delayed

import queuesim as qs
from queuesim.engines import interpreted
from queuesim.resources.logs import VisitRecord
from queuesim_models import IndividualQueuesDualServer, MultiServerQueue, ProcessorSharingServer

pytestmark = pytest.mark.filterwarnings("ignore::queuesim.SimulationWarning")
nan = math.nan


def use(system, name, time, *priority):
    with system[name].request(*priority) as turn:
        yield turn
        yield system.env.timeout(time)


class Clinic(qs.ProcessModel):
    doctors: int = 1
    desk: qs.Distribution = exp(0.5)
    triage: qs.Distribution = exp(0.6)
    doctor: qs.Distribution = exp(1.2)

    def setup(self, system):
        for name, servers in (("desk", 1), ("triage", 1), ("doctor", self.doctors)):
            system.add(name, simpy.Resource(system.env, servers))

    def process(self, customer, system):
        yield from use(system, "desk", system.draw(self.desk))
        yield from use(system, "triage", system.draw(self.triage))
        if system.rng.random() < 0.6:
            yield from use(system, "doctor", system.draw(self.doctor))


class Shop(qs.ProcessModel):
    def setup(self, system):
        system.add("repairers", simpy.Resource(system.env, 2))
        system.add("down", qs.TimeAverage(system.env))
        for _ in range(5):
            system.env.process(self.machine(system))

    def machine(self, system):
        while True:
            yield system.env.timeout(system.rng.exponential(30))
            failed = system.now
            system["down"].add(1)
            yield from use(system, "repairers", system.rng.exponential(3))
            system["down"].add(-1)
            system.record("downtime", system.now - failed)


CLINIC = Clinic(poisson(1))


def means(result):
    return {name: estimate.mean for name, estimate in result.items()}


# Against theory


def test_a_clinic_is_a_jackson_network():
    result = CLINIC.simulate(customers=12_000, seed=1)
    assert_near(result["mean_sojourn"], 5.071429)
    assert_near(result["mean_wait"], 0.5 + 0.9 + 0.6 * 3.085714)
    for name, wait, load in (("desk", 0.5, 0.5), ("triage", 0.9, 0.6), ("doctor", 3.085714, 0.72)):
        assert_near(result[f"mean_wait[{name}]"], wait)
        assert_near(result[f"utilization[{name}]"], load)
        assert_near(result[f"prob_in_system[{name}][1]"], load * (1 - load))
    assert not result.notes


def test_a_machine_shop_needs_no_arrivals():
    result = Shop().simulate(until=50_000, seed=1)
    for name in ("mean_level[down]", "mean_in_system[repairers]"):
        assert_near(result[name], 0.464794)
    for name in ("mean[downtime]", "mean_sojourn[repairers]"):
        assert_near(result[name], 3.07458)
    assert_near(result["rate[downtime]"], 0.464794)
    assert "mean_sojourn" not in result


def test_retrials_wrap_a_loss_system():
    class Retrials(MultiServerQueue):
        def setup(self, system):
            system.add("orbit", qs.TimeAverage(system.env))

        def process(self, customer, system):
            while (yield from super().process(customer, system)) is qs.LOST:
                system["orbit"].add(1)
                yield system.env.timeout(system.rng.exponential(2))
                system["orbit"].add(-1)

    result = Retrials(poisson(0.7), service=exp(), waiting_room=0).simulate(customers=4000, seed=1)
    assert_near(result["mean_level[orbit]"], 4.9)
    assert_near(result["utilization"], 0.7)
    assert_near(result["loss_probability[station]"], 0.5 * 4.9 / (0.7 + 0.5 * 4.9))  # Each retry follows a failure.
    assert result["loss_probability"].mean == 0


def test_vacations_and_the_note_on_mixed_visits():
    class Vacations(qs.ProcessModel):
        service: qs.Distribution = erlang(2)
        vacation: qs.Distribution = erlang(3, 2)

        def setup(self, system):
            system.add("server", simpy.PriorityResource(system.env))
            system.env.process(self.go_away(system))

        def go_away(self, system):
            while True:
                yield from use(system, "server", system.draw(self.vacation), 1)

        def process(self, customer, system):
            customer.kind = "job"
            yield from use(system, "server", system.draw(self.service), 0)

    result = Vacations(poisson(0.7)).simulate(customers=8000, seed=1)
    assert_near(result["mean_wait"], 3.08333)
    assert result["mean_wait[server,job]"].mean == pytest.approx(result["mean_wait"].mean)
    assert result["utilization[server]"].mean == pytest.approx(1)
    assert "server mix the visits of customers with those of background processes" in result.notes[0]


def test_a_store_of_bays_is_a_pool_of_servers():
    class CarWash(qs.ProcessModel):
        def setup(self, system):
            system.add("bays", simpy.Store(system.env, 2)).items.extend("ab")

        def process(self, customer, system):
            bay = yield system["bays"].get()
            yield system.env.timeout(system.rng.exponential(1))
            yield system["bays"].put(bay)

    result = CarWash(poisson(1)).simulate(customers=5000, seed=1)
    assert_near(result["mean_wait[bays]"], 1 / 3)
    assert_near(result["mean_in_queue"], 1 / 3)
    assert_near(result["mean_level[bays]"], 1)
    assert result.notes == ["utilization[bays] is how full that store is."]


def test_a_container_holds_a_base_stock():
    class Inventory(qs.ProcessModel):
        def setup(self, system):
            system.add("stock", simpy.Container(system.env, init=3))

        def order(self, system):
            yield system.env.timeout(2)
            yield system["stock"].put(1)

        def process(self, customer, system):
            system.env.process(self.order(system))
            yield system["stock"].get(1)

    result = Inventory(poisson(1)).simulate(customers=5000, seed=1)
    on_hand = (3 + 2 * 2 + 2) * math.exp(-2)  # The number on order is Poisson, with the mean 2.
    assert_near(result["mean_level[stock]"], on_hand)
    assert_near(result["mean_wait"], on_hand - 1)


def test_preemptive_priorities_by_class():
    class Urgent(qs.ProcessModel):
        classes: dict

        def setup(self, system):
            system.add("server", simpy.PreemptiveResource(system.env))

        def process(self, customer, system):
            while True:
                with contextlib.suppress(simpy.Interrupt):
                    return (yield from use(system, "server", system.rng.exponential(1), customer.priority))

    classes = {"high": qs.CustomerClass(share=0.5, priority=0), "low": qs.CustomerClass(share=0.5, priority=1)}
    result = Urgent(poisson(0.6), classes=classes).simulate(customers=6000, seed=1)
    assert_near(result["mean_sojourn[high]"], 1 / 0.7)
    assert_near(result["mean_sojourn[low]"], 1 / 0.7 / 0.4)
    assert_near(result["throughput[server]"], 0.6)
    assert_near(result["interrupt_probability[server]"], 0.09 / 0.69)  # A low one is pushed out 0.3 times.


def test_a_sharing_server_with_a_timeout():
    class Evicting(ProcessorSharingServer):
        def process(self, customer, system):
            with system.station.visit(customer, holding=system.memory) as visit:
                yield visit | system.env.timeout(system.rng.exponential(4))
            return visit.outcome

    model = Evicting(poisson(1.5), size=qs.Deterministic(2), memory=8, service=exp())
    result = model.simulate(customers=4000, seed=1)
    present = qs.solve_chain(0, lambda n: [(min(n + 1, 4), 1.5), (max(n - 1, 0), 1 + n / 4)])
    assert_near(result["loss_probability"], present[4])
    assert_near(result["mean_memory_used"], 2 * present.mean(lambda n: n))
    assert_near(result["abandon_probability"], present.mean(lambda n: n / 4) / 1.5)


def test_a_dual_server_with_feedback():
    class Again(IndividualQueuesDualServer):
        def process(self, customer, system):
            yield from super().process(customer, system)
            while system.rng.random() < 0.3:
                yield from super().process(customer, system)

    arrivals, rounds = qs.Slotted(count=qs.Geometric(mean=0.5)), {n: 0.7 * 0.3 ** (n - 1) for n in range(1, 30)}
    result = Again(arrivals, share_a=0.4).simulate(customers=4000, seed=1)
    at_once = IndividualQueuesDualServer(arrivals, share_a=0.4, service=rounds).simulate(customers=8000, seed=2)
    ours, theirs = result["mean_in_system"], at_once["mean_in_system"]  # Geometric work is memoryless.
    assert abs(ours.mean - theirs.mean) < 4.5 * math.hypot(ours.stderr, theirs.stderr)
    assert_near(result["throughput[station]"], 0.5 / 0.7)


# By hand


class Ward(qs.ProcessModel):
    """The size is the priority. One who is pre-empted is lost, and nobody waits for longer than 3."""

    def setup(self, system):
        system.add("bed", simpy.PreemptiveResource(system.env))
        system.add("linen", simpy.Container(system.env, 4, init=4))

    def process(self, customer, system):
        customer.kind = "routine" if customer.size else "urgent"
        yield system["linen"].get(1)
        try:
            with system["bed"].request(customer.size) as turn:
                if turn not in (yield turn | system.env.timeout(3)):
                    return qs.ABANDONED
                yield system.env.timeout(customer.service)
        except simpy.Interrupt:
            return qs.LOST


WARD = Ward(qs.Trace(time=[0, 1, 2, 4], service=[5, 1, 4, 2], size=[1, 1, 0, 1]))


def test_the_records_of_stays_and_visits():
    result = WARD.simulate(records=True)
    outcomes = [qs.INTERRUPTED, qs.ABANDONED, qs.SERVED, qs.SERVED]
    assert_fates(result.visits["bed"], start=[0, nan, 2, 6], departure=[2, 4, 6, 8], outcome=outcomes)
    assert_fates(result.visits["linen"], customer=range(4), departure=[0, 1, 2, 4])
    assert_fates(result.records, wait=[0, 3, 0, 2], outcome=[qs.LOST, *outcomes[1:]])
    assert result.visits["bed"]["kind"].tolist() == ["routine", "routine", "urgent", "routine"]
    expected = {"mean_wait[bed,routine]": 5 / 3, "mean_in_queue": 5 / 8, "mean_level[linen]": 7 / 8}
    expected |= {"utilization[bed]": 1, "throughput[bed]": 2 / 8, "interrupt_probability[bed]": 1 / 4}
    assert {name: result[name].mean for name in expected} == pytest.approx(expected)
    assert result.counts == {"arrived": 4, "served": 2, "lost": 1, "abandoned": 1, "present": 0}


def test_a_result_with_visits_is_saved_whole(tmp_path):
    result = WARD.simulate(records=True)
    result.save(tmp_path / "ward.json")
    for path in (tmp_path / "ward.json", ROOT / "tests" / "saved" / "process_result_2.json"):
        loaded = qs.load(path)
        assert loaded.resources == ["bed", "linen", "linen.put"]
        assert loaded["mean_wait[bed,routine]"].mean == pytest.approx(5 / 3)
        for column in ("start", "departure", "outcome", "customer", "kind"):
            np.testing.assert_array_equal(loaded.visits["bed"][column], result.visits["bed"][column])
        assert loaded.plot("timeline").patches
    plt.close("all")


def test_the_plots_name_what_they_show():
    ward, shop = WARD.simulate(records=True), Shop().simulate(until=500, seed=1, records=True)
    timeline = ward.plot("timeline")
    assert {"whole stay", "waiting", "bed"} <= {text.get_text() for text in timeline.get_legend().get_texts()}
    assert [(bar.get_x(), bar.get_width()) for bar in timeline.containers[1]] == [(0, 2), (2, 4), (6, 2)]
    assert [label.get_text() for label in ward.plot("resources").get_yticklabels()] == ["bed", "linen (how full)"]
    assert ward.plot("path", resource="linen").get_ylabel() == "number waiting at linen"
    assert shop.plot("distribution").get_xlabel() == "number at repairers"
    assert shop.plot("timeline").get_ylabel() == "visit to repairers"
    assert shop.plot("convergence").get_xlabel() == "visits so far"
    plt.close("all")


def test_windows_follow_an_infinite_server_from_empty():
    class Park(qs.ProcessModel):
        def setup(self, system):
            system.add("places", simpy.Resource(system.env, 1000))

        def process(self, customer, system):
            yield from use(system, "places", system.rng.exponential(1))

    result = Park(poisson(20)).simulate(until=2, warmup=0, windows=2, replications=30, seed=1, jobs=1)
    rows = [row for row in result.window_rows if row["measure"] == "mean_in_system[places]"]
    for begin, row in enumerate(rows):
        assert abs(row["mean"] - 20 * (1 - math.exp(-begin) + math.exp(-begin - 1))) < 4.5 * row["stderr"]
    assert len(rows) == 2


# Experiments


def test_compare_and_sweep_share_their_random_numbers():
    options = {"until": 500, "warmup": 0, "windows": 1, "seed": 1}
    slower = CLINIC.replace(triage=exp(0.66))
    first, second = (model.simulate(records=True, **options).visits for model in (CLINIC, slower))
    np.testing.assert_array_equal(first["desk"]["departure"], second["desk"]["departure"])
    np.testing.assert_allclose(first["triage"]["service"][:400] * 1.1, second["triage"]["service"][:400], atol=1e-9)

    compared = qs.compare(CLINIC, slower, customers=1000, seed=1)
    assert compared["mean_wait[desk]"].mean == 0
    assert compared["mean_wait[triage]"].stderr < compared.second["mean_wait[triage]"].stderr / 2

    one, two = (point.result for point in qs.sweep(CLINIC, doctors=[1, 2], jobs=1, **options).points)
    assert one["mean_wait[triage]"].mean == two["mean_wait[triage]"].mean
    assert one["mean_wait[doctor]"].mean > 2 * two["mean_wait[doctor]"].mean


def test_precision_at_a_resource_with_no_arrivals():
    result = Shop().simulate(until=10**6, precision={"utilization[repairers]": 0.05}, seed=1)
    estimate = result["utilization[repairers]"]
    assert result.precision_reached
    assert estimate.half_width <= 0.05 * estimate.mean
    assert_near(estimate, (5 - 0.464794) / 30 * 3 / 2)


@contextlib.contextmanager
def on_dask():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        yield


@pytest.mark.parametrize("workers", [contextlib.nullcontext, on_dask])
def test_workers_give_the_same_numbers(workers):
    class Desk(qs.ProcessModel):
        def setup(self, system):
            system.add("desk", simpy.Resource(system.env))

        def process(self, customer, system):
            with system["desk"].request() as turn:
                yield turn
                yield system.env.timeout(system.rng.exponential(0.5))

    options = {"customers": 300, "replications": 3, "seed": 1}
    with workers():
        shared = Desk(poisson(1)).simulate(jobs=2, **options)
    assert shared.to_dict() == Desk(poisson(1)).simulate(jobs=1, **options).to_dict()


def test_a_textbook_gap_and_a_sensitivity():
    class Desk(qs.ProcessModel):
        def setup(self, system):
            system.add("desk", simpy.Resource(system.env))

        def process(self, customer, system):
            yield from use(system, "desk", customer.service)

    clockwork = qs.Trace(time=np.arange(200.0), service=np.full(200, 0.5))
    gap = qs.textbook_gap(Desk(clockwork), seed=1, customers=2000)
    assert gap["mean_wait[desk]"]["replay"] == 0
    assert gap["mean_wait[desk]"]["textbook"] == pytest.approx(0.25, abs=0.1)
    with pytest.raises(qs.InputError, match="must be a Trace"):
        qs.textbook_gap(Shop())
    with pytest.raises(qs.InputError, match="Choose from: arrivals, desk, triage, doctor"):
        qs.sensitivity(CLINIC)
    moved = qs.sensitivity(CLINIC, "triage", customers=400, seed=1, jobs=1)["mean_wait[desk]"]
    assert not moved["moves"]  # The desk comes before triage.


# Long stays


class Lodger(qs.ProcessModel):
    """Every `every`-th customer keeps a room for a very long time."""

    every: int = 10**9
    stay: float = 300

    def setup(self, system):
        system.add("desk", simpy.Resource(system.env))
        system.add("rooms", simpy.Resource(system.env, 3))
        system.state.count = -1

    def process(self, customer, system):
        system.state.count += 1
        customer.kind = "lodger" if system.state.count % self.every == 0 else "guest"
        yield from use(system, "desk", system.rng.exponential(0.5))
        yield from use(system, "rooms", self.stay if customer.kind == "lodger" else system.rng.exponential(0.7))


@contextlib.contextmanager
def short_stretches(size):
    with mock.patch.multiple(interpreted, STEPS=10 * size, STRETCH=size, LEAD=size, BLOCK=size):
        yield


def test_stays_that_end_late_count_as_if_they_had_been_waited_for():
    class Late(qs.Monitor):
        def observe(self, block):
            return {"late": qs.Ratio(0 if block.duration else len(block), 1)}

    model, options = Lodger(poisson(1), every=150, stay=200), {"until": 600, "warmup": 0, "windows": 3, "seed": 1}
    usual = model.simulate(records=True, monitors=[Late()], **options)
    with short_stretches(8):
        late = model.simulate(records=True, monitors=[Late()], **options)
    assert usual["late"].mean == 0 < late["late"].mean
    assert means(late) | {"late": 0} == pytest.approx(means(usual), nan_ok=True)
    in_windows = [{(row["begin"], row["measure"]): row["mean"] for row in r.window_rows} for r in (late, usual)]
    assert in_windows[0] | {(begin, "late"): 0 for begin in (0, 200, 400)} == pytest.approx(in_windows[1], nan_ok=True)
    assert late.counts == usual.counts
    assert late.records.tobytes() == usual.records.tobytes()
    assert late.visits["rooms"].tobytes() == usual.visits["rooms"].tobytes()


def test_memory_stays_flat_while_one_customer_stays():
    alive = []

    def count():
        return sum(type(found) in (qs.Customer, VisitRecord) for found in gc.get_objects())

    class Watched(Lodger):
        def setup(self, system):
            super().setup(system)
            for time in (1900, 3900):  # during the run, and while it is followed up
                system.env.timeout(time).callbacks.append(lambda _: alive.append(count()))

    gc.collect()
    before = count()
    with short_stretches(64):
        result = Watched(poisson(1), stay=4000).simulate(until=2000, warmup=0, windows=1, seed=1)
    assert len(alive) == 2
    assert max(alive) - before < 2000  # Each half has about 6,000 customers and visits.
    assert result["mean_sojourn[lodger]"].mean > 4000


class Errands(qs.ProcessModel):
    """Each customer has something done at two places, and `join` says how it waits for that."""

    join: object
    kind: type = simpy.Resource

    def setup(self, system):
        for name in "ab":
            system.add(name, self.kind(system.env))

    def errand(self, system, name, time):
        if self.kind is simpy.Resource:
            yield from use(system, name, time)
        else:
            yield system[name].serve(time)

    def process(self, customer, system):
        customer.kind = "own"
        slow, quick = (system.env.process(self.errand(system, name, time)) for name, time in (("a", 4), ("b", 2)))
        yield from self.join(system.env, slow, quick)


def in_turn(env, slow, quick):
    yield slow
    yield quick  # It is over by now.


def after_a_while(env, slow, quick):
    yield env.timeout(0.5)
    yield slow & quick


def through_a_third(env, slow, quick):
    third = env.process(in_turn(env, slow, quick))
    yield env.timeout(20)
    yield third


def only_the_first(env, slow, quick):
    yield slow


@pytest.mark.parametrize("kind", [simpy.Resource, qs.ServerPool])
@pytest.mark.parametrize(
    ("join", "waits", "owners"),
    [(in_turn, [0, 4], [0, 1]), (after_a_while, [0, 4], [0, 1]), (through_a_third, [0, 4], [0, 1]),
     (only_the_first, [0, 3], [-1, -1])],
)  # fmt: skip
def test_a_process_that_is_joined_later_counts_for_its_customer(join, waits, owners, kind):
    result = Errands(qs.Trace(time=[0, 1]), join=join, kind=kind).simulate(records=True)
    assert result.records["wait"] == pytest.approx(waits)
    assert result.visits["b"]["customer"].tolist() == owners


@pytest.mark.parametrize("kind", [simpy.Resource, simpy.PriorityResource])
@pytest.mark.parametrize("carries_on", [False, True])
def test_a_service_that_an_interrupt_ends_is_not_completed(kind, carries_on):
    def alarm(env, process):
        yield env.timeout(1)
        process.interrupt()

    class Alarmed(qs.ProcessModel):
        def setup(self, system):
            system.add("desk", kind(system.env))

        def process(self, customer, system):
            system.env.process(alarm(system.env, system.env.active_process))
            with system["desk"].request() as turn:
                yield turn
                try:
                    yield system.env.timeout(2)
                except simpy.Interrupt:
                    if not carries_on:
                        return qs.ABANDONED
                    yield system.env.timeout(1)

    assert Alarmed(qs.Trace(time=[0, 5])).simulate()["interrupt_probability[desk]"].mean == (0 if carries_on else 1)


class Lab(qs.ProcessModel):
    def setup(self, system):
        system.add("lab", simpy.Resource(system.env))


class GivesUp(Lab):
    def process(self, customer, system):
        yield system.env.process(use(system, "lab", 5)) | system.env.timeout(2)


class HandedOn(Lab):
    def process(self, customer, system):
        yield (yield start_delayed(system.env, use(system, "lab", 5), 1))


@pytest.mark.parametrize(("kind", "waits", "end"), [(GivesUp, [0, 2, 2], 4), (HandedOn, [0, 4, 8], 16)])
def test_a_stay_has_the_waits_of_its_errands_until_it_ends(kind, waits, end):
    result = kind(qs.Trace(time=[0, 1, 2])).simulate(records=True)
    assert result.records["wait"] == pytest.approx(waits)
    assert result["mean_in_queue"].mean == pytest.approx(sum(waits) / end)
    assert (result["mean_wait[lab]"].mean, result.warnings) == (4, [])


def test_one_who_is_woken_by_an_interrupt_has_had_its_service():
    class Woken(Lab):
        def process(self, customer, system):
            env, own = system.env, system.env.active_process
            with system["lab"].request() as turn, contextlib.suppress(simpy.Interrupt):
                yield turn
                env.timeout(1).callbacks.append(lambda _: own.interrupt())
                yield env.event()

    assert Woken(qs.Trace(time=[0, 5])).simulate()["interrupt_probability[lab]"].mean == 0
