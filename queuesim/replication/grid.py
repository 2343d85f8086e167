"""A rebuilt table in the paper's own layout, ready to be set in any markup."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from queuesim.replication.counts import PAPER, THEORY
from queuesim.replication.outline import SectionOutline, StudyOutline
from queuesim.results.published import decimals, is_exact, ours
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
    down, across = ("column", "row") if layout.transposed else ("row", "column")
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
        return _pieces(layout.headings[name]) if name in layout.headings else [name]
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
        note = [f"The values are those that {study.called} gives."]
    elif not simulated:
        note = ["The values are ours, and exact." if values == "ours" else "Nothing was simulated."]
    else:
        note = ["The values are ours, and simulated"]
        if values == "ours" and any(map(is_exact, rows)):
            note = ["The values are ours. They are exact where theory gives one, and otherwise simulated, as in "]
            for column in dict.fromkeys(row["column"] for row in simulated):
                note += [*_heading(column, section), ", "]
            note.pop()
        reaches = [max(row["high"] - row["simulated"], row["simulated"] - row["low"]) for row in simulated]
        note.append(f" ({effort}).")
        if all(map(math.isfinite, reaches)):
            note.append(f" The widest 95% interval reaches {max(reaches):.2g} from its value.")
        else:
            note.append(" The run is too short to give every value an interval.")
    if values != "paper" and section.layout.headings:
        note.append(f" Any method that a heading names is that of {study.called}.")
    if any(row["printed"] for row in rows):
        note.append(f" {PAPER.sentence(rows)}")
    return [*note, f" Source: {study.source}"] if study.source else note


def _other_values(study: StudyOutline, section: SectionOutline, rows: Sequence[Row], values: str) -> Text:
    """The note that gives the paper's values where they differ, or ours if the table holds the paper's."""
    other, verb = ("ours", "We find") if values == "paper" else ("paper", "It gives")
    note = [f"{DIFFERS} Here {study.called} differs from us. {verb}, "]
    down, across = ("column", "row") if section.layout.transposed else ("row", "column")
    for column in dict.fromkeys(row[across] for row in rows):
        note += ["under ", *_heading(column, section), ": "]
        for row in (row for row in rows if row[across] == column):
            note += [f"{_value(row, other)} in row ", *_heading(row[down], section), ", "]
        note[-1] = "; "
    return [*note[:-1], "."]
