"""Type checkers read a model's constructor from its annotated attributes."""

import json
import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT

PROGRAM = """
import simpy

import queuesim as qs
from queuesim_models import MultiServerQueue


class Clinic(qs.ProcessModel):
    doctors: int = 3

    def setup(self, system: qs.System) -> None:
        system.add("doctor", simpy.Resource(system.env, self.doctors))

    def process(self, customer: qs.Customer, system: qs.System) -> qs.Steps:
        with system["doctor"].request() as turn:
            if turn not in (yield turn | system.env.timeout(5)):
                return qs.ABANDONED
        return None


arrivals, service = qs.Poisson(rate=1), qs.Exponential(mean=1)
wait: float = MultiServerQueue(arrivals, service=service, servers=3).simulate(seed=1)["mean_wait"].mean
doctors: int = Clinic(arrivals, doctors=2).replace(doctors=4).doctors
MultiServerQueue(arrivals, service=service, serverz=3)  # wrong
qs.Exponential(maen=1)  # wrong
Clinic(arrivals, doctorz=2)  # wrong
Clinic(arrivals, doctors="two")  # wrong
Clinic(arrivals).no_such_method()  # wrong
Clinic(arrivals).run()  # wrong
Clinic(arrivals).simulate(time=3)  # wrong
qs.MultiServerQueue  # wrong

result = Clinic(arrivals).simulate()
minutes: qs.Estimate = 60 * result["W"] / 2 - 1
ratio: float = round(result["L"] / result["W"] + result["Wq"] ** 2, 2) + (1 - result["W"]).low
is_short: bool = 0 < min(result["W"], result["Wq"]) <= 2.5
whole: int = round(-result["W"])
print(result.mean_wait)  # wrong
print((result["L"] / result["W"]).low)  # wrong
print(result["W"] + "1")  # wrong
"""
WRONG = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}


@pytest.fixture
def check(tmp_path):
    """Runs a checker on the program, beside the two packages under the names that they are installed as."""
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "queuesim").symlink_to(ROOT / "queuesim")
    (tmp_path / "queuesim_models").symlink_to(ROOT / "models")

    def run(checker, *options):
        pytest.importorskip(checker)
        settings = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        settings["PYRIGHT_PYTHON_IGNORE_WARNINGS"] = "1"  # It would ask the internet for a newer version.
        command = [sys.executable, "-P", "-m", checker, *options, "program.py"]
        return subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True).stdout

    return run


def test_mypy(check):
    cache = ROOT / ".mypy_cache" / "program"
    said = check("mypy", "--follow-imports=silent", "--ignore-missing-imports", f"--cache-dir={cache}")
    assert {int(line) for line in re.findall(r"program\.py:(\d+): error", said)} == WRONG, said


def test_pyright(check):
    said = json.loads(check("pyright", "--outputjson", "--pythonpath", sys.executable))["generalDiagnostics"]
    assert {found["range"]["start"]["line"] + 1 for found in said} == WRONG, said
