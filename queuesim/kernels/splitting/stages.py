"""Runs many particles. A loss of NaN says that a row was too short."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.engines.particle import HEADER, LISTED, PLAIN, PUSHED, SCORE, STRETCHED, WEIGHT, Rules
from queuesim.kernels.splitting.moves import move, redraw
from queuesim.kernels.splitting.scoring import Curves, score
from queuesim.kernels.tools import borrowing, compiled

_FALL = 2.0  # Each time that a particle's score falls by this much, it ends or doubles its weight, on a coin's toss.


@compiled
def walk(
    row: Array,
    rows: Array,
    floor: float,
    most: int,
    rules: Rules,
    facts: Array,
    tables: Array,
    curves: Curves,
    rng: np.random.Generator,
) -> tuple[float, int]:
    """Simulate `row` plainly, and fill `rows` with its states that score at most `floor`.

    Returns the losses and the arrivals. It gives up after `most` arrivals.
    """
    lost, arrivals, filled, plain = 0.0, 0, 0, facts[PLAIN]
    while filled < len(rows) and arrivals < most and not math.isnan(lost):
        more, count = move(row, rules, plain, tables, rng)
        lost, arrivals, row[SCORE] = lost + more, arrivals + count, score(row, rules, curves)
        if row[SCORE] <= floor:
            _copy(row, rows[filled])
            filled += 1
    return lost, arrivals


@compiled
def climb(
    parents: Array,
    chosen: Array,
    weights: Array,
    rows: Array,
    floor: float,
    level: float,
    pushes: int,
    rules: Rules,
    facts: Array,
    tables: Array,
    curves: Curves,
    rng: np.random.Generator,
) -> tuple[float, int, int]:
    """Run a copy of each chosen parent until it scores above `level`, or is back at `floor`.

    The former are left at the start of `rows`. For the first `pushes` strides, the draws are pushed towards a loss.
    Returns the weighted losses, the arrivals, and the number left.
    """
    lost, arrivals, kept = 0.0, 0, 0
    stretched, pushed = facts[STRETCHED], facts[PUSHED]
    for index in range(len(chosen)):
        row = rows[kept]
        _copy(parents[chosen[index]], row)
        row[WEIGHT], toss, strides = weights[index], row[SCORE] - _FALL, 0
        if row[SCORE] <= level:
            redraw(row, rules, stretched, tables, rng)
        while row[SCORE] <= level:
            strides += 1
            more, count = move(row, rules, pushed if strides <= pushes else stretched, tables, rng)
            lost, arrivals, row[SCORE] = lost + more, arrivals + count, score(row, rules, curves)
            if math.isnan(lost):
                return lost, arrivals, kept
            if row[SCORE] <= floor:
                break
            if row[SCORE] < toss:
                if rng.random() < 0.5:
                    break
                row[WEIGHT], toss = 2 * row[WEIGHT], row[SCORE] - _FALL
        kept += row[SCORE] > level
    return lost, arrivals, kept


@borrowing
def _copy(source: Array, target: Array) -> None:
    for cell in range(HEADER + 2 * int(source[LISTED])):
        target[cell] = source[cell]
