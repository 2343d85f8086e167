"""Every back end of joblib, what comes back from a worker, and interruption."""

import contextlib
import json
import os
import select
import signal
import statistics
import subprocess
import sys
import threading
import time
import traceback
import warnings

import joblib
import pytest
from helpers import exp, poisson, quietly

import queuesim as qs
from queuesim.basics.quiet import hushed
from queuesim_models import MultiServerQueue

QUEUE = MultiServerQueue(poisson(0.5), service=exp(), waiting_room=3)
# A shell starts a background job with SIGINT ignored, and its children inherit that.
AS_IN_A_TERMINAL = """
import signal
from queuesim.basics import progress
from queuesim.cli.main import main
progress.DELAY = 0.01  # The bar then appears once the first block has been simulated.
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")


def notebook_model(limit=3):
    """A class that cannot be imported, like one defined in a notebook."""

    class Local(MultiServerQueue):
        extra: int = 0

        def admit(self, customer, system):
            return system.in_system < limit + self.extra

        def exact(self):
            return {"loss_probability": 0.5 ** (limit + self.extra) / (2 - 0.5 ** (limit + self.extra))}

    return Local(poisson(0.5), service=exp())


def work(jobs):
    model = notebook_model()
    swept = quietly(qs.sweep, model, extra=[0, 1, 2], customers=10, seed=1, jobs=jobs)
    assert [point.status for point in swept.points] == ["ok"] * 3
    others = [
        quietly(model.simulate, customers=50, replications=4, seed=1, jobs=jobs),
        quietly(qs.compare, model, QUEUE, customers=10, seed=1, jobs=jobs),
        qs.replicate("insensitivity", table="Table 1.2", customers=5, engine="simpy", jobs=jobs),
    ]
    return [each.to_dict() for each in (swept, *others)]


@pytest.fixture(scope="module", params=["loky", "threading", "multiprocessing", "sequential", "dask"])
def _running(request):
    if request.param != "dask":
        yield request.param
        return
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster),
    ):
        yield "dask"


@pytest.fixture
def backend(_running):
    """Each of joblib's back ends in turn. Under any of them, `jobs=1` stays in this process."""
    with joblib.parallel_config(backend=_running):
        yield _running


def wired(action):
    """A model that calls `action` at the start of each run."""

    class Wired(MultiServerQueue):
        def build(self, system):
            action()
            return super().build(system)

    return Wired(**QUEUE.parameters)


@pytest.fixture(scope="module")
def alone():
    return work(1)


def test_results_do_not_depend_on_the_workers(backend, alone):
    assert work(2) == alone


def test_the_work_goes_to_the_back_end_that_was_chosen(backend):
    model = wired(lambda: warnings.warn(f"process {os.getpid()}", stacklevel=1))
    with pytest.warns(UserWarning) as seen:
        model.simulate(customers=10, warmup=0, replications=2, seed=1, jobs=None if backend == "dask" else 2)
    here = f"process {os.getpid()}" in {str(each.message) for each in seen}
    assert here == (backend in ("threading", "sequential"))


@pytest.mark.parametrize(("action", "count"), [("always", 3), ("default", 1), ("ignore", 0)])
def test_warnings_meet_the_callers_filters(backend, action, count):
    class Odd(DeprecationWarning):
        def __init__(self, what, where):
            super().__init__(f"{what} at {where}")

    model = wired(lambda: warnings.warn(Odd("ice", "dawn"), stacklevel=1))
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("ignore")
        warnings.filterwarnings(action, category=Odd, module=__name__)
        model.simulate(customers=10, warmup=0, replications=3, seed=1, jobs=2)
    assert [(w.category, str(w.message), w.filename) for w in seen] == [(Odd, "ice at dawn", __file__)] * count


def test_hushing_scipy_in_one_thread_leaves_the_others_alone():
    inside, done, heard = threading.Event(), threading.Event(), []

    def other():
        with hushed() as texts:
            inside.set()
            done.wait(60)
            warnings.warn("theirs", stacklevel=1)
        heard.extend(texts)

    with pytest.warns(UserWarning) as seen:
        before, thread = list(warnings.filters), threading.Thread(target=other)
        with hushed():  # The two overlap, and the first to begin is the first to end.
            thread.start()
            inside.wait(60)
        warnings.warn("ours", stacklevel=1)
        done.set()
        thread.join()
        assert warnings.filters == before
    assert ([str(each.message) for each in seen], heard) == (["ours"], ["theirs"])


def test_a_warning_that_is_an_error_fails_its_point(backend):
    model = wired(lambda: warnings.warn("ice", stacklevel=1))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "ice")
        two, one = (quietly(qs.sweep, model, servers=[1, 2], customers=10, seed=1, jobs=jobs) for jobs in (2, 1))
    assert [point.status for point in two.points] == ["failed"] * 2
    assert two.points == one.points


