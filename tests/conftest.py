"""Settings that make every property test quick and repeatable and keep plots off the screen, and shared fixtures."""

import os
import shlex
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each process that a test starts would compile the package again.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests already use every core.

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=2000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def run(capsys, monkeypatch):
    """Runs a command, and gives what it printed."""
    from queuesim.cli.main import main

    monkeypatch.chdir(Path(__file__).parent.parent)

    def run(command, status=0):
        monkeypatch.setattr(sys, "argv", ["queuesim", *shlex.split(command)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert stopped.value.code == status, out + err
        return err if status == 2 else out

    return run
