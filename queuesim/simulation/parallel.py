"""Independent tasks spread over cores or a cluster through joblib, and kept on disk as they finish."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.basics.progress import progress
from queuesim.basics.version import __version__
from queuesim.inputs.streams import choose_seed
from queuesim.results.describe import fingerprint
from queuesim.results.storage import document, load, write_atomically

WORTH_WORKERS = 3.0  # seconds of expected work, below which starting processes would not pay


def run_tasks(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    *,
    label: str,
    seconds: float,
    jobs: int | None = None,
    folder: str | Path | None = None,
    worth_saving: Callable[[Any], bool] = bool,
    keep_finished: bool = False,
) -> list[Any]:
    """`function(*task)` for each task, in order. `seconds` is a rough guess at the time on one core.

    With a `folder`, outcomes are saved there, and a task that was done before is not done again. With
    `keep_finished`, Ctrl-C ends the work and leaves None for each unfinished task.
    """
    jobs = None if jobs in (None, -1) else checks.whole("jobs", jobs, least=1)
    files = [Path(folder, "points", f"{fingerprint([__version__, task])}.json") for task in tasks] if folder else []
    outcomes = [_saved(file) for file in files] or [None] * len(tasks)
    left = [index for index, outcome in enumerate(outcomes) if outcome is None]
    seconds *= len(left) / max(len(tasks), 1)
    with progress(label, expected_seconds=seconds) as update:
        try:
            calls = [(index, function, tasks[index]) for index in left]
            finished = _as_finished(calls, jobs, seconds)
            for done, (index, outcome) in enumerate(finished, len(tasks) - len(left) + 1):
                outcomes[index] = outcome
                if files and worth_saving(outcome):
                    write_atomically(files[index], json.dumps(document(outcome)))
                update(done / len(tasks))
        except KeyboardInterrupt:
            if not keep_finished:
                raise
    return outcomes


def _as_finished(calls: list[tuple[Any, ...]], jobs: int | None, seconds: float) -> Any:
    import joblib
    from joblib.parallel import get_active_backend

    backend, configured = get_active_backend()
    chosen_by_user = configured is not None or type(backend).__name__ != "LokyBackend"
    if jobs is None and not chosen_by_user and (seconds < WORTH_WORKERS or len(calls) < 2):
        jobs = 1
    workers = joblib.Parallel(n_jobs=jobs or configured or -1, return_as="generator_unordered")
    return workers(joblib.delayed(_run)(*call) for call in calls)


def _run(index: int, function: Callable[..., Any], task: tuple[Any, ...]) -> tuple[int, Any]:
    with progress("", show=False):
        return index, function(*task)


def _saved(file: Path) -> Any:
    try:
        return load(file)
    except InputError:  # missing or damaged, so the task is done again
        return None


def lasting_seed(seed: int | None, folder: str | Path | None) -> int:
    """The given seed. Without one, the seed that earlier work in `folder` used, so that it can resume."""
    if not folder:
        return choose_seed(seed)
    file = Path(folder, "points", "seed.txt")
    if seed is None and file.is_file() and (text := file.read_text().strip()).isdigit():
        seed = int(text)
    seed = choose_seed(seed)
    write_atomically(file, f"{seed}\n")
    return seed
