"""Cuts the records of the compiled engine into stretches."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from queuesim.basics.records import Columns, join, length, part, with_fates
from queuesim.engines.compiled import Kernel, run_kernel
from queuesim.engines.stretch import Extract, Stretch

_WORTH_A_STRETCH = 16_384


class KernelReader:
    """Runs a kernel as far ahead as it takes for each record to be whole."""

    def __init__(self, kernel: Kernel, blocks: Iterator[Columns]) -> None:
        self._records = run_kernel(kernel, self._noting_columns(blocks))
        self._buffer: list[Columns] = []
        self._latest = 0.0

    def read(self, most: int, before: float, cell: int) -> Stretch:
        """The next stretch: up to `most` customers, who arrive `before` a time."""
        columns, following = self._take(most, before)
        end = min(following, before)
        last = math.isinf(end)
        if length(columns):
            self._latest = max(self._latest, float(columns["arrival"][-1]))
        return Stretch(Extract(columns), length(columns), self._latest if last else end, last)

    def _noting_columns(self, blocks: Iterator[Columns]) -> Iterator[Columns]:
        for block in blocks:
            self._nobody = with_fates(part(block, slice(0)))
            yield block

    def _take(self, most: int, before: float) -> tuple[Columns, float]:
        """The records, and when the customer after them arrives."""
        buffer = self._buffer
        self._fill(0, before)
        if buffer and length(buffer[0]) > _WORTH_A_STRETCH:
            most = min(most, length(buffer[0]))  # That saves copying it.
        self._fill(most, before)
        taken = []
        while buffer:
            count = min(most, int(np.searchsorted(buffer[0]["arrival"], before)))
            taken.append(part(buffer[0], slice(count)))
            most -= count
            if count < length(buffer[0]):
                buffer[0] = part(buffer[0], slice(count, None))
                return join(taken), float(buffer[0]["arrival"][0])
            del buffer[0]
        return join(taken or [self._nobody]), math.inf

    def _fill(self, most: int, before: float) -> None:
        """Run the kernel until it has finished more than `most` customers, or one who comes at or after a time."""
        buffer = self._buffer
        held = sum(map(length, buffer))
        while held <= most and not (held and buffer[-1]["arrival"][-1] >= before):
            if (records := next(self._records, None)) is None:
                break
            if length(records):
                buffer.append(records)
                held += length(records)
