"""The two questions that are asked of each number, and the one rule for each."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal

from queuesim.experiments.points import Point
from queuesim.modelling.process_model import ProcessModel
from queuesim.replication.study import Figure
from queuesim.results.table import Row
from queuesim.results.validation import VERDICTS

CLOSE = 0.05
RULES = (
    "Theory: our simulation agrees if the exact value is inside its interval, widened for the number of "
    "values so that correct code fails one whole run in 1,000. A run that is too short, or an event that is "
    "too rare, is not judged.",
    "Paper: the printed number stands for all that round to it. Ours is the exact value, or else our 95% "
    "interval. The paper matches if the two overlap, is close if the gap is within 5% of our value, and "
    "otherwise differs.",
)


def judge(figure: Figure, point: Point, confidence: float) -> Row:
    """The row for one number. `confidence` is the level at which theory is checked."""
    exact = point.value(figure.measure) if figure.theory is None else figure.theory
    row: Row = {
        "row": figure.row,
        "column": figure.column,
        "measure": figure.measure,
        "printed": figure.printed,
    }
    row |= dict.fromkeys(("simulated", "low", "high"), math.nan) | {"exact": math.nan if exact is None else exact}
    if point.result is None:
        return row | {
            "theory": "DISAGREES" if point.status == "failed" else "",
            "paper": "",
            "note": point.message,
        }
    estimate = point.result[figure.measure]
    short = estimate.in_doubt
    theory = "" if exact is None else VERDICTS[None if short else estimate.agrees_with(exact, confidence)]
    ours = (estimate.mean, estimate.low, estimate.high) if exact is None else (exact, exact, exact)
    paper = paper_verdict(figure.printed, *ours) if figure.printed else ""
    if short and exact is None and paper == "differs":
        paper = "not judged"
    note = figure.explanation if paper in ("close", "differs") else ""
    return row | {
        "simulated": estimate.mean,
        "low": estimate.low,
        "high": estimate.high,
        "theory": theory,
        "paper": paper,
        "note": note,
    }


def need_a_longer_run(
    figures: Sequence[Figure], points: Mapping[ProcessModel, Point], confidence: float
) -> list[ProcessModel]:
    """The models with a number that a caution keeps from being judged. One that disagrees gets no second try."""
    unjudged, refuted = [], set()
    for figure in figures:
        point = points[figure.model]
        row = judge(figure, point, confidence)
        if row["theory"] == "DISAGREES":
            refuted.add(figure.model)
        elif "not judged" in (row["theory"], row["paper"]) and point.estimate(figure.measure).in_doubt:
            unjudged.append(figure.model)
    return [model for model in dict.fromkeys(unjudged) if model not in refuted]


def paper_verdict(printed: str, value: float, low: float, high: float) -> str:
    """ "matches", "close" or "differs", for a printed number and ours with its range."""
    if math.isnan(low):
        return "not judged"
    rounding = 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent) * (1 + 1e-9)
    gap = max(low - float(printed), float(printed) - high) - rounding
    return "matches" if gap <= 0 else "close" if gap <= CLOSE * abs(value) else "differs"
