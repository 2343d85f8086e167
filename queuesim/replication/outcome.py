"""What a replication found."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from queuesim.results.report import Report
from queuesim.results.table import Row, Table


@dataclass(repr=False, eq=False)
class Replication(Report):
    """A row for each number, and the studies' findings. Printing it gives the summary."""

    rows: list[Row]
    findings: list[Row]
    seed: int
    effort: str
    interrupted: bool

    @property
    def passed(self) -> bool:
        """Whether our simulations agree with our theory. What the papers print has no part in this."""
        disagrees = any(row["theory"] == "DISAGREES" for row in self.rows)
        return not (self.interrupted or disagrees or any(found["holds"] is False for found in self.findings))

    @property
    def table(self) -> Table:
        return Table(self.rows)

    def _heading(self) -> list[str]:
        return [f"{self.effort}; seed {self.seed}"]

    def _shown(self) -> tuple[Table, list[str]]:
        summary = []
        for study in dict.fromkeys(row["study"] for row in self.rows):
            rows = [row for row in self.rows if row["study"] == study]
            theory, paper = (Counter(row[question] for row in rows) for question in ("theory", "paper"))
            summary.append(
                {"study": study, "numbers": len(rows), "agree with theory": theory["agrees"]}
                | {"disagree": theory["DISAGREES"], "not judged": theory["not judged"]}
                | {"paper matches": paper["matches"], "close": paper["close"], "differs": paper["differs"]}
            )
        return Table(summary), self._remarks()

    def _remarks(self) -> list[str]:
        errors: dict[tuple[str, str, str], list[Row]] = {}
        for row in self.rows:
            if row["paper"] == "differs":
                errors.setdefault((row["study"], row["table"], row["note"]), []).append(row)
        lines = [
            f"The paper differs in {study} {table} ({_places(rows)}). {note or 'No cause is known.'}"
            for (study, table, note), rows in errors.items()
        ]
        lines += [
            f"OUR SIMULATION DISAGREES WITH OUR THEORY in {row['study']} {row['table']} ({_places([row])}). "
            f"{row['note']}"
            for row in self.rows
            if row["theory"] == "DISAGREES"
        ]
        lines += [f"NOT CONFIRMED: {found['text']}" for found in self.findings if found["holds"] is False]
        if self.interrupted:
            return [*lines, "Interrupted. The same command resumes from the finished simulations."]
        return [*lines, "Our simulations agree with our theory." if self.passed else "FAILED."]


def _places(rows: list[Row]) -> str:
    first = rows[0]
    where = f"{first['row']:g}" if isinstance(first["row"], float) else first["row"]
    return f"{first['column']} at {where}" + (f" and {len(rows) - 1} more" if len(rows) > 1 else "")
