"""An extension is right or loud."""

import functools
import math
import random
import traceback
import warnings

import numpy as np
import pytest
import simpy
from helpers import assert_fates, exp, poisson
from scipy import stats

import queuesim as qs
from queuesim.engines import follow_up
from queuesim_models import BufferLimitedServer, MultiServerQueue, ProcessorSharingServer

pytestmark = pytest.mark.filterwarnings("ignore::queuesim.SimulationWarning")
QUEUE = {"arrivals": poisson(0.5), "service": exp()}
GENERATOR = np.random.default_rng(1)


def run(model, **options):
    return model.simulate(**{"until": 400, "warmup": 0, "windows": 1, "seed": 1} | options)


def warned(model, **options):
    return " ".join(run(model, **options).warnings)


def desk_model(process):
    """A model with one desk, and this function as its process."""

    class Desk(qs.ProcessModel):
        def setup(self, system):
            system.add("desk", simpy.PreemptiveResource(system.env))

    Desk.process = process
    return Desk(poisson(0.5))


# Randomness that escapes the seed


def from_random(self, customer, system):
    yield system.env.timeout(random.random())


def from_numpy(self, customer, system):
    yield system.env.timeout(stats.uniform.rvs())


def from_a_global(self, customer, system):
    yield system.env.timeout(GENERATOR.random())


def from_a_fixed_seed(self, customer, system):
    yield system.env.timeout(np.random.default_rng(42).random())


def from_the_seed(self, customer, system):
    yield system.env.timeout(random.Random(system.rng.random()).random())


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (from_random, "the global random module, so the seed does not hold"),
        (from_numpy, "the global numpy.random, so the seed does not hold"),
        (from_a_global, "draws from a random generator of its own"),
        (from_a_fixed_seed, "from_a_fixed_seed makes a random generator of its own"),
    ],
)
def test_a_draw_that_escapes_the_seed(process, message):
    assert message in warned(desk_model(process), until=20)


def test_a_generator_that_is_seeded_from_the_run_is_sound():
    assert "generator" not in warned(desk_model(from_the_seed), until=20)


# Errors


def test_an_error_keeps_its_traceback_and_gets_the_time():
    def divide(system):
        yield system.env.timeout(1.5)
        return 1 / 0

    class Faulty(qs.ProcessModel):
        def process(self, customer, system):
            yield system.env.process(divide(system))

    with pytest.raises(ZeroDivisionError) as caught:
        Faulty(qs.Trace(time=[2])).simulate()
    assert traceback.extract_tb(caught.tb)[-1].line == "return 1 / 0"
    assert caught.value.__notes__ == ["This happened at the simulated time 3.5."]


@pytest.mark.parametrize(
    ("step", "hint"),
    [
        (lambda customer, system: 3, r"test_slips.py must yield an event"),
        (lambda customer, system: from_random(None, customer, system), r"test_slips.py yields a generator"),
        (lambda customer, system: system.env.timeout(exp()), r"system.draw\(law\)"),
        (lambda customer, system: customer.service, "only if its class or its trace gives one"),
        (lambda customer, system: customer.env, "in that order"),
        (lambda customer, system: qs.ServerPool(system.env).request(), r"station.serve\("),
        (lambda customer, system: system.env.event().fail(simpy.Interrupt(None)), "except simpy.Interrupt"),
        (lambda customer, system: system.env.timeout(math.nan), "not NaN"),
        (lambda customer, system: system["dask"], "Did you mean 'desk'"),
    ],
)
def test_a_common_error_comes_with_its_cause(step, hint):
    def process(self, customer, system):
        yield step(customer, system)

    with pytest.raises(Exception, match=hint):
        run(desk_model(process))


@pytest.mark.parametrize("process", [lambda self, system: None, lambda self, system, customer: None])
def test_a_process_with_the_wrong_arguments(process):
    with pytest.raises(qs.InputError, match=r"must take \(self, customer, system\)"):
        run(desk_model(process))


# Slips that raise nothing


