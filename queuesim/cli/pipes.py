"""Output to a reader that may stop early, as `head` does."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO


@contextlib.contextmanager
def closed_pipes_ignored() -> Iterator[None]:
    """Drop what is written to a closed pipe, so that a command still ends with its own exit status."""
    with contextlib.ExitStack() as stack:
        for stream, redirect in ((sys.stdout, contextlib.redirect_stdout), (sys.stderr, contextlib.redirect_stderr)):
            if stream is not None and not stream.isatty():
                pipe: Any = _Pipe(stream)
                stack.enter_context(redirect(pipe))
                stack.callback(pipe.flush)
        yield


class _Pipe:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with self._until_closed():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._until_closed():
            self._stream.flush()

    def __getattr__(self, name: str) -> object:
        if name == "buffer":  # click would write to it directly.
            raise AttributeError(name)
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _until_closed(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
