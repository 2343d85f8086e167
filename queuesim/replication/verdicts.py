"""The two questions that are asked of each number, and the one rule for each."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from queuesim.experiments.points import Point
from queuesim.modelling.process_model import ProcessModel
from queuesim.replication.study import Figure
from queuesim.results.published import CLOSE, ours, rounding
from queuesim.results.table import Row
from queuesim.results.validation import VERDICTS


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
    row |= {"simulated": estimate.mean, "low": estimate.low, "high": estimate.high}
    paper = paper_verdict(figure.printed, *ours(row)) if figure.printed else ""
    if short and exact is None and paper == "differs":
        paper = "not judged"
    return row | {"theory": theory, "paper": paper, "note": figure.explanation if paper in ("close", "differs") else ""}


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
    """Whether a printed number matches ours with its range, is close to it, or differs."""
    if math.isnan(low):
        return "not judged"
    gap = max(low - float(printed), float(printed) - high) - rounding(printed) * (1 + 1e-9)
    return "matches" if gap <= 0 else "close" if gap <= CLOSE * abs(value) else "differs"
