"""The Standard Workload Format of cluster logs: comments after semicolons, and then 18 numbers for each job."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from queuesim.files.columns import Source
from queuesim.files.tables.header import Header, is_value
from queuesim.files.tables.layout import Layout
from queuesim.files.tables.splitters import Spaced
from queuesim.files.tables.table import Table, key
from queuesim.files.tables.text_table import text_table

_FORM = "the Standard Workload Format"
_FIELDS = {
    "Job Number": "job",
    "Submit Time": "submit",
    "Wait Time": "wait",
    "Run Time": "run",
    "Number of Allocated Processors": "processors",
    "Average CPU Time Used": "cpu",
    "Used Memory": "memory",
    "Requested Number of Processors": "requested processors",
    "Requested Time": "requested time",
    "Requested Memory": "requested memory",
    "Status": "status",
    "User ID": "user",
    "Group ID": "group",
    "Executable Number": "executable",
    "Queue Number": "queue",
    "Partition Number": "partition",
    "Preceding Job Number": "preceding job",
    "Think Time": "think time",
}


def workload_table(source: Source, content: bytes) -> Table | None:
    """The jobs under the format's own names, or None if the text is not in this format."""
    start = first = 0
    while (end := content.find(b"\n", start)) >= 0 and content[start:end].strip()[:1] in (b";", b""):
        start, first = end + 1, first + 1
    job = content[start : start + 1000].decode(errors="ignore").split("\n")[0].split()
    is_marked = b";" in content[:start] or ".swf" in source.title.lower()
    if not (is_marked and _is_job(job)):
        return None
    table = text_table(source, content, Layout(Spaced(), Header(list(_FIELDS), None, first)))
    return replace(table, form=_FORM, aliases={key(short): name for name, short in _FIELDS.items()})


def _is_job(row: Sequence[str]) -> bool:
    return len(row) == len(_FIELDS) and all(map(is_value, row))
