"""One run: records flow from an engine, past the monitors, into cells."""

from __future__ import annotations

import copy
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from queuesim.basics.progress import Update, counted
from queuesim.basics.records import Columns
from queuesim.engines.blueprint import Blueprint
from queuesim.engines.kernel_reader import KernelReader
from queuesim.engines.stretch import Stretch
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace
from queuesim.monitors.monitor import Monitor
from queuesim.monitors.sample import SAMPLE_SIZE, Sample
from queuesim.simulation.books import left_asleep
from queuesim.simulation.cells import Cell
from queuesim.simulation.global_random import WARNING, GlobalRandom
from queuesim.simulation.ledger import Ratios, stays_ledger
from queuesim.simulation.live import LiveRun
from queuesim.simulation.overload import OverloadWatch
from queuesim.simulation.plan import Plan

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel
    from queuesim.simulation.general import GeneralRun

BLOCK = 73_728  # a little more than a kernel finishes at a time
LEAST_FOLLOW_UP = 100_000


class Run:
    """Advances a model cell by cell.

    A customer counts in the cell in which it arrives, with its whole stay. Arrivals therefore go on past the
    end, uncounted, until every counted customer has left. If that takes as many arrivals again, they are
    stopped and `cut_short` is set.

    Attributes:
        stays: the ledger of the customers' whole stays.
        stations: the side of the run that measures its resources. A run on a single station's own kernel has none.
        live: the same, if it runs on SimPy.
        goal: the position at which the run is expected to end, for the progress bar.
    """

    def __init__(self, model: ProcessModel, plan: Plan, replication: int, update: Update) -> None:
        self._plan, self._update, self.replication = plan, update, replication
        self._global_random = GlobalRandom(model._own_generators())
        self.streams = Streams(plan.seed, replication)
        self._trace = model.arrivals if isinstance(model.arrivals, Trace) else None
        self.time = 0.0
        self.customers = self._cells = 0
        self.cut_short = self.exhausted = False
        self.goal = plan.length if math.isfinite(plan.length) else plan.expected_customers
        self._late: dict[int, Cell] = {}
        monitors = copy.deepcopy(_distinct([*model.monitors(), *plan.monitors]))
        for monitor in monitors:
            monitor.start(model)
        inputs = self._limited(model.customers(self.streams))
        self.live: LiveRun | None = None
        self._overload = OverloadWatch(model, plan, self)
        self.stations: LiveRun | GeneralRun | None = None
        kernel = model.kernel(self.streams) if plan.engine == "compiled" else None
        self._kernel = kernel
        if kernel is None:
            inputs = self._overload.feed(inputs)
            self.stations = self.live = LiveRun(
                model, plan, self.streams, inputs, monitors, self._credit, self._new_sample
            )
            self._read, self.stays = self.stations.read, self.stations.stays
        elif isinstance(kernel, Blueprint):
            from queuesim.simulation.general import NetworkRun, StationRun

            kind = NetworkRun if kernel.routed else StationRun
            self.stations = kind(kernel, plan, inputs, monitors, self._credit, self._new_sample)
            self._read, self.stays = self.stations.read, self.stations.stays
        else:
            from queuesim.kernels.events import merge_events

            self._read = KernelReader(kernel, inputs).read
            self.stays = stays_ledger(monitors, plan, self._credit, self._new_sample(1), merge_events)
        if self._trace is not None:
            self._begin_at(float(self._trace.time[0]))

    @property
    def position(self) -> float:
        """How far the run has come, in the unit of the plan."""
        return self.time if self._plan.by_time else self.customers

    def advance(self, target: float) -> Cell:
        """Go on to this time or this number of customers, and give the totals since the last call."""
        self._cells += 1
        cell, by_time = Cell(self.customers, self._cells), self._plan.by_time
        while self.position < target and not self.exhausted:
            most = BLOCK if by_time else int(min(BLOCK, target - self.customers))
            self._observe(self._read(most, target if by_time else math.inf, cell.number), cell)
            self._update(*self._progress())
        return cell

    def add_late(self, cells: Sequence[Cell]) -> None:
        """Add the stays and visits that ended late to the cells in which they began, unless those were dropped."""
        if self.stations:
            self.stations.settle()
        numbers = [cell.number for cell in cells]
        for number, late in self._late.items():
            if place := bisect_right(numbers, number):
                cells[place - 1].add(late.ratios, 0, 0.0)
        self._late.clear()

    def finish(self) -> list[str]:
        """See the counted customers out, let go of the engine, and say what was found wrong."""
        faults = []
        if self.stations:
            faults = self.stations.finish(self.time)
            self.cut_short |= self.stations.stopped_arrivals
        elif machine := getattr(self._kernel, "machine", None):
            faults = left_asleep(machine.overslept)
        del self._read, self._kernel  # Its arrays would otherwise wait for the garbage collector.
        self._global_random.look()
        return faults + [WARNING.format(name) for name in self._global_random.used]

    @property
    def is_random(self) -> bool:
        """Whether the run has used any randomness."""
        return not self.streams.untouched() or bool(self._global_random.used)

    def _progress(self) -> tuple[float, str]:
        plan, things = self._plan, "units of time" if self._plan.by_time else "customers"
        if plan.precision:
            return min(self.position / self.goal, 0.95), f"{self.position:,.0f} {things}"
        return counted(self.position, self.goal, things)

    def _begin_at(self, time: float) -> None:
        """A replay is measured from its first arrival."""
        while self.stations and self.time < time:
            begin, self.time = self.time, self._read(0, time, 0).end
            self.stations.measure({}, begin, self.time, False, 0)
        self.time = time

    def _observe(self, stretch: Stretch, cell: Cell) -> None:
        end = self._last_departure(stretch) if stretch.last else stretch.end
        ratios = self.stays.measure(stretch.stays, self.time, end, stretch.last, cell.number)
        if self.stations:
            ratios |= self.stations.measure(ratios, self.time, end, stretch.last, cell.number)
        cell.add(ratios, stretch.arrivals, end - self.time)
        self.customers, self.time, self.exhausted = self.customers + stretch.arrivals, end, stretch.last
        self._global_random.glance()
        self._overload.look()

    def _last_departure(self, stretch: Stretch) -> float:
        groups = [stretch.stays.finished, *(columns for _, columns in stretch.stays.late), *self.stays.carried()]
        times = np.concatenate([columns["departure"] for columns in groups])
        return float(np.fmax.reduce(times, initial=max(stretch.end, self.time)))

    def _credit(self, cell: int, ratios: Ratios) -> None:
        self._late.setdefault(cell, Cell(0)).add(ratios, 0, 0.0)

    def _new_sample(self, share: float) -> Sample:
        size = max(int(share * SAMPLE_SIZE) // self._plan.replications, 64)
        return Sample(size if self._trace is None else max(size, len(self._trace)), self.replication)

    def _limited(self, blocks: Iterator[Columns]) -> Iterator[Columns]:
        plan, fed, within = self._plan, 0, 0.0
        for block in blocks:
            yield block
            fed += len(block["arrival"])
            within = within + np.searchsorted(block["arrival"], plan.cap) if plan.by_time else plan.cap
            if fed > within + max(within, LEAST_FOLLOW_UP):
                self.cut_short = True
                return


def _distinct(monitors: list[Monitor]) -> list[Monitor]:
    """Drop a monitor that only repeats an earlier one, as when a default one is also asked for."""
    keys = [(type(monitor), id(monitor) if vars(monitor) else 0) for monitor in monitors]
    return list(dict(zip(keys, monitors)).values())
