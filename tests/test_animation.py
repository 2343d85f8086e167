"""An animation shows what the records say, for every kind of model, and can be shown and saved."""

import base64
import copy
import dataclasses
import html
import io
import json
import math
import pickle
import re
import shutil
import threading
from collections import Counter

import matplotlib
import numpy as np
import pytest
import simpy
from helpers import both_engines, exp, poisson, quietly
from matplotlib import pyplot
from PIL import Image, ImageSequence

import queuesim as qs
from queuesim.plots.animation.motion import Motion
from queuesim.plots.animation.stations import State
from queuesim_models import (
    AllChannelRouter,
    Flow,
    MultiServerQueue,
    Network,
    Node,
    ProcessorSharingServer,
    SeparateQueues,
)

DESK = MultiServerQueue(poisson(1), service=exp(2.8), servers=3, waiting_room=4, patience=exp(5))
CLASSES = {"urgent": qs.CustomerClass(share=0.3, priority=0), "routine": qs.CustomerClass(share=0.7, priority=1)}
PREEMPTIVE = MultiServerQueue(poisson(1), service=exp(1.8), servers=2, classes=CLASSES, preemptive=True)
BLOCKING = Network(
    poisson(1),
    nodes={
        "desk": Node(service=exp(1.1), servers=2),
        "doctor": Node(service=exp(1.4), waiting_room=1, when_full="block"),
        "lab": Node(service=exp(3), servers=math.inf),
    },
    routes={"desk": {"doctor": 0.6, "lab": 0.2}, "lab": "desk"},
)


def run(model, **options):
    """One window makes it quick, since the run is then measured in one piece."""
    extent = {} if isinstance(model.arrivals, qs.Trace) or "customers" in options else {"until": 70, "windows": 1}
    return quietly(model.simulate, **extent | {"seed": 1, "records": True} | options)


def frames(animation):
    return list(Motion(animation._scene, animation._layout, animation.times))


def texts(animation, time):
    """All that changes in the picture and is written there, at this time."""
    return animation._picture.show(next(iter(Motion(animation._scene, animation._layout, [time])))).texts


def standing(animation, time, station=""):
    return [
        (who, State(state).name)
        for who, state in animation._scene.at(time).stations[station][["who", "state"]].tolist()
    ]


@both_engines
def test_a_hand_worked_trace(engine):
    trace = qs.Trace(time=[0, 1, 2, 3, 3.5, 5], service=[5, 7, 1, 1, 1, 2], patience=[9, 9, 9, 1, 9, 9])
    animation = run(MultiServerQueue(trace, servers=2, waiting_room=2), engine=engine).animate()
    assert (animation.start, animation.until) == (0, 8)
    assert texts(animation, 3.2)[:4] == [
        "time 3.20",
        "4 arrived · 0 served · 0 lost · 0 gave up",
        "2 servers, room for 2 to wait",
        "2 waiting · 2 in service",
    ]
    assert standing(animation, 3.2) == [(0, "SERVED"), (1, "SERVED"), (2, "WAITING"), (3, "WAITING")]
    assert {"5 arrived · 0 served · 1 lost · 1 gave up", "1 waiting · 2 in service"} <= set(texts(animation, 4))
    # At time 5 the first leaves, the third starts on its server, and the last arrives.
    assert standing(animation, 5) == [(1, "SERVED"), (2, "SERVED"), (5, "WAITING")]
    assert animation._scene.at(5).stations[""]["seat"].tolist() == [1, 0, 0]
    assert {"6 arrived · 4 served · 1 lost · 1 gave up", "0 waiting · 0 in service"} <= set(texts(animation, 8))


def test_times_that_differ_only_by_rounding_are_one_instant():
    animation = run(MultiServerQueue(qs.Trace(time=[0.1, 0.3], service=[0.2, 1]))).animate()
    assert standing(animation, 0.3) == [(1, "SERVED")]


