"""Compiles marked hooks, once for each version of their code and of the globals that they read."""

from __future__ import annotations

import contextlib
import linecache
import math
import re
import warnings
from collections.abc import Collection, Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import errors, types

from queuesim.basics.checks import Array
from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError
from queuesim.basics.fingerprint import Fingerprints, NoFingerprint
from queuesim.basics.marks import CannotCompile
from queuesim.kernels.hooks import entries, views
from queuesim.kernels.hooks.user_code import Unfit, jitted, line_of, parameters_of
from queuesim.kernels.network.calls import SIGNATURE
from queuesim.kernels.network.tables import INTEGER, MACHINE, part, row

_HOOKS = ("admit", "service_time", "choose_server", "priority_of", "first_node", "next_node")
_ANSWERS = {
    "admit": "True or False",
    "service_time": "a finite number that is not negative",
    "priority_of": "a finite number",
    "choose_server": "None or the number of a server",
    "choose": "None or the number of a server",
    "first_node": "the name of a node that serves the class",
    "next_node": "None or the name of a node that serves the class",
}
_built: dict[object, Any] = {}  # each a C function, or the reason why there is none


class Setting(NamedTuple):
    """What hooks can see: the customers' `columns`, and a network's `nodes` or else one station."""

    columns: frozenset[str]
    nodes: tuple[str, ...] = ()
    separate: bool = False


class Hooks:
    """The compiled hooks of a model or of a router, with its parameters and the run's generator."""

    def __init__(self, owner: object, names: Sequence[str], setting: Setting, rng: np.random.Generator) -> None:
        self._owner, self._rng, self._state = owner, rng, views.addresses_of(rng)
        self._parameters: list[Array] = []
        self._functions: dict[str, Any] = {}
        self._pointers = np.zeros(len(_HOOKS), np.int64)
        for name in names:
            self._functions[name], parameters = _build(owner, name, setting)
            self._parameters.append(parameters)
            self._pointers[_place(name)] = parameters.ctypes.data

    def install(self, m: Any) -> None:
        """Write the addresses into a machine."""
        m["rng"], m["parameters"] = self._state.ctypes.data, self._pointers.ctypes.data
        for name, function in self._functions.items():
            m[_HOOKS[_place(name)]] = function.address

    def check(self, m: Any) -> None:
        """Raise an error if a hook has failed."""
        if m["failed_hook"]:
            name = next(name for name in self._functions if _place(name) + 1 == m["failed_hook"])
            raise InputError(
                f"{type(self._owner).__name__}.{name} raised an error at the simulated time {m['failure_time']:.9g}, "
                f'or did not return {_ANSWERS[name]}. For the traceback, run it with engine="simpy" and the same seed.'
            )


def _place(name: str) -> int:
    return _HOOKS.index("choose_server" if name == "choose" else name)


def _build(owner: object, name: str, setting: Setting) -> tuple[Any, Array]:
    function = getattr(owner, name).__func__
    names: set[str] = set()
    try:
        hook = jitted(function, names)
        _check_parent(owner, name, function, names, setting)
    except Unfit as unfit:
        raise CannotCompile(_message(owner, name, *unfit.args)) from None
    parameters, key = parameters_of(owner, names), object()
    setting = setting._replace(columns=setting.columns & names)
    with contextlib.suppress(NoFingerprint):
        key = (Fingerprints().of(function), name, parameters.dtype, setting)
    if key not in _built:
        _built[key] = _compile(owner, name, hook, parameters.dtype, setting, "free" in names)
    if isinstance(_built[key], str):
        raise CannotCompile(_built[key])
    return _built[key], parameters


def _check_parent(owner: object, name: str, function: FunctionType, names: Collection[str], setting: Setting) -> None:
    """Inside the kernel, `super()` can stand only for queuesim's own rule for a pool or a network."""
    versions = [vars(cls)[name] for cls in type(owner).__mro__ if name in vars(cls)]
    if "super" in names and (setting.separate or not all(map(is_built_in, versions[1:]))):
        code = function.__code__
        reason = "super() can reach only the ready-made hook of a pool or a network, so share a plain function instead"
        raise Unfit(reason, code.co_filename, line_of(code, "super"))


def _compile(owner: object, name: str, hook: Any, record: np.dtype[Any], setting: Setting, lists_free: bool) -> Any:
    entry, customer_of, place = part(getattr(entries, name)(hook)), views.customer_view(setting.columns), _place(name)
    if setting.nodes:
        system_of = views.network_view(setting.nodes)
    else:
        system_of = views.system_view(separate=setting.separate, lists_free=lists_free)

    def call(address: int, job: int, server: int, now: float) -> float:
        m = row(MACHINE, address, 0)
        try:
            own = row(record, row(INTEGER, m.parameters, place).value, 0)
            return entry(own, customer_of(m, job), server, system_of(m, job, now))
        except Exception:
            m.failed_hook, m.failure_time, m.halt = place + 1, now, True
            return math.nan

    code = hook.py_func.__code__
    try:
        with warnings.catch_warnings(action="ignore", category=errors.NumbaWarning):
            function = numba.cfunc(SIGNATURE)(call)
    except Exception as error:  # numba has many kinds of error, and not all derive from its own.
        return _message(owner, name, *_cause(str(error), code))
    if name == "admit" and isinstance(hook.nopython_signatures[0].return_type, types.Optional | types.NoneType):
        return _message(owner, name, "it can return None, and not True or False", code.co_filename, code.co_firstlineno)
    return function


def _cause(report: str, code: Any) -> tuple[str, str, int]:
    """The reason, the file and the line in one of numba's long reports."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", report)
    places = re.findall(r'File "([^"]+)", line (\d+)', report)
    lines = [int(line) for file, line in places if code.co_filename.endswith(file.replace("../", "").lstrip("./"))]
    if inside := re.search(r"Unknown attribute '(\w+)' of type Module\(<module '(\w+)", report):
        advice = ". Import a function of your own by its name" if inside[2] not in ("math", "numpy") else ""
        reason = f"numba does not know {inside[1]}{advice}"
    elif "yield in a closure" in report:
        reason = "numba takes no generator expression, so put square brackets round it"
    elif missing := re.search(r"(?:Unknown attribute|Field) '(\w+)'", report):
        reason = f"{missing[1]} is not among what a compiled hook can read"
    elif own := re.search(r"^(?:KeyError: )?'(\w+)'$", report, re.MULTILINE):
        reason = f"{own[1]} is not a number, a word or a list of numbers, and a compiled hook can use only those"
        lines = [line_of(code, own[1])]
    elif method := re.search(r"resolving callee type: BoundFunction\(.*?'(\w+)'\)", report):
        reason = f"numba does not know {method[1]} with these arguments"
    elif untyped := re.search(r"Untyped global name '(\w+)'", report):
        reason = f"{untyped[1]} is not a number, an array or a function that numba knows"
    else:
        said = [line for line in report.splitlines() if line.strip() and not line.startswith("Failed in")]
        reason = (
            "numba says: " + re.sub(r"(Record|NamedTuple|Customer|System|Network)\(.*", "...", said[0].strip())[:120]
        )
    return reason, code.co_filename, lines[0] if lines else code.co_firstlineno


def _message(owner: object, name: str, reason: str, file: str, line: int) -> str:
    source = linecache.getline(file, line).strip()
    return f"{type(owner).__name__}.{name} cannot be compiled: {reason} ({file}, line {line}{source and ': '}{source})"
