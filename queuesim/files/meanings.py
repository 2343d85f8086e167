"""What the name of a column says that it holds."""

from __future__ import annotations

import re
from typing import NamedTuple


def words_of(name: str) -> list[str]:
    """The words in a name, however they are joined."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


class Meaning(NamedTuple):
    """Patterns for the `words` that suggest a meaning, and for those that rule it out."""

    words: str
    unless: str = ""

    def is_in(self, name: str) -> bool:
        """Whether the name suggests this meaning."""
        return _has(self.words, name) and not self.is_ruled_out_by(name)

    def is_ruled_out_by(self, name: str) -> bool:
        """Whether the name shows that it means something else."""
        return bool(self.unless) and _has(self.unless, name)


def _has(words: str, name: str) -> bool:
    return bool(re.search(rf"\b({words})\b", " ".join(words_of(name))))


DATE = Meaning(r"\w*date\w*|day|weekday|datum|fecha|jour|dia|dato", unless=r"\w*birth\w*|dob|born|updated?|id")
GAP = Meaning(r"inter ?arr\w*|gaps?|iats?|headway|delta|between|tba|since (the )?(last|prev\w*)")
INTERVAL = Meaning("interval|period|slot|bucket|bin")
TOTAL = Meaning(r"total|cumul\w*|running|counter")
LEVEL = Meaning("users?|threads?|active|concurrent")
COUNT = Meaning(
    "^n$|counts?|calls|offered|arrivals|requests|volume|visits|customers|patients|orders|jobs|anzahl",
    unless="tokens?|bytes?|words?|id|cpus?|nodes?|retry",
)
START = Meaning(r"start\w*|begin\w*|began|answer\w*")
SERVED = Meaning("answered|served|handled|connected|completed|success(ful)?|seen", unless="not|never|no|without")
GAVE_UP = Meaning(r"abandon\w*|hang|hangup|hung|reneg\w*|aufgelegt|lwbs")
WAIT = Meaning("wait|waiting|waited")
SURELY_END = Meaning(r"ends?|ended|endtime|finish\w*|complet\w*", unless="front|back")
PERHAPS_END = Meaning(
    r"ends?|ended|endtime|finish\w*|complet\w*|depart\w*|exit|stop|done|left|out",
    unless="to (end|complete|finish)|duration|elapsed|latency|length|delay",
)
