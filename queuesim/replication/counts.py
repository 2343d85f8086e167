"""Counts of verdicts. For each of the two questions a number is in exactly one group, so every count adds up."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from queuesim.results.report import listed
from queuesim.results.table import Row, Table


@dataclass(frozen=True)
class Question:
    """A question that is asked of every number.

    `group` sorts a row into one of the `groups`, which have their words for one number and for several.
    """

    text: str
    lead: str
    group: Callable[[Row], str]
    groups: Mapping[str, tuple[str, str]]

    def count(self, rows: Sequence[Row]) -> dict[str, int]:
        """The size of each group that has any of these rows."""
        found = Counter(map(self.group, rows))
        return {group: found[group] for group in self.groups if found[group]}

    def sentence(self, rows: Sequence[Row]) -> str:
        """The count in words."""
        parts = [f"{size:,} {self.groups[group][size > 1]}" for group, size in self.count(rows).items()]
        return f"{self.lead}, of {numbers(len(rows))}: {listed(parts or ['none'], len(self.groups))}."

    def table(self, rows: Sequence[Row]) -> Table:
        """The count for each study, and for all of them."""
        studies: dict[str, list[Row]] = {}
        for row in rows:
            studies.setdefault(row["study"], []).append(row)
        empty = dict.fromkeys(self.count(rows), 0)
        return Table(
            {"study": study, "numbers": len(own)} | empty | self.count(own)
            for study, own in [*studies.items(), ("all", rows)]
        )


def numbers(count: int, adjective: str = "") -> str:
    """A count of numbers, with the noun in the singular or the plural."""
    return f"{count:,} {adjective}number{'' if count == 1 else 's'}"


def _against_paper(row: Row) -> str:
    if not row["printed"]:
        return "not published"
    verdict: str = row["paper"]
    return {"matches": "match", "differs": "differ", "": "no result"}.get(verdict, verdict)


def _against_theory(row: Row) -> str:
    simulated = not math.isnan(row["simulated"])
    if row["theory"] == "DISAGREES":
        return "disagree" if simulated else "failed"
    if row["theory"]:
        return "agree" if row["theory"] == "agrees" else "not judged"
    return "no exact value" if simulated else "no result"


_UNSETTLED = {
    "not judged": ("cannot be judged by this run", "cannot be judged by this run"),
    "no result": ("has no result", "have no result"),
}
PAPER = Question(
    "Do the published numbers agree with ours?",
    "Published against ours",
    _against_paper,
    {"match": ("matches", "match"), "close": ("is close", "are close"), "differ": ("differs", "differ")}
    | _UNSETTLED
    | {"not published": ("has no published value", "have no published value")},
)
THEORY = Question(
    "Do our simulations agree with our theory?",
    "Simulated against exact",
    _against_theory,
    {"agree": ("agrees", "agree"), "disagree": ("DISAGREES", "DISAGREE"), "failed": ("FAILED to run", "FAILED to run")}
    | _UNSETTLED
    | {"no exact value": ("has no exact value", "have no exact value")},
)
QUESTIONS = (PAPER, THEORY)
