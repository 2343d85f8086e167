"""How a paper's tables are described, so that `replicate` can rebuild them."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import NamedTuple

from queuesim.basics.errors import InputError
from queuesim.experiments.points import Point
from queuesim.modelling.process_model import ProcessModel

#: The type of what `findings` is given: a function from one of a section's models to its `Point`.
Lookup = Callable[[ProcessModel], Point]


@dataclass(frozen=True)
class Figure:
    """One number of a table, with the model and the measure that rebuild it.

    Args:
        row: Where the number stands along the horizontal axis of its chart, such as a memory size.
        column: The series that it belongs to, such as a discipline.
        model: The system to simulate and to solve.
        measure: The name of the measure, such as `"loss_probability"`.
        printed: What the paper gives. It is text, so that its digits show its rounding. Leave it out if the paper
            gives no value.
        explanation: The known cause of an error in it. This is shown if the number does not match, and never
            decides the verdict. The report works out the size of the error by itself.
        theory: Our exact value, where `model.exact()` does not have it.
        effort: How many times the default number of customers it needs.
    """

    row: float | str
    column: str
    model: ProcessModel
    measure: str
    printed: str = ""
    explanation: str = ""
    theory: float | None = None
    effort: int = 1

    def __post_init__(self) -> None:
        printed = "" if self.printed is None else str(self.printed).strip()
        if printed and not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", printed):
            raise InputError(
                f'printed must be a plain number such as "0.250" or "2.5e-4", but is {self.printed!r} in row '
                f"{self.row!r} of column {self.column!r}"
            )
        object.__setattr__(self, "printed", printed)


class Finding(NamedTuple):
    """A conclusion that is drawn from our own numbers.

    Args:
        text: The conclusion, as a sentence that can be read on its own.
        holds: Whether the numbers bear it out, or None if the runs were too short to tell.
    """

    text: str
    holds: bool | None


@dataclass(frozen=True)
class Layout:
    """How the paper sets out a table, for `Replication.to_latex` and `Replication.to_markdown`.

    In each text, what stands between two dollar signs is TeX mathematics. A number gets as many digits as its
    `Figure.printed` has.

    Args:
        caption: The paper's caption. By default it is the section's title.
        corner: The heading of the first column. By default it is the section's `x_label`.
        headings: The paper's heading for each `Figure.row` or `Figure.column` that is a name. Columns stand in
            this order. A name without a heading gets its `Section.words`.
        row_decimals: The decimals of a `Figure.row` that is a number. By default it has as few as it needs.
        transposed: Whether the paper has a line for each `Figure.column`, and a column for each `Figure.row`.
        note: A sentence to stand under a table of our values, such as a warning that a heading does not fit them.
    """

    caption: str = ""
    corner: str = ""
    headings: dict[str, str] = field(default_factory=dict)
    row_decimals: int | None = None
    transposed: bool = False
    note: str = ""


@dataclass(frozen=True)
class Section:
    """A table, a figure or a formula of the paper.

    Args:
        name: What the paper calls it, such as `"Table 5"`. The option `--table` selects by this name.
        title: What it shows, in a few words.
        figures: Its numbers.
        text: Anything else that a reader should know about it.
        x_label: What a `Figure.row` stands for, such as `"memory V"`.
        y_label: What the numbers measure.
        log: Whether the chart of the values has a logarithmic axis.
        y_max: Where that axis ends.
        curves: Returns exact curves `{column: (x, y)}` that are finer than the rows.
        findings: Draws conclusions. It is given a function that looks up the outcome for any of the section's models.
        claim: One sentence for what the section sets out to show. The summary lists it as holding if all the findings
            do. Without findings, every number must agree with theory, and match the paper where that gives one.
        words: Plain words for each `Figure.row` or `Figure.column` that is a name, with the paper's symbol.
        place: How those words combine to name a number, such as `"{column} at {row}"`.
        baseline: A row or a column that one more chart compares the others with.
        layout: How the paper sets out the table.
        called: What gives the `Figure.printed` values, if the paper does not print them itself, such as
            `"the printed formula"`. By default it is `Study.called`.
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
    claim: str = ""
    words: Mapping[str, str] = field(default_factory=dict)
    place: str = ""
    baseline: float | str | None = None
    layout: Layout = field(default_factory=Layout)
    called: str = ""


@dataclass(frozen=True)
class Study:
    """Everything that is rebuilt from one paper.

    Args:
        title: The subject, in a few words.
        source: The authors and the title of the paper.
        sections: Its tables, figures and formulas.
        about: The system and the question, for a reader who has not opened the paper.
        scope: What all the sections cover together, such as `"the tables of the appendix"`.
        errata: Returns a few sentences for each error of the paper that none of the numbers shows.
        called: How sentences refer to the source, such as `"the book"`.
    """

    title: str
    source: str
    sections: Sequence[Section]
    about: str = ""
    scope: str = ""
    errata: Callable[[], Iterable[str]] = tuple
    called: str = "the paper"


def published(package: str) -> list[dict[str, str]]:
    """Read the figures that a paper prints.

    Args:
        package: The name of a package that holds a file `published.csv`.

    Returns:
        A dict for each line of the file. The values stay text, so that they keep their digits.
    """
    return list(csv.DictReader(files(package).joinpath("published.csv").read_text("utf-8").splitlines()))


def is_below(one: Point, other: Point, measure: str) -> bool | None:
    """Tell whether a measure is lower in one system than in another, by exact values or else by 99.9% intervals.

    Args:
        one: The outcome for the system that should have the lower value.
        other: The outcome for the other system.
        measure: The name of the measure.

    Returns:
        True or False, or None if the intervals overlap.
    """
    ranges = []
    for point in (one, other):
        exact = point.value(measure)
        ranges.append(point.estimate(measure).interval(0.999) if exact is None else (exact, exact))
    return True if ranges[0][1] < ranges[1][0] else False if ranges[0][0] >= ranges[1][1] else None


def all_hold(verdicts: Iterable[bool | None]) -> bool | None:
    """Combine several verdicts into one.

    Args:
        verdicts: Each is True, False, or None if it is unclear.

    Returns:
        False if any is False, otherwise None if any is unclear, and otherwise True.
    """
    found = set(verdicts)
    return False if False in found else None if None in found else True
