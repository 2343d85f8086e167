"""Model files: TOML that names a model and its parameters. Nothing in one is evaluated."""

from __future__ import annotations

import inspect
import tomllib
from pathlib import Path
from typing import Any

from queuesim import plugins
from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.files.logs import read_trace
from queuesim.files.text import read_bytes, readings
from queuesim.inputs import arrivals, classes, continuous, discrete, service, varying
from queuesim.inputs.trace import Trace
from queuesim.modelling.process_model import ProcessModel
from queuesim.resources import routers

FORMAT_VERSION = 1
_MOST_BYTES = 5_000_000
_PARTS: dict[str, Any] = {
    part.__name__: part
    for part in (
        *(arrivals.Poisson, arrivals.Renewal, arrivals.Slotted, varying.VaryingPoisson, Trace),
        *(continuous.Exponential, continuous.Uniform, continuous.Erlang, continuous.Gamma),
        *(continuous.HyperExponential, continuous.LogNormal, continuous.Pareto),
        *(discrete.Deterministic, discrete.Discrete, discrete.Geometric, discrete.Empirical),
        *(
            routers.RandomFree,
            routers.LowestFree,
            routers.RandomAny,
            routers.ShortestQueue,
            routers.RoundRobin,
        ),
        *(service.Linear, classes.CustomerClass),
    )
}


def read_model(path: str | Path) -> ProcessModel:
    """The model that a TOML file describes. Paths in it are relative to the file."""
    text = next(readings(read_bytes(path, _MOST_BYTES), path))
    try:
        content = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    try:
        for key, example in (("format_version", FORMAT_VERSION), ("model", '"MultiServerQueue"')):
            if key not in content:
                near = [name for name in content if checks.suggest(name, [key]).startswith("Did")]
                hint = f" {near[0]!r} may be a misspelling of it." if near else ""
                raise InputError(f"{key} is missing: begin the file with {key} = {example}.{hint}")
        if (version := checks.whole("format_version", content.pop("format_version"), least=1)) > FORMAT_VERSION:
            raise InputError(
                f"format_version is {version}, and this release reads up to {FORMAT_VERSION}. Upgrade queuesim."
            )
        models = plugins.models()
        chosen = models[checks.choice("model", content.pop("model"), models)]
        return chosen(**{key: build(value, key, Path(path).parent) for key, value in content.items()})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def build(value: Any, place: str, folder: Path) -> Any:
    """A parameter from its data. A table with a `type` is that input, and one with numeric keys a `Discrete`."""
    if isinstance(value, list):
        return [build(item, f"{place}[{index}]", folder) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    parts = {key: build(item, f"{place}.{key}", folder) for key, item in value.items() if key != "type"}
    try:
        if "type" in value:
            kind = checks.choice("type", value["type"], _PARTS)
            return _trace(parts, folder) if kind == "Trace" and "file" in parts else _PARTS[kind](**parts)
        if place.startswith("classes.") and place.count(".") == 1:
            return classes.CustomerClass(**parts)
        if place == "classes":
            return parts
        try:
            return {float(key): item for key, item in parts.items()}
        except ValueError:
            raise InputError(f'type is missing, as in type = "Exponential". The keys are {", ".join(value)}.') from None
    except InputError as error:
        raise InputError(f"in {place}: {error}") from None


def _trace(options: dict[str, Any], folder: Path) -> Trace:
    valid = ["file", *list(inspect.signature(read_trace).parameters)[1:]]
    for key in options:
        if key not in valid:
            raise InputError(f"a Trace has no key {key!r}. {checks.suggest(key, valid)}")
    return read_trace(folder / str(options.pop("file")), time=options.pop("time", None), **options)
