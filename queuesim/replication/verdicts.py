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
    if short and exact is None and paper in ("close", "differs"):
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
    """Whether a printed number matches ours with its range, is close to it, or differs.

    It is close only if our value itself is near, and differs only if the whole range is far. Between the two, the
    range is too wide to say which.
    """
    if math.isnan(low):
        return "not judged"
    number, slack, small = float(printed), rounding(printed) * (1 + 1e-9), CLOSE * abs(value)
    from_range, from_value = max(low - number, number - high) - slack, abs(number - value) - slack
    if from_range <= 0:
        return "matches"
    return "close" if from_value <= small else "differs" if from_range > small else "not judged"
