"""Keeps a worker from running another version of the user's modules than the caller has.

A worker imports a module from its file, and keeps it from one call to the next. The caller may since have edited
the file, or assigned to a global of the module.
"""

from __future__ import annotations

import contextlib
import importlib
import pkgutil
import secrets
import sys
from collections.abc import Iterable

from queuesim.basics import sources
from queuesim.basics.fingerprint import Fingerprints, NoFingerprint

_last_seen: dict[str, str] = {}  # in a worker: the digest of each module's file, as a caller last gave it
_verdicts: dict[str, bool] = {}  # in a worker: for each call, whether its modules are the same here


class UsersModules:
    """The state, in the caller, of what some values use from the user's modules."""

    def __init__(self, values: Iterable[object]) -> None:
        self._call = secrets.token_hex(8)
        self._files = sources.users_modules()
        fingerprints = _fingerprints()
        for value in values:
            with contextlib.suppress(NoFingerprint):
                fingerprints.of(value)
        names = [name for name in fingerprints.importable if _module(name) in self._files]
        self._states = {name: state for name in names if (state := _state(name, fingerprints))}
        self.names = sorted(set(map(_module, self._states)))
        self.can_be_sent = not fingerprints.needs_import

    def are_the_same_here(self) -> bool:
        """In a worker: whether importing the modules gives what the caller has."""
        if self._call not in _verdicts:
            _verdicts[self._call] = self._compare()
        return _verdicts[self._call]

    def _compare(self) -> bool:
        if any(_last_seen.get(name, digest) != digest for name, digest in self._files.items()):
            for name in self._files:
                sys.modules.pop(name, None)
            importlib.invalidate_caches()
        _last_seen.update(self._files)
        fingerprints = _fingerprints()
        return all(_state(name, fingerprints) == state for name, state in self._states.items())


def _fingerprints() -> Fingerprints:
    return Fingerprints(stamp=str)  # Installed packages go by name alone, since each machine has its own copies.


def _module(name: str) -> str:
    return name.partition(":")[0]


def _state(name: str, fingerprints: Fingerprints) -> str | None:
    try:
        return fingerprints.of(pkgutil.resolve_name(name))
    except Exception:  # Importing runs the user's code, and a cluster may not have the module at all.
        return None
