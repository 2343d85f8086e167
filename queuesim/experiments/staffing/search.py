"""Finds a plan with a judge that is certain, and removes every server that can go on its own."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from queuesim.basics.progress import Update, counted
from queuesim.experiments.staffing.day import Day, Staff, with_servers
from queuesim.experiments.staffing.judge import Judge


def plenty(day: Day, guess: Staff) -> int:
    """A number of servers that as a rule is more than enough."""
    return min(2 * max(guess) + 10, day.high)


def ceiling(judge: Judge, guess: Staff) -> tuple[int, int | None]:
    """A number of servers that is enough if all periods have it, or else the most tried and a period that misses."""
    day = judge.day
    # With a server for every customer of the day, more can change nothing.
    customers = np.nansum(day.arrivals) + day.model._initial
    most = min(day.high, int(max(2 * customers + 1000, 4 * max(guess) + 10)))
    servers = plenty(day, guess)
    while (miss := judge.first_miss((servers,) * len(day))) is not None and servers < most:
        before = judge.values((servers,) * len(day), miss)
        servers = min(4 * servers, most)
        after = judge.values((servers,) * len(day), miss)
        same = all(math.isclose(before[target.measure], after[target.measure], rel_tol=1e-9) for target in day.helped)
        if same and before.get("wait_probability", 1) < 1e-12 and not judge.meets((servers,) * len(day), miss):
            break  # Nobody waits, so more servers cannot help.
    return servers, miss


def swept(judge: Judge, guess: Staff, most: int, update: Update, *, stops: bool = False) -> Staff:
    """Period after period, the fewest servers that meet the targets with the queue that the earlier ones leave.

    With `stops`, it goes no further than the first period that needs the `most`.
    """
    day, staff, period = judge.day, guess, 0
    while period < len(day):
        meets = partial(_meets_with, judge, staff, period, period)
        # The guess is probably about as wrong as it was for the period before.
        likely = guess[period] + (staff[period - 1] - guess[period - 1] if period else 0)
        staff = with_servers(staff, period, _least(meets, max(likely, day.fewest[period]), day.fewest[period], most))
        if stops and staff[period] == most:
            break
        if period and staff[period - 1] < most and not judge.meets(staff, period - 1):
            # Its last customers had counted on more servers in this period.
            staff = with_servers(staff, period - 1, staff[period - 1] + 1)
        else:
            period += 1
        update(*counted(period, len(day), "periods staffed"))
    return staff


def repaired(judge: Judge, staff: Staff, most: int) -> Staff:
    """Add servers to each period that misses, or once that has the `most`, to the nearest that has not."""
    miss: int | None = 0
    while (miss := judge.first_miss(staff, miss or 0)) is not None:
        helper = next((period for period in judge.day.around(miss) if staff[period] < most), None)
        if helper is None:
            break
        meets = partial(_meets_with, judge, staff, helper, miss)
        staff = with_servers(staff, helper, _least(meets, staff[helper] + 1, staff[helper] + 1, most))
    return staff


def trimmed(judge: Judge, staff: Staff, update: Update) -> Staff:
    """Take servers away for as long as every period still meets the targets."""
    day, period, unchanged, seen = judge.day, 0, 0, 0
    while unchanged < len(day):
        accepts = partial(_accepts_with, judge, staff, period)
        servers = _least(accepts, staff[period], day.fewest[period], staff[period])
        unchanged = unchanged + 1 if servers == staff[period] else 1
        staff = with_servers(staff, period, servers)
        period, seen = (period + 1) % len(day), seen + 1
        update(seen / (seen + len(day) - unchanged), f"{seen} periods trimmed")
    return staff


def _least(is_enough: Callable[[int], bool], guess: int, low: int, high: int) -> int:
    """The least number from `low` on that is enough, or else `high`. Steps from the guess double, and then halve."""
    too_few, enough, step, tried = low - 1, high, 1, min(guess, high - 1)
    while enough - too_few > 1:
        if not too_few < tried < enough:
            tried = (too_few + enough) // 2
        if is_enough(tried):
            enough, tried = tried, max(tried - step, low)
        else:
            too_few, tried = tried, tried + step
        step *= 2
    return enough


def _meets_with(judge: Judge, staff: Staff, period: int, judged: int, servers: int) -> bool:
    return judge.meets(with_servers(staff, period, servers), judged)


def _accepts_with(judge: Judge, staff: Staff, period: int, servers: int) -> bool:
    return judge.accepts(with_servers(staff, period, servers), period)
