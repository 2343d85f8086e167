"""The resources in a plain SimPy script."""

import math

import pytest
import simpy

import queuesim as qs


def departures(make_station, jobs):
    """When each (arrival, work) job is done."""
    env = simpy.Environment()
    station, done = make_station(env), {}

    def job(number, arrival, work):
        yield env.timeout(arrival)
        customer = yield station.serve(work)
        assert customer.departure == env.now
        done[number] = env.now

    for number, (arrival, work) in enumerate(jobs):
        env.process(job(number, arrival, work))
    env.run()
    return [done[number] for number in range(len(jobs))]


def test_a_pool_serves_in_order():
    assert departures(lambda env: qs.ServerPool(env, 2), [(0, 3), (0, 1), (0.5, 1), (0.5, 1)]) == [3, 1, 2, 3]


def test_sharing_divides_the_processor():
    assert departures(qs.ProcessorSharing, [(0, 3), (1, 1), (2, 4)]) == pytest.approx([5.5, 3.5, 8])


def test_one_station_can_feed_another():
    env, done = simpy.Environment(), []
    second = qs.ServerPool(env, on_departure=lambda c: done.append(c.departure), service_time=lambda c, server: 3)
    first = qs.ServerPool(env, on_departure=second.enter)
    for _ in range(2):
        first.enter(qs.Customer(arrival=0, size=0, service=1))
    env.run()
    assert done == pytest.approx([4, 7])


def test_memory_is_claimed_whole_and_rounding_does_not_decide():
    memory = qs.Memory(0.3)
    assert [memory.claim(0.1) for _ in range(4)] == [True, True, True, False]
    memory.release(0.1)
    assert not memory.claim(0.11)
    assert memory.free == pytest.approx(0.1)
    assert qs.Memory(0).claim(0)
    assert not qs.Memory(10**13).claim(10**13 + 1)


def test_the_memory_level_does_not_drift():
    memory = qs.Memory(1000)
    memory.claim(0.1)
    for step in range(100_000):
        memory.claim(size := 999 * (step * 0.618 % 1))
        memory.release(size)
    assert memory.used == 0.1


def test_a_time_average_weighs_by_time():
    env = simpy.Environment()
    level = qs.TimeAverage(env, 2)
    env.run(until=1)
    level.add(4)
    env.run(until=4)
    assert level.mean == 5
    level.reset()
    assert math.isnan(level.mean)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda env: qs.ServerPool(env).serve(math.nan), "work must be a number, not NaN"),
        (lambda env: qs.ProcessorSharing(env).serve(-1), "work must not be negative"),
        (lambda env: qs.Memory(1).claim(math.nan), "size must be a number"),
        (lambda env: qs.Memory(1).release(0.5), "only 0 is claimed"),
        (lambda env: qs.Memory().release(0.5), "only 0 is claimed"),
        (lambda env: qs.TimeAverage(env).set(math.nan), "level must be a finite number"),
    ],
)
def test_bad_use_is_refused(call, message):
    with pytest.raises(qs.InputError, match=message):
        call(simpy.Environment())
