"""Independent tasks spread over cores or a cluster through joblib, and kept on disk as they finish."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from queuesim.basics import checks
from queuesim.basics.errors import InputError, SimulationWarning
from queuesim.basics.progress import counted, progress
from queuesim.basics.sources import OWN_PACKAGES
from queuesim.inputs.streams import choose_seed
from queuesim.results.storage import document, load, write_atomically

WORTH_WORKERS = 3.0  # seconds of expected work, below which starting processes would not pay
_BENEATH_EVERY_TASK = (*OWN_PACKAGES, "numpy", "scipy", "simpy")


def run_tasks(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    *,
    label: str,
    seconds: float,
    things: str = "runs",
    jobs: int | None = None,
    folder: str | Path | None = None,
    worth_saving: Callable[[Any], bool] = lambda outcome: True,
    keep_finished: bool = False,
) -> list[Any]:
    """`function(*task)` for each task, in order. `seconds` is a rough guess at the time on one core.

    The progress bar has the `label`, and counts the tasks as `things`.
    With a `folder`, outcomes are saved there, and a task that was done before is not done again. With
    `keep_finished`, Ctrl-C ends the work and leaves None for each unfinished task.
    """
    jobs = None if jobs in (None, -1) else checks.whole("jobs", jobs, least=1)
    files = _files(tasks, folder) if folder else {}
    outcomes = [_saved(files[index]) if index in files else None for index in range(len(tasks))]
    left = {index: tasks[index] for index, outcome in enumerate(outcomes) if outcome is None}
    seconds *= len(left) / max(len(tasks), 1)
    with progress(label, expected_seconds=seconds) as update:
        try:
            update(*counted(len(tasks) - len(left), len(tasks), things))
            finished = _as_finished(function, left, jobs, seconds)
            for done, (index, outcome) in enumerate(finished, len(tasks) - len(left) + 1):
                outcomes[index] = outcome
                if index in files and worth_saving(outcome):
                    write_atomically(files[index], json.dumps(document(outcome)))
                update(*counted(done, len(tasks), things))
        except KeyboardInterrupt:
            if not keep_finished:
                raise
    return outcomes


def _files(tasks: Sequence[tuple[Any, ...]], folder: str | Path) -> dict[int, Path]:
    """Where to keep the outcome of each task. One that could change unnoticed is not kept."""
    from queuesim.basics.fingerprint import Fingerprints, NoFingerprint

    fingerprints, files, reason = Fingerprints(), {}, ""
    beneath = [fingerprints.stamp(package) for package in _BENEATH_EVERY_TASK]
    for index, task in enumerate(tasks):
        try:
            # Part by part, so that a model that the tasks share is read once.
            name = fingerprints.of([beneath, [fingerprints.of(part) for part in task]])
            files[index] = Path(folder, "points", f"{name[:24]}.json")
        except NoFingerprint as error:
            reason = str(error)
    if reason:
        warnings.warn(
            f"{len(tasks) - len(files)} of {len(tasks)} points cannot be resumed from out=, because a change "
            f"in what their code reads could not be noticed: {reason}",
            SimulationWarning,
            stacklevel=5,
        )
    return files


def _as_finished(
    function: Callable[..., Any], tasks: dict[int, tuple[Any, ...]], jobs: int | None, seconds: float
) -> Iterator[tuple[int, Any]]:
    """The number and the outcome of each task, in the order in which they finish."""
    from joblib.parallel import get_active_backend

    from queuesim.simulation.workers import spread

    backend, configured = get_active_backend()
    chosen_by_user = configured is not None or type(backend).__name__ != "LokyBackend"
    if jobs is None and not chosen_by_user and (seconds < WORTH_WORKERS or len(tasks) < 2):
        jobs = 1
    jobs = jobs or configured or -1
    left = dict(tasks)
    if left and jobs != 1:
        for index, outcome in spread(function, tasks, jobs, seconds):
            del left[index]
            yield index, outcome
    for index, task in left.items():
        yield index, function(*task)


def _saved(file: Path) -> Any:
    try:
        return load(file)
    except InputError:  # missing or damaged, so the task is done again
        return None


def lasting_seed(seed: int | None, folder: str | Path | None) -> int:
    """The given seed. Without one, the seed that earlier work in `folder` used, so that it can resume."""
    if not folder:
        return choose_seed(seed)
    file = Path(os.path.expanduser(folder), "points", "seed.txt")
    if seed is None and file.is_file() and (text := file.read_text().strip()).isdigit():
        seed = int(text)
    seed = choose_seed(seed)
    write_atomically(file, f"{seed}\n")
    return seed
