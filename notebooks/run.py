"""Runs the notebooks named on the command line, or all of them, and saves their outputs in place."""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient


def execute(path: Path) -> Any:
    """The notebook after a run in a clean kernel and an empty folder."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"record_timing": False, "resources": {"metadata": {"path": folder}}}
        NotebookClient(notebook, timeout=300, coalesce_streams=True, **options).execute()
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # A slider needs a live kernel, and a finished progress bar is empty.
            cell.outputs = [output for output in cell.outputs if not _is_transient(output.get("data", {}))]
    return notebook


def _is_transient(data: dict[str, Any]) -> bool:
    return "application/vnd.jupyter.widget-view+json" in data or data.get("text/html") == ""


if __name__ == "__main__":
    for file in map(Path, sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb"))):
        began = time.monotonic()
        nbformat.write(execute(file), file)
        print(f"{file.name}: {time.monotonic() - began:.0f} s, {file.stat().st_size // 1000} kB")
