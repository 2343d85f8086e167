"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping
from html import escape

import matplotlib
from matplotlib.figure import Figure

from queuesim import plots
from queuesim.replication.outcome import Replication
from queuesim.replication.study import Section, Study
from queuesim.replication.verdicts import RULES
from queuesim.results.table import Row, Table

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; max-width: 64rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 2px solid #0072b2 }
h3 { margin: 2rem 0 .3rem }
a { color: #0072b2 }
img { max-width: 100% }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; margin: .6rem 0 }
th, td { padding: .15rem .55rem; border-bottom: 1px solid #ddd; white-space: nowrap }
.error { background: #fbe9dd; border-left: 4px solid #d55e00; padding: .1rem .8rem; margin: .8rem 0 }
summary { cursor: pointer; color: #0072b2 }
"""
_OUTCOMES = {True: "Confirmed", False: "NOT CONFIRMED", None: "Not settled by this run"}


def page(outcome: Replication, studies: Mapping[str, Study]) -> str:
    """The summary, then each table's plot, findings, errors and numbers."""
    summary, remarks = outcome._shown()
    links = " · ".join(f'<a href="#study-{n}">{escape(name)}</a>' for n, name in enumerate(studies))
    parts = [
        "<h1>Replication report</h1>",
        f"<p><strong>{escape(remarks[-1])}</strong> {escape(outcome._heading()[0])}.</p><p>{links}</p>",
        _table(summary),
        _list(remarks[:-1]),
        "<h3>How each number is judged</h3>",
        _list(list(RULES)),
    ]
    for number, (name, study) in enumerate(studies.items()):
        parts.append(f'<h2 id="study-{number}">{escape(study.title)}</h2><p>{escape(study.source)}</p>')
        for section in study.sections:
            rows, findings = (
                [row for row in rows if (row["study"], row["table"]) == (name, section.name)]
                for rows in (outcome.rows, outcome.findings)
            )
            parts += _section(section, rows, findings)
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Replication report</title>'
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>\n'
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _section(section: Section, rows: list[Row], findings: list[Row]) -> list[str]:
    def numbers(chosen: list[Row]) -> str:
        hidden = ("study", "table", "measure", "note")
        return _table(
            Table(
                {(section.x_label or k) if k == "row" else k: v for k, v in row.items() if k not in hidden}
                for row in chosen
            )
        )

    parts = [f"<h3>{escape(section.name)}: {escape(section.title)}</h3><p>{escape(section.text)}</p>"]
    parts += [
        _picture(section, rows),
        _list([f"{_OUTCOMES[row['holds']]}: {row['text']}" for row in findings]),
    ]
    flagged = [row for row in rows if row["paper"] == "differs" or row["theory"] == "DISAGREES"]
    for note in dict.fromkeys(row["note"] for row in flagged):
        table = numbers([row for row in flagged if row["note"] == note])
        parts.append(f'<div class="error"><p>{escape(note or "No cause is known.")}</p>{table}</div>')
    parts.append(
        _list(
            list(
                dict.fromkeys(
                    row["note"]
                    for row in rows
                    if row["paper"] == "close" and row["note"] and row["note"] not in {r["note"] for r in flagged}
                )
            )
        )
    )
    return [*parts, f"<details><summary>Every number ({len(rows)})</summary>{numbers(rows)}</details>"]


def _picture(section: Section, rows: list[Row]) -> str:
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = plots.series(rows, ax=figure.subplots(), curves=section.curves(), log=section.log)
    axes.set(xlabel=section.x_label, ylabel=section.y_label)
    if section.y_max:
        axes.set_ylim(0, section.y_max)
    drawing = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "queuesim"}):
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    data = base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{escape(section.name)}: {escape(section.title)}" src="data:image/svg+xml;base64,{data}">'


def _table(table: Table) -> str:
    return f'<div class="scroll">{table._repr_html_()}</div>'


def _list(items: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>" if items else ""