def test_an_error_keeps_its_class_its_notes_and_the_warnings_before_it(backend):
    # All back ends carry an error in the same way, and these two must start their workers again after each.
    for awkward in ["lock"] if backend in ("loky", "multiprocessing") else ["arguments", "reduce", "lock"]:
        check_an_error(awkward)


def test_an_error_does_not_make_multiprocessing_kill_busy_workers(monkeypatch):
    aborted = []
    monkeypatch.setattr(joblib.parallel.MultiprocessingBackend, "abort_everything", lambda *_, **__: aborted.append(1))
    with joblib.parallel_config(backend="multiprocessing"), pytest.raises(ZeroDivisionError):
        wired(lambda: 1 / 0).simulate(customers=10, replications=2, seed=1, jobs=2)
    assert not aborted


def check_an_error(awkward):
    class Jam(Exception):
        def __init__(self, where, since):
            super().__init__(f"jam at {where} since {since}")

    def fail():
        warnings.warn("ice", stacklevel=1)
        error = json.JSONDecodeError("jam at dawn", "", 0) if awkward == "reduce" else Jam("dawn", 3)
        if awkward == "lock":
            error.lock = threading.Lock()
        error.add_note("mind the gap")
        raise error

    kind = json.JSONDecodeError if awkward == "reduce" else Jam
    with pytest.warns(UserWarning, match="ice"), pytest.raises(kind, match="^jam at dawn") as caught:
        wired(fail).simulate(customers=10, warmup=0, replications=2, seed=1, jobs=2)
    assert "mind the gap" in caught.value.__notes__
    assert "in fail" in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("in_a_process", [False, True])
def test_a_failed_point_gives_the_notes_and_the_users_line(in_a_process):
    def fail():
        try:
            statistics.mean([])
        except ValueError as error:
            error.add_note("mind the gap")
            raise

    def process(env):
        yield env.timeout(1)
        fail()

    class Failing(MultiServerQueue):
        def build(self, system):
            if in_a_process:
                system.env.process(process(system.env))
            else:
                fail()
            return super().build(system)

    (point,) = quietly(qs.sweep, Failing(**QUEUE.parameters), servers=[1], customers=200, seed=1).points
    assert point.message.startswith("StatisticsError: mean requires")
    assert point.message.count("mind the gap") == 1
    assert f"{__file__}, line {fail.__code__.co_firstlineno + 2}, in fail" in point.message


def test_an_interrupted_sweep_keeps_its_points_and_resumes(tmp_path):
    class Stopping(MultiServerQueue):
        def build(self, system):
            if self.waiting_room == 2 and os.environ.pop("STOP_ONCE", None):
                raise KeyboardInterrupt
            return super().build(system)

    def run(**options):
        return qs.sweep(Stopping(**QUEUE.parameters), waiting_room=[0, 1, 2, 3], customers=10, jobs=1, **options)

    os.environ["STOP_ONCE"] = "yes"
    with pytest.warns(qs.SimulationWarning) as seen:
        partial = run(out=tmp_path)
    assert any("interrupted" in str(each.message) for each in seen)
    assert [point.status for point in partial.points] == ["ok", "ok", "not run", "not run"]
    written = {file: file.stat().st_ino for file in (tmp_path / "points").glob("*.json")}
    resumed = quietly(run, out=tmp_path)
    assert len(written) == 2
    assert all(file.stat().st_ino == inode for file, inode in written.items())
    assert resumed.to_dict() == quietly(run, seed=partial.seed).to_dict() == qs.load(tmp_path / "sweep.json").to_dict()


def test_saved_points_are_not_reused_for_changed_code(tmp_path):
    losses = [
        quietly(
            qs.sweep, notebook_model(limit), extra=[0], customers=200, warmup=0, replications=6, seed=1, out=tmp_path
        )["loss_probability"][0]
        for limit in (1, 3)
    ]
    assert losses[0]["low"] > losses[1]["high"]


@posix_only
@pytest.mark.parametrize("command", ["run", "sweep --vary rate=0.5,0.6 --jobs 2"])
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_compiled_engine(command):
    import pty

    ours, theirs = pty.openpty()
    name, *extra = command.split()
    arguments = [name, "M/M/1", "--arrival-rate", "0.5", "--service-mean", "1", "--customers", "1e11", *extra]
    process = subprocess.Popen(
        [sys.executable, "-c", AS_IN_A_TERMINAL, *arguments],
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(theirs)
    try:
        shown = b""
        while b"Simulating" not in shown and b"Sweep" not in shown:
            assert select.select([ours], [], [], 60)[0], "no progress bar appeared"
            shown += os.read(ours, 1000)
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=60) == 130
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        os.close(ours)


def test_no_progress_when_piped(capfd, monkeypatch):
    monkeypatch.setattr("queuesim.basics.progress.DELAY", 0)
    quietly(QUEUE.simulate, customers=10, seed=1)
    assert capfd.readouterr() == ("", "")
