"""What a run says about one paper, in plain sentences. Every verdict and figure in them comes from the rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from queuesim.replication.counts import PAPER, QUESTIONS, THEORY, numbers
from queuesim.replication.outline import SectionOutline, StudyOutline
from queuesim.replication.phrases import both_values, exact_value, gap, how_far, relative_gap, significant, we_simulate
from queuesim.replication.study import all_hold
from queuesim.results.published import CLOSE, is_exact, reach, rounding
from queuesim.results.report import listed
from queuesim.results.table import Row

FAULTS, WRONG = "WHAT FAILS OUR OWN CHECKS", "What is wrong"
_MOST_UNJUDGED = 0.1  # A claim stays open if the run cannot judge a larger share of its numbers than this.


class Statement(NamedTuple):
    """A few sentences, and the section that has the details."""

    text: str
    table: str = ""


@dataclass
class Account:
    """A study with its own rows and findings."""

    study: StudyOutline
    rows: list[Row]
    findings: list[Row]

    def parts(self) -> dict[str, list[Statement]]:
        """The statements under each heading that has any."""
        claims = list(self._claims())
        parts = {
            "What was rebuilt": [Statement(self._rebuilt()), *(Statement(q.sentence(self.rows)) for q in QUESTIONS)],
            FAULTS: [*self.faults(), *(_led("NOT CONFIRMED", claim) for claim, holds in claims if holds is False)],
            "What holds": [*self._sound_tables(), *(claim for claim, holds in claims if holds)],
            WRONG: [*self.gaps("differ"), *map(Statement, self.study.errata)],
            "What is slightly off": self.gaps("close"),
            "What this run cannot settle": [
                *self._uncertain_numbers(),
                *(_led("Still open", claim) for claim, holds in claims if holds is None),
            ],
        }
        return {heading: statements for heading, statements in parts.items() if statements}

    def of_section(self, section: SectionOutline) -> Account:
        """The same for one section alone."""
        return Account(self.study, self.study.own(self.rows, section), self.study.own(self.findings, section))

    def _rebuilt(self) -> str:
        sections = self.study.sections
        scope = self.study.scope or listed([section.name for section in sections] or ["nothing"], 12)
        if not self.study.scope and len(sections) == 1 and sections[0].title:
            scope += f" ({sections[0].title})"
        unfinished = THEORY.count(self.rows).keys() & {"no result", "failed"}
        return (
            f"This run set out to rebuild {scope}, and did not finish." if unfinished else f"This run rebuilt {scope}."
        )

    def _sound_tables(self) -> list[Statement]:
        """The tables in which every published number was compared, and none differs."""
        names = []
        for section in self.study.sections:
            groups = PAPER.count(self.study.own(self.rows, section)).keys() - {"not published"}
            if groups and groups <= {"match", "close"} and not section.claim:
                names.append(section.name)
        if not names:
            return []
        rows = [row for row in self.rows if row["table"] in names and row["printed"]]
        verdict = "matches ours or is close to it" if "close" in PAPER.count(rows) else "matches ours"
        text = f"Every published number that was compared in {_tables(names)} {verdict}."
        if not all(map(is_exact, rows)):
            text += " Where ours is only simulated, an error smaller than its interval would go unseen."
        return [Statement(text)]

    def _uncertain_numbers(self) -> Iterator[Statement]:
        """The published numbers that our simulation is too rough to judge, and those that it matches only loosely."""
        if rows := [row for row in self.rows if PAPER.group(row) == "not judged"]:
            yield Statement(
                f"{_tables_of(rows)}: our simulation is too uncertain to judge {len(rows):,} of the published numbers.",
                rows[0]["table"],
            )
        simulated = [row for row in self.rows if PAPER.group(row) == "match" and not is_exact(row)]
        if rows := [
            row for row in simulated if reach(row) > max(CLOSE * abs(row["simulated"]), rounding(row["printed"]))
        ]:
            yield Statement(
                f"{_tables_of(rows)}: for {len(rows):,} of the numbers that match, our 95% interval reaches more than "
                f"{CLOSE:.0%} from our value. An error could hide there, and a longer run would narrow it.",
                rows[0]["table"],
            )

    def _claims(self) -> Iterator[tuple[Statement, bool | None]]:
        """Each section's claim with its verdict. A finding is listed if there is no claim, or if it fails."""
        for section in self.study.sections:
            own = self.of_section(section)
            if section.claim:
                holds, reservation = own._support()
                yield Statement(f"{section.claim} {reservation}".strip(), section.name), holds
            for finding in own.findings:
                if not section.claim or finding["holds"] is False:
                    yield Statement(f"{section.name}: {finding['text']}", section.name), finding["holds"]

    def _support(self) -> tuple[bool | None, str]:
        """Whether a section's numbers bear out its claim, and what a reader should know beside that."""
        paper, theory = PAPER.count(self.rows), THEORY.count(self.rows)
        if self.findings and "disagree" not in theory:
            reservation = "" if all(map(is_exact, self.rows)) else "Some of the numbers behind this are only simulated."
            return all_hold(finding["holds"] for finding in self.findings), reservation
        if "disagree" in theory:
            return False, THEORY.sentence(self.rows)
        if "differ" in paper:
            return False, PAPER.sentence(self.rows)
        if paper.keys() & {"close", "not judged"}:
            return None, PAPER.sentence(self.rows)
        unjudged = theory.get("not judged", 0)
        compared = "agree" in theory or "match" in paper
        if not compared or theory.keys() & {"failed", "no result"} or unjudged > _MOST_UNJUDGED * len(self.rows):
            return None, THEORY.sentence(self.rows)
        return True, THEORY.sentence(self.rows) if unjudged else ""

    def faults(self) -> list[Statement]:
        """A statement for each number that disagrees with our theory, and for each reason why simulations failed."""
        statements = []
        for section in self.study.sections:
            failed: dict[str, list[Row]] = {}
            for row in self.study.own(self.rows, section):
                if THEORY.group(row) == "failed":
                    failed.setdefault(row["note"], []).append(row)
                elif THEORY.group(row) == "disagree":
                    text = (
                        f"{section.name}: OUR SIMULATION DISAGREES WITH OUR THEORY on {section.describe([row])}. "
                        f"The exact value is {exact_value(row, 6)}, and {we_simulate(row)}."
                    )
                    statements.append(Statement(text, section.name))
            for reason, rows in failed.items():
                text = f"{section.name}: the simulation FAILED for {section.describe(rows)}. {reason}"
                statements.append(Statement(text, section.name))
        return statements

    def gaps(self, group: str) -> list[Statement]:
        """The numbers that "differ", or those that are "close". There is a statement for each cause."""
        causes: dict[tuple[str, str], list[Row]] = {}
        for row in self.rows:
            if PAPER.group(row) == group:
                # Small gaps are taken together across the tables, and errors table by table.
                causes.setdefault((row["table"] if group == "differ" else "", row["note"]), []).append(row)
        statement = self._difference if group == "differ" else self._small_gap
        statements, seen = [], set()
        for (table, _), rows in sorted(causes.items(), key=lambda cause: not cause[0][1]):  # The known causes first.
            count = numbers(len(rows), "other " if table in seen else "")
            statements.append(statement(rows, f"{_tables_of(rows)}: {count} {PAPER.groups[group][len(rows) > 1]}"))
            seen.add(table)
        return statements

    def _difference(self, rows: list[Row], lead: str) -> Statement:
        section = self.study.section(rows[0]["table"])
        worst = max(rows, key=lambda row: abs(relative_gap(row)))
        values = both_values(worst, self.study.giver(section.name))
        only = section.describes_only(rows, self.study.own(self.rows, section))
        text = f"{lead}, {'namely' if only else 'all of them among'} {section.describe(rows)}. "
        if len(rows) == 1:
            text += f"Here {values}. The published value is {how_far(rows)}."
        else:
            text += f"The published values are {how_far(rows)}. "
            text += f"The furthest is {section.describe([worst])}: {values}."
        if "disagree" in THEORY.count(rows):
            text += " Our own check fails here, so the fault may be ours."
        unexplained = "No cause is known."
        if not all(map(is_exact, rows)):
            unexplained += " Ours is only simulated, so check this with a longer run."
        return Statement(f"{text} {rows[0]['note'] or unexplained}", section.name)

    def _small_gap(self, rows: list[Row], lead: str) -> Statement:
        worst = max(rows, key=lambda row: abs(gap(row)))
        place = self.study.section(worst["table"]).describe([worst])
        if any(row["table"] != worst["table"] for row in rows):
            place += f" in {worst['table']}"
        unexplained = (
            "" if all(map(is_exact, rows)) else "Where ours is only simulated, the gap may be our chance error."
        )
        text = (
            f"{lead}. The {'widest ' if len(rows) > 1 else ''}gap is {significant(abs(gap(worst)), 2)}, for {place}: "
            f"{both_values(worst, self.study.giver(worst['table']))}. {worst['note'] or unexplained}"
        )
        return Statement(text.strip(), worst["table"])


def _led(lead: str, claim: Statement) -> Statement:
    return Statement(f"{lead}: {claim.text}", claim.table)


def _tables_of(rows: Sequence[Row]) -> str:
    return _tables(list(dict.fromkeys(row["table"] for row in rows)))


def _tables(names: Sequence[str]) -> str:
    """The names in a sentence, with "Tables 1, 2 and 4" for several tables."""
    if len(names) > 1 and all(name.startswith("Table ") for name in names):
        return "Tables " + listed([name.removeprefix("Table ") for name in names], len(names))
    return listed(names, len(names))
