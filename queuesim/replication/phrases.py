"""Turns the numbers of a row into text: the published value beside ours, and how far apart they are."""

from __future__ import annotations

import math
from collections.abc import Sequence

from queuesim.results.published import decimals, is_exact, ours
from queuesim.results.table import Row


def significant(value: float, digits: int, least_decimals: int = 0) -> str:
    """The value with at least this many significant digits, and without an exponent unless it is tiny."""
    if not 1e-9 < abs(value) < math.inf:
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), least_decimals, 0)}f}"


def exact_value(row: Row, digits: int = 3) -> str:
    """The exact value, with no fewer decimals than the published one has."""
    return significant(row["exact"], digits, decimals(row["printed"]) if row["printed"] else 0)


def simulated_value(row: Row) -> tuple[str, str]:
    """The simulated value and its interval, with the decimals that the interval's width calls for."""
    width = row["high"] - row["low"]
    places = 1 - math.floor(math.log10(width)) if 1e-9 < width < math.inf else 0
    mean, low, high = (significant(row[name], 3, places) for name in ("simulated", "low", "high"))
    return mean, f"{low} to {high}" if low and high else ""


def we_simulate(row: Row) -> str:
    """A clause that gives the simulated value."""
    mean, interval = simulated_value(row)
    return f"we simulate {mean} (95% interval {interval})" if interval else f"we simulate {mean}"


def both_values(row: Row, source: str) -> str:
    """A clause that gives the published value and ours. `source` is "the paper", or whatever it is called."""
    own = f"the exact value is {exact_value(row)}" if is_exact(row) else we_simulate(row)
    return f"{source} gives {row['printed']}, and {own}"


def gap(row: Row) -> float:
    """The published value minus ours."""
    return float(row["printed"]) - ours(row)[0]


def relative_gap(row: Row) -> float:
    """The gap as a share of our value."""
    value = abs(ours(row)[0])
    return gap(row) / value if value else math.copysign(math.inf, gap(row))


def how_far(rows: Sequence[Row]) -> str:
    """How far the published values are from ours, such as "12% to 36% below ours" or "10 times ours"."""
    shares = sorted(map(relative_gap, rows))
    if not all(map(math.isfinite, shares)):
        return f"{_span([significant(size, 2) for size in sorted(abs(gap(row)) for row in rows)])} away from ours"
    if shares[0] >= 1 and all(ours(row)[0] > 0 for row in rows):
        return f"{_span([significant(1 + share, 2) for share in shares])} times ours"
    percents = [f"{abs(share):.0%}" for share in shares]
    if shares[0] < 0 < shares[-1]:
        return f"from {percents[0]} below ours to {percents[-1]} above"
    return f"{_span(percents)} above ours" if shares[0] > 0 else f"{_span(percents[::-1])} below ours"


def _span(texts: Sequence[str]) -> str:
    return texts[0] if texts[0] == texts[-1] else f"{texts[0]} to {texts[-1]}"
