"""The order of a line. Those who are served stand in the order of their starts, and the others by the line's rule."""

from __future__ import annotations

from typing import Any

import numpy as np

from queuesim.basics.checks import Array

_EVIDENCE = 1000  # visits


def ranks_of(visits: list[dict[str, Any]]) -> list[int]:
    """Number the visits by priority, and then first come first or last come first.

    Records do not name the rule, and not all have priorities, so these are read from who starts while another waits.
    """
    if not visits:
        return []
    arrival, start, departure = (np.array([v[name] for v in visits]) for name in ("arrival", "start", "departure"))
    some, waits_until = slice(_EVIDENCE), np.fmin(start, departure)
    passes = (arrival[some] < start[some, None]) & (start[some, None] < waits_until[some])  # [i, j]: i passes j
    came_later = arrival[some, None] > arrival[some]
    if "priority" in visits[0]:
        priority = np.array([visit["priority"] for visit in visits])
    else:
        groups = np.unique([2 * visit["kind"] + (visit["who"] < 0) for visit in visits], return_inverse=True)[1]
        overtakes = np.zeros((groups.max() + 1,) * 2, bool)
        overtakes[tuple(groups[own] for own in np.nonzero(passes & came_later))] = True
        priority = (overtakes & ~overtakes.T).sum(axis=0)[groups]
    among_equals = passes & (priority[some, None] == priority[some]) & (arrival[some, None] != arrival[some])
    is_last_first = among_equals.any() and came_later[among_equals].all()
    order = np.lexsort((np.arange(len(visits)) * (-1 if is_last_first else 1), priority))
    ranks: list[int] = np.argsort(order).tolist()
    return ranks


def in_order(line: Array) -> Array:
    """The spells of one line from front to back. One with no `turn` stands before the first of a higher `rank`."""
    line = line[np.lexsort((line["rank"], line["turn"]))]  # NaN comes last.
    ranks = np.where(np.isnan(line["turn"]), line["rank"], np.maximum.accumulate(line["rank"]))
    return line[np.argsort(ranks, kind="stable")]
