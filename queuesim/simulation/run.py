"""One run: records flow from an engine, past the monitors, into cells."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from queuesim.basics import limits
from queuesim.basics.errors import InputError
from queuesim.basics.progress import Update
from queuesim.basics.records import Columns, join, length, part, with_fates
from queuesim.engines.compiled import run_kernel
from queuesim.engines.interpreted import run_simpy
from queuesim.engines.system import System
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace
from queuesim.monitors.block import Block, Customers, merge_events
from queuesim.monitors.monitor import Ratio
from queuesim.monitors.sample import SAMPLE_SIZE, Sample
from queuesim.simulation.cells import Cell
from queuesim.simulation.plan import Plan

BLOCK = 65_536
LEAST_FOLLOW_UP = 100_000


class Run:
    """Advances a model cell by cell.

    A customer counts in the cell in which it arrives, with its whole stay. Arrivals therefore go on past the
    end, uncounted, until every counted customer has left. If that takes as many arrivals again, they are
    stopped and `cut_short` is set.
    """

    def __init__(self, model: Any, plan: Plan, replication: int = 0, update: Update | None = None) -> None:
        self._plan, self._update = plan, update
        self.streams = Streams(plan.seed, replication)
        self._monitors = copy.deepcopy(_distinct([*model.monitors(), *plan.monitors]))
        for monitor in self._monitors:
            monitor.start(model)
        replay = isinstance(model.arrivals, Trace)
        self.sample = Sample(len(model.arrivals) if replay else max(SAMPLE_SIZE // plan.replications, 64), replication)
        self.time = float(model.arrivals.time[0]) if replay else 0.0
        self.customers = 0
        self.cut_short = self.exhausted = False
        self.kept: list[Columns] = []
        self._counts: Counter[str] = Counter()
        self._present: Customers | None = None
        self._buffer: list[Columns] = []
        inputs = self._limited(model.customers(self.streams))
        self._merge = merge_events
        if plan.engine == "compiled":
            from queuesim.kernels import events

            self._merge = events.merge_events
            self._records = run_kernel(model.kernel(self.streams), inputs)
        else:
            self._records = run_simpy(System(model, self.streams), inputs)

    @property
    def counts(self) -> dict[str, int]:
        """What has become of everyone who has arrived so far."""
        present = self._present
        staying, to_be_served = (len(present), len(present.served)) if present else (0, 0)
        return {
            "arrived": self.customers,
            "served": self._counts["served"] - to_be_served,
            "lost": self.customers - self._counts["admitted"],
            "abandoned": self._counts["admitted"] - self._counts["served"] - (staying - to_be_served),
            "present": staying,
        }

    def advance(self, target: float) -> Cell:
        """Go on to this time or this number of customers, and give the totals since the last call."""
        cell, by_time = Cell(self.customers), self._plan.by_time
        while (self.time if by_time else self.customers) < target and (by_time or not self.exhausted):
            most = BLOCK if by_time else int(min(BLOCK, target - self.customers))
            columns, following = self._read(most, target if by_time else math.inf)
            self.exhausted = math.isinf(following)
            last = self.exhausted and not by_time
            end = min(following, target) if by_time else following
            if last:
                times = (
                    columns["arrival"],
                    columns["departure"],
                    self._present.departure if self._present else (),
                )
                end = float(np.fmax.reduce(np.concatenate(times), initial=self.time))
            self._observe(Block(columns, self._present, self.time, end, last, self._merge), cell)
            if self._update and not self._plan.precision:
                whole = self._plan.length if math.isfinite(self._plan.length) else self._plan.expected_customers
                self._update((self.time if by_time else self.customers) / whole)
        return cell

    def close(self) -> None:
        """Let go of the engine, whose arrays would otherwise wait for the garbage collector."""
        self._records = iter(())

    def _observe(self, block: Block, cell: Cell) -> None:
        ratios: dict[str, Ratio] = {}
        for monitor in self._monitors:
            observed = monitor.observe(block)
            try:
                ratios |= {name: Ratio(*ratio) for name, ratio in observed.items()}
            except (AttributeError, TypeError):
                raise InputError(
                    f"{type(monitor).__name__}.observe must return {{name: (total, weight)}}, not {observed!r}"
                ) from None
        cell.add(ratios, len(block), block.duration)
        limits.check_held(len(block.later))
        self.sample.add(block, self.customers)
        self._counts.update(admitted=len(block.admitted), served=len(block.served))
        if self._plan.records:
            self.kept.append(block.columns)
        self.customers, self.time, self._present = self.customers + len(block), block.end, block.later

    def _read(self, most: int, before: float) -> tuple[Columns, float]:
        """Up to `most` records that arrive `before` a time, and when the customer after them arrives."""
        buffer = self._buffer
        held = sum(map(length, buffer))
        while held <= most and not (held and buffer[-1]["arrival"][-1] >= before):
            if (records := next(self._records, None)) is None:
                break
            if length(records):
                buffer.append(records)
                held += length(records)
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

    def _limited(self, blocks: Iterator[Columns]) -> Iterator[Columns]:
        plan, fed, counted = self._plan, 0, 0.0
        for block in blocks:
            if not fed:
                self._nobody = with_fates(part(block, slice(0)))
            yield block
            fed += length(block)
            counted = counted + np.searchsorted(block["arrival"], plan.cap) if plan.by_time else plan.cap
            if fed > counted + max(counted, LEAST_FOLLOW_UP):
                self.cut_short = True
                return


def _distinct(monitors: list[Any]) -> list[Any]:
    """Drop a monitor that only repeats an earlier one, as when a default one is also asked for."""
    keys = [(type(monitor), id(monitor) if vars(monitor) else 0) for monitor in monitors]
    return list(dict(zip(keys, monitors)).values())