@pytest.mark.parametrize("outcome", [None, qs.ABANDONED, qs.SERVED])
def test_one_who_gives_up_needs_an_outcome(outcome):
    def process(self, customer, system):
        with system["desk"].request() as turn:
            if turn not in (yield turn | system.env.timeout(0.5)):
                return outcome
            yield system.env.timeout(1)

    assert ("count as served" in warned(desk_model(process))) == (outcome is None)


def test_a_wrapper_that_drops_the_outcome():
    class Drops(MultiServerQueue):
        def process(self, customer, system):
            yield from super().process(customer, system)

    assert "count as served" in warned(Drops(**QUEUE, waiting_room=0))
    assert "count as served" not in warned(Drops(**QUEUE))


def test_a_timeout_with_no_yield():
    def process(self, customer, system):
        with system["desk"].request() as turn:
            yield turn
            system.env.timeout(1)

    result = run(desk_model(process))
    assert "left at the instant that it came" in " ".join(result.warnings)
    assert "No visit to desk took any time" in " ".join(result.notes)


def test_a_process_that_is_never_started():
    class Idle(qs.ProcessModel):
        def setup(self, system):
            system.add("desk", simpy.Resource(system.env))
            self.process(None, system)

        process = from_random

    class Unfed(Idle):
        def setup(self, system):
            system.env.timeout(1)

    class Forgotten(qs.ProcessModel):
        setup, process = Unfed.setup, from_random

    assert "nothing happened" in warned(Idle())
    assert "Forgotten.process is never called. It runs once for each arrival" in warned(Forgotten())


def test_items_in_a_store_are_no_wait():
    class Inbox(qs.ProcessModel):
        def setup(self, system):
            system.add("inbox", simpy.Store(system.env))

        def process(self, customer, system):
            yield system["inbox"].put(customer)

    assert "shows in mean_level[inbox], and not in any wait" in " ".join(run(Inbox(poisson(1)), until=20).notes)


def test_a_station_that_nobody_visits():
    class Bypass(MultiServerQueue):
        def process(self, customer, system):
            yield system.env.timeout(1)
            super().process(customer, system)

    assert "no customer visited the model's station" in warned(Bypass(**QUEUE))


def test_servers_that_the_station_does_not_have():
    class TwoCores(ProcessorSharingServer):
        servers: int = 2

    class OwnPool(MultiServerQueue):
        def build(self, system):
            return qs.ServerPool(system.env, 3, **system.hooks)

    assert "servers=2, but its ProcessorSharing has 1" in warned(TwoCores(**QUEUE))
    assert "servers=1, but its ServerPool has 3" in warned(OwnPool(**QUEUE, waiting_room=2))
    for model in (TwoCores(**QUEUE, servers=1), OwnPool(**QUEUE), OwnPool(**QUEUE, servers=3, waiting_room=2)):
        assert "servers=" not in warned(model)


def test_a_process_that_calls_itself_through_a_helper_is_still_the_hook():
    class Retries(MultiServerQueue):
        def process(self, customer, system):
            if (yield from super().process(customer, system)) is qs.LOST:
                yield from self.try_later(customer, system)

        def try_later(self, customer, system):
            yield system.env.timeout(2)
            yield from self.process(customer, system)

    result = Retries(qs.Trace(time=[0, 1], service=[4, 1]), waiting_room=0).simulate(records=True)
    assert_fates(result.records, departure=[4, 6])
    assert result["loss_probability[station]"].mean == 2 / 4


def test_a_default_hook_that_is_wrapped_is_called():
    class Closed(BufferLimitedServer):
        @functools.wraps(BufferLimitedServer.admit)
        def admit(self, customer, system):
            return False

    assert Closed(qs.Trace(time=[0], service=[1])).simulate().counts["lost"] == 1


def test_a_hook_with_the_wrong_arguments():
    class Short(MultiServerQueue):
        def process(self, system):
            yield system.env.timeout(1)

    assert "Short.process is never called. The hook is process(self, customer, system)" in warned(Short(**QUEUE))


# Subclasses that use the words setup and process for something else


