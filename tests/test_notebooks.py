"""Every notebook runs, is saved with its outputs, and gives a student's copy without its solutions."""

import builtins
import importlib.util
import re
import shutil
import symtable

import nbformat
import pytest
from click.testing import CliRunner
from helpers import ROOT
from jupyter_client import KernelManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

NOTEBOOKS = sorted(ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# The notebooks share a kernel, because starting one and loading the libraries takes a third of their time.
# Each begins with no names, in an empty folder. Figures are drawn small, and the frames of an animation not at all.
FRESH_START = """
import os, warnings, queuesim
os.chdir({folder!r})
warnings.simplefilter("always", queuesim.SimulationWarning)
%config InlineBackend.print_figure_kwargs = {{"bbox_inches": None, "dpi": 30}}
html = get_ipython().display_formatter.formatters["text/html"]
html.for_type("queuesim.plots.animation.film.Animation", repr)
%reset -f
"""


def script(name):
    spec = importlib.util.spec_from_file_location(name, ROOT / "notebooks" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


runner, student = script("run"), script("student")


def read(path):
    return nbformat.read(path, as_version=4)


@pytest.fixture(scope="module")
def kernel():
    manager = KernelManager(client_class="jupyter_client.asynchronous.AsyncKernelClient")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND")
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")  # The tests already use every core.
        manager.start_kernel()
    yield manager
    manager.shutdown_kernel(now=True)


@pytest.fixture
def execute(kernel, tmp_path):
    def execute(*cells):
        notebook = new_notebook(cells=[new_code_cell(FRESH_START.format(folder=str(tmp_path))), *cells])
        client = NotebookClient(notebook, km=kernel, timeout=600, coalesce_streams=True)
        try:
            client.execute()
        finally:
            client.kc.stop_channels()
        del notebook.cells[0]
        return notebook

    return execute


def slider_outputs(notebook):
    """What the sliders showed. An error inside one does not stop its notebook."""
    states = [saved["state"] for saved in notebook.metadata.get("widgets", {}).values()]
    return [output for state in states for widget in state.values() for output in widget["state"].get("outputs", [])]


def complaints(outputs):
    texts = [output.get("text", "") for output in outputs if output.get("name") == "stderr"]
    return [output["evalue"] for output in outputs if "evalue" in output] + [
        text for text in texts if "Warning" in text
    ]


@each_notebook
def test_a_notebook_runs_and_warns_only_where_it_means_to(path, execute):
    notebook = execute(*read(path).cells)
    for cell in notebook.cells:
        found = complaints(cell.get("outputs", []))
        assert bool(found) == student.has_tag(cell, "warns"), (cell.source, found)
    assert not complaints(slider_outputs(notebook))
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


def test_no_name_passes_from_one_notebook_to_the_next(execute):
    execute(new_code_cell("left_over = 1"))
    (cell,) = execute(new_code_cell("print({'left_over', 'os', 'queuesim'} & set(globals()))")).cells
    assert cell.outputs[0].text == "set()\n"


def test_saving_drops_sliders_and_paths_and_keeps_a_still_of_an_animation(execute):
    notebook = execute(
        new_code_cell("from ipywidgets import interact\n\n@interact(x=(0, 1))\ndef broken(x=0):\n    1 / x"),
        new_code_cell(
            "import queuesim as qs, queuesim_models\n"
            "model = queuesim_models.MultiServerQueue(qs.Poisson(rate=0.5), service=qs.Exponential(mean=1))\n"
            "result = model.simulate(customers=100, seed=1)"
        ),
        new_code_cell("display({'text/html': result.animate(seconds=0.1)._repr_html_()}, raw=True)"),
    )
    assert complaints(slider_outputs(notebook)) == ["division by zero"]
    slider, warning, animation = runner.tidy(notebook).cells
    assert not slider.outputs and "widgets" not in notebook.metadata
    assert warning.outputs[0].text.startswith("SimulationWarning: ")
    assert set(animation.outputs[0].data) == {"image/png", "text/plain"}
    assert animation.outputs[0].data["image/png"].startswith("iVBOR")  # as every PNG file does in base 64


@each_notebook
def test_a_notebook_is_saved_small_after_one_whole_run(path):
    counts = [cell.execution_count for cell in read(path).cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    text = path.read_text(encoding="utf-8")
    assert "image/png" in text and "ipykernel_" not in text
    assert path.stat().st_size < 500_000


@each_notebook
def test_a_mention_of_another_notebook_links_to_it(path):
    text = "\n".join(cell.source for cell in read(path).cells if cell.cell_type == "markdown")
    files = {other.name[:2]: other.name for other in NOTEBOOKS}
    for number, link in re.findall(r"[Nn]otebooks? (\d\d)(?:\]\((.*?)\))?", text):
        assert link == files[number]


def test_the_manual_lists_every_notebook():
    listed = re.findall(r"^\| `(\d\d_\w+)`", (ROOT / "docs" / "course.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert listed == [path.stem for path in NOTEBOOKS]


@each_notebook
def test_a_students_copy_has_an_empty_cell_for_each_exercise_and_no_solution(path):
    source = read(path)
    copy = student.student_copy(source)
    nbformat.validate(copy)
    expected = []
    for cell, following in zip(source.cells, [*source.cells[1:], new_markdown_cell()]):
        if student.has_tag(cell, "exercise"):
            assert cell.cell_type == "markdown" and student.has_tag(following, "solution")
            expected += [cell.source, "# Your answer"]
        elif not student.has_tag(cell, "solution"):
            expected.append(cell.source)
    assert [cell.source for cell in copy.cells] == expected
    assert expected.count("# Your answer") >= 2
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in copy.cells)


def undefined_names(code):
    """The global names that the code reads, in any scope, and never sets."""

    def read_in(table):
        own = {name.get_name() for name in table.get_symbols() if name.is_global() and name.is_referenced()}
        return own.union(*map(read_in, table.get_children()))

    top = symtable.symtable(code, "notebook", "exec")
    defined = {name.get_name() for name in top.get_symbols() if name.is_assigned() or name.is_imported()}
    return read_in(top) - defined - {*dir(builtins), "display"}


@each_notebook
def test_a_students_copy_uses_no_name_that_only_a_solution_defines(path):
    code = "\n".join(cell.source for cell in student.student_copy(read(path)).cells if cell.cell_type == "code")
    assert not undefined_names(code)
    assert undefined_names(code + "\ndef later():\n    return from_a_solution") == {"from_a_solution"}


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        (["exercise"], "cell 1 is an exercise"),
        (["exercise", "solutions"], "cell 1 is an exercise"),
        (["other", "solution"], "cell 2 is a solution"),
        (["exercise", "solution", "other"], "cell 3 follows a solution"),
    ],
)
def test_a_forgotten_tag_is_refused(tags, message):
    with pytest.raises(ValueError, match=message):
        student.student_copy(new_notebook(cells=[new_markdown_cell("42", metadata={"tags": [tag]}) for tag in tags]))


@pytest.fixture
def sources(tmp_path, monkeypatch):
    """Stands in for the real notebooks, which a failing test must not be able to harm."""
    (folder := tmp_path / "sources").mkdir()
    monkeypatch.setattr(student, "SOURCES", folder)
    return [folder / shutil.copy(path, folder) for path in NOTEBOOKS[:4]]


def write_copies(*arguments, status=0):
    done = CliRunner().invoke(student.main, list(map(str, arguments)))
    assert done.exit_code == status, done.output
    return done.output


def change(path, edit):
    notebook = read(path)
    edit(notebook.cells)
    nbformat.write(notebook, path)


def test_a_students_work_is_replaced_only_when_told(sources, tmp_path):
    folder = tmp_path / "class" / "week 1"
    assert "Wrote 4 of 4" in write_copies(folder)
    untouched, edited, ran, unreadable = worked_on = [folder / source.name for source in sources]
    change(edited, lambda cells: cells[-1].update(source="my_answer = 42"))
    change(ran, lambda cells: cells[-1].update(execution_count=1))
    unreadable.write_text("half a file")
    change(sources[0], lambda cells: cells[0].update(source="# A better title"))
    before = [path.read_bytes() for path in worked_on[1:]]

    said = write_copies(folder)
    assert f"Kept {edited.name}" in said and "Wrote 1 of 4" in said
    assert [path.read_bytes() for path in worked_on[1:]] == before
    assert read(untouched).cells[0].source == "# A better title"

    assert "Wrote 4 of 4" in write_copies(folder, "--force")
    assert all(read(path).cells[-1].source == "# Your answer" for path in worked_on)


def test_the_sources_are_never_replaced(sources, tmp_path):
    before = [path.read_bytes() for path in sources]
    (tmp_path / "link").symlink_to(student.SOURCES)
    for folder in (student.SOURCES, tmp_path / "link", student.SOURCES / "new" / ".."):
        assert "Give another folder" in write_copies(folder, "--force", status=1)
    assert [path.read_bytes() for path in sources] == before
