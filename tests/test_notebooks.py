"""Every notebook runs."""

import importlib.util

import pytest
from helpers import ROOT

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_from_a_clean_kernel(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # The tests already use every core.
    spec = importlib.util.spec_from_file_location("run_notebooks", ROOT / "notebooks" / "run.py")
    runner = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(runner)
    outputs = [output for cell in runner.execute(path).cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any("SimulationWarning" in output.get("text", "") for output in outputs)
    assert "image/png" in path.read_text(encoding="utf-8")
    assert path.stat().st_size < 500_000
