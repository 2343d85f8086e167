"""numba's cache on disk, made safe against edits and damage.

numba looks only at a function's own file, and trusts what it reads. Here each entry is sealed with a digest of its
own bytes and of everything that the function reads. An entry whose seal does not match is compiled again.
"""

from __future__ import annotations

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, serialize

from queuesim.basics import sources
from queuesim.basics.fingerprint import Fingerprints

_NEVER_EDITED = {"llvmlite", "numba", "numpy", "scipy"}


def enable_caching(kernel: Any, on_miss: Callable[[], object] = lambda: None) -> None:
    """Give a numba function a sealed cache. If that cannot be done, each process compiles it anew."""
    with contextlib.suppress(RuntimeError, AttributeError):  # no folder can be written to, or numba is switched off
        cache = _Cache(kernel.py_func)
        cache._cache_file = _SealedFile(cache._cache_file, kernel.py_func)
        cache.on_miss = on_miss
        kernel._cache = cache


class _Cache(caching.FunctionCache):
    """A cache only saves time, so no failure to read or write it may stop a run."""

    def load_overload(self, sig: object, target_context: object) -> object:
        with contextlib.suppress(Exception):
            if (found := super().load_overload(sig, target_context)) is not None:
                return found
        self.on_miss()
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


class _SealedFile:
    """Stands between a cache and its files."""

    def __init__(self, file: caching.IndexDataCacheFile, function: Callable[..., object]) -> None:
        self._file, self._function = file, function

    def load(self, key: object) -> object:
        try:
            entry = self._file.load(key)
        except Exception:  # Unpickling damaged bytes may raise anything.
            self.flush()
            return None
        if entry is None or entry[0] != self._seal(key, entry[1]):
            return None
        return pickle.loads(entry[1])

    def save(self, key: object, data: object) -> None:
        code = serialize.dumps(data)
        self._file.save(key, (self._seal(key, code), code))

    def flush(self) -> None:
        self._file.flush()

    def _seal(self, key: object, code: bytes) -> str:
        fingerprint = Fingerprints(_may_be_edited, _version).of(self._function)
        return hashlib.sha256(f"{numba.__version__} {fingerprint} {key}".encode() + code).hexdigest()


def _may_be_edited(module: str) -> bool:
    package = sources.package_of(module)
    if package in sys.stdlib_module_names:
        return sources.is_users(package)
    return package not in _NEVER_EDITED


def _version(package: str) -> str:
    return getattr(sys.modules.get(package), "__version__", "")