@pytest.mark.parametrize("options", [{"customers": 9}, {"until": 12}, {"start": 1 / 3, "until": 7.999}, {}], ids=str)
def test_the_clock_shows_the_very_time_of_the_frame(options):
    """At 8.999 it must not say 9.0, since a customer comes and another leaves just then."""
    model = MultiServerQueue(qs.Renewal(gap=qs.Deterministic(1)), service=qs.Deterministic(2))
    animation = run(model, until=12).animate(seconds=1, **options)
    for time in set(animation.times):
        clock, tally = texts(animation, time)[:2]
        shown = float(clock.removeprefix("time "))
        assert animation.start <= shown == time <= animation.until
        assert tally == f"{int(shown)} arrived · {max(int(shown) - 1, 0) // 2} served"


def test_a_log_with_a_late_clock():
    result = run(MultiServerQueue(qs.Trace(time=1.7e9 + np.array([0, 0.1, 0.5]), service=[1 / 3] * 3)))
    animation = result.animate(start=1.7e9 + 0.25, seconds=2)
    assert texts(animation, animation.times[-1])[:2] == ["time 1,700,000,001.000", "1 arrived · 3 served"]
    assert all(tuple(dot.place) != (0, 0) for frame in frames(animation) for dot in frame.dots)
    with pytest.raises(qs.InputError, match="until is 1700000001.5, but the run ends at time 1700000001$"):
        result.animate(until=1.7e9 + 1.5)
    with pytest.warns(qs.SimulationWarning, match="from time 0 to 60, but the first customer comes at time 1700000000"):
        result.animate(until=60)


@pytest.mark.parametrize(
    "rule",
    [{"classes": CLASSES}, {"classes": {name: qs.CustomerClass(share=0.5) for name in "ab"}}, {"discipline": "lifo"}],
)
def test_those_who_will_give_up_stand_where_the_running_station_had_them(rule):
    seen = {}

    class Probed(MultiServerQueue):
        def admit(self, customer, system):
            line = sorted(system.station.line, key=lambda waiting: getattr(waiting, "priority", 0))
            seen[system.now - 1e-9] = [waiting.arrival for waiting in line]
            return True

    animation = run(Probed(poisson(2), service=exp(), patience=exp(3), **rule), until=30).animate(until=30)
    for time in (time for time in seen if time < 30):
        spells = animation._scene.at(time).stations[""]
        assert spells["since"][spells["state"] == State.WAITING].tolist() == seen[time]


def test_the_priorities_of_a_process_are_read_from_who_overtakes():
    class Triage(qs.ProcessModel):
        def setup(self, system):
            system.add("doctor", simpy.PriorityResource(system.env))

        def process(self, customer, system):
            customer.kind = "urgent" if customer.arrival in (2, 4) else "routine"
            with system["doctor"].request(priority=customer.kind == "routine") as turn:
                if turn not in (yield turn | system.env.timeout(6)):
                    return qs.ABANDONED
                yield system.env.timeout(6)

    animation = run(Triage(qs.Trace(time=[0, 1, 2, 3, 4]))).animate()
    assert [who for who, _ in standing(animation, 5, "doctor")] == [0, 2, 4, 1, 3]


@both_engines
def test_a_pause_is_shown_only_where_it_was_recorded(engine):
    trace = qs.Trace(time=[0, 1, 1.5], service=[3, 2, 1], classes=["routine", "urgent", "routine"])
    result = run(MultiServerQueue(trace, classes=CLASSES, preemptive=True), engine=engine)
    animation = result.animate()
    if engine == "simpy":
        assert standing(animation, 2) == [(1, "SERVED"), (0, "PAUSED"), (2, "WAITING")]
        assert "1 waiting · 1 in service · 1 paused" in texts(animation, 2)
        assert standing(animation, 4) == [(0, "SERVED"), (2, "WAITING")]
    else:
        assert "1 waiting · 2 started" in texts(animation, 2)


