"""Finds sizes that fill the memory exactly, which a lattice cannot judge.

Coarse and fine lattices all count such customers as fitting half of the time. So they agree, and are wrong.
"""

from __future__ import annotations

import math
from functools import reduce
from operator import or_

import numpy as np

from queuesim.authoring import Array
from queuesim_models.finite_memory.sums import Sizes


def spikes_tie(sizes: Sizes, cells: int, memory: float, servers: float | None) -> bool:
    """Whether some spikes of a density, each narrower than a cell, add up to the memory within the lattice's blur."""
    mass = np.bincount(np.rint(sizes.values * (cells / memory)).astype(int), sizes.chances, cells + 4)
    is_spike = mass > 2 * (np.roll(mass, 2) + np.roll(mass, -2)) + 1e-8
    is_spike[:2] = is_spike[cells - 1 :] = False
    return _add_up(np.flatnonzero(is_spike), mass[is_spike].sum() / mass.sum(), cells, 1, servers)


def round_sizes_tie(sizes: Sizes, memory: float, servers: float | None) -> bool:
    """Whether the round numbers among sizes with no common unit add up to the memory."""
    unit = 10.0 ** (math.floor(math.log10(memory)) - 4)
    places = np.append(sizes.values, memory) / unit
    whole = np.rint(places).astype(int)
    is_round = (np.abs(places - whole) < 1e-14 * places)[:-1] & (whole[:-1] < whole[-1])
    if abs(places[-1] - whole[-1]) > 1e-14 * places[-1]:
        return False
    share = sizes.chances[is_round].sum() / sizes.chances.sum()
    return _add_up(whole[:-1][is_round], share, int(whole[-1]), 0, servers)


def _add_up(places: Array, share: float, goal: int, blur: int, servers: float | None) -> bool:
    """Whether these places, each good to `blur`, can add up to the goal. They have this share of the customers."""
    totals, count, steps = 1, 0, places.tolist()  # Bit i says that `count` of them can add up to i.
    while totals and count < (servers or math.inf) and share ** (count + 1) > 1e-9:
        count += 1
        highest = goal + blur * count
        totals = reduce(or_, (totals << step for step in steps)) & ((2 << highest) - 1)
        if totals >> max(goal - blur * count, 0):
            return True
    return False
