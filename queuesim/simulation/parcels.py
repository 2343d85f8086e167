"""Sending code, errors and warnings from one process to another."""

from __future__ import annotations

import contextlib
import io
import pickle
import sys
import threading
from collections.abc import Callable, Sequence
from types import CodeType
from typing import Any

import cloudpickle

_packing = threading.RLock()  # cloudpickle has one list of modules for all threads.


class Parcel:
    """Travels by cloudpickle whatever the back end uses, and is unpickled only when it is opened.

    Code from the `modules` that are named travels in full, so that it need not be imported.
    """

    def __init__(self, content: Any, modules: Sequence[str] = (), packed: bytes | None = None) -> None:
        self._content, self._modules, self._packed = content, modules, packed

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, (), self._packed or pack(self._content, self._modules))

    def open(self) -> Any:
        """The content."""
        return pickle.loads(self._packed) if self._packed else self._content


def pack(value: object, modules: Sequence[str] = ()) -> bytes:
    """The value as cloudpickle writes it, but with the names of files, which tracebacks and warnings need.

    Code from these `modules` is written out in full.
    """
    file = io.BytesIO()
    with _packing, contextlib.ExitStack() as stack:
        for name in set(modules) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Packer(file).dump(value)
    return file.getvalue()


def try_to_pack(value: object, modules: Sequence[str] = ()) -> bytes | None:
    """The packed value, or None if it cannot be pickled."""
    try:
        return pack(value, modules)
    except Exception:  # Pickling runs the user's code.
        return None


def portable(error: Exception) -> Any:
    """Something that unpickles as this error or warning, or as the nearest to it that can be sent.

    Pickle calls the class with `args`, which fails or garbles the message if `__init__` takes something else.
    """
    attributes = {name: value for name, value in vars(error).items() if try_to_pack(value)}
    copies = [error, _Copy(type(error), error.args, attributes)]
    copies += [_Copy(kind, (str(error),), attributes) for kind in type(error).__mro__ if issubclass(kind, Exception)]
    for copy in copies:
        with contextlib.suppress(Exception):
            if str(pickle.loads(pack(copy))) == str(error):
                return copy
    return copies[-1]


class _Copy:
    """Unpickles as an exception, without a call to its `__init__`."""

    def __init__(self, kind: type[Exception], args: tuple[object, ...], attributes: dict[str, object]) -> None:
        self._recipe = _blank, (kind, args), attributes

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe


def _blank(kind: type[Exception], args: tuple[object, ...]) -> Exception:
    error = kind.__new__(kind)
    error.args = args
    return error


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType):
            return _code, (*self.dispatch_table[CodeType](value), value.co_filename)
        return super().reducer_override(value)


def _code(make: Callable[..., CodeType], arguments: tuple[object, ...], file: str) -> CodeType:
    return make(*arguments).replace(co_filename=file)
