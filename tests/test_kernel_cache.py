"""Running without a numba that works, and compiled code on disk that is out of date, damaged or cannot be saved."""

import importlib
import subprocess
import sys

import pytest
from helpers import exp, poisson, quietly

import queuesim as qs
from queuesim.simulation import engine_choice
from queuesim_models import MultiServerQueue

FILES = {
    "their_kernel": """
import their_constants
from their_helper import helper
from queuesim.kernels import compiled

@compiled
def kernel(x):
    return helper(x) + their_constants.OFFSET
""",
    "their_helper": """
import numba
from their_factor import FACTORS

@numba.njit
def helper(x):
    return x * FACTORS[0]
""",
    "their_factor": "import numpy\nFACTORS = numpy.array([2])",
    "their_constants": "OFFSET = 100",
}


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Imports a third party's kernel afresh, and gives its value at 1 and whether it came from the cache."""
    pytest.importorskip("numba")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)

    def call():
        kernel = importlib.import_module("their_kernel").kernel
        value = kernel(1)
        for name in FILES:
            del sys.modules[name]
        return value, bool(kernel.stats.cache_hits)

    return call


def test_an_edit_in_another_file_is_noticed(call, tmp_path):
    assert [call(), call()] == [(102, False), (102, True)]
    edits = [("their_helper", "x *", "-x *", 98), ("their_factor", "2", "3", 97), ("their_constants", "1", "2", 197)]
    for name, old, new, value in edits:
        (tmp_path / f"{name}.py").write_text(FILES[name].replace(old, new))
        assert [call(), call()] == [(value, False), (value, True)]


def test_every_kernel_of_the_toolkit_can_be_sealed():
    pytest.importorskip("numba")
    modules = [f"queuesim.kernels.{name}" for name in ("events", "pool", "separate", "sharing", "shortcuts")]
    values = [value for name in modules for value in vars(importlib.import_module(name)).values()]
    kernels = [value for value in values if getattr(value, "targetoptions", {}).get("nogil")]
    assert len({kernel._cache._cache_file._seal("", b"") for kernel in kernels}) == len(set(kernels)) > 5


def one_bit_changed(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_mended_or_done_without(call, tmp_path, pattern):
    call()
    (file,) = tmp_path.rglob(pattern)
    for damage in (lambda data: b"", lambda data: data[:-20], one_bit_changed):
        file.write_bytes(damage(file.read_bytes()))
        assert call()[0] == 102
        assert call() == (102, True)
    file.unlink()
    file.mkdir()
    assert [call(), call()] == [(102, False)] * 2


def test_auto_falls_back_and_compiled_explains_when_numba_cannot_be_imported(tmp_path):
    (tmp_path / "numba.py").write_text("raise OSError('it is too old')")  # Not every failure is an ImportError.
    script = """
import queuesim as qs
from queuesim_models import MultiServerQueue
qs.simulation.engine_choice.WORTH_COMPILING = 10
model = MultiServerQueue(qs.Poisson(rate=0.5), service=qs.Exponential(mean=1))
result = model.simulate(customers=10, seed=1)
print(result.engine, result.notes)
model.simulate(engine="compiled")
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    reason = "numba cannot be imported (OSError: it is too old)"
    assert done.stdout.startswith("simpy")
    assert reason in done.stdout
    assert f'InputError: engine="compiled" is not possible: {reason}' in done.stderr


def test_the_note_appears_only_where_numba_would_have_helped(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.setattr(engine_choice, "WORTH_COMPILING", 10)
    model = MultiServerQueue(poisson(0.5), service=exp())

    class NoKernel(MultiServerQueue):
        def kernel(self, streams):
            return None

    def mentions_numba(model, **options):
        return any("numba" in note for note in quietly(model.simulate, seed=1, **options).notes)

    assert mentions_numba(model, customers=10)
    assert not mentions_numba(model, customers=9)
    assert not mentions_numba(model, customers=10, engine="simpy")
    assert not mentions_numba(NoKernel(**model.parameters), customers=10)
    with pytest.raises(qs.InputError, match='the extra "fast"'):
        model.simulate(engine="compiled")


def test_a_replication_says_why_it_does_without_numba(monkeypatch):
    replicate = importlib.import_module("queuesim.replication.replicate")
    monkeypatch.setattr(replicate, "CUSTOMERS_WITHOUT_KERNELS", 3)
    monkeypatch.setattr(replicate, "numba_obstacle", lambda: "numba cannot be imported (it is too old)")
    for engine, reason in (("auto", "numba cannot be imported"), ("SimPy", "the SimPy engine was chosen")):
        found = qs.replicate("insensitivity", table="Table 1.2", engine=engine, jobs=1)
        assert f"because {reason}" in found.effort
