"""Every example in the README, the manual and the docstrings prints what it says, and every link leads somewhere."""

import doctest
import importlib
import re
import shutil

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

import queuesim as qs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def folder(run, tmp_path, monkeypatch):
    """Moves to a folder that holds only the examples. It comes after `run`, which moves to the repository."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # The tests already use every core.
    yield tmp_path
    plt.close("all")


def assert_shows(shown, printed):
    """The lines of an `output` block were printed, in order. Numbers may differ, and `...` leaves lines out."""

    def wording(text):
        return [re.sub(r"([-─])\1+", r"\1", " ".join(NUMBER.sub("0", line).split())) for line in text.splitlines()]

    remaining = iter(wording(printed))
    for line in wording(shown):
        assert line in ("", "...") or line in remaining, f"{line!r} is not in its place in:\n{printed}"


def assert_claims(code, printed):
    """A number in a comment after a call, as in `print(exact["mean_wait"])  # 0.25`, was printed to those digits."""
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", printed)]
    for whole, decimals in re.findall(r"\)  # (\d+)(?:\.(\d+)|$)", code, re.MULTILINE):
        assert float(f"{whole}.{decimals}") in [round(number, len(decimals)) for number in numbers], printed


@each_page
@pytest.mark.filterwarnings("ignore::queuesim.SimulationWarning")
def test_a_pages_examples_run(page, folder, run, capsys):
    namespace, printed = {"__name__": "__main__"}, ""
    for number, (language, code) in enumerate(FENCED.findall(page.read_text(encoding="utf-8"))):
        if language == "python":
            script = folder / f"example_{number}.py"  # A hook is compiled from its source, so that needs a file.
            script.write_text(code, encoding="utf-8")
            exec(compile(code, script, "exec"), namespace)
            printed = capsys.readouterr().out
            assert_claims(code, printed)
        elif language == "sh":
            outputs = [run(command) for command in re.findall(r"^queuesim (.*?)(?:\s+#.*)?$", code, re.MULTILINE)]
            assert all(outputs)
            printed = "".join(outputs)
        elif language == "toml":
            (folder / "model.toml").write_text(code, encoding="utf-8")
            model = qs.read_model("model.toml")
            length = {} if isinstance(model.arrivals, qs.Trace) else {"customers": 2000}
            assert model.simulate(seed=1, **length).customers
        elif language == "output":
            assert_shows(code, printed)


def modules_with_examples():
    for package, folder in {"queuesim": ROOT / "queuesim", "queuesim_models": ROOT / "models"}.items():
        for file in sorted(folder.rglob("*.py")):
            if ">>> " in file.read_text(encoding="utf-8"):
                yield ".".join([package, *file.relative_to(folder).with_suffix("").parts])


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_a_modules_docstring_examples_hold(module):
    """`test_experiments.py` runs the slow ones."""
    slow = ("sensitivity", "textbook_gap", "plan_shifts", "rare_event")
    found = doctest.DocTestFinder().find(importlib.import_module(module), globs=vars(qs))
    examples = [each for each in found if each.examples]
    runner = doctest.DocTestRunner(verbose=False)
    assert examples and not any(runner.run(each).failed for each in examples if not each.name.endswith(slow))


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_a_pages_links_lead_to_local_files_and_their_headings(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]*`", "", prose(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
