"""Reads the values of options that are more than a number or a word."""

from __future__ import annotations

import contextlib
import tomllib
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from queuesim.basics.description import parts
from queuesim.basics.errors import InputError
from queuesim.experiments.arguments import parameter_path
from queuesim.files.model_tables import build
from queuesim.inputs.distribution import Distribution
from queuesim.modelling.process_model import ProcessModel

_OF_A_LAW = {"service_rate": "service", "service_mean": "service", "arrival_rate": "arrivals.gap"}
_EXAMPLES = {
    "--set": "servers=2",
    "--vary": "servers=1,2,3",
    "--precision": "Wq=0.05",
    "--target": "Wq=15",
    "--at-least": "throughput=9.9",
}


class Number(click.ParamType):
    """A number, which may be written as a fraction such as 1/3."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        above, slash, below = str(value).partition("/")
        try:
            return float(above) / float(below) if slash else float(above)
        except (ValueError, ZeroDivisionError):
            self.fail(f"{value!r} is not a number such as 0.5 or 1/3.", param, ctx)


def known_as(model: ProcessModel, name: str) -> str:
    """The toolkit's name for a parameter that may be written as its flag is, such as `service-rate`."""
    plain = name.replace("-", "_")
    for spelling in (name, plain, ".".join(plain.rsplit("_", 1))):
        with contextlib.suppress(InputError):
            parameter_path(model, spelling)
            return spelling
    owner = _OF_A_LAW.get(plain.replace(".", "_"), "")
    if isinstance(law := parts(model).get(owner), Distribution):
        own = " or ".join(f"{owner}.{parameter}" for parameter in law.parameters)
        raise InputError(f"{owner} is {law!r}, so there is no {name} to change. Use {own}.")
    return name


def path_of(model: ProcessModel, name: str) -> str:
    """The dotted path of a parameter, however it is written."""
    return parameter_path(model, known_as(model, name))


def pairs(option: str, items: tuple[str, ...]) -> dict[str, str]:
    """NAME=VALUE items as a dict."""
    for item in items:
        if "=" not in item:
            example = f". An example is {option} {_EXAMPLES[option]}." if option in _EXAMPLES else ""
            raise InputError(f"{option} takes NAME=VALUE, not {item!r}{example}")
    found = {name.strip(): text for name, _, text in (item.partition("=") for item in items)}
    if len(found) < len(items):
        raise InputError(f"{option} names the same thing twice")
    return found


def bounds(option: str, items: tuple[str, ...]) -> dict[str, Any]:
    """MEASURE=X items as a dict. X may be a percentage."""
    return {name: _bound(name, text) for name, text in pairs(option, items).items()}


def _bound(name: str, text: str) -> Any:
    if text.endswith("%"):
        with contextlib.suppress(ValueError):
            return float(text[:-1]) / 100
    return value_of(name, text)


def value_of(name: str, text: str, model: type = ProcessModel) -> Any:
    """A value written as in a model file. A bare word is a string."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)
        except ValueError:
            return text.strip()
    return build(value, tuple(name.split(".")), Path(), model)


def values_of(name: str, text: str, model: type = ProcessModel) -> list[Any]:
    """A list written as 1,2,5 or as first:last:step."""
    if text.count(":") != 2:
        listed = value_of(name, f"[{text}]", model)
        return listed if isinstance(listed, list) else [value_of(name, item) for item in text.split(",")]
    try:
        first, last, step = map(Decimal, text.split(":"))
        count = int((last - first) / step) + 1
    except (InvalidOperation, ArithmeticError, ValueError):
        count = 0
    if not 0 < count <= 100_000:
        raise InputError(f"{name}={text} must be first:last:step, with 1 to 100,000 values")
    kind = int if all(part.strip().lstrip("+-").isdigit() for part in text.split(":")) else float
    return [kind(first + index * step) for index in range(count)]
