"""The tables of a model file, made into the inputs that they describe."""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from queuesim import plugins
from queuesim.basics import checks
from queuesim.basics.description import Description, declared
from queuesim.basics.errors import InputError
from queuesim.basics.habits import LAWS
from queuesim.files.advice import reworded, rewording
from queuesim.files.counts import read_counts
from queuesim.files.logs import read_trace
from queuesim.inputs import arrivals, classes, continuous, discrete, normal, paired, service, varying
from queuesim.inputs.breakdowns import Breakdowns
from queuesim.inputs.finite_source import FiniteSource
from queuesim.inputs.shifts import Shifts
from queuesim.inputs.trace import Trace
from queuesim.resources import routers

BACKSLASH = (
    "A backslash between double quotes begins an escape. Write a Windows path in single quotes, as in "
    "'C:\\logs\\day.csv', or with forward slashes."
)
_LOGS: dict[str, Callable[..., arrivals.Arrivals]] = {"Trace": read_trace, "VaryingPoisson": read_counts}
_USUAL_TABLES = {"classes": "names", "classes.*": classes.CustomerClass}
_PARTS: dict[str, Any] = {
    part.__name__: part
    for part in (
        *(arrivals.Poisson, arrivals.Renewal, arrivals.Slotted, varying.VaryingPoisson, Trace),
        *(continuous.Exponential, continuous.Uniform, continuous.Erlang, continuous.Gamma),
        *(continuous.HyperExponential, continuous.LogNormal, continuous.Pareto),
        *(continuous.Triangular, continuous.Weibull, normal.TruncatedNormal),
        *(discrete.Deterministic, discrete.Discrete, discrete.Geometric, discrete.Empirical),
        *(
            routers.RandomFree,
            routers.LowestFree,
            routers.RandomAny,
            routers.ShortestQueue,
            routers.RoundRobin,
        ),
        *(service.Linear, paired.Paired, classes.CustomerClass),
        *(Shifts, Breakdowns, FiniteSource),
    )
}


def build(value: Any, path: tuple[str, ...], folder: Path, model: type) -> Any:
    """The parameter of a `model` at this path of names, from its data. Logs are looked for in the `folder`.

    A table with a `type` is that input, and one with numeric keys a `Discrete`. What any other table is, the model
    says in `_file_tables`, by paths in which `*` stands for any one name: a class to make of it, "names" for a dict,
    or "laws" for a dict whose values must be tables.
    """
    if isinstance(value, list):
        return [build(item, (*path[:-1], f"{path[-1]}[{i}]"), folder, model) for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    expected = _expected(model, path)
    is_typed = "type" in value and (expected is None or isinstance(value["type"], str))
    is_log = is_typed and "file" in value
    parts = {
        key: item if is_log and key in ("where", "abandoned") else build(item, (*path, key), folder, model)
        for key, item in value.items()
        if key != "type" or not is_typed
    }
    try:
        if is_log:
            return _log(checks.choice("the type of a table with a file", value["type"], _LOGS), parts, folder)
        if is_typed:
            kinds = plugins.parts() | _PARTS
            word = str(value["type"]).lower()
            if word in LAWS and word not in map(str.lower, kinds):
                raise InputError(f'type cannot be {value["type"]!r}. Write type = "{LAWS[word]}".')
            expected = kinds[checks.choice("type", value["type"], kinds)]
            if len(path) > 1:  # It is more likely written within a line than under a heading.
                return _make(expected, parts)
        if isinstance(expected, type):
            _check_heading(expected, parts, path, model)
            return _make(expected, parts)
        if expected == "names" or (expected == "laws" and all(isinstance(item, dict) for item in value.values())):
            return parts
        try:
            return {float(key): item for key, item in parts.items()}
        except ValueError:
            raise InputError(f'type is missing, as in type = "Exponential". The keys are {", ".join(value)}.') from None
    except InputError as error:
        raise InputError(f"in {'.'.join(path)}: {error}") from None


def _expected(model: type, path: tuple[str, ...]) -> type | str | None:
    """What a table without a type is at this place."""
    for pattern, kind in getattr(model, "_file_tables", _USUAL_TABLES).items():
        words = pattern.split(".")
        if len(words) == len(path) and all(word in ("*", key.partition("[")[0]) for word, key in zip(words, path)):
            return kind
    return None


def _make(kind: Any, arguments: dict[str, Any]) -> Any:
    if kind.__init__ is not Description.__init__:  # Its own constructor would give Python's error.
        try:
            inspect.signature(kind).bind(**arguments)
        except TypeError:
            wanted = ", ".join(inspect.signature(kind).parameters)
            raise InputError(f"{kind.__name__} takes {wanted}, but has {', '.join(arguments) or 'nothing'}") from None
    return kind(**arguments)


def _check_heading(kind: type, keys: dict[str, Any], path: tuple[str, ...], model: type) -> None:
    """Notice a parameter of the model that was written under the heading of one of its parts."""
    own = {*declared(kind), *inspect.signature(kind.__init__).parameters}  # type: ignore[misc]
    for key in keys:
        if key in declared(model) and key not in own:
            raise InputError(
                f"{kind.__name__} has no parameter {key!r}. Every line after [{'.'.join(path)}] belongs to that "
                f"table, so move {key} above the first heading."
            )


def _log(kind: str, options: dict[str, Any], folder: Path) -> arrivals.Arrivals:
    read = _LOGS[kind]
    valid = list(inspect.signature(read).parameters)[1:]
    for key in options:
        if key not in ("file", *valid):
            raise InputError(f"a {kind} has no key {key!r}. {checks.suggest(key, ['file', *valid])}")
    file = str(options.pop("file"))
    if re.search("[\b\t\n\f\r]", file):
        raise InputError(f"file is {file!r}, which holds a control character. {BACKSLASH}")

    def for_the_file(message: str) -> str:
        message = message.replace("use read_counts", 'write type = "VaryingPoisson"')
        return reworded(
            message, [*valid, "count"], lambda name, value: name if value is None else f"{name} = {_toml(value)}"
        )

    needed = dict.fromkeys(["time", "count"] if read is read_counts else [])
    with rewording(for_the_file):
        return read(folder / file, **needed | options)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return "[...]" if value == [...] else json.dumps(value, ensure_ascii=False)


def as_in_a_file(message: str) -> str:
    """The message with each input such as `Exponential(mean=2)` written as a table of a model file."""

    def table(call: re.Match[str]) -> str:
        kind, arguments = call.groups()
        if "=" not in arguments:
            arguments = f"{next(iter(declared(_PARTS[kind])), '')}={arguments}" if arguments else ""
        keys = [f'type = "{kind}"', re.sub(r"(\w)=", r"\1 = ", arguments)]
        return f"{{ {', '.join(filter(None, keys))} }}"

    count = 1
    while count:  # from the innermost outwards
        message, count = re.subn(rf"\b({'|'.join(_PARTS)})\((?![\d,]+ customers)([^()]*)\)", table, message)
    return message.replace("math.inf", "inf").replace("True or False", "true or false").replace("=True", " = true")
