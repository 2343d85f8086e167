"""The compiled engine: it hands blocks of customers to a kernel."""

from __future__ import annotations

import importlib.util
import itertools
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Protocol

import numpy as np

from queuesim.basics import limits
from queuesim.basics.records import Columns, at_most, join, length, part, with_fates
from queuesim.inputs.streams import LONGEST_DRAW

BLOCK = 65_536


class Kernel(Protocol):
    """Does to arrays exactly what a model's SimPy wiring does to customers."""

    def advance(self, columns: Columns, first: int, final: bool) -> int:
        """Let the customers from `first` on arrive, and fill in `start`, `departure` and `server`.

        A lost customer gets NaN, NaN and -1. Returns how many leading customers have their whole fate.
        The others come back at the front of the next call. With `final`, nobody else will come and
        everyone must finish.
        """


def numba_obstacle() -> str | None:
    """Why the compiled engine cannot use numba, or None if it can. Finding out imports numba."""
    if importlib.util.find_spec("numba") is None:
        return 'numba (the extra "fast") is not installed'
    return _import_failure()


@cache
def _import_failure() -> str | None:
    try:
        importlib.import_module("numba")
    except Exception as error:  # A numba that does not match numpy or llvmlite fails in many ways.
        return f"numba cannot be imported ({type(error).__name__}: {error})"
    return None


def run_kernel(kernel: Kernel, blocks: Iterable[Columns]) -> Iterator[Columns]:
    """Feed the blocks to the kernel, and yield the records that it has finished."""
    unfinished: Columns = {}
    fresh: list[Columns] = []
    count = gathered = 0
    for block in itertools.chain(at_most(blocks, BLOCK), [None]):
        if block is not None:
            fresh.append(block)
            gathered += length(block)
            limits.check_held(count + gathered)
            # Gather more, so that copying a long backlog stays a fixed cost for each customer.
            if 4 * gathered < count or (length(block) == LONGEST_DRAW and gathered < BLOCK):
                continue
        elif not fresh and not count:
            return
        columns = _joined(unfinished, fresh) if count else with_fates(join(fresh))
        done = kernel.advance(columns, count, block is None)
        done = length(columns) if block is None else done
        unfinished, fresh, count, gathered = part(columns, slice(done, None)), [], length(columns) - done, 0
        yield part(columns, slice(done))


def _joined(unfinished: Columns, fresh: list[Columns]) -> Columns:
    """The unfinished with what is known of their fates, and then the fresh customers."""
    if not fresh:
        return unfinished
    columns = with_fates({name: np.concatenate([own[name] for own in (unfinished, *fresh)]) for name in fresh[0]})
    for name in ("start", "departure", "server"):
        columns[name][: length(unfinished)] = unfinished[name]
    return columns
