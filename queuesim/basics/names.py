"""The names of measures: `mean_wait`, `mean_wait[doctor]`, `mean_wait[doctor,urgent]`, `wait_quantile[doctor][0.9]`."""

from __future__ import annotations

import re

from queuesim.basics.errors import InputError

WITH_A_NUMBER = ("service_level", "wait_quantile", "sojourn_quantile")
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


def standard_name(measure: str) -> str:
    """The usual spelling of a name, such as `wait_quantile[doctor][0.9]` for `wait_quantile[0.9, doctor]`."""
    stem, parts = split(measure)
    words = [part for part in parts if not _NUMBER.fullmatch(part)]
    numbers = [part for part in parts if _NUMBER.fullmatch(part)]
    if stem in WITH_A_NUMBER and numbers:
        return with_number(stem, float(numbers[-1]), *words, *numbers[:-1])
    return stem + "".join(f"[{part}]" for part in (",".join(words), *numbers) if part)


def checked_label(what: str, label: object) -> str:
    """A name that can stand in a measure's brackets."""
    if not isinstance(label, str) or not label or label != label.strip() or re.search(r"[\[\],]", label):
        raise InputError(f"{what} must be text with no brackets, commas or outer spaces, not {label!r}")
    if _NUMBER.fullmatch(label):
        raise InputError(f'{what} must not be a bare number, as {label!r} is: write "desk {label}", for example')
    return label
