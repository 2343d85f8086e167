"""The compiled engine: it hands blocks of customers to a kernel."""

from __future__ import annotations

import importlib.util
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Protocol

from queuesim.basics import limits
from queuesim.basics.records import Columns, at_most, join, length, part, with_fates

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
    held: list[Columns] = []
    unfinished = fresh = 0
    for block in at_most(blocks, BLOCK):
        held.append(with_fates(block))
        fresh += length(block)
        limits.check_held(unfinished + fresh)
        if 4 * fresh < unfinished:
            continue  # Gather more, so that copying a long backlog stays a fixed cost for each customer.
        columns = join(held)
        done = kernel.advance(columns, unfinished, False)
        held, unfinished, fresh = [part(columns, slice(done, None))], length(columns) - done, 0
        yield part(columns, slice(done))
    if unfinished:
        columns = join(held)
        kernel.advance(columns, unfinished, True)
        yield columns
