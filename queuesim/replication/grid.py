"""A rebuilt table in the paper's own layout, ready to be set in any markup."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from queuesim.replication.counts import PAPER, THEORY
from queuesim.replication.outline import SectionOutline, StudyOutline
from queuesim.results.published import CLOSE, decimals, is_exact, ours, reach
from queuesim.results.table import Row, cell_text

VALUES = ("ours", "simulated", "paper")
DIFFERS, DISAGREES, MISSING = "*", "†", "–"


class Math(str):
    """A piece of TeX mathematics. Every other piece of a text is escaped when it is set."""


Text = list[str]


class Cell(NamedTuple):
    """A value, and the marks that refer to the notes."""

    value: str
    marks: str


class Grid(NamedTuple):
    """A table. Each of its `lines` has a label, and a cell under each of the `headings` after the first."""

    caption: Text
    headings: list[Text]
    lines: list[tuple[Text, list[Cell]]]
    notes: list[Text]


def grid(study: StudyOutline, section: SectionOutline, rows: Sequence[Row], values: str, effort: str) -> Grid:
    """Set out the rows of one section, with one of the `VALUES` in the cells."""
    layout = section.layout
    down, across = _directions(section)
    found = dict.fromkeys(row[across] for row in rows)
    columns = list(dict.fromkeys([*(name for name in layout.headings if name in found), *found]))
    cells: dict[float | str, dict[float | str, list[Row]]] = {}
    for row in rows:
        cells.setdefault(row[down], {name: [] for name in columns})[row[across]].append(row)
    lines = [(_heading(name, section), [_cell(own, values) for own in line.values()]) for name, line in cells.items()]

    corner = _pieces(layout.corner) if layout.corner else ["" if layout.transposed else section.x_label]
    notes = [_origin(study, section, rows, values, effort)]
    if differing := [row for row in rows if PAPER.group(row) == "differ"]:
        notes.append(_other_values(study, section, differing, values))
    if any(row["theory"] == "DISAGREES" for row in rows):
        notes.append([f"{DISAGREES} Our simulation failed here, or disagrees with our theory."])
    if any(MISSING in cell.value for _, line in lines for cell in line):
        notes.append([f"A dash ({MISSING}) stands where there is no value."])
    return Grid(_caption(section, rows), [corner, *(_heading(name, section) for name in columns)], lines, notes)


def _directions(section: SectionOutline) -> tuple[str, str]:
    """The keys of a row that say which line it stands in, and under which heading."""
    return ("column", "row") if section.layout.transposed else ("row", "column")


def _caption(section: SectionOutline, rows: Sequence[Row]) -> Text:
    if not (section.layout.caption or section.title):
        return [section.name]
    text = _pieces(section.layout.caption) if section.layout.caption else [section.title[0].upper(), section.title[1:]]
    return [*text, f" (after {section.name})"] if any(row["printed"] for row in rows) else text


def _pieces(text: str) -> Text:
    """A text of a `Layout`, cut at its dollar signs."""
    return [Math(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"\$([^$]+)\$", text))]


def _heading(name: float | str, section: SectionOutline) -> Text:
    layout = section.layout
    if isinstance(name, str):
        return (
            _pieces(layout.headings[name]) if name in layout.headings else [section.in_words(name).removeprefix("the ")]
        )
    return [cell_text(name) if layout.row_decimals is None else f"{name:.{layout.row_decimals}f}"]


def _cell(rows: Sequence[Row], values: str) -> Cell:
    """Nearly always there is one row, or none where the paper leaves the cell empty."""
    marks = DIFFERS if "differ" in PAPER.count(rows) else ""
    if THEORY.count(rows).keys() & {"disagree", "failed"}:
        marks += DISAGREES
    return Cell(" / ".join(_value(row, values) for row in rows), marks)


def _value(row: Row, values: str) -> str:
    """The value with the paper's digits, or with four significant ones where the paper has none."""
    printed = str(row["printed"])
    if values == "paper":
        return printed or MISSING
    value = row["simulated"] if values == "simulated" else ours(row)[0]
    if math.isnan(value):
        return MISSING
    if not printed:
        return f"{value:#.4g}".removesuffix(".")
    if "e" in printed.lower():
        return f"{value:.{len(Decimal(printed).as_tuple().digits) - 1}e}"
    return f"{value:.{decimals(printed)}f}"


def _origin(study: StudyOutline, section: SectionOutline, rows: Sequence[Row], values: str, effort: str) -> Text:
    """The note that says whose values these are, and how good."""
    simulated = [row for row in rows if values == "simulated" or not is_exact(row)]
    simulated = [row for row in simulated if not math.isnan(row["simulated"])]
    if values == "paper":
        note = [f"The values are those that {study.giver(section.name)} gives."]
    elif not simulated:
        note = ["The values are ours, and exact." if values == "ours" else "Nothing was simulated."]
    else:
        note = ["The values are ours, and simulated"]
        if values == "ours" and any(map(is_exact, rows)):
            note = ["The values are ours. They are exact, except that we simulated those "]
            note += _joined(" and ", _by_heading(section, simulated, lambda own: _lines_of(section, own, rows)))
        note.append(f" ({effort}).")
        reaches = list(map(reach, simulated))
        if all(map(math.isfinite, reaches)):
            note.append(f" The widest 95% interval reaches {max(reaches):.2g} from its value.")
        else:
            note.append(" Some have no interval, because the run is too short or the system never settles.")
    if values != "paper" and section.layout.note:
        note += [" ", *_pieces(section.layout.note)]
    if any(row["printed"] for row in rows):
        note.append(f" {PAPER.sentence(rows)}")
    if "close" in PAPER.count(rows):
        note.append(f" Close means within {CLOSE:.0%}, beyond the rounding.")
    return [*note, f" Source: {study.source}"] if study.source else note


def _lines_of(section: SectionOutline, some: Sequence[Row], rows: Sequence[Row]) -> Text:
    """Which lines of their column these numbers stand in, unless they fill it."""
    down, across = _directions(section)
    if len(some) == sum(row[across] == some[0][across] for row in rows):
        return []
    return [
        " in row " if len(some) == 1 else " in rows ",
        *_joined(", ", [_heading(row[down], section) for row in some]),
    ]


def _other_values(study: StudyOutline, section: SectionOutline, rows: Sequence[Row], values: str) -> Text:
    """The note that gives the paper's values where they differ, or ours if the table holds the paper's."""
    other, verb = ("ours", "We find") if values == "paper" else ("paper", "It gives")
    down, _ = _directions(section)

    def listing(own: Sequence[Row]) -> Text:
        return [": ", *_joined(", ", [[f"{_value(row, other)} in row ", *_heading(row[down], section)] for row in own])]

    lead = f"{DIFFERS} Here {study.giver(section.name)} differs from us by more than {CLOSE:.0%}. {verb}, "
    return [lead, *_joined("; ", _by_heading(section, rows, listing)), "."]


def _by_heading(section: SectionOutline, rows: Sequence[Row], detail: Callable[[Sequence[Row]], Text]) -> list[Text]:
    """Each heading that these numbers stand under, followed by the `detail` of those that do."""
    _, across = _directions(section)
    columns = {row[across]: [each for each in rows if each[across] == row[across]] for row in rows}
    return [["under ", *_heading(name, section), *detail(own)] for name, own in columns.items()]


def _joined(separator: str, texts: Sequence[Text]) -> Text:
    return [piece for text in texts for piece in (separator, *text)][1:]
