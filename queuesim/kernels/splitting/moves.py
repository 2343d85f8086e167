"""Takes a particle through one stride of arrival instants. It starts and ends just after one, at time 0."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.engines.particle import (
    BATCH,
    CONSTANT,
    FIFO,
    FORM,
    GAP,
    HEADER,
    LISTED,
    PLUS,
    POOL,
    SIZE,
    WAITING,
    WEIGHT,
    Rules,
)
from queuesim.kernels.splitting.draws import draw, draw_above
from queuesim.kernels.tools import borrowing


@borrowing
def move(row: Array, rules: Rules, facts: Array, tables: Array, rng: np.random.Generator) -> tuple[float, int]:
    """The weighted losses, or NaN if the row is too short, and the number of arrivals."""
    ratios, listed, waiting = 0.0, int(row[LISTED]), int(row[WAITING])
    first, now, used, lost, arrivals = HEADER, 0.0, 0.0, 0.0, 0
    if rules.kind != POOL:
        for cell in range(HEADER + 1, HEADER + 2 * listed, 2):
            used += row[cell]
    for _ in range(rules.stride):
        gap, ratio = draw(GAP, facts, tables, rng)
        ratios += ratio
        tie = rules.tie if gap > 0 else -math.inf  # With no gap, the batch goes on.
        if rules.kind == POOL:
            now += gap
            while listed and row[HEADER] <= now + tie:
                if waiting:
                    length, ratio = draw(PLUS, facts, tables, rng)
                    ratios, waiting = ratios + ratio, waiting - 1
                    _replace_first(row, listed, row[HEADER] + length, row[HEADER])
                else:
                    listed -= 1
                    _replace_first(row, listed, row[HEADER + 2 * listed], row[HEADER + 2 * listed + 1])
        elif rules.kind == FIFO:
            now += gap
            while listed and row[first] <= now + tie:
                used, first, listed = used - row[first + 1], first + 2, listed - 1
        else:  # Under sharing, `now` is the service that each customer has had.
            while listed and (row[HEADER] - now) * listed <= gap + tie:
                gap -= (row[HEADER] - now) * listed
                now, used, listed = row[HEADER], used - row[HEADER + 1], listed - 1
                _replace_first(row, listed, row[HEADER + 2 * listed], row[HEADER + 2 * listed + 1])
            now += max(gap, 0.0) / max(listed, 1)
        if not listed:
            used = 0.0

        batch, ratio = draw(BATCH, facts, tables, rng)
        ratios, arrivals = ratios + ratio, arrivals + int(batch)
        for _ in range(int(batch)):
            size, ratio = draw(SIZE, facts, tables, rng)
            ratios += ratio
            if (listed + waiting if rules.kind == POOL else used) + size > rules.limit:
                lost += row[WEIGHT] * math.exp(ratios) * (size if rules.by_size else 1.0)
            elif rules.kind == POOL and listed == rules.servers:
                waiting += 1
            else:
                length, ratio = draw(PLUS, facts, tables, rng)
                ratios, length, end = ratios + ratio, length + rules.per_size * size, first + 2 * listed
                if end + 2 > len(row):
                    return math.nan, arrivals
                if rules.kind == FIFO:
                    row[end], row[end + 1] = (row[end - 2] if listed else now) + length, size
                else:
                    _add(row, listed, now + length, now if rules.kind == POOL else size)
                used, listed = used + size, listed + 1

    for cell in range(0, 2 * listed, 2):
        row[HEADER + cell] = row[first + cell] - now
        row[HEADER + cell + 1] = row[first + cell + 1] - (now if rules.kind == POOL else 0.0)
    row[WEIGHT], row[LISTED], row[WAITING] = row[WEIGHT] * math.exp(ratios), listed, waiting
    return lost, arrivals


@borrowing
def redraw(row: Array, rules: Rules, facts: Array, tables: Array, rng: np.random.Generator) -> None:
    """Draw anew what is left of each service in a pool, given its age, so that copies of a particle soon differ."""
    if rules.kind == POOL and facts[PLUS, FORM] != CONSTANT:
        for place in range(int(row[LISTED])):
            end, start = row[HEADER + 2 * place], row[HEADER + 2 * place + 1]
            if end > rules.tie:  # Otherwise it has no length, and has only just begun.
                length, ratio = draw_above(PLUS, facts, tables, rng, rules.tie - start)
                end = start + length
                if ratio:
                    row[WEIGHT] *= math.exp(ratio)
            _add(row, place, end, start)


@borrowing
def _add(row: Array, listed: int, end: float, other: float) -> None:
    """Add a customer to a heap of `listed`."""
    place = listed
    while place:
        parent = (place - 1) >> 1
        if row[HEADER + 2 * parent] <= end:
            break
        row[HEADER + 2 * place], row[HEADER + 2 * place + 1] = row[HEADER + 2 * parent], row[HEADER + 2 * parent + 1]
        place = parent
    row[HEADER + 2 * place], row[HEADER + 2 * place + 1] = end, other


@borrowing
def _replace_first(row: Array, listed: int, end: float, other: float) -> None:
    """Put a customer in place of the first in a heap of `listed`."""
    place, child = 0, 1
    while child < listed:
        child += row[HEADER + 2 * min(child + 1, listed - 1)] < row[HEADER + 2 * child]
        if end <= row[HEADER + 2 * child]:
            break
        row[HEADER + 2 * place], row[HEADER + 2 * place + 1] = row[HEADER + 2 * child], row[HEADER + 2 * child + 1]
        place, child = child, 2 * child + 1
    row[HEADER + 2 * place], row[HEADER + 2 * place + 1] = end, other
