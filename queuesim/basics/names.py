"""The names of measures: `mean_wait`, `mean_wait[doctor]`, `mean_wait[doctor,urgent]`, `wait_quantile[doctor][0.9]`."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any, TypeVar

from queuesim.basics.errors import InputError

Value = TypeVar("Value")
WITH_A_NUMBER = ("service_level", "wait_quantile", "sojourn_quantile")
SYMBOLS = {"L": "mean_in_system", "Lq": "mean_in_queue", "W": "mean_sojourn", "Wq": "mean_wait"}
_NUMBER = re.compile(r"([0-9]+\.?|[0-9]*\.[0-9]+)(e[+-]?[0-9]+)?")
_BRACKETS = re.compile(r"\]\s*\[|,")


def at_place(measure: str, place: str) -> str:
    """The name of a measure of one resource. A class joins the resource's name, and a number follows it."""
    stem, _, rest = measure.partition("[")
    if not rest:
        return f"{stem}[{place}]"
    if rest == "]" or (stem in WITH_A_NUMBER and "][" not in rest):
        return f"{stem}[{place}][{rest}"
    return f"{stem}[{place},{rest}"


def with_number(stem: str, number: float, *whose: str) -> str:
    """The name of a service level or a quantile, of the whole or of a resource, a class or both."""
    words = ",".join(filter(None, whose))
    return f"{stem}[{words}][{number:.15g}]" if words else f"{stem}[{number:.15g}]"


def split(measure: str) -> tuple[str, list[str]]:
    """("mean_wait", ["doctor", "urgent"]) for "mean_wait[doctor,urgent]"."""
    stem, _, rest = measure.partition("[")
    return stem, [part.strip() for part in _BRACKETS.split(rest.removesuffix("]"))] if rest else []


def owner(measure: str) -> str:
    """Whom a measure is about: "doctor,urgent" for `mean_wait[doctor,urgent]`, and "" for `service_level[20]`."""
    stem, _, rest = measure.partition("[")
    return "" if stem in WITH_A_NUMBER and "][" not in rest else rest.partition("]")[0]


class _OwnName(str):
    """The name of a user's own measure that looks like a textbook symbol. No later lookup takes it for one."""


def without_symbol(measure: str, held: Collection[str] = ()) -> str:
    """`mean_wait[doctor]` for `Wq[doctor]`, unless the measures that are `held` have a `Wq` of their own."""
    stem, bracket, rest = measure.partition("[")
    if stem not in SYMBOLS or isinstance(measure, _OwnName):
        return measure
    if any(name.partition("[")[0] == stem for name in held):
        return _OwnName(measure)
    return SYMBOLS[stem] + bracket + rest


def standard_name(measure: str, held: Collection[str] = ()) -> str:
    """The name under which a measure is kept, however it was written.

    That is `mean_wait` for `Wq`, and `wait_quantile[doctor][0.9]` for `wait_quantile[0.9, doctor]`. A name that is
    among those `held` stays as it is.
    """
    measure = without_symbol(measure, held)
    if measure in held or isinstance(measure, _OwnName):
        return measure
    stem, parts = split(measure)
    words = [part for part in parts if not _NUMBER.fullmatch(part)]
    numbers = [part for part in parts if _NUMBER.fullmatch(part)]
    if stem in WITH_A_NUMBER and numbers:
        return with_number(stem, float(numbers[-1]), *words, *numbers[:-1])
    return stem + "".join(f"[{part}]" for part in (",".join(words), *numbers) if part)


class ByMeasure(dict[str, Value]):
    """A dict whose keys are measures, in which each can be looked up by any of its names."""

    def __missing__(self, name: str) -> Value:
        if name not in self:
            raise KeyError(name)
        return self[standard_name(name, set(self))]

    def __contains__(self, name: object) -> bool:
        held = super().__contains__
        return held(name) or (isinstance(name, str) and held(standard_name(name, set(self))))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def checked_label(what: str, label: object) -> str:
    """A name that can stand in a measure's brackets."""
    if not isinstance(label, str) or not label or label != label.strip() or re.search(r"[\[\],]", label):
        raise InputError(f"{what} must be text with no brackets, commas or outer spaces, not {label!r}")
    if _NUMBER.fullmatch(label):
        raise InputError(f'{what} must not be a bare number, as {label!r} is: write "desk {label}", for example')
    return label
