"""Sets a `Grid` as LaTeX or as Markdown. A study's own text stays text in both."""

from __future__ import annotations

import re
import textwrap
import unicodedata

from queuesim.replication.grid import DIFFERS, DISAGREES, Cell, Grid, Math, Text
from queuesim.results.table import cell_text

_TEX = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # At the start of a line, TeX would read these two as part of the line break before it.
    "*": "{*}",
    "†": r"\dag{}",
    "–": "--",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
}
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _TEX[_letter] = f"$\\{_name.lower() if _letter.islower() else _name.title()}$"
_MARKS = {DIFFERS: "*", DISAGREES: r"\dagger"}
_LINE = 64  # The letters that the headings share. One that needs more than its part is broken into lines.
_ROOMY_COLUMNS = 6  # A table with more gets smaller type, to fit an ordinary page.


def latex(grid: Grid) -> str:
    """A `table` environment that needs no package."""
    crowded = len(grid.headings) > _ROOMY_COLUMNS
    sides = "l" + "r" * (len(grid.headings) - 1)
    width = max(_LINE // len(sides), 10)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{_tex(grid.caption)}}}",
        r"\smallskip",
        *([r"\scriptsize\setlength{\tabcolsep}{2.8pt}"] if crowded else []),
        rf"\begin{{tabular}}{{{sides}}}",
        r"\hline\noalign{\smallskip}",
        " & ".join(_tex_heading(text, side, width) for text, side in zip(grid.headings, sides)) + r" \\",
        r"\noalign{\smallskip}\hline\noalign{\smallskip}",
        *(" & ".join([_tex(label), *map(_tex_cell, cells)]) + r" \\" for label, cells in grid.lines),
        r"\hline",
        r"\end{tabular}",
        r"\par\smallskip\footnotesize\raggedright",
        *(_tex(note) + r"\par" for note in grid.notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _tex(text: Text) -> str:
    table = str.maketrans(_TEX)
    return "".join(f"${piece}$" if isinstance(piece, Math) else cell_text(piece).translate(table) for piece in text)


def _tex_heading(text: Text, side: str, width: int) -> str:
    lines = textwrap.wrap("".join(text), width, break_long_words=False)
    if len(lines) < 2 or any(isinstance(piece, Math) for piece in text):
        return _tex(text)
    stacked = r" \\ ".join(_tex([line]) for line in lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _tex_cell(cell: Cell) -> str:
    """The marks take no room, so that the digits of a column stay in line."""
    value = _tex([re.sub("^-", "−", cell.value)])
    return rf"{value}\rlap{{$^{{{''.join(_MARKS[mark] for mark in cell.marks)}}}$}}" if cell.marks else value


def markdown(grid: Grid) -> str:
    """A pipe table between its caption and its notes, with mathematics between dollar signs."""
    lines = [[_md(heading) for heading in grid.headings]]
    lines += [[_md(label), *(_md([cell.value, cell.marks]) for cell in cells)] for label, cells in grid.lines]
    first, *others = (max(4, *map(len, column)) for column in zip(*lines))
    lines.insert(1, [":".ljust(first, "-"), *(":".rjust(width, "-") for width in others)])
    table = "\n".join(
        "| " + " | ".join([label.ljust(first), *map(str.rjust, cells, others)]) + " |" for label, *cells in lines
    )
    return "\n\n".join([f"**{_md(grid.caption)}**", table, *map(_md, grid.notes)]) + "\n"


def _md(text: Text) -> str:
    return "".join(
        "$" + piece.replace("|", r"\vert ") + "$"
        if isinstance(piece, Math)
        else re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", cell_text(piece))
        for piece in text
    )