def test_a_blocked_customer_keeps_its_seat():
    nodes = {
        "a": Node(service=qs.Deterministic(1)),
        "b": Node(service=qs.Deterministic(3), waiting_room=0, when_full="block"),
    }
    animation = run(Network(qs.Trace(time=[0, 0.5, 0.6]), nodes=nodes, routes={"a": "b"})).animate()
    assert standing(animation, 3, "a") == [(1, "BLOCKED"), (2, "WAITING")]
    assert {"1 waiting · 0 in service", "1 blocked"} <= set(texts(animation, 3))
    assert (standing(animation, 4, "a"), standing(animation, 4, "b")) == ([(2, "SERVED")], [(1, "SERVED")])


MODELS = {
    "impatient": DESK,
    "batches": MultiServerQueue(poisson(0.2, qs.Deterministic(5)), service=exp(7), servers=8, initial=40),
    "shifts": MultiServerQueue(
        poisson(1), service=exp(2), servers=qs.Shifts(starts=[0, 10], servers=[4, 1], period=20)
    ),
    "separate": SeparateQueues(poisson(1), service=exp(2.7), servers=3),
    "channels": AllChannelRouter(poisson(1), channels=[exp(1), exp(2)]),
    "sharing": ProcessorSharingServer(poisson(0.9), size=exp(), service=qs.Linear(per_size=1), memory=4),
    "network": BLOCKING,
}


@both_engines
@pytest.mark.parametrize("name", MODELS)
def test_every_frame_has_the_numbers_of_the_records(name, engine):
    result = run(MODELS[name], engine=engine)
    animation = result.animate(start=7, seconds=1.3)
    for frame in frames(animation):
        time = frame.moment.time
        written = " ".join(animation._picture.show(frame).texts)
        totals = Counter()
        for station, visits in (result.visits or {"": result.records}).items():
            there = visits[(visits["arrival"] <= time) & (time < visits["departure"])]
            started = there["start"] <= time
            blocked = there["finish"] <= time if station else np.zeros(len(there), bool)
            expected = Counter(WAITING=(~started).sum(), SERVED=(started & ~blocked).sum(), BLOCKED=blocked.sum())
            dots = [dot for dot in frame.dots if dot.station == station]
            assert Counter(dot.state.name for dot in dots) == expected
            assert len({dot.spot for dot in dots if dot.spot.pitch}) == sum(dot.spot.pitch > 0 for dot in dots)
            totals += expected
            if name == "sharing":
                assert f"memory {there['size'].sum():.3g} of 4" in written
        for word, state in (("waiting", "WAITING"), ("in service", "SERVED"), ("blocked", "BLOCKED")):
            assert sum(map(int, re.findall(rf"(\d+) {word}", written))) == totals[state]
        seen = sum(dot.spot.pitch > 0 and dot.outcome is None for dot in frame.dots)
        assert seen + sum(map(int, re.findall(r"\+(\d+)", written))) == totals.total()


@pytest.mark.parametrize(
    "feature",
    [
        {"classes": CLASSES, "preemptive": True},
        {"classes": CLASSES, "preemptive": True, "push_out": True, "waiting_room": 1},
        {"breakdowns": qs.Breakdowns(uptime=exp(6), repair=exp(2))},
        {"servers": qs.Shifts(starts=[0, 5], servers=[4, 1], period=10, at_end="restart")},
    ],
    ids=lambda feature: list(feature)[-1],
)
def test_paused_services_are_those_that_the_running_station_had(feature):
    seen = []

    class Probed(MultiServerQueue):
        def setup(self, system):
            system.env.process(self.probe(system.env, system.station))

        def probe(self, env, station):
            while env.now < 50:
                yield env.timeout(0.37)
                seen.append((env.now, station.in_queue, station.busy, len(station.free)))

    options = {"service": exp(1.7), "servers": 2} | feature
    run(Probed(poisson(1), **options))
    animation = run(MultiServerQueue(poisson(1), **options)).animate(until=51)
    booth = animation._layout.booths[""]
    assert State.PAUSED in booth.station.spells["state"]
    for time, in_line, busy, free in seen:
        moment = animation._scene.at(time)
        assert (moment.number("", State.WAITING, State.PAUSED), moment.number("", State.SERVED)) == (in_line, busy)
        assert booth.seats - busy - len(booth.closed_seats(moment.stations[""], time)) == free


