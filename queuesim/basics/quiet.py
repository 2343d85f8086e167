"""Keeps a library's warnings from the user, in one thread alone.

`warnings.catch_warnings` swaps the filters of the whole process. Under joblib's threads it would swallow the warnings
of other tasks, and two uses that overlap could leave all warnings off for good.
"""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _OfThisThread:
    """Stands where a filter has its pattern. It matches every warning of one thread, and keeps their texts."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self.texts: list[str] = []

    def match(self, text: str) -> bool:
        if threading.get_ident() != self._thread:
            return False
        self.texts.append(text)
        return True


@contextlib.contextmanager
def hushed() -> Iterator[list[str]]:
    """Collect the texts of this thread's warnings instead of issuing them."""
    module: Any = warnings
    pattern, filters = _OfThisThread(), module.filters
    entry = ("ignore", pattern, Warning, None, 0)
    filters.insert(0, entry)
    module._filters_mutated()  # A warning that was shown before would otherwise not come to the filters again.
    try:
        yield pattern.texts
    finally:
        with contextlib.suppress(ValueError):  # The filters were reset meanwhile.
            filters.remove(entry)
