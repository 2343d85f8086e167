"""Fingerprints: digests that tell whether saved work came from the same values and the same code.

A value is pickled into a hash, so every library says for itself what its objects hold. The pickle is never loaded.
It differs from cloudpickle's in two ways. The user's code is written out in full even where it could be imported.
And what differs between two processes is left out: file names, the order of sets, caches and ids.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib
import itertools
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from queuesim.basics import references, sources
from queuesim.basics.description import Description

MOST_OBJECTS = 5_000_000
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_CACHED_FUNCTION = type(functools.cache(len))
_METHOD_WRAPPERS = (property, staticmethod, classmethod, functools.cached_property, functools.partialmethod)
_BOOKKEEPING = {"__dict__", "__doc__", "__firstlineno__", "__slotnames__", "__weakref__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations_cache__", "__static_attributes__"}  # of later Pythons
_IMMUTABLE_TYPE = 1 << 8  # the flag of a class that is written in C


class NoFingerprint(Exception):
    """It cannot be told whether a value has changed. The message says why."""


class Fingerprints:
    """Takes the fingerprints of values that do not change meanwhile.

    Args:
        follows: given a module's name, whether to follow its code. Other code is known by name and stamp.
        stamp: given a package's name, a text that changes with its code.
    """

    def __init__(
        self, follows: Callable[[str], bool] = sources.is_users, stamp: Callable[[str], str] = sources.package_stamp
    ) -> None:
        self.follows, self.stamp = functools.cache(follows), functools.cache(stamp)
        self.file_digest = functools.cache(sources.file_digest)
        self.importable: set[str] = set()  # the followed code and values, as "module:name", that could be imported
        self.needs_import = False  # whether some of that is reached in a way that a pickle cannot carry
        self._known: dict[int, tuple[object, str | Exception]] = {}

    def of(self, value: object) -> str:
        """The fingerprint of a value. Raises `NoFingerprint` if it has a part that cannot be pickled."""
        if id(value) not in self._known:
            try:
                self._known[id(value)] = value, _Hasher(self, itertools.count()).digest(value)
            except Exception as error:  # Pickling runs the code of the user and of any library.
                self._known[id(value)] = value, error
        found = self._known[id(value)][1]
        if isinstance(found, Exception):
            raise NoFingerprint(f"{type(found).__name__}: {found}") from found
        return found


class _Hasher(cloudpickle.Pickler):
    def __init__(self, rules: Fingerprints, objects: Iterator[int]) -> None:
        self._rules, self._hash, self._objects = rules, hashlib.sha256(), objects
        super().__init__(SimpleNamespace(write=self._hash.update), protocol=5)

    def digest(self, value: object) -> str:
        self.dump(value)
        return self._hash.hexdigest()

    def persistent_id(self, value: object) -> object:
        """Pickle asks this about every object. An answer other than None is written in its place."""
        if next(self._objects) > MOST_OBJECTS:
            raise ValueError(f"it holds more than {MOST_OBJECTS:,} objects")
        if type(value) is str:
            return value.encode(errors="surrogatepass")  # a copy, since equal strings are one object only by chance
        if type(value) is set or type(value) is frozenset:
            return sorted(_Hasher(self._rules, self._objects).digest(member) for member in value)
        return None

    def reducer_override(self, value: Any) -> Any:
        """Pickle asks this about all but numbers, strings and plain containers."""
        if value is object:
            return NotImplemented
        essence = self._essence(value)
        if essence is None:
            return self._reduce(value)
        return object, (), essence  # As the state of a blank object, the essence may refer back to the value.

    def _essence(self, value: Any) -> list[object] | None:
        """What stands for a value that pickle would write too little of, or too much."""
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, CodeType):
            counts = [value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags]
            names = [list(each) for each in (value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars)]
            return [value.co_code.hex(), value.co_exceptiontable.hex(), list(value.co_consts), counts, names]
        if isinstance(value, Description):
            kind = type(value)
            cached = [name for name in vars(value) if isinstance(getattr(kind, name, None), functools.cached_property)]
            return [kind, {name: item for name, item in vars(value).items() if name not in cached}]
        if isinstance(value, _CACHED_FUNCTION):
            self._rules.needs_import |= self._rules.follows(value.__module__)
            return [value.__wrapped__]
        if sources.package_of(type(value).__module__) == "numba" and hasattr(value, "__wrapped__"):
            return [type(value), value.__wrapped__, getattr(value, "targetoptions", 0), getattr(value, "locals", 0)]
        if isinstance(value, weakref.ref):
            return [value()]
        if isinstance(value, TypeVar):
            return [value.__name__]
        if isinstance(value, _LOCKS) or value is np.random.mtrand._rand:
            return [type(value)]  # Every scipy law holds numpy's global generator, though no run draws from it.
        return None

    def _reduce(self, value: Any) -> Any:
        """The usual pickle, and for the user's own objects also the attributes that their class keeps out of it."""
        module = getattr(value, "__module__", None)  # A library's wrapper takes that of the function in it.
        if type(value) in self.dispatch_table or not (isinstance(module, str) and self._rules.follows(module)):
            return NotImplemented
        reduced, attributes = value.__reduce_ex__(5), object.__getstate__(value)
        if isinstance(reduced, str):
            return object, (), [type(value), attributes, self._name(module, reduced)]
        return *reduced[:2], [type(value), *reduced[2:3], attributes], *reduced[3:5]

    def _class(self, cls: type) -> list[object]:
        if self._is_known_by_name(cls) or cls.__flags__ & _IMMUTABLE_TYPE:
            members = [(name, item) for base in cls.__mro__ for name, item in vars(base).items()]
            return [*self._name(cls.__module__, cls.__qualname__), [m for m in members if self._may_be_a_patch(m[1])]]
        own = {name: item for name, item in vars(cls).items() if name not in _BOOKKEEPING}
        annotations = own.pop("__annotations__", {})  # Python adds an empty one when it is first asked for.
        return [cls.__name__, type(cls), list(cls.__bases__), own, annotations, self._source(cls.__module__)]

    def _may_be_a_patch(self, member: object) -> bool:
        """Whether a member of a library's class is a number, or the user's code in any of its wrappers."""
        for wrapped in ("fget", "__func__", "func"):
            if isinstance(member, _METHOD_WRAPPERS):
                member = getattr(member, wrapped, member)
        if isinstance(member, FunctionType):
            return self._rules.follows(_home(member))
        return type(member) in (bool, int, float)

    def _function(self, function: FunctionType) -> list[object]:
        if self._is_known_by_name(function) and not self._rules.follows(_home(function)):
            return self._name(function.__module__, function.__qualname__)
        closure = {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
            with contextlib.suppress(ValueError):  # not assigned yet
                closure[name] = cell.cell_contents
        own = [function.__name__, function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
        read = references.globals_read(function, self._rules.follows)
        self._rules.importable.update(name for name in read if ":" in name)
        imported = [self._imported(name) for name in references.modules_imported(function)]
        return [own, closure, read, imported, self._source(_home(function))]

    def _module(self, module: ModuleType) -> list[object]:
        if not self._rules.follows(module.__name__):
            return self._name(module.__name__, "")
        self._rules.importable.add(f"{module.__name__}:")
        return [references.contents(vars(module)), self._source(module.__name__)]

    def _imported(self, name: str) -> object:
        if not self._rules.follows(name):
            return self._name(name, "")
        self._rules.needs_import = True
        try:
            return importlib.import_module(name)
        except ImportError:  # It is absent, or is a name inside a module.
            return name

    def _is_known_by_name(self, code: type | FunctionType) -> bool:
        """Whether it is a library's, and importable. What a library makes on demand may hold the user's values."""
        found: object = sys.modules.get(code.__module__)
        for name in code.__qualname__.split("."):
            found = getattr(found, name, None)
        if getattr(found, "__func__", found) is not code:
            return False
        if self._rules.follows(code.__module__):
            self._rules.importable.add(f"{code.__module__}:{code.__qualname__}")
            return False
        return True

    def _name(self, module: str, name: str) -> list[object]:
        return [module, name, self._source(module)]

    def _source(self, module: str) -> str | None:
        if self._rules.follows(module):
            return self._rules.file_digest(module)
        return self._rules.stamp(sources.package_of(module))


def _home(function: FunctionType) -> str:
    """The module that a function was written in. A decorator may have changed its `__module__`."""
    return function.__globals__.get("__name__") or "__main__"
