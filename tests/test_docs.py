"""Every example in the README and the manual runs."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

import queuesim as qs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """The tests already use every core, so workers would only add their start-up."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")

    def blocks(language):
        return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    if code := "\n".join(blocks("python")):
        (tmp_path / "page.py").write_text(code, encoding="utf-8")
        # Run as a script, the whole page would be run again by each worker that it starts.
        output = run("-c", "exec(compile(open('page.py', encoding='utf-8').read(), 'page.py', 'exec'))")
        printed = [float(number) for number in re.findall(r"\d+\.\d+", output)]
        for claimed in re.findall(r"\)  # (\d+\.\d+)", code):
            assert float(claimed) in [round(number, len(claimed.split(".")[1])) for number in printed]
    for line in "".join(blocks("sh")).splitlines():
        if line.startswith("queuesim "):
            assert run("-m", *shlex.split(line))
    for model in blocks("toml"):
        (tmp_path / "model.toml").write_text(model)
        assert qs.read_model(tmp_path / "model.toml").simulate(seed=1).customers
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link
