"""How a paper's tables are described, so that `replicate` can rebuild them."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

from queuesim.experiments.points import Point
from queuesim.modelling.process_model import ProcessModel

Lookup = Callable[[ProcessModel], Point]


@dataclass(frozen=True)
class Figure:
    """One number: a `measure` of a `model`, at a `row` and `column` of its table.

    Attributes:
        printed: what the paper gives, as text so that its digits show its rounding.
        explanation: what is known to be wrong with it. It is shown if the number does not match, and never
            decides the verdict.
        theory: our value, where it is not in `model.exact()`.
        effort: how many times the default number of customers it needs.
    """

    row: float | str
    column: str
    model: ProcessModel
    measure: str
    printed: str = ""
    explanation: str = ""
    theory: float | None = None
    effort: int = 1


class Finding(NamedTuple):
    """A conclusion drawn from our own numbers. `holds` is None if the runs were too short to tell."""

    text: str
    holds: bool | None


@dataclass(frozen=True)
class Section:
    """A table or a figure of the paper. `name` is what `--table` selects.

    Attributes:
        x_label, y_label, log, y_max: the plot's axes.
        curves: exact curves `{column: (x, y)}` that are finer than the rows.
        findings: draws conclusions, given a way to look up the point of each of this section's models.
    """

    name: str
    title: str
    figures: Sequence[Figure]
    text: str = ""
    x_label: str = ""
    y_label: str = ""
    log: bool = False
    y_max: float | None = None
    curves: Callable[[], Mapping[str, tuple[Sequence[float], Sequence[float]]]] = dict
    findings: Callable[[Lookup], Iterable[Finding]] = lambda lookup: ()


@dataclass(frozen=True)
class Study:
    """Everything that is rebuilt from one paper."""

    title: str
    source: str
    sections: Sequence[Section]


def published(package: str) -> list[dict[str, str]]:
    """The rows of the `published.csv` in a package, as text."""
    return list(csv.DictReader(files(package).joinpath("published.csv").read_text("utf-8").splitlines()))


def is_below(one: Point, other: Point, measure: str) -> bool | None:
    """Whether the first point's measure is the lower, by exact values or 99.9% intervals. None if unclear."""
    ranges = []
    for point in (one, other):
        exact = point.value(measure)
        ranges.append(point.estimate(measure).interval(0.999) if exact is None else (exact, exact))
    return True if ranges[0][1] < ranges[1][0] else False if ranges[0][0] >= ranges[1][1] else None


def all_hold(verdicts: Iterable[bool | None]) -> bool | None:
    """False if any fails, otherwise None if any is unclear, otherwise True."""
    found = set(verdicts)
    return False if False in found else None if None in found else True
