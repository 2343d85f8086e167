"""The command line when its reader has gone."""

import os
import subprocess
import sys

import pytest

QUEUE = "--arrival-rate 1 --service-mean 1"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")


def run(command, closed, **env):
    read, write = os.pipe()
    os.close(read)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | {closed: write}
    env = os.environ | {"PYTHONUNBUFFERED": ""} | env
    try:
        return subprocess.run([sys.executable, "-m", "queuesim", *command.split()], env=env, text=True, **streams)
    finally:
        os.close(write)


@pytest.mark.parametrize(
    ("command", "env"),
    [
        ("--help", {}),
        ("models", {"PYTHONUNBUFFERED": "1"}),
        ("models", {"PYTHONIOENCODING": "ascii"}),
        (f"solve M/M/1/5000 {QUEUE} --csv", {}),
    ],
)
def test_a_closed_pipe_is_no_error(command, env):
    done = run(command, "stdout", **env)
    assert done.returncode == 0
    assert "pipe" not in done.stderr.lower()


def test_a_closed_pipe_for_messages_changes_neither_the_output_nor_the_status():
    done = run(f"solve M/M/1/5 {QUEUE} --csv", "stderr")
    assert (done.returncode, "loss_probability" in done.stdout) == (0, True)
    assert run(f"solve M/M/1 {QUEUE}", "stderr").returncode == 2
