"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from queuesim.replication import summary
from queuesim.replication.account import Account
from queuesim.replication.charts import charts
from queuesim.replication.counts import PAPER, QUESTIONS, THEORY
from queuesim.replication.outcome import Replication
from queuesim.replication.outline import SectionOutline
from queuesim.replication.phrases import exact_value, simulated_value
from queuesim.replication.study import Section, Study
from queuesim.results.published import CLOSE
from queuesim.results.table import Row, cell_text
from queuesim.results.validation import FALSE_ALARM

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 70rem; margin: 1.5rem auto;
  padding: 0 .75rem; overflow-wrap: break-word }
p, ul, .error, .account, details { max-width: 48rem; box-sizing: border-box }
p, ul { margin: .5rem 0 }
ul { padding-left: 1.2rem }
li { margin: .25rem 0 }
h1, h2, h3 { line-height: 1.25 }
h2 { margin-top: 3rem; border-bottom: 2px solid #0072b2 }
h3 { margin: 2.2rem 0 .3rem }
h4 { margin: .7rem 0 0 }
a, summary { color: #0072b2; cursor: pointer }
.error { background: #fdf1e8; border-left: 4px solid #d55e00; padding: .05rem .6rem; margin: .8rem 0 }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(20rem, 100%), 1fr)); gap: 1rem }
figure { margin: 0; display: flex; flex-direction: column; justify-content: space-between; max-width: 28rem }
img { width: 100% }
figcaption, .key { font-size: 14px }
ul.key { list-style: none; padding: 0; display: flex; flex-wrap: wrap; gap: 0 1.2rem; max-width: none }
ul.key li { margin: 0 }
.counts, details { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; margin: .6rem 0 }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #ddd; text-align: right; vertical-align: top }
th:first-child, td:first-child { text-align: left }
thead th { vertical-align: bottom }
tbody th { background: #eef4f8 }
details table { width: 100% }
.counts tbody tr:last-child { font-weight: 600 }
small { display: block; color: #555; font-size: 12px }
small.differ, small.disagree, small.failed { color: #a33f00; font-weight: 700 }
@media (max-width: 30rem) { table { font-size: 12px } th, td { padding: .2rem }
  .counts th { font-weight: 400; font-size: 11px } }
"""
_RULES = (
    "Published against ours. A printed number stands for all that round to it. Ours is the exact value, or else our "
    f"95% interval. The two match if they overlap. If not, they are close where our value is within {CLOSE:.0%}, and "
    "differ where all of our interval is further away than that. The bars in the charts of this gap hold both "
    "the rounding and our interval.",
    "Simulated against exact. Our simulation agrees if the exact value is inside its interval. That interval is "
    f"widened for the number of values, so that correct code fails one whole run in {1 / FALSE_ALARM:,.0f}.",
    "A number is not judged if its run is too short, or its event too rare, to tell.",
    "Where a few wide gaps would flatten all the others, a chart's axis is logarithmic on both sides of zero.",
)
_OUTCOMES = {True: "Confirmed", False: "NOT CONFIRMED", None: "Not settled by this run"}


def page(outcome: Replication, studies: Mapping[str, Study]) -> str:
    """The summary of each paper, and then each table with its charts, findings, errors and numbers."""
    accounts = outcome._accounts()
    places = [(account.study.name, section.name) for account in accounts for section in account.study.sections]

    def anchor(study: str, table: str) -> str:
        return f"table-{places.index((study, table))}"

    links = (f'<a href="#study-{n}">{escape(account.study.title)}</a>' for n, account in enumerate(accounts))
    parts = [
        "<h1>Replication report</h1>",
        "<p>Each number was rebuilt by simulation, and by exact theory where there is one. The two are checked against "
        "each other, and against the published value where there is one.</p>",
        f"<p><strong>{outcome.verdict}</strong> The run: {escape(outcome._run())}.</p>",
        "<h2>Summary</h2>",
        summary.as_html(accounts, outcome.rows, anchor),
        "<h3>How each number is judged</h3>",
        _list(map(escape, _RULES)),
        "<h3>The charts and numbers of each study</h3>",
        _list(links),
    ]
    for number, account in enumerate(accounts):
        study = account.study
        parts.append(f'<h2 id="study-{number}">{escape(study.title)}</h2><p><cite>{escape(study.source)}</cite></p>')
        sections = {section.name: section for section in studies[study.name].sections}
        for outline in study.sections:
            title = ": ".join(filter(None, [outline.name, outline.title]))
            parts.append(f'<h3 id="{anchor(study.name, outline.name)}">{escape(title)}</h3>')
            parts += _section(sections[outline.name], outline, account.of_section(outline))
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Replication report</title>'
    body = "\n".join(parts)
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>\n{body}\n</body></html>\n'
    )


def _section(section: Section, outline: SectionOutline, account: Account) -> list[str]:
    findings = _list(f"{_OUTCOMES[row['holds']]}: {escape(row['text'])}" for row in account.findings)
    if not account.rows:
        return [f"<p>{escape(section.text)}</p>", findings]
    published = any(row["printed"] for row in account.rows)
    return [
        f"<p>{escape(section.text)}</p>",
        _list(question.sentence(account.rows) for question in (QUESTIONS if published else [THEORY])),
        charts(section, outline, account.rows),
        findings,
        *(f'<div class="error"><p>{escape(text)}</p></div>' for text, _ in account.faults() + account.gaps("differ")),
        _list(escape(text) for text, _ in account.gaps("close")),
        f"<details><summary>Every number</summary>{_numbers(outline, account.rows)}</details>",
    ]


def _numbers(outline: SectionOutline, rows: Sequence[Row]) -> str:
    """The numbers, series by series. Verdicts and intervals stand under their values, so that a phone has room."""
    lines = []
    for column in dict.fromkeys(row["column"] for row in rows):
        lines.append(f'<tr><th colspan="4">{escape(outline.in_words(column))}</th></tr>')
        for row in (row for row in rows if row["column"] == column):
            cells = [
                escape(cell_text(row["row"])),
                _judged(row["printed"], row["paper"], PAPER.group(row)),
                _judged(*simulated_value(row)),
                _judged(exact_value(row, 5), row["theory"], THEORY.group(row)),
            ]
            lines.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    headings = (escape(outline.x_label), "published", "simulated<small>95% interval</small>", "exact")
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>"


def _judged(value: str, under: str, group: str = "") -> str:
    return f'{escape(cell_text(value))}<small class="{group}">{under}</small>'


def _list(items: Iterable[str]) -> str:
    """A list of pieces of HTML."""
    lines = "".join(f"<li>{item}</li>" for item in items)
    return f"<ul>{lines}</ul>" if lines else ""
