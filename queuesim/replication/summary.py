"""The summary of a replication: an account of each paper, then the counts. It is set as text and as HTML."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from html import escape

from queuesim.replication.account import FAULTS, WRONG, Account, Statement
from queuesim.replication.counts import QUESTIONS
from queuesim.results.table import Row

_WIDTH = 100


def as_text(accounts: Sequence[Account], rows: Sequence[Row]) -> str:
    """The summary for a terminal."""
    blocks = []
    for account in accounts:
        study = account.study
        title = study.title if study.title == study.name else f"{study.title} ({study.name})"
        lines = [title, "=" * min(len(title), _WIDTH), wrapped(study.source), wrapped(study.about)]
        blocks.append("\n".join(filter(None, lines)))
        for heading, statements in account.parts().items():
            blocks.append("\n".join([heading, *(wrapped(statement.text, "  - ") for statement in statements)]))
    if len(accounts) > 1:
        blocks += [f"{question.text}\n\n{question.table(rows)!r}" for question in QUESTIONS]
    return "\n\n".join(blocks)


def wrapped(text: str, bullet: str = "") -> str:
    """A paragraph in lines that fit a terminal."""
    wrapper = textwrap.TextWrapper(_WIDTH, bullet, " " * len(bullet), break_on_hyphens=False, break_long_words=False)
    return wrapper.fill(text)


def as_html(accounts: Sequence[Account], rows: Sequence[Row], anchor: Callable[[str, str], str] | None = None) -> str:
    """The summary for a notebook or a page. On a page, `anchor(study, table)` is where a table's details are."""
    parts = []
    for account in accounts:
        study = account.study
        parts.append(f'<section class="account"><h3>{escape(study.title)}</h3>')
        parts.append(f"<p><cite>{escape(study.source)}</cite></p><p>{escape(study.about)}</p>")
        for heading, statements in account.parts().items():
            items = "".join(_item(statement, study.name, anchor) for statement in statements)
            kind = "error" if heading in (FAULTS, WRONG) else "plain"
            parts.append(f'<div class="{kind}"><h4>{heading}</h4><ul>{items}</ul></div>')
        parts.append("</section>")
    if len(accounts) > 1:
        for question in QUESTIONS:
            parts.append(f'<h3>{question.text}</h3><div class="counts">{question.table(rows)._repr_html_()}</div>')
    return "\n".join(parts)


def _item(statement: Statement, study: str, anchor: Callable[[str, str], str] | None) -> str:
    link = f' <a href="#{anchor(study, statement.table)}">Details</a>' if anchor and statement.table else ""
    return f"<li>{escape(statement.text)}{link}</li>"
