"""What a replication found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.replication import markup, summary
from queuesim.replication.account import Account
from queuesim.replication.counts import THEORY
from queuesim.replication.grid import VALUES, Grid, grid
from queuesim.replication.outline import StudyOutline, is_named, only_table
from queuesim.results.report import Report
from queuesim.results.storage import write_atomically
from queuesim.results.table import Row, Table, printable


@dataclass(repr=False, eq=False)
class Replication(Report):
    """The outcome of `replicate`. Printing it tells, for each paper, what holds and what is wrong.

    Attributes:
        rows: A dict for each number. It has the number's place (`study`, `table`, `row`, `column` and `measure`), its
            values (`printed`, `simulated`, `low`, `high` and `exact`), the verdicts `theory` and `paper`, and a `note`.
        findings: A dict for each conclusion, with its `study`, `table` and `text`, and whether it `holds`.
        seed: The seed of the run.
        effort: How long the simulations were, in words.
        interrupted: Whether the run was stopped before every simulation had finished.
        studies: The titles, words and layouts of the studies.
    """

    rows: list[Row]
    findings: list[Row]
    seed: int
    effort: str
    interrupted: bool
    studies: list[StudyOutline] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.studies = [StudyOutline.from_saved(study) if isinstance(study, dict) else study for study in self.studies]

    @property
    def passed(self) -> bool:
        """Whether our simulations agree with our theory. What the papers print has no part in this."""
        return not (self.interrupted or self._has_faults())

    @property
    def table(self) -> Table:
        """A row for each number."""
        return Table(self.rows)

    def select(self, *studies: str, table: str | int | None = None) -> Replication:
        """Take a part of the results, without simulating anything.

        Args:
            *studies: The names of the studies to keep. By default all are kept.
            table: Keep only the table or figure of this name or number.

        Returns:
            A `Replication` with only those rows and findings.
        """
        outlines = {study.name: study for study in self._outlines()}
        if studies:
            outlines = {name: outlines[name] for name in (checks.choice("the study", s, outlines) for s in studies)}
        kept = list((outlines if table is None else only_table(outlines, table)).values())
        rows = [row for study in kept for row in study.own(self.rows)]
        findings = [finding for study in kept for finding in study.own(self.findings)]
        return replace(self, rows=rows, findings=findings, studies=kept)

    def to_latex(self, path: str | Path | None = None, *, table: str | int | None = None, values: str = "ours") -> str:
        """Set the tables as LaTeX, with the paper's own rows, columns, headings and digits.

        A star marks each number where the paper differs, and a note under the table gives the other value.

        Args:
            path: A file to write the text to.
            table: The name or number of one table. By default every table is set.
            values: What the cells hold. `"ours"` is the exact value, or the simulated one where there is none.
                The other choices are `"simulated"` and `"paper"`.

        Returns:
            A `table` environment for each table. They need no package.
        """
        return self._set(markup.latex, path, table, values)

    def to_markdown(
        self, path: str | Path | None = None, *, table: str | int | None = None, values: str = "ours"
    ) -> str:
        """Set the tables as Markdown, with the same layout, marks and notes as `to_latex` gives.

        Args:
            path: A file to write the text to.
            table: The name or number of one table. By default every table is set.
            values: What the cells hold: `"ours"`, `"simulated"` or `"paper"`.

        Returns:
            A caption, a pipe table and notes for each table.
        """
        return self._set(markup.markdown, path, table, values)

    def _set(self, style: Callable[[Grid], str], path: str | Path | None, table: str | int | None, values: str) -> str:
        values = checks.choice("values", values, VALUES)
        sections = [section for study in self._outlines() for section in study.sections]
        if not isinstance(path, str | Path | None) or any(is_named(section, path) for section in sections if path):
            raise InputError(f"the first argument is a file to write. To choose a table, give table={path!r}.")
        tables = [
            grid(study, section, study.own(self.rows, section), values, self._run())
            for study in self.select(table=table).studies
            for section in study.sections
            if any(row["printed"] or values != "paper" for row in study.own(self.rows, section))
        ]
        if not tables and values == "paper":
            raise InputError("none of these numbers is published, so there is no table of the paper's values")
        text = "\n".join(map(style, tables))
        if path is not None:
            write_atomically(path, text)
        return text

    def _outlines(self) -> list[StudyOutline]:
        return self.studies or StudyOutline.from_rows([*self.rows, *self.findings])

    def _accounts(self) -> list[Account]:
        return [Account(study, study.own(self.rows), study.own(self.findings)) for study in self._outlines()]

    def _has_faults(self) -> bool:
        disagrees = any(row["theory"] == "DISAGREES" for row in self.rows)
        return disagrees or any(finding["holds"] is False for finding in self.findings)

    def _run(self) -> str:
        return f"{self.effort}; seed {self.seed}"

    @property
    def verdict(self) -> str:
        """Whether the run passed our own checks, in a sentence or two. It is the last line of the summary."""
        failed = "FAILED. Our own numbers do not pass every check. " if self._has_faults() else ""
        if self.interrupted:
            return f"{failed}Interrupted. Repeat the run with the same output folder to resume it."
        if failed:
            return failed.strip()
        groups = THEORY.count(self.rows)
        if "agree" not in groups:
            return "This run could check no simulation against theory."
        return f"Our simulations agree with our theory{', where this run can tell' if 'not judged' in groups else ''}."

    def __repr__(self) -> str:
        parts = [summary.wrapped(self._run()), summary.as_text(self._accounts(), self.rows), self.verdict]
        return printable("\n\n".join(filter(None, parts)))

    def _repr_html_(self) -> str:
        accounts = summary.as_html(self._accounts(), self.rows)
        return f"<div><p>{escape(self._run())}</p>{accounts}<p><strong>{self.verdict}</strong></p></div>"
