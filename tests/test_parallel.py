"""Workers, a Dask cluster, interruption and resuming."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time

import joblib
import pytest
from helpers import exp, poisson, quietly

import queuesim as qs
from queuesim_models import MultiServerQueue

QUEUE = MultiServerQueue(poisson(0.5), service=exp(), waiting_room=3)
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
    swept = quietly(qs.sweep, model, extra=[0, 1, 2], customers=3000, seed=1, jobs=jobs)
    assert [point.status for point in swept.points] == ["ok"] * 3
    return swept.to_dict(), quietly(model.simulate, customers=500, replications=6, seed=1, jobs=jobs).to_dict()


def test_results_do_not_depend_on_the_workers():
    assert work(1) == work(2)


def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            on_cluster = work(None)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert on_cluster == work(1)


def test_an_interrupted_sweep_keeps_its_points_and_resumes(tmp_path):
    class Stopping(MultiServerQueue):
        def build(self, system):
            if self.waiting_room == 2 and os.environ.pop("STOP_ONCE", None):
                raise KeyboardInterrupt
            return super().build(system)

    def run(**options):
        return qs.sweep(Stopping(**QUEUE.parameters), waiting_room=[0, 1, 2, 3], customers=5000, jobs=1, **options)

    os.environ["STOP_ONCE"] = "yes"
    with pytest.warns(qs.SimulationWarning, match="interrupted"):
        partial = run(out=tmp_path)
    assert [point.status for point in partial.points] == ["ok", "ok", "not run", "not run"]
    written = {file: file.stat().st_ino for file in (tmp_path / "points").glob("*.json")}
    resumed = quietly(run, out=tmp_path)
    assert len(written) == 2
    assert all(file.stat().st_ino == inode for file, inode in written.items())
    assert resumed.to_dict() == quietly(run, seed=partial.seed).to_dict() == qs.load(tmp_path / "sweep.json").to_dict()


def test_saved_points_are_not_reused_for_changed_code(tmp_path):
    losses = [
        quietly(qs.sweep, notebook_model(limit), extra=[0], customers=3000, seed=1, out=tmp_path)["loss_probability"][0]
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
        [sys.executable, "-m", "queuesim", *arguments],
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
        time.sleep(0.5)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=60) == 130
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        os.close(ours)


def test_no_progress_when_piped(capfd, monkeypatch):
    monkeypatch.setattr("queuesim.basics.progress.DELAY", 0)
    QUEUE.simulate(customers=5000, seed=1)
    assert capfd.readouterr() == ("", "")
