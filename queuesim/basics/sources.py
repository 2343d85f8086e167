"""Where code comes from: Python, an installed package, queuesim or the user. And whether its files have changed."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import site
import sys
import sysconfig
import time
from functools import cache
from pathlib import Path
from typing import Any

OWN_PACKAGES = ("queuesim", "queuesim_models")
SCRIPTS = ("__main__", "__mp_main__")
_STARTED = time.time_ns()


def package_of(module: str) -> str:
    """The top-level package of a module."""
    return module.partition(".")[0]


def is_users(module: str) -> bool:
    """Whether a module is neither Python's, nor queuesim's, nor installed. An editable install is the user's."""
    package = package_of(module)
    if package in OWN_PACKAGES:
        return False
    if package in SCRIPTS:
        return True
    if places := _places(package):
        return any(map(is_users_file, places))
    return package not in sys.stdlib_module_names


def is_users_file(file: str) -> bool:
    """Whether a file, as a traceback names it, holds the user's code."""
    if file.startswith("<frozen") or file.endswith((".pyx", ".pxi", ".pxd")):  # These are named without their folder.
        return False
    return not _is_inside(file, (*_installed_folders(), *_own_folders()))


def file_digest(module: str) -> str | None:
    """A digest of the file of an imported module. A script has none, since most of it is no part of a model."""
    file = _attribute(module, "__file__")
    if module in SCRIPTS or not isinstance(file, str) or not os.path.isfile(file):
        return None
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def package_stamp(package: str) -> str:
    """A digest that changes with any source file of a package that is not the user's.

    queuesim's files are read. For the others, which can be large, their sizes and times stand in.
    """
    if package in sys.stdlib_module_names:
        return sys.version
    digest = hashlib.sha256()
    for place in _places(package):
        for file in _source_files(place):
            if not os.path.isfile(file):
                continue  # an editor's lock
            status = os.stat(file)
            if package in OWN_PACKAGES:
                digest.update(Path(file).read_bytes())
            else:
                digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
            if _STARTED < status.st_mtime_ns <= time.time_ns():
                # This process may be running the file as it was before, so no other may share its stamp.
                digest.update(str(_STARTED).encode())
    return digest.hexdigest()


def _source_files(place: str) -> list[str]:
    if not os.path.isdir(place):
        return [place]
    return sorted(os.path.join(top, name) for top, _, names in os.walk(place) for name in names if name.endswith(".py"))


def users_modules() -> dict[str, str]:
    """The user's imported modules, each with the digest of its file."""
    packages = {package for package in set(map(package_of, list(sys.modules))) if is_users(package)}
    digests = {name: file_digest(name) for name in list(sys.modules) if package_of(name) in packages}
    return {name: digest for name, digest in digests.items() if digest}


def _places(package: str) -> list[str]:
    """The folders of a top-level package, or the file of a lone module, found without importing it."""
    if package in sys.modules:
        folders, file = _attribute(package, "__path__"), _attribute(package, "__file__")
    elif package and (spec := importlib.util.find_spec(package)):
        folders, file = spec.submodule_search_locations, spec.origin if spec.has_location else None
    else:
        return []
    if folders:
        return list(folders)
    return [file] if file else []


def _attribute(module: str, name: str) -> Any:
    return getattr(sys.modules.get(module), "__dict__", {}).get(name)  # A lazy module would act on getattr.


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [os.path.join(sys.base_exec_prefix, "DLLs"), site.getusersitepackages()]
    return (*folders, *(path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")))


def _own_folders() -> list[str]:
    return [place for package in OWN_PACKAGES if package in sys.modules for place in _places(package)]


@cache
def _is_inside(file: str, folders: tuple[str, ...]) -> bool:
    path = Path(file).resolve()
    return any(path.is_relative_to(Path(folder).resolve()) for folder in folders)
