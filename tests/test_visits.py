"""queuesim's resources in a bare SimPy environment: races, cancellations and interrupts."""

import contextlib

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import queuesim as qs
from queuesim.authoring import PreemptivePool, lines

STATIONS = {
    "pool": qs.ServerPool,
    "impatient pool": lambda env: qs.ServerPool(env, impatient=True),
    "preemptive pool": lambda env: PreemptivePool(env, 1, line=lines.ByPriority([0, 1], lines.FirstCome)),
    "separate": lambda env: qs.SeparateServers(env, 2, choose_server=lambda customer: 1),
    "sharing": qs.ProcessorSharing,
}
every_station = pytest.mark.parametrize("kind", STATIONS)
every_way_out = pytest.mark.parametrize("way", ["race", "cancel", "interrupt"])


def job(env, ask, way, limit, ends):
    """Ask, leave in this way at the time `limit` if it is not done by then, and note the end."""

    def life():
        with contextlib.suppress(simpy.Interrupt), ask() as visit:
            if way == "cancel":
                env.timeout(limit).callbacks.append(lambda _: visit.cancel())
            yield (visit | env.timeout(limit)) if way == "race" else visit
        ends.append((env.now, visit.outcome))

    process = env.process(life())
    if way == "interrupt":
        env.timeout(limit).callbacks.append(lambda _: process.is_alive and process.interrupt())


@every_station
@every_way_out
def test_leaving_in_service_frees_the_server(kind, way):
    env, ends = simpy.Environment(), []
    station = STATIONS[kind](env)
    job(env, lambda: station.serve(10), way, 2, ends)
    job(env, lambda: station.serve(3), way, 99, ends)
    env.run()
    assert ends == [(2, qs.INTERRUPTED), (4 if kind == "sharing" else 5, qs.SERVED)]


@every_station
@every_way_out
def test_leaving_the_line_frees_the_place(kind, way):
    env, ends = simpy.Environment(), []
    station = STATIONS[kind](env)
    for work, limit in ((4, 99), (10, 3), (5, 99)):
        job(env, lambda work=work: station.serve(work), way, limit, ends)
    env.run()
    if kind == "sharing":
        assert ends == [(3, qs.INTERRUPTED), (9, qs.SERVED), (10, qs.SERVED)]
    else:
        assert ends == [(3, qs.ABANDONED), (4, qs.SERVED), (9, qs.SERVED)]
    assert station.in_queue == 0


@every_station
@given(st.lists(st.tuples(st.integers(0, 4), st.sampled_from(["race", "cancel", "interrupt"]), st.integers(0, 6))))
def test_everybody_leaves_in_time_and_gives_back_the_memory(kind, jobs):
    env, ends = simpy.Environment(), []
    station, memory = STATIONS[kind](env), qs.Memory(env, 4)
    for number, (work, way, limit) in enumerate(jobs):
        customer = qs.Customer(0.0, 1.0, float(work))
        customer.priority, customer.patience = number % 2, 3.0
        job(env, lambda customer=customer: station.visit(customer, holding=memory), way, limit, ends)
    env.run(until=7)
    assert len(ends) == len(jobs)
    assert qs.UNFINISHED not in [outcome for _, outcome in ends]
    assert (station.in_queue, memory.used) == (0, 0)
    assert env.run(until=station.serve(1)).departure == 8


@every_station
def test_the_wait_alone_can_be_raced_and_a_numpy_clock_does_no_harm(kind):
    env = simpy.Environment()
    station = STATIONS[kind](env)
    env.run(until=env.timeout(np.float64(0.5)))
    first, second = station.serve(2), station.serve(2)
    env.run(until=second.started)
    assert env.now == (0.5 if kind == "sharing" else 2.5)
    env.run()
    first.cancel()  # It is over, so this does nothing.
    assert (env.now, first.outcome, second.outcome) == (4.5, qs.SERVED, qs.SERVED)


def test_memory_requests_are_granted_in_order():
    env, granted = simpy.Environment(), []
    memory = qs.Memory(env, 10)

    def hold(size, patience, time):
        with memory.request(size) as room:
            if room in (yield room | env.timeout(patience)):
                granted.append((env.now, size))
                yield env.timeout(time)

    for size, patience, time in ((6, 9, 5), (7, 2, 1), (3, 9, 1), (8, 9, 1)):
        env.process(hold(size, patience, time))
    env.run()
    assert granted == [(0, 6), (2, 3), (5, 8)]  # The 3 would fit at once, but waits until the 7 gives up.
    assert (memory.used, len(memory.queue)) == (0, 0)


def test_a_memory_request_follows_the_capacity_and_is_released_once():
    memory = qs.Memory(simpy.Environment(), 4)
    first, second = memory.request(3), memory.request(3)
    assert not second.triggered
    memory.capacity = 6
    assert second.triggered
    memory.release(first)
    first.release()
    assert memory.used == 3
    with pytest.raises(qs.InputError, match="could never fit"):
        memory.request(7)
    with pytest.raises(qs.InputError, match="needs its environment"):
        qs.Memory(4).request(1)


@every_station
@pytest.mark.parametrize("name", ["servers", "capacity"])
def test_an_assignment_that_would_be_ignored_is_refused(kind, name):
    with pytest.raises(qs.InputError, match=f"would ignore a new {name}"):
        setattr(STATIONS[kind](simpy.Environment()), name, 3)
