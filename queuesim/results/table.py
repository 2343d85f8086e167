"""Rows of values, shown as text or HTML or written as CSV. Users' text stays text in each."""

from __future__ import annotations

import csv
import html
import io
import json
import math
import numbers
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from queuesim.basics.checks import suggest
from queuesim.basics.errors import InputError, UnknownMeasure
from queuesim.basics.names import standard_name
from queuesim.results.storage import encode, write_atomically

Row = dict[str, Any]
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text with the control characters that could steer a terminal spelt out."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def cell_text(value: Any) -> str:
    """A value as a table shows it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value)).replace("\n", " ")


class Table(Sequence[Row]):
    """Rows that print as a table, in a terminal or a notebook. Each row is a dict with the same keys.

    `table[0]` is the first row, and in a table of measures `table["mean_wait"]` has the rows of that one.

    Attributes:
        rows: The list of the rows.
        columns: The names of the columns.
    """

    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = list(rows)
        self.columns = list(dict.fromkeys(name for row in self.rows for name in row))

    def __getitem__(self, index: Any) -> Any:
        """A row by its position, or in a table of measures the rows of one measure by its name."""
        if not isinstance(index, str):
            return self.rows[index]
        if "measure" not in self.columns:
            lack = f"its columns are {', '.join(self.columns)}" if self.rows else "it is empty"
            raise InputError(f"this table has no measure {index!r}: {lack}. Give the position of a row.")
        names = dict.fromkeys(str(row.get("measure")) for row in self.rows)
        known = standard_name(index, names)
        rows = [row for row in self.rows if row.get("measure") == known]
        if not rows:
            raise UnknownMeasure(f"there is no measure {index!r} in this table. {suggest(index, list(names))}".strip())
        return Table(rows)

    def __len__(self) -> int:
        return len(self.rows)

    def _is_numeric(self, column: str) -> bool:
        return all(isinstance(row.get(column), numbers.Real | None) for row in self.rows)

    def __repr__(self) -> str:
        columns = []
        for name in self.columns:
            cells = [cell_text(name), *(cell_text(row.get(name)) for row in self.rows)]
            width, pad = max(map(len, cells)), str.rjust if self._is_numeric(name) else str.ljust
            if any(cells[1:]):
                columns.append([pad(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns))

    def _repr_html_(self) -> str:
        shown = [name for name in self.columns if any(cell_text(row.get(name)) for row in self.rows)]
        sides = {name: "right" if self._is_numeric(name) else "left" for name in shown}

        def line(tag: str, row: Row) -> str:
            cells = ((side, html.escape(cell_text(row.get(name)))) for name, side in sides.items())
            return "<tr>" + "".join(f'<{tag} style="text-align:{s}">{text}</{tag}>' for s, text in cells) + "</tr>"

        head, body = line("th", dict(zip(shown, shown))), "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"

    def to_csv(self, path: str | Path | None = None) -> str:
        """The table as CSV, also written to `path` if one is given."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_csv_cell, self.columns))
        writer.writerows([_csv_cell(row.get(name)) for name in self.columns] for row in self.rows)
        if path is not None:
            write_atomically(path, text.getvalue())
        return text.getvalue()

    def to_json(self) -> str:
        """The rows as a JSON list."""
        return json.dumps(encode(self.rows), indent=1) + "\n"

    def to_pandas(self) -> Any:
        """The table as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas: pip install pandas, or use to_csv") from None
        return pandas.DataFrame(self.rows, columns=self.columns)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, numbers.Real):
        return "" if value != value else value
    text = cell_text(value)
    # A spreadsheet would run text that opens like a formula.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