class Clinic(qs.ProcessModel):
    """Each walks for 1 from the desk to the doctor, keeps the doctor during the scan, and then needs a dose."""

    def setup(self, system):
        system.add("doses", simpy.Container(system.env, 5, init=1))
        for name in ("scanner", "doctor", "desk"):
            system.add(name, simpy.Resource(system.env))
        system.env.process(self.deliver(system))

    def deliver(self, system):
        yield system.env.timeout(10)
        yield system["doses"].put(3)

    def process(self, customer, system):
        customer.kind = "first" if customer.arrival == 0 else "another"
        with system["desk"].request() as turn:
            yield turn
            yield system.env.timeout(1)
        yield system.env.timeout(1)
        with system["doctor"].request() as turn:
            yield turn
            yield system.env.timeout(1)
            with system["scanner"].request() as scan:
                yield scan
                yield system.env.timeout(2)
        yield system["doses"].get(1)


def test_a_process_by_hand():
    animation = run(Clinic(qs.Trace(time=[0, 0.5]))).animate()
    assert list(animation._layout.booths) == ["desk", "doctor", "scanner", "doses"]
    assert animation._scene.classes == ["another", "first"]
    assert animation._scene.at(1.5).elsewhere["who"].tolist() == [0]
    assert "1 between resources" in texts(animation, 1.5)
    assert standing(animation, 4, "doctor") == [(0, "SERVED"), (1, "WAITING")]
    assert standing(animation, 4, "scanner") == [(0, "SERVED")]
    for time, waiting, level in ((4, 0, 1), (6, 0, 0), (9, 1, 0), (10, 0, 2)):
        assert {f"{waiting} waiting to get", f"{level} of 5"} <= set(texts(animation, time))
    assert run(Clinic(qs.Trace(time=[0, 0.5]))).animate(until=9)._scene.stations["doses"].greatest_level == 1


def test_a_model_with_no_arrivals_shows_what_its_resources_held():
    seen = []

    class Shop(qs.ProcessModel):
        def setup(self, system):
            env = system.env
            tray, bench = system.add("tray", simpy.Store(env, 2)), system.add("bench", simpy.Resource(env, 2))

            def part():
                with bench.request() as turn:
                    yield turn
                    yield env.timeout(system.rng.exponential(1.5))
                yield tray.put("part")

            def packer():
                while True:
                    yield tray.get()
                    yield env.timeout(system.rng.exponential(1.2))

            def source():
                while True:
                    yield env.timeout(system.rng.exponential(1))
                    seen.append((env.now - 1e-9, len(bench.queue), bench.count, len(tray.put_queue), len(tray.items)))
                    env.process(part())

            env.process(packer())
            env.process(source())

    animation = run(Shop(), until=40).animate(until=40)
    assert list(animation._layout.booths) == ["bench", "tray"]
    assert any(putting for *_, putting, _ in seen)
    for time, waiting, busy, putting, level in (row for row in seen if row[0] < 40):
        written = " ".join(texts(animation, time))
        assert f" {waiting} waiting · {busy} in service" in written
        assert f" {putting} to put {level} of 2" in written


@both_engines
def test_the_jobs_of_a_closed_network_keep_their_numbers(engine):
    nodes = {"cpu": Node(service=exp(0.4), discipline="sharing"), "disk": Node(service=exp(0.5))}
    classes = {"batch": Flow(population=3, routes={"cpu": "disk", "disk": "cpu"})}
    animation = run(Network(nodes=nodes, classes=classes), engine=engine).animate(start=10, seconds=2)
    for frame in frames(animation):
        assert sorted(dot.who for dot in frame.dots) == [0, 1, 2]


