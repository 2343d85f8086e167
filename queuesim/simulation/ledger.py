"""Passes the records of the stays, or of one resource's visits, by their monitors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from queuesim.basics import limits
from queuesim.basics.errors import InputError, LimitExceeded
from queuesim.basics.outcome import UNFINISHED
from queuesim.basics.records import Columns, join, length, part
from queuesim.engines.stretch import Extract
from queuesim.monitors.block import Block, Customers, LateBlock, cutoff_at, merge_events
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.sample import Sample
from queuesim.monitors.service_level import ServiceLevel
from queuesim.monitors.standard import ByClass
from queuesim.simulation.plan import Plan

Ratios = dict[str, Ratio]
Credit = Callable[[int, Ratios], None]
_FIRST_DEPARTURES = 200


class Ledger:
    """Makes a `Block` of each stretch. What ends late is passed to `credit`, for the cell in which it began.

    Attributes:
        sample: for the quantiles, if they are wanted.
        kept: every record, if `keep` was asked for.
        block: the latest one.
        arrived: the number of records so far.
        first_departures: those of the first few records, by which a repeat of the run is known to be the same.
    """

    def __init__(
        self,
        monitors: Sequence[Monitor],
        credit: Credit,
        sample: Sample | None,
        keep: bool,
        merge: Callable[..., None] = merge_events,
    ) -> None:
        self._monitors, self._credit, self._merge = monitors, credit, merge
        self.sample = sample
        self.kept: list[Columns] | None = [] if keep else None
        self.block: Block | None = None
        self.arrived = 0
        self.first_departures: list[float] = []
        self._left: Counter[int] = Counter()

    def measure(self, extract: Extract, begin: float, end: float, last: bool, cell: int) -> Ratios:
        """The totals of the next stretch."""
        others = [*self.carried(), *self._take_late(extract, begin)]
        if extract.unfinished is not None:
            departure = np.maximum(extract.unfinished["departure"], cutoff_at(end, last))
            others.append(extract.unfinished | {"departure": departure})
        earlier = Customers(join(others)) if others else None
        block = self.block = Block(extract.finished, earlier, begin, end, last, self._merge)
        limits.check_held(len(block.later))
        for fate, (own, before, after) in enumerate(zip(block.tally(), block.earlier.tally(), block.later.tally())):
            self._left[fate] += own + before - after
        return self._observe(block, cell)

    def finish(self, extract: Extract, now: float, *, of_process: bool = False) -> None:
        """Take in what ended after the run did.

        What has still not ended counts in the service levels alone, and is kept with an infinite departure.
        A visit counts by when it started. A stay `of_process` is a miss, since the sum of its waits is not known.
        """
        self._take_late(extract, now)
        if extract.unfinished is None:
            return
        cells = np.array(extract.cells)
        unended = extract.unfinished | ({"start": np.full(len(cells), np.nan)} if of_process else {})
        for monitor in (monitor for monitor in self._monitors if monitor._counts_unended):
            for cell in np.unique(cells).tolist():
                block = LateBlock(part(unended, np.flatnonzero(cells == cell)), now)
                self._credit(cell, {name: Ratio(*ratio) for name, ratio in monitor.observe(block).items()})
        if self.kept is not None:
            self.kept.append(extract.unfinished | {"departure": np.full(length(extract.unfinished), np.inf)})

    @property
    def counts(self) -> dict[str, int]:
        """What had become of everyone by the end of the latest stretch."""
        present = len(self.block.later) if self.block is not None else 0
        served, lost, abandoned = (self._left[fate] for fate in range(3))
        arrived = served + lost + abandoned + present
        return {"arrived": arrived, "served": served, "lost": lost, "abandoned": abandoned, "present": present}

    def records(self) -> Columns | None:
        """All that were kept, in order of arrival."""
        if not self.kept:
            return None
        columns = join(self.kept)
        if "outcome" not in columns:
            return columns
        return part(columns, np.lexsort((columns["customer"], columns["arrival"])))

    def carried(self) -> list[Columns]:
        """Those who stayed past the last stretch and whose fate is known."""
        if self.block is None:
            return []
        later = self.block.later
        return [part(later.columns, later.outcome != UNFINISHED) if "outcome" in later.columns else later.columns]

    def _take_late(self, extract: Extract, now: float) -> list[Columns]:
        for cell, columns in extract.late:
            self._credit(cell, self._observe(LateBlock(columns, now), cell))
        return [columns for _, columns in extract.late]

    def _observe(self, block: Block, cell: int) -> Ratios:
        ratios: Ratios = {}
        for monitor in self._monitors:
            observed = monitor.observe(block)
            try:
                ratios |= {name: Ratio(*ratio) for name, ratio in observed.items()}
            except (AttributeError, TypeError):
                raise InputError(
                    f"{type(monitor).__name__}.observe must return {{name: (total, weight)}}, not {observed!r}"
                ) from None
        if self.arrived < _FIRST_DEPARTURES and len(block):
            self.first_departures += block.columns["departure"][: _FIRST_DEPARTURES - self.arrived].tolist()
        self.arrived += len(block)
        if self.sample is not None:
            self.sample.add(block, cell)
        if self.kept is not None:
            if self.arrived > limits.RECORDS:
                raise LimitExceeded(f"records=True would keep over {limits.RECORDS:,} visits, which is the limit")
            self.kept.append(block.columns)
        return ratios


def stays_ledger(
    monitors: Sequence[Monitor], plan: Plan, credit: Credit, sample: Sample, merge: Callable[..., None] = merge_events
) -> Ledger:
    """The ledger of the whole stays: the model's monitors, and what the plan asks for besides."""
    sample.classes = next((monitor.names for monitor in monitors if isinstance(monitor, ByClass)), ())
    if plan.asked.times:
        monitors = [*monitors, ServiceLevel(plan.asked.times, sample.classes)]
    return Ledger(monitors, credit, sample, plan.records, merge)