class SetupTime(MultiServerQueue):
    setup: float = 0.5
    process: str = "milling"

    def service_time(self, customer, server, system):
        return customer.service + self.setup


class OwnHelpers(MultiServerQueue):
    def setup(self, system):
        system.state.extra = getattr(system.state, "extra", 0) + 0.5

    def process(self, customer, system):
        return customer.service + system.state.extra

    def build(self, system):
        self.setup(system)
        return super().build(system)

    def service_time(self, customer, server, system):
        return self.process(customer, system)


class OwnBackground(MultiServerQueue):
    def process(self, env, state):
        state.extra = 0.5
        yield env.timeout(1)

    def build(self, system):
        system.env.process(self.process(system.env, system.state))
        return super().build(system)

    def service_time(self, customer, server, system):
        return customer.service + system.state.extra


class ForOutsiders(MultiServerQueue):
    def setup(self, folder):
        return folder / "results"

    def process(self, result, digits):
        return round(result["mean_wait"], digits)


@pytest.mark.parametrize("cls", [SetupTime, OwnHelpers, OwnBackground, ForOutsiders])
def test_an_unrelated_setup_or_process_is_left_alone(cls):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = cls(qs.Trace(time=[1, 2], service=[2, 1])).simulate(records=True)
    assert_fates(result.records, departure=[3, 4] if cls is ForOutsiders else [3.5, 5])


def test_an_unrelated_setup_or_process_keeps_the_companions():
    model = ForOutsiders(**QUEUE)
    assert model.process(model.exact(), 3) == 1
    assert model.simulate(customers=100, engine="compiled").engine == "compiled"


# Wiring by hand


class Gated(MultiServerQueue):
    """The server works only while `is_open` says so, and nobody wakes it."""

    def choose_server(self, customer, system):
        return 0 if self.is_open(system.now) else None

    def is_open(self, time):
        return time % 10 < 5


def test_a_job_on_the_models_station_is_no_customer():
    class Repairs(MultiServerQueue):
        def build(self, system):
            pool = super().build(system)
            pool.serve(1)
            return pool

    result = Repairs(qs.Trace(time=[2, 3], service=[2, 1]), waiting_room=0).simulate()
    assert (result.counts["served"], result.counts["lost"]) == (1, 1)


def test_chained_stations_are_told_apart_and_one_who_gives_up_skips_the_rest():
    class Line(MultiServerQueue):
        def build(self, system):
            second = qs.ServerPool(system.env, on_departure=system.leave, service_time=lambda customer, server: 30)
            return qs.ServerPool(system.env, impatient=True, on_departure=second.enter)

    result = Line(qs.Trace(time=[0, 1], service=[10, 10]), patience=qs.Deterministic(2)).simulate()
    assert (result.counts["served"], result.counts["abandoned"]) == (1, 1)
    assert (result["utilization"].mean, result["utilization[station 2]"].mean) == pytest.approx((0.25, 0.75))
    assert "the model has 2 stations" in result.warnings[0]


def with_a_clock(parent, ticks):
    class Clocked(parent):
        def build(self, system):
            def clock():
                while True:
                    ticks.append((yield system.env.timeout(np.float64(1), system.now + 1)))

            system.env.process(clock())
            return super().build(system)

    return Clocked


def test_the_clock_stops_soon_after_until():
    ticks = []
    run(with_a_clock(MultiServerQueue, ticks)(poisson(0.05), service=exp(0.5)), until=100)
    assert 99 <= ticks[-1] < 110


def test_numpy_times_do_not_upset_the_departures():
    ticks = []
    model = with_a_clock(MultiServerQueue, ticks)(qs.Trace(time=[1, 2], service=[2.1, 1]))
    assert_fates(model.simulate(records=True).records, departure=[3.1, 4.1])
    assert not any(isinstance(tick, np.floating) for tick in ticks)