def test_a_glide_follows_the_route_and_ends_at_the_true_place():
    nodes = {name: Node(service=qs.Deterministic(1)) for name in "ab"}
    animation = run(Network(qs.Trace(time=[0]), nodes=nodes, routes=["a", "b", "a"])).animate(until=2.9, seconds=3)
    places = np.array([frame.dots[0].place for frame in frames(animation)])
    booth = animation._layout.booths["a"]
    assert np.abs(places[:, 1] - booth.centre[1]).max() > booth.height / 2  # The way back passes round the boxes.
    assert tuple(places[-1]) == booth.seat(0)[:2]


def test_crowds_are_counted_where_they_cannot_be_drawn():
    animation = run(MultiServerQueue(qs.Trace(time=[0] * 2500), service=exp(), servers=2000)).animate()
    booth = animation._layout.booths[""]
    assert {"500 waiting · 2,000 in service", f"+{2000 - booth.seats}", f"+{502 - booth.places}"} <= set(
        texts(animation, 0)
    )
    row = Network(
        poisson(1), nodes={f"n{i}": Node(service=exp(0.5)) for i in range(25)}, routes=[f"n{i}" for i in range(25)]
    )
    result = run(row, until=21)
    animation = result.animate(until=20)
    present = ((result.records["arrival"] <= 20) & (result.records["departure"] > 20)).sum()
    assert (len(animation._layout.booths), animation._layout.left_out) == (20, 5)
    assert sum(dot.outcome is None for dot in frames(animation)[-1].dots) == present


def test_the_stretch():
    result = run(DESK)
    assert result.animate()._scene.tally(result.animate().until)["arrived"] == 36
    assert len(result.animate().times) == 200
    later = result.animate(start=20, customers=5)
    assert (later.start, later._scene.tally(later.until)["arrived"]) == (20, 5)
    assert result.animate(customers=10**5).until < result.floor.end * (1 + 1e-15)
    assert run(MultiServerQueue(qs.Trace(time=[900, 901], service=[1, 1]))).animate().start == 900


@pytest.mark.parametrize(("model", "start"), [(PREEMPTIVE, 250), (BLOCKING, 30)], ids=["station", "network"])
def test_a_result_without_records_or_from_a_file_shows_the_same_run(model, start, tmp_path):
    def story(result):
        animation = result.animate(start=start, customers=20)
        return animation.until, [station.spells.tolist() for station in animation._scene.stations.values()]

    recorded = run(model, until=start + 60)
    recorded.save(tmp_path / "run.json")
    assert story(qs.load(tmp_path / "run.json")) == story(recorded)
    assert story(run(model, until=start + 60, records=False, replications=2, jobs=1)) == story(recorded)


@pytest.mark.parametrize("arrivals", [poisson(1), None], ids=["arrivals", "none"])
def test_a_model_that_does_not_do_the_same_again_is_noticed(arrivals):
    class Bench(qs.ProcessModel):
        def setup(self, system):
            system.add("bench", qs.ServerPool(system.env))
            system.env.process(self.work(system))

        def work(self, system):
            while True:
                yield system["bench"].serve(mean * system.rng.exponential())

    class Visited(Bench):
        def process(self, customer, system):
            yield system["bench"].visit(customer, 0.1)

    mean = 0.5
    result = run(Visited(arrivals) if arrivals else Bench(), records=False, until=20)
    result.animate()
    mean = 0.6
    with pytest.warns(qs.SimulationWarning, match="shows another run") as caught:
        result.animate()
    assert caught[0].filename == __file__


