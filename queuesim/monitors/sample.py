"""A bounded sample of waits and sojourns, for their quantiles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim.basics.records import Columns, join, length, part
from queuesim.monitors.block import Block, Customers

SAMPLE_SIZE = 2**18
GOLDEN = 0x9E3779B9


def resource_share(resources: int) -> float:
    """The size of each resource's sample, as a share of that of the whole stays."""
    return 4 / max(resources, 16)


class Sample:
    """Keeps every admitted customer until there are `size`, then every second one, and so on.

    Who is kept follows from multiples of the golden ratio, which no periodic pattern of customers can match.
    """

    def __init__(self, size: int, replication: int = 0) -> None:
        self.classes: Sequence[str] = ()  # the names that `kind` points to
        self._size, self.salt = size, np.uint32(replication * 0x6A09E667 % 2**32)
        self._parts: list[Columns] = [
            {
                "cell": np.zeros(0, np.int32),
                "ticket": np.zeros(0, np.uint32),
                "kind": np.zeros(0, np.int16),
                "wait": np.zeros(0),
                "sojourn": np.zeros(0),
            }
        ]
        self._seen = self._kept = 0
        self.ceiling = 2**32 - 1

    def add(self, block: Block, cell: int) -> None:
        """Take in a block of customers who arrived in the cell with this number."""
        ticket = np.arange(len(block), dtype=np.uint32)
        ticket += np.uint32(self._seen % 2**32)
        ticket *= np.uint32(GOLDEN)
        ticket += self.salt
        self._seen += len(block)
        rows = np.flatnonzero(ticket <= self.ceiling)
        rows = rows[~np.isnan(block.departure[rows])]
        chosen = Customers(block.columns, rows)
        cells = np.full(len(rows), cell, np.int32)
        numbered = "kind" in block.columns and block.kind.dtype.kind == "i"
        kinds = chosen.kind.astype(np.int16) if numbered else np.full(len(rows), -1, np.int16)
        self.keep(
            {"cell": cells, "ticket": ticket[rows], "kind": kinds, "wait": chosen.wait, "sojourn": chosen.sojourn}
        )

    def keep(self, chosen: Columns) -> None:
        """Take in customers whose tickets were found to be at most the ceiling."""
        self._parts.append(chosen)
        self._kept += length(chosen)
        if len(self._parts) > 32:
            self._parts = [join(self._parts)]
        while self._kept > self._size and self.ceiling:
            self.ceiling //= 2
            self._kept = length(self.values(self.ceiling))

    def values(self, ceiling: int) -> Columns:
        """The kept customers whose ticket is at most `ceiling`."""
        kept = join(self._parts)
        self._parts = [part(kept, np.flatnonzero(kept["ticket"] <= ceiling))]
        return self._parts[0]
