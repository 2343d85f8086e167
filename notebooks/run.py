"""Runs the notebooks named on the command line, or all of them, and saves their outputs in place."""

from __future__ import annotations

import os
import re
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

# An animation's frames would outweigh all the rest of a notebook, so only its still picture is saved.
STILL = re.compile(r'class="queuesim-animation".*?<img [^>]*src="data:image/png;base64,([^"]+)"', re.DOTALL)


def execute(path: Path) -> NotebookNode:
    """The notebook after a run in a clean kernel and an empty folder, ready to be saved."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"record_timing": False, "resources": {"metadata": {"path": folder}}}
        NotebookClient(notebook, timeout=600, coalesce_streams=True, **options).execute()
    return tidy(notebook)


def tidy(notebook: NotebookNode) -> NotebookNode:
    """Leaves only the outputs that mean something to a reader who has no kernel."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not _is_transient(output)]
            for output in cell.outputs:
                if still := STILL.search(output.get("data", {}).get("text/html", "")):
                    output.data = {"image/png": still[1], "text/plain": "A still picture of an animation"}
                if output.get("name") == "stderr":  # A warning begins with the kernel's temporary file.
                    output.text = re.sub(r"^.*\.py:\d+: (?=\w*Warning)", "", output.text, flags=re.MULTILINE)
    return notebook


def _is_transient(output: NotebookNode) -> bool:
    """A slider, a finished progress bar, or a note that a kernel is being compiled."""
    data = output.get("data", {})
    is_note = output.get("name") == "stderr" and "Warning" not in output.text
    return "application/vnd.jupyter.widget-view+json" in data or data.get("text/html") == "" or is_note


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # With any back end but the kernel's own, no plot would be saved.
    for file in map(Path, sys.argv[1:] or sorted(Path(__file__).parent.glob("[0-9][0-9]_*.ipynb"))):
        began = time.monotonic()
        nbformat.write(execute(file), file)
        print(f"{file.name}: {time.monotonic() - began:.0f} s, {file.stat().st_size // 1000} kB")