def test_copies_of_a_result_share_its_model():
    class Locked(MultiServerQueue):
        lock: object = threading.Lock()

    result = run(Locked(poisson(1), service=exp(0.5)), records=False, until=9)
    copies = [copy.copy(result), copy.deepcopy(result), dataclasses.replace(result, title="")]
    assert [own.animate().times for own in copies] == [result.animate().times] * 3
    assert pickle.loads(pickle.dumps(dataclasses.asdict(result)))["seed"] == 1


def test_a_result_that_has_lost_its_model_gives_the_call():
    result = pickle.loads(pickle.dumps(run(DESK, records=False, seed=7, customers=120)))
    with pytest.raises(qs.InputError, match=r"model.simulate\(customers=120, seed=7, records=True\).animate\(\)"):
        result.animate()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": 5, "customers": 5}, "not both"),
        ({"start": 5, "until": 5}, "must be later than start"),
        ({"start": -1}, "start must not be negative"),
        ({"start": 1e4}, "start is 10000, but the run ends at time"),
        ({"until": 1e4}, "until is 10000, but the run ends at time"),
        ({"customers": 0}, "customers must be at least 1"),
        ({"seconds": "slow"}, "seconds must be a number"),
        ({"seconds": 1000}, "at most 120"),
        ({"path": "queue.png"}, r"\.gif, \.html or \.mp4"),
        ({"path": 50}, "path must be the name of a file"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(qs.InputError, match=message):
        run(DESK).animate(**options)


def test_a_model_with_no_resources_has_nothing_to_show():
    class Walk(qs.ProcessModel):
        def process(self, customer, system):
            yield system.env.timeout(1)

    with pytest.raises(qs.InputError, match="no resources from system.add"):
        run(Walk(poisson(1))).animate()


def test_the_gif_and_the_player_hold_the_same_frames(tmp_path):
    figures = pyplot.get_fignums()
    with matplotlib.rc_context({"savefig.bbox": "tight", "savefig.transparent": True, "savefig.dpi": 50}):
        animation = run(PREEMPTIVE).animate(tmp_path / "new" / "desk.GIF", customers=5, seconds=1)
    animation.save(str(tmp_path / "desk.html"))
    page = (tmp_path / "desk.html").read_text()
    assert animation._repr_html_() in page
    assert "//" not in re.sub(r"[\w+/=]{60,}", "", page)  # It fetches nothing.
    assert pyplot.get_fignums() == figures

    sources = json.loads(html.unescape(re.search('data-frames="(.*?)"', page)[1]))
    assert len(sources) == len(animation.times)
    with Image.open(tmp_path / "new" / "desk.GIF") as gif:
        pictures = [(frame.convert("RGBA"), frame.info["duration"]) for frame in ImageSequence.Iterator(gif)]
    expected = [picture for picture, duration in pictures for _ in range(duration // 60)]
    assert expected[0].tobytes() != expected[-1].tobytes()
    canvas = Image.new("RGBA", expected[0].size)
    for source, picture in zip(sources, expected, strict=True):
        canvas.alpha_composite(Image.open(io.BytesIO(base64.b64decode(source))).convert("RGBA"))
        assert canvas.tobytes() == picture.tobytes()


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_a_video_is_saved(tmp_path):
    run(DESK).animate(tmp_path / "desk.mp4", seconds=0.5)
    assert b"avc1" in (tmp_path / "desk.mp4").read_bytes()


def test_a_file_that_cannot_be_written_is_explained(tmp_path):
    animation = run(DESK).animate(seconds=0.5)
    no_ffmpeg = matplotlib.rc_context({"animation.ffmpeg_path": str(tmp_path / "missing")})
    with no_ffmpeg, pytest.raises(qs.InputError, match="needs the program ffmpeg.*desk.gif or desk.html"):
        animation.save(tmp_path / "desk.mp4")
    (tmp_path / "taken.gif").mkdir()
    with pytest.raises(qs.InputError, match="cannot write"):
        animation.save(tmp_path / "taken.gif")
