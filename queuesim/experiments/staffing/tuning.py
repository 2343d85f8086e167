"""Finds a plan with a judge that simulates. One simulation tells of all periods, so many change at a time."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.progress import Update, counted
from queuesim.experiments.staffing.day import Staff
from queuesim.experiments.staffing.judge import Judge

_ROUNDS = 10
_APART = 3  # Periods this far apart hardly affect each other, so each can lose a server in the same simulation.


def bracketed(judge: Judge, staff: Staff, most: int, update: Update) -> Staff:
    """Close in on every period's number at once, as if the periods had no effect on each other."""
    day, tried = judge.day, np.array(staff)
    too_few, enough = np.array(day.fewest) - 1, np.full(len(day), most)
    step = np.ceil(np.sqrt(tried + 1) / 4).astype(int)
    for done in range(_ROUNDS):
        met = _verdicts(judge, tuple(tried.tolist()))
        too_few, enough = np.where(met, too_few, tried), np.where(met, tried, enough)
        enough = np.where(too_few < enough, enough, np.minimum(too_few + 1, most))
        middle = (too_few + enough + 1) // 2
        tried = np.where(met, np.maximum(tried - step, middle), np.minimum(tried + step, middle))
        step *= 2
        update((done + 1) / _ROUNDS, f"{done + 1} plans tried")
        if (enough - too_few <= 1).all():
            break
    return tuple(tried.tolist())


def raised(judge: Judge, staff: Staff, most: int) -> Staff:
    """Add servers until every period meets the targets, and faster where a period keeps missing."""
    misses = np.zeros(len(staff), int)
    while not (met := _verdicts(judge, staff)).all() and min(staff) < most:
        misses = np.where(met, 0, misses + 1)
        staff = with_more(judge, staff, most, {int(i): math.ceil(2.0 ** (misses[i] - 2)) for i in np.flatnonzero(~met)})
    return staff


def with_more(judge: Judge, staff: Staff, most: int, wanted: dict[int, int]) -> Staff:
    """Give these periods so many more servers. For one that has the `most`, they go to the nearest that has not."""
    more = list(staff)
    for period, count in wanted.items():
        helper = next((other for other in judge.day.around(period) if staff[other] < most), period)
        more[helper] = min(max(more[helper], staff[helper] + count), most)
    return tuple(more)


def thinned(judge: Judge, staff: Staff, update: Update) -> Staff:
    """Take a server from periods that lie apart, again and again. A miss stops the nearest of them."""
    day = judge.day
    for first in range(_APART):
        trying = set(range(first, len(day), _APART))
        while trying := {period for period in trying if staff[period] > day.fewest[period]}:
            fewer = tuple(servers - (period in trying) for period, servers in enumerate(staff))
            missed = np.flatnonzero(~_verdicts(judge, fewer)).tolist()
            trying -= {next(other for other in day.around(miss) if other in trying) for miss in missed}
            staff = staff if missed else fewer
        update(*counted(first + 1, _APART, "rounds of trimming"))
    return staff


def _verdicts(judge: Judge, staff: Staff) -> Array:
    return np.array([judge.meets(staff, period) for period in range(len(staff))])
