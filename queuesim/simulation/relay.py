"""Warnings that are heard in a worker, and repeated in the caller."""

from __future__ import annotations

import contextlib
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple


class Heard(NamedTuple):
    """A warning, and where it arose."""

    warning: Warning
    file: str
    line: int
    module: str


# A process has one set of filters, but a Dask worker runs tasks in several threads. The first to start listening
# takes over the warnings, and the last to stop gives them back.
_lock = threading.Lock()
_listeners: dict[int, list[Heard]] = {}
_taken_over = contextlib.ExitStack()


@contextlib.contextmanager
def listening(filters: list[Any]) -> Iterator[list[Heard]]:
    """Apply the caller's filters, and collect this thread's warnings instead of showing them."""
    thread = threading.get_ident()
    with _lock:
        if not _listeners:
            _taken_over.enter_context(warnings.catch_warnings())
            warnings.showwarning = _collect
        warnings.filters = filters
        _listeners[thread] = []
    try:
        yield _listeners[thread]
    finally:
        with _lock:
            del _listeners[thread]
            if not _listeners:
                _taken_over.close()


def repeat(heard: list[Heard]) -> None:
    """Issue the warnings as if they had arisen here, so that one which is shown once is shown once in all."""
    for warning, file, line, module in heard:
        home = vars(sys.modules.get(module) or sys.modules[__name__])
        warnings.warn_explicit(warning, type(warning), file, line, module, home.setdefault("__warningregistry__", {}))


def _collect(message: Any, category: type[Warning], filename: str, lineno: int, *_: object, **__: object) -> None:
    heard = _listeners.get(threading.get_ident())
    if heard is None:
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))
        return
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()) if frame.f_code.co_filename == filename)
    module = next((frame.f_globals.get("__name__") for frame in frames), None)
    heard.append(Heard(message, filename, lineno, module or filename.removesuffix(".py")))
