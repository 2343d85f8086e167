"""Tasks on joblib's workers, which behave as they would in the caller: the same code, warnings and errors."""

from __future__ import annotations

import contextlib
import os
import pickle
import platform
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import joblib
from joblib.parallel import get_active_backend

from queuesim.basics.progress import progress
from queuesim.simulation.modules import UsersModules
from queuesim.simulation.parcels import Parcel, portable, try_to_pack
from queuesim.simulation.relay import Heard, listening, repeat

Task = tuple[Any, ...]
_ROUND = 1.0  # seconds of expected work for each worker, where outcomes come back in rounds


class _Caller(NamedTuple):
    """What a worker needs to know of the process that gives it work."""

    process: tuple[str, int]
    filters: list[bytes]
    modules: UsersModules | None


class _Failure(Exception):
    """Carries a worker's error, its notes, its traceback and the warnings before it, past the back end."""


class WorkerTraceback(Exception):
    """Where in a worker an error arose."""


def spread(
    function: Callable[..., Any], tasks: dict[int, Task], jobs: int, seconds: float
) -> Iterator[tuple[int, Any]]:
    """The number and the outcome of each task that a worker can do, in the order in which they finish.

    A worker whose copy of the user's modules differs from the caller's hands its tasks back. They are sent again
    with the caller's copy if that can be pickled, and are otherwise left undone.
    """
    modules = UsersModules(part for task in tasks.values() for part in task)
    caller = _Caller(_this_process(), [packed for each in warnings.filters if (packed := try_to_pack(each))], modules)
    seconds_each, left = seconds / len(tasks), dict(tasks)
    parcels = {index: Parcel((function, task)) for index, task in left.items()}
    for index, outcome in _send(caller, parcels, jobs, seconds_each):
        del left[index]
        yield index, outcome
    if left and modules.can_be_sent and try_to_pack(left, modules.names):
        parcels = {index: Parcel((function, task), modules.names) for index, task in left.items()}
        yield from _send(caller._replace(modules=None), parcels, jobs, seconds_each)


def _send(caller: _Caller, parcels: dict[int, Parcel], jobs: int, seconds_each: float) -> Iterator[tuple[int, Any]]:
    streams = get_active_backend()[0].supports_return_generator
    run = joblib.delayed(_run if streams else _run_without_raising)
    calls = [run(caller, index, parcel) for index, parcel in parcels.items()]
    if streams:
        yield from _received(partial(joblib.Parallel(jobs, return_as="generator_unordered"), calls))
        return
    # This back end returns nothing until it has done everything, so it is given a few tasks at a time.
    size = joblib.effective_n_jobs(jobs) * max(1, int(_ROUND / max(seconds_each, 0.001)))
    with joblib.Parallel(jobs) as parallel:
        for first in range(0, len(calls), size):
            yield from _received(partial(parallel, calls[first : first + size]))


def _run(caller: _Caller, index: int, call: Parcel) -> tuple[int, Parcel] | None:
    """Do a task, wherever joblib has put it, or hand it back."""
    if caller.process == _this_process():
        return index, Parcel((_call(*call.open()), []))
    if caller.modules and not caller.modules.are_the_same_here():
        return None
    function, task = call.open()
    filters = []
    for packed in caller.filters:
        with contextlib.suppress(Exception):  # A category that cannot be imported here cannot be raised here.
            filters.append(pickle.loads(packed))
    with listening(filters) as heard:
        try:
            return index, Parcel((_call(function, task), _portable_warnings(heard)))
        except Exception as error:
            notes = list(map(str, getattr(error, "__notes__", ())))
            report = portable(error), notes, traceback.format_exc(), _portable_warnings(heard)
            raise _Failure(Parcel(report)) from None


def _run_without_raising(caller: _Caller, index: int, call: Parcel) -> tuple[int, Parcel] | _Failure | None:
    """At an error `multiprocessing` kills its workers, and hangs for good if one of them was just answering."""
    try:
        return _run(caller, index, call)
    except _Failure as failure:
        return failure


def _received(gather: Callable[[], Iterable[tuple[int, Parcel] | _Failure | None]]) -> Iterator[tuple[int, Any]]:
    """The number and outcome of each task that `gather` has had done. Their warnings and errors are raised here."""
    try:
        for answer in filter(None, gather()):
            if isinstance(answer, _Failure):
                raise answer
            index, parcel = answer
            outcome, heard = parcel.open()
            repeat(heard)
            yield index, outcome
        return
    except _Failure as failure:
        error, notes, where, heard = failure.args[0].open()
    repeat(heard)
    if notes:
        error.__notes__ = notes
    raise error from WorkerTraceback(f"\n{where}")


def _call(function: Callable[..., Any], task: Task) -> Any:
    with progress("", show=False):
        return function(*task)


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _portable_warnings(heard: list[Heard]) -> list[Heard]:
    return [each._replace(warning=portable(each.warning)) for each in heard]
