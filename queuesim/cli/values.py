"""Reads the values of options that are more than a number or a word."""

from __future__ import annotations

import tomllib
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from queuesim.basics.errors import InputError
from queuesim.files.model_tables import build
from queuesim.modelling.process_model import ProcessModel


def pairs(option: str, items: tuple[str, ...]) -> dict[str, str]:
    """NAME=VALUE items as a dict."""
    for item in items:
        if "=" not in item:
            raise InputError(f"{option} takes NAME=VALUE, not {item!r}")
    found = {name.strip(): text for name, _, text in (item.partition("=") for item in items)}
    if len(found) < len(items):
        raise InputError(f"{option} names the same thing twice")
    return found


def bounds(option: str, items: tuple[str, ...]) -> dict[str, Any]:
    """MEASURE=X items as a dict."""
    return {name: value_of(name, text) for name, text in pairs(option, items).items()}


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
    return [float(first + index * step) for index in range(count)]
