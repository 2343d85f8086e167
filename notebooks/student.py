"""Writes a student's copy of each notebook, with an empty cell in place of each solution and no outputs."""

from __future__ import annotations

import copy
import hashlib
import json
from pathlib import Path

import click
import nbformat
from nbformat import NotebookNode

SOURCES = Path(__file__).resolve().parent
ANSWER = "# Your answer"


def student_copy(source: NotebookNode) -> NotebookNode:
    """The notebook without its solutions and outputs."""
    check_tags(source)
    cells = []
    for cell in copy.deepcopy(source.cells):
        if has_tag(cell, "solution"):
            continue
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
        cells.append(cell)
        if has_tag(cell, "exercise"):
            cells.append(nbformat.v4.new_code_cell(ANSWER, id=f"answer-{len(cells)}"))
    metadata = {"kernelspec": source.metadata.kernelspec, "student_copy": fingerprint(cells)}
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


def has_tag(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def check_tags(source: NotebookNode) -> None:
    """Refuses tags that look forgotten, since an answer would then reach the students."""
    edge = nbformat.v4.new_markdown_cell("#")
    for number, (before, cell) in enumerate(zip([edge, *source.cells], [*source.cells, edge]), start=1):
        if has_tag(cell, "solution"):
            if not has_tag(before, "exercise") and not has_tag(before, "solution"):
                raise ValueError(f'cell {number} is a solution, but the one above has no tag "exercise" or "solution"')
        elif has_tag(before, "exercise"):
            raise ValueError(f'cell {number - 1} is an exercise, but no cell with the tag "solution" follows it')
        elif has_tag(before, "solution") and not has_tag(cell, "exercise") and not _is_heading(cell):
            raise ValueError(f'cell {number} follows a solution, so it needs a heading, or the tag "solution"')


def _is_heading(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and cell.source.startswith("#")


def fingerprint(cells: list[NotebookNode]) -> str:
    return hashlib.sha256(json.dumps(cells, sort_keys=True).encode()).hexdigest()


def is_untouched(path: Path) -> bool:
    """Whether this is a student's copy in which no cell has been edited or run."""
    try:
        notebook = nbformat.read(path, as_version=4)
        return notebook.metadata.get("student_copy") == fingerprint(notebook.cells)
    except Exception:  # Whatever cannot be read may be somebody's work.
        return False


@click.command(help=__doc__ + " They go to FOLDER, which is build/student-notebooks by default.")
@click.argument(
    "folder", type=click.Path(file_okay=False, path_type=Path), default=SOURCES.parent / "build" / "student-notebooks"
)
@click.option("--force", is_flag=True, help="Also replace copies that have been edited or run.")
def main(folder: Path, force: bool) -> None:
    sources = sorted(SOURCES.glob("[0-9][0-9]_*.ipynb"))
    copies = {}
    for source in sources:
        target = folder.resolve() / source.name
        if target.exists() and any(target.samefile(other) for other in sources):
            raise click.ClickException(f"{target} is a notebook with the solutions. Give another folder.")
        try:
            copies[target] = student_copy(nbformat.read(source, as_version=4))
        except ValueError as error:
            raise click.ClickException(f"{source.name}: {error}") from error

    kept = [target for target in copies if target.exists() and not force and not is_untouched(target)]
    try:
        folder.resolve().mkdir(parents=True, exist_ok=True)
        for target, notebook in copies.items():
            if target not in kept:
                nbformat.write(notebook, target)
    except OSError as error:
        raise click.ClickException(f"cannot write to {folder}: {error.strerror}") from error
    for target in kept:
        click.echo(f"Kept {target.name}, which has been edited or run. --force replaces it.")
    click.echo(f"Wrote {len(copies) - len(kept)} of {len(copies)} notebooks to {folder}.")


if __name__ == "__main__":
    main()