@pytest.mark.parametrize("endless", [False, True])
def test_customers_who_never_leave_are_counted_and_end_the_run(endless, monkeypatch):
    class Shuts(with_a_clock(Gated, []) if endless else Gated):
        def is_open(self, time):
            return time < 10

    monkeypatch.setitem(follow_up.GRACE, "direct", 1000)
    with pytest.raises(qs.InputError, match="^2 customers never leave"):
        run(Shuts(qs.Renewal(gap=qs.Deterministic(4)), service=qs.Deterministic(1)), until=19)


def test_a_server_that_nobody_wakes():
    assert "nobody woke it" in warned(Gated(poisson(0.2), service=exp()))


def test_a_misspelt_hook_and_an_ignored_parameter():
    class Misspelt(MultiServerQueue):
        def next_costumer(self, queue, system):
            return min(queue, key=lambda customer: customer.service)

    class Impatient(BufferLimitedServer):
        patience: qs.Distribution = qs.Deterministic(2)

    for cls, message in ((Misspelt, "Did you mean the hook next_customer"), (Impatient, "has patience, but neither")):
        with pytest.warns(qs.SimulationWarning, match=message):
            model = cls(**QUEUE)
        assert message in warned(model)


def test_a_bare_job_has_what_the_stations_options_need():
    env = simpy.Environment()
    pool = qs.ServerPool(env, impatient=True)
    visits = [pool.serve(3), pool.serve(1, patience=2), pool.serve(1)]
    env.run()
    assert [visit.outcome for visit in visits] == [qs.SERVED, qs.ABANDONED, qs.SERVED]


def test_a_value_that_check_sets_costs_the_shortcuts():
    class Limited(ProcessorSharingServer):
        def check(self):
            self.waiting_room = 2
            super().check()

    model = Limited(poisson(0.8), service=exp())
    assert model.replace(arrivals=qs.Trace(time=np.zeros(5))).simulate(seed=1).counts["lost"] == 2
    with pytest.raises(qs.NoExactSolution, match="waiting_room"):
        model.exact()


def test_a_changed_law_does_not_keep_its_parents_phases():
    law = stats.expon(0.5, 0.5)

    class Shifted(qs.Exponential):
        def sample(self, rng, count):
            return 0.5 + rng.exponential(0.5, count)

        def moment(self, order):
            return law.moment(order)

        pdf, cdf, sf = law.pdf, law.cdf, law.sf

    assert MultiServerQueue(poisson(0.8), service=Shifted(mean=1)).exact()["mean_sojourn"] == pytest.approx(3.5)


def test_a_timeout_outside_its_with_block_is_said():
    def process(self, customer, system):
        with system["desk"].request() as turn:
            yield turn
        yield system.env.timeout(1)

    assert "outside its with block" in warned(desk_model(process))


@pytest.mark.parametrize("cancels", [False, True])
def test_a_get_that_outlives_its_customer_is_said(cancels):
    class Shop(qs.ProcessModel):
        def setup(self, system):
            system.add("stock", simpy.Container(system.env))
            system.env.timeout(300).callbacks.append(lambda _: system["stock"].put(1000))

        def process(self, customer, system):
            get = system["stock"].get(1)
            if get not in (yield get | system.env.timeout(1)):
                if cancels:
                    get.cancel()
                return qs.ABANDONED

    assert ("without cancelling" in warned(Shop(poisson(0.5)))) != cancels


@pytest.mark.parametrize("others_go_on", [False, True])
def test_a_deadlock_among_background_processes_is_said(others_go_on):
    def work(env, first, second):
        while True:
            with first.request() as one:
                yield one & env.timeout(0.125 if env.now > 150 else 0)
                with second.request() as other:
                    yield other & env.timeout(0.125)

    def later(env, *locks):
        yield env.timeout(160)
        yield from work(env, *locks)

    def tick(env):
        while others_go_on:
            yield env.timeout(1)

    class Locks(qs.ProcessModel):
        def setup(self, system):
            env, (a, b) = system.env, (system.add(name, simpy.Resource(system.env)) for name in "ab")
            for process in (work(env, a, b), later(env, b, a), tick(env)):
                env.process(process)

    assert "may wait for ever" in warned(Locks())
