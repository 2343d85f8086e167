"""The ways of running a model give the same fates: its process, the direct path and the kernel."""

import contextlib
import functools
import itertools
from unittest import mock

import numpy as np
import pytest
import simpy
from helpers import quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from test_properties import FAMILIES, assert_same_records, recipes, seeds

import queuesim as qs
from queuesim.engines import lives
from queuesim.inputs.streams import Streams
from queuesim.modelling import model as one_station

FEWER = settings(max_examples=settings().max_examples // 6)


@functools.cache
def wrapping(family):
    class Wrapped(family):
        def process(self, customer, system):
            return (yield from super().process(customer, system))

    return Wrapped


def simulate(model, seed, engine):
    return quietly(model.simulate, seed=seed, records=True, engine=engine)


def shortened(model, seed):
    """The model with only its first arrivals, so that an overloaded one soon ends too."""
    times = np.concatenate(list(itertools.islice(model.arrivals.times(Streams(seed, 0)), 2)))
    return model.replace(arrivals=qs.Trace(time=times[:120]))


def as_its_own_process(model, seed):
    """Run the class's own `process`, where the engine would take the direct path."""
    with (
        mock.patch.object(one_station, "is_own_hook", lambda model, name: name == "process"),
        mock.patch.object(lives.Lives, "dispatch", autospec=True, side_effect=lives.Lives.dispatch) as batches,
    ):
        result = simulate(model, seed, "simpy")
    assert batches.called
    return result


@pytest.mark.parametrize("family", [*FAMILIES, "features"])
@FEWER
@given(data=st.data(), seed=seeds)
def test_the_process_the_direct_path_and_the_kernel_agree(family, data, seed):
    model = shortened(data.draw(recipes(family=family))(), seed)
    direct = simulate(model, seed, "simpy")
    others = [as_its_own_process(model, seed), simulate(wrapping(type(model))(**model.parameters), seed, "simpy")]
    if family in FAMILIES:
        others.append(simulate(model, seed, "compiled"))
    for other in others:
        assert_same_records(direct.records, other.records)
        assert other.counts == direct.counts
        assert other.warnings == direct.warnings
        for name, estimate in direct.items():
            assert other[name].mean == pytest.approx(estimate.mean, rel=1e-9, abs=1e-11, nan_ok=True), name
    for name in ("loss_probability", "mean_wait", "mean_in_system"):  # One visit is the whole stay.
        assert others[1][f"{name}[station]"].mean == pytest.approx(direct[name].mean, abs=1e-9, nan_ok=True), name


# A watched SimPy resource does just what an unwatched one does.

delays = st.sampled_from([0, 0.0, 1.0, 1, 2.0])
STYLES = ["with", "with", "by hand", "impatient", "twice", "interrupted"]
scripts = st.lists(st.tuples(delays, st.sampled_from(STYLES), delays, st.integers(0, 2)), min_size=1, max_size=12)


def play(env, resource, script, log):
    """Each actor notes all that it sees. With whole numbers for times, the order within an instant matters."""

    def ask(priority):
        return resource.request(priority) if isinstance(resource, simpy.PriorityResource) else resource.request()

    def note(number, what):
        log.append((env.now, number, what, resource.count, len(resource.queue)))

    def act(number, delay, style, work, priority):
        with contextlib.suppress(simpy.Interrupt):
            yield env.timeout(delay)
            if style == "by hand":
                turn = ask(priority)
                yield turn
                note(number, turn.usage_since)
                yield env.timeout(work)
                yield resource.release(turn)
                resource.release(turn)
                return
            for _ in range(2 if style == "twice" else 1):
                with ask(priority) as turn:
                    got = yield (turn | env.timeout(priority)) if style == "impatient" else turn
                    note(number, (turn.triggered, got is None or turn in got))
                    yield env.timeout(work)

    def follow(number, delay, style, work, priority):
        actor = env.process(act(number, delay, style, work, priority))
        if style == "interrupted" and actor not in (yield actor | env.timeout(2)) and actor.is_alive:
            actor.interrupt()
        yield actor
        note(number, "gone")

    for number, part in enumerate(script):
        env.process(follow(number, *part))


@pytest.mark.parametrize("kind", [simpy.Resource, simpy.PriorityResource, simpy.PreemptiveResource])
@given(script=scripts, capacity=st.integers(1, 3))
def test_watching_a_resource_changes_nothing(kind, script, capacity):
    plain, watched, env = [], [], simpy.Environment()
    play(env, kind(env, capacity), script, plain)
    env.run()

    class Watched(qs.ProcessModel):
        def setup(self, system):
            play(system.env, system.add("it", kind(system.env, capacity)), script, watched)

    result = quietly(Watched().simulate, until=100, warmup=0, windows=1, records=True)
    assert watched == plain
    visits = result.visits["it"]
    assert (visits["outcome"] != qs.UNFINISHED).all()
    busy = np.nansum(visits["departure"] - visits["start"])
    assert result["utilization[it]"].mean == pytest.approx(busy / capacity / 100)
