"""A table with a row for each node or class, and a column for each measure."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from queuesim.basics.checks import choice
from queuesim.basics.names import ByMeasure, at_place
from queuesim.results.estimate import Estimate
from queuesim.results.table import Row, Table

Values = Mapping[str, Estimate] | Mapping[str, float]

ALWAYS = {
    "utilization": "utilization",
    "throughput": "throughput",
    "mean_in_system": "present",
    "mean_wait": "wait",
    "mean_sojourn": "sojourn",
}
IF_ANY = {"loss_probability": "lost", "abandon_probability": "abandoned", "mean_blocked": "blocked", "downtime": "down"}
HEADINGS = ALWAYS | IF_ANY


class WideTable(Table):
    """A simulated measure has its interval in two more columns, such as `mean_wait_low` and `mean_wait_high`.

    It is printed more briefly, with the half-width after each value.
    """

    @classmethod
    def of(cls, measures: Values, labels: Mapping[str, Row]) -> WideTable:
        """`labels` has the first cells of the row of each node or class.

        :meta private:
        """
        found = {
            stem: {n: measures[at_place(stem, n)] for n in labels if at_place(stem, n) in measures} for stem in HEADINGS
        }
        stems = [s for s, own in found.items() if any(s in ALWAYS or float(value) > 0 for value in own.values())]
        is_simulated = isinstance(next(iter(measures.values()), None), Estimate)

        def row(name: str) -> Row:
            values = {stem: found[stem].get(name, math.nan) for stem in stems}
            cells = labels[name] | {stem: float(value) for stem, value in values.items()}
            if is_simulated:
                for stem, value in values.items():
                    cells |= {f"{stem}_{end}": getattr(value, end, math.nan) for end in ("low", "high")}
                cells["caution"] = "; ".join(f"{stem}: {why}" for stem, v in values.items() if (why := caution_of(v)))
            return ByMeasure(cells)

        return cls(map(row, labels))

    def __getitem__(self, index: Any) -> Any:
        """A row by its position, or by the name of its node or class."""
        if not isinstance(index, str):
            return super().__getitem__(index)
        by_name = {row.get("node") or row["class"]: row for row in self.rows}
        return by_name[choice("the name of a row", index, by_name)]

    def brief(self) -> Table:
        """The table as it is printed. A star marks each value to which the row's caution applies."""
        return _Aligned(map(_brief_row, self.rows))

    def __repr__(self) -> str:
        return repr(self.brief())

    def _repr_html_(self) -> str:
        return self.brief()._repr_html_()


class _Aligned(Table):
    def _is_numeric(self, column: str) -> bool:
        return column not in ("node", "class", "caution")


def caution_of(value: Estimate | float) -> str:
    """Why an interval cannot be trusted. A 0 speaks for itself, as the wait at a delay does."""
    return value.caution if isinstance(value, Estimate) and value.mean else ""


def _brief_row(row: Row) -> Row:
    cautions = dict(item.split(": ", 1) for item in row.get("caution", "").split("; ") if item)
    cells: Row = {name: row[name] for name in ("node", "class", "servers") if name in row}
    for stem, heading in HEADINGS.items():
        if stem in row:
            half_width = (row.get(f"{stem}_high", math.nan) - row.get(f"{stem}_low", math.nan)) / 2
            cells[heading] = ("*" if stem in cautions else "") + with_margin(row[stem], half_width)
    return cells | {"caution": ", ".join(dict.fromkeys(cautions.values()))}


def with_margin(value: float, half_width: float) -> str:
    """Such as "0.509 ±0.019": the half-width to two digits, and the value to the same place."""
    if math.isnan(value):
        return ""
    if not value or not 1e-7 * abs(value) < half_width < math.inf:
        return f"{value:.6g}"
    places = 1 - math.floor(math.log10(half_width))
    if not -6 <= places <= 6:
        return f"{value:.4g} ±{half_width:.2g}"
    return f"{value:.{max(places, 0)}f} ±{half_width:.{max(places, 0)}f}"
